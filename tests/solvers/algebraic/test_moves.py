"""The four swarms against the paper's equations in plain Python, move for move."""

import functools
import itertools
import math
from itertools import combinations

import numpy as np
import pytest

from permswarm import BinaryProblem
from permswarm.solvers.algebraic.flight import new_plans
from permswarm.solvers.algebraic.inertia import anomalous_shares
from permswarm.solvers.operators.repair import random_vector
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import below, coin, new_generator, random_permutation, uniform
from permswarm.solvers.search import new_search
from tests.reference import random_problem

NAMES = ["apso", "apso-i", "apso-b", "apso-bi"]
COUNT = 5


def inversions(x):
    return sum(a > b for a, b in combinations(x, 2))


class Permutations:
    def __init__(self, rng, n):
        self.rng, self.n = rng, n

    def random(self, n=None):
        random_permutation(self.rng, x := np.zeros(n or self.n, np.int32))
        return x

    def add(self, x, y):
        return x[y]

    def subtract(self, y, x):
        return np.argsort(x)[y]

    def sum(self, terms):
        total = np.arange(self.n)
        for k in self.random(len(terms))[::-1]:
            total = self.add(total, terms[k])
        return total

    def decomposition_end(self, x, steps):
        """Figure 3, for so many steps. Descents are listed as the kernel does, to draw the same."""
        x = list(x)
        descents = [i for i in range(self.n - 1) if x[i] > x[i + 1]]
        for _ in range(steps):
            chosen = below(self.rng, len(descents))
            i, descents[chosen] = descents[chosen], descents[-1]
            descents.pop()
            x[i], x[i + 1] = x[i + 1], x[i]
            around = (j for j in (i - 1, i + 1) if 0 <= j < self.n - 1 and j not in descents)
            descents += [j for j in around if x[j] > x[j + 1]]
        return np.array(x)

    def scale(self, a, x):
        """Figures 1 and 2: what a sort leaves undone is the start of its decomposition."""
        weight, diameter = inversions(x), self.n * (self.n - 1) // 2
        steps = min(math.ceil(round(a * weight, 9)), diameter)
        if steps <= weight:
            return self.decomposition_end(x, weight - steps)
        rest = self.subtract(np.arange(self.n)[::-1], x)
        return self.add(x, self.decomposition_end(rest, diameter - steps))


class Bits(Permutations):
    add = subtract = staticmethod(np.bitwise_xor)

    def random(self):
        random_vector(self.rng, x := np.zeros(self.n, np.int32))
        return x

    def sum(self, terms):
        return np.bitwise_xor.reduce(terms)

    def scale(self, a, x):
        x, change = x.copy(), min(math.ceil(round(a * x.sum(), 9)), self.n) - x.sum()
        places = list(np.flatnonzero(x == (change < 0)))
        for _ in range(abs(change)):
            chosen = below(self.rng, len(places))
            x[places[chosen]] ^= 1
            places[chosen] = places[-1]
            places.pop()
        return x


def velocity(name, solver, group, x, v, p, g):
    add, subtract, scale = group.add, group.subtract, group.scale
    a1, a2, is_barycentric = (
        solver.c1 * uniform(group.rng),
        solver.c2 * uniform(group.rng),
        "b" in name,
    )
    # The kernel for permutations tosses this coin before it sorts.
    from_g = is_barycentric and type(group) is Permutations and coin(group.rng)
    inertial = subtract(scale(1 + solver.w, v), v) if "i" in name else scale(solver.w, v)  # 18, 10
    if not is_barycentric:
        return group.sum([inertial, scale(a1, subtract(p, x)), scale(a2, subtract(g, x))])  # 11-13
    if from_g or (type(group) is Bits and coin(group.rng)):
        beta = add(g, scale(a1 / (a1 + a2), subtract(p, g)))  # 25
    else:
        beta = add(p, scale(a2 / (a1 + a2), subtract(g, p)))
    return group.sum([inertial, scale(a1 + a2, subtract(beta, x))])  # 26, 27


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", ["qap", "tsp", "bits"])
def test_each_move_is_the_papers(name, kind):
    gains = np.random.default_rng(0).normal(size=(30, 30))
    problem = (
        BinaryProblem(lambda x: x @ gains @ x, 30) if kind == "bits" else random_problem(kind, 9)
    )
    last = [8] * (kind == "tsp")
    group = (Bits if kind == "bits" else Permutations)(new_generator(2), problem.size - len(last))
    solver, search = make_solver(name, {"particles": COUNT, "w": 0.3}), new_search(problem, 2)
    state = solver.start(problem, search)
    if kind != "bits":  # planning several moves at once would draw in another order
        state = state._replace(scratch=new_plans(1, group.n, "adjacent"))

    def cost(x):
        return problem.evaluate([*x, *last])

    x, v = map(list, zip(*((group.random(), group.random()) for _ in range(COUNT)), strict=True))
    p, found_at = x.copy(), list(range(-COUNT, 0))
    for move in range(150):
        i = move % COUNT
        g = p[min((i, i - 1, (i + 1) % COUNT), key=lambda j: (cost(p[j]), found_at[j]))]  # 16
        v[i] = velocity(name, solver, group, x[i], v[i], p[i], g)
        x[i] = group.add(x[i], v[i])  # 14
        if cost(x[i]) < cost(p[i]):  # 15
            p[i], found_at[i] = x[i], move
        search.tally.pause_at = COUNT + move + 1
        solver.advance(state, search)
        assert state.velocities[i].tolist() == v[i].tolist()
        assert state.particles.positions[i].tolist() == [*x[i], *last]


@pytest.mark.parametrize("name", NAMES)
def test_moves_that_are_planned_together_follow_a_guide_that_has_just_changed(name):
    """With only the social pull, each lands on a shortest path to the best of that moment."""
    problem, count, changes = random_problem("qap", 12), 40, 0
    settings = {"particles": count, "w": 0, "c1": 0, "c2": 1, "neighbourhood": "global"}
    for seed in range(5):
        solver, search = make_solver(name, settings), new_search(problem, seed)
        state, search.tally.pause_at = solver.start(problem, search), count
        solver.advance(state, search)
        before, g = state.particles.positions.copy(), search.best.copy()
        search.tally.pause_at = 2 * count
        solver.advance(state, search)
        for old, new in zip(before, state.particles.positions, strict=True):
            legs = (inversions(np.argsort(a)[b]) for a, b in ((old, new), (new, g), (old, g)))
            assert next(legs) + next(legs) == next(legs)
            if problem.evaluate(new) < problem.evaluate(g):
                g, changes = new, changes + 1
    assert changes > 2


def test_figure_5_against_the_exact_chances_for_four_items():
    def sorts(x):
        """Every random bubble sort, with its chance."""
        descents = [i for i in range(3) if x[i] > x[i + 1]]
        if not descents:
            yield [], 1.0
        for i in descents:
            for swaps, chance in sorts(swapped(x, i)):
                yield [i, *swaps], chance / len(descents)

    def swapped(x, i):
        return (*x[:i], x[i + 1], x[i], *x[i + 2 :])

    def length(x):
        return sum(a > b for a, b in itertools.combinations(x, 2))

    exact = np.zeros(4)
    for x in itertools.permutations(range(4)):
        for swaps, chance in sorts(x):
            for k in range(1, 5):
                first = swaps[::-1][:k]
                moved = functools.reduce(swapped, first, x)
                exact[k - 1] += chance / 24 * (length(moved) < length(x) + len(first))
    assert anomalous_shares(4, 4, 40_000, 1) == pytest.approx(exact, abs=0.01)
