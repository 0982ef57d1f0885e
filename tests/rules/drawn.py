"""Small random instances with rules, each with its value written out in plain Python."""

import math
import random
from collections.abc import Callable
from itertools import pairwise, permutations, product
from typing import NamedTuple

from permswarm import QAP, TSP, FlowShop, Knapsack

RULES = {
    "tsp": ["first", "last", "open", "fixed", "before", "windows", "service", "speed", "gaps"],
    "qap": ["spare", "fixed", "costs"],
    "flowshop": ["release", "due", "weights", "setups", "single", "skips"],
    "knapsack": ["limits", "pieces"],
}


class Drawn(NamedTuple):
    build: Callable
    value: Callable  # infinite for a solution that breaks a rule
    solutions: list
    best_of: Callable = min

    @property
    def optimum(self):
        return self.best_of(map(self.value, self.solutions))


def draw(kind, rules, seed, n=None):
    rng = random.Random(f"{kind} {rules} {seed}")
    makers = {"tsp": _route, "qap": _layout, "flowshop": _shop, "knapsack": _packing}
    return makers[kind](rng, set(rules), n or rng.choice([1, 2, 3, 4, 5, 5, 6, 6]))


def some_rules(kind, seed):
    rng = random.Random(seed)
    return [rule for rule in RULES[kind] if rng.random() < 0.45]


def _table(rng, rows, columns, top=20, low=0):
    return [[rng.randint(low, top) for _ in range(columns)] for _ in range(rows)]


def _route(rng, rules, n):
    shape, given = rng.choice(["points", "symmetric", "directed"]), {}
    if shape == "points" and "gaps" not in rules:
        points = [(rng.randrange(4) * 5, rng.randrange(3) * 7) for _ in range(n)]
        d, data = [[math.dist(a, b) for b in points] for a in points], {"coordinates": points}
    else:
        d = _table(rng, n, n, low=1)
        for _ in range(n // 2 if "gaps" in rules else 0):
            d[rng.randrange(n)][rng.randrange(n)] = math.inf
        if shape != "directed":
            d = [[d[min(a, b)][max(a, b)] for b in range(n)] for a in range(n)]
        d = [[0 if a == b else d[a][b] for b in range(n)] for a in range(n)]
        data = {"distances": d}
    both_ways = all(d[a][b] == d[b][a] for a in range(n) for b in range(n))
    for end, stop in zip(("first", "last"), rng.sample(range(n), min(n, 2)), strict=False):
        if end in rules:
            given[end] = stop
    closed = "open" not in rules and "last" not in given
    given["closed"] = closed
    for rule in {"fixed", "before"} & rules if n > 1 else ():
        pairs = random.Random(f"{rule} {d}")
        given[rule] = [tuple(pairs.sample(range(n), 2)) for _ in range(pairs.randint(1, 3))]
    pace = 1
    if "speed" in rules:
        given["speed"], pace = 120, 0.5
    if "service" in rules:
        given["service"] = _table(rng, 1, n, 5)[0]
    if "windows" in rules:
        opens = [rng.choice([0, rng.randint(0, 7 * n)]) for _ in range(n)]
        given["windows"] = [(a, a + rng.choice([math.inf, 60, 30, 15])) for a in opens]
        given["windows"][given.get("first", 0)] = (rng.randint(0, 3), 20 * n)
    windows, service = given.get("windows", [(0, math.inf)] * n), given.get("service", [0] * n)

    def value(route):
        route = list(route)
        if closed:
            turn = route.index(given.get("first", 0))
            route = route[turn:] + route[:turn]
        arcs = list(pairwise(route + route[:closed]))
        keeps = route[0] == given.get("first", route[0])
        keeps &= route[-1] == given.get("last", route[-1])
        keeps &= all(route.index(a) < route.index(b) for a, b in given.get("before", []))
        for a, b in given.get("fixed", []):
            keeps &= (a, b) in arcs or (both_ways and (b, a) in arcs)
        now = windows[route[0]][0]
        for a, b in arcs:
            now = max(now + service[a] + pace * d[a][b], windows[b][0])
            keeps &= now <= windows[b][1] + 1e-9
        return sum(d[a][b] for a, b in arcs) if keeps else math.inf

    return Drawn(lambda: TSP(**data, **given), value, list(permutations(range(n))))


def _layout(rng, rules, m):
    n = rng.randint(1, m) if "spare" in rules else m
    flows, distances = _table(rng, n, n, 9), _table(rng, m, m, 9)
    costs = _table(rng, n, m, 60, -20) if "costs" in rules else None
    count = rng.randint(1, n) * ("fixed" in rules)
    fixed = dict(zip(rng.sample(range(n), count), rng.sample(range(m), count), strict=True))

    def value(places):
        if any(places[facility] != place for facility, place in fixed.items()):
            return math.inf
        own = sum(costs[i][places[i]] for i in range(n)) if costs else 0
        pairs = product(range(n), repeat=2)
        return own + sum(flows[i][j] * distances[places[i]][places[j]] for i, j in pairs)

    places = list(permutations(range(m), n))
    return Drawn(lambda: QAP(flows, distances, fixed=fixed, costs=costs), value, places)


def _shop(rng, rules, n):
    m, given = 1 if "single" in rules else 3, {}
    times = _table(rng, n, m, 9)
    for row in times if "skips" in rules else ():
        for machine in rng.sample(range(m), rng.randrange(m)):
            row[machine] = None
    for rule, top in (("release", 25), ("due", 30), ("weights", 5)):
        if rule in rules:
            given[rule] = _table(rng, 1, n, top)[0]
    objective = rng.choice(["flowtime", "makespan"][: 1 + ("weights" not in rules)])
    objective = "tardiness" if "due" in rules else objective
    setups = [[[0] * n] * (n + 1)] * m
    if "setups" in rules:
        rows = n + rng.randrange(2)
        setups = [_table(rng, rows, n, 6) for _ in range(m)]
        given["setups"] = setups if rng.randrange(2) else setups[0]
        setups = setups if given["setups"] is setups else [setups[0]] * m
        setups = [[*table, [0] * n] for table in setups]

    def value(order):
        free, previous, ends = [0] * m, [n] * m, {}
        for job in order:
            now = given.get("release", [0] * n)[job]
            for k, time in enumerate(times[job]):
                if time is not None:
                    now = free[k] = max(now, free[k] + setups[k][previous[k]][job]) + time
                    previous[k] = job
            ends[job] = now
        weights, due = given.get("weights", [1] * n), given.get("due", [0] * n)
        total = sum(weights[job] * max(0, end - due[job]) for job, end in ends.items())
        return max(ends.values()) if objective == "makespan" else total

    return Drawn(lambda: FlowShop(times, objective, **given), value, list(permutations(range(n))))


def _packing(rng, rules, n):
    m, unit = rng.randint(2, 4) if "limits" in rules else 1, rng.choice([1, 0.1])
    most = _table(rng, 1, n, 3)[0] if "pieces" in rules else [1] * (n := 2 * n - 1)
    values, weights = _table(rng, 1, n, 30, rng.choice([1, -5]))[0], _table(rng, m, n, 9)
    capacities = [rng.randint(0, sum(row)) for row in weights]

    def value(counts):
        loads = (sum(w * c for w, c in zip(row, counts, strict=True)) for row in weights)
        fits = all(load <= most for load, most in zip(loads, capacities, strict=True))
        return sum(v * c for v, c in zip(values, counts, strict=True)) if fits else -math.inf

    rows, limits = [[w * unit for w in row] for row in weights], [c * unit for c in capacities]
    pieces = most if "pieces" in rules else None
    counts = list(product(*(range(each + 1) for each in most)))
    return Drawn(lambda: Knapsack(values, rows, limits, pieces=pieces), value, counts, max)
