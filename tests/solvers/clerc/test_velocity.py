"""Lists of swaps obey the paper's definitions, and the swarm its equation 2."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from permswarm.solvers.clerc.flight import fly
from permswarm.solvers.clerc.velocity import contract, move, new_swap_room, scale, subtract
from permswarm.solvers.rng import uniform
from permswarm.solvers.search import UNLIMITED
from tests.reference import random_problem
from tests.solvers.clerc.plain import contracted, minus, plus, started, swaps, times

N = 9
orders = st.permutations(range(N))
velocities = st.lists(st.lists(st.integers(0, N - 1), min_size=2, max_size=2, unique=True))


def cycles(x, y):
    following, count = dict(zip(x, y, strict=True)), 0
    while following:
        item, count = next(iter(following)), count + 1
        while item in following:
            item = following.pop(item)
    return count


@given(orders, velocities)
def test_a_move_exchanges_items_in_order(x, v):
    move(moved := np.array(x, np.int32), swaps(v), np.zeros(N, np.int32))
    assert moved.tolist() == plus(x, v)


@given(orders, orders)
def test_a_difference_is_a_shortest_way_there(x, y):
    room = new_swap_room(N)
    length = subtract(*np.array([y, x], np.int32), room.swaps, room.items, room.places)
    v = room.swaps[:length].tolist()
    assert v == minus(y, x)
    assert plus(x, v) == y
    assert length == N - cycles(x, y)


@given(velocities, st.sampled_from([0.0, 0.3, 0.999, 1.0, 2.0, 2.5, -1.0, -1.7]))
def test_a_multiple_truncates_repeats_or_reverses(v, c):
    out = np.zeros((3 * len(v), 2), np.int32)
    assert out[: scale(c, swaps(v), out)].tolist() == times(c, v)


@given(velocities)
def test_contraction_keeps_the_effect_and_cancels_an_opposite(v):
    out, room = np.zeros((N, 2), np.int32), new_swap_room(N)
    shortest = out[: contract(swaps(v), out, room)].tolist()
    assert shortest == contracted(v, N)
    assert plus(range(N), shortest) == plus(range(N), v)
    assert contract(swaps(v + v[::-1]), out, room) == 0


def guide(i, settings, x, p, costs, best_costs):
    count = len(x)
    hood = [(i + step) % count for step in (0, 1, -1, 2)]
    if settings.get("neighbourhood") == "physical":
        after = [(i + step) % count for step in range(count)]
        hood = sorted(after, key=lambda j: len(minus(x[j], x[i])))[:4]
    members = [(x[j], costs[j]) if "queens" in settings else (p[j], best_costs[j]) for j in hood]
    if "extra_best" in settings:
        members.append((p[np.argmin(best_costs)], min(best_costs)))
    if "queens" not in settings:
        return min(members, key=lambda member: member[1])[0]
    queen, total = x[i], 0
    for position, cost in members:
        total += 1 / (1 + cost)
        queen = plus(queen, times(1 / (1 + cost) / total, minus(position, queen)))
    return queen


@pytest.mark.parametrize("kind", ["qap", "atsp"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mode": "parallel"},
        {"neighbourhood": "physical"},
        {"extra_best": True},
        {"queens": True},
        {"queens": True, "extra_best": True, "neighbourhood": "physical", "mode": "parallel"},
    ],
    ids=str,
)
def test_the_swarm_flies_as_a_plain_one_does(kind, settings):
    problem = random_problem(kind, 12, 3, "large")
    swarm, state = started(problem, rehope="none", c1=0.7, **settings)
    particles, rng = state.particles, swarm._search.rng.copy()
    x, p = particles.positions.tolist(), particles.bests.tolist()
    costs, best_costs = particles.costs.tolist(), particles.best_costs.tolist()
    v = [state.velocities[i, : int(k)].tolist() for i, k in enumerate(particles.speeds)]
    everyone, evaluations = range(11), 11
    turns = [everyone] if "mode" in settings else [[i] for i in everyone]
    for together in turns * 6:
        for i in together:
            m = plus(p[i], times(0.5, minus(guide(i, settings, x, p, costs, best_costs), p[i])))
            pull = times(2 * (1 - uniform(rng)), minus(m, x[i]))
            v[i] = contracted(times(0.7, v[i]) + pull, 12)
        for i in together:
            x[i] = plus(x[i], v[i])
            if problem.cyclic:
                x[i] = np.roll(x[i], -x[i].index(0)).tolist()
            costs[i], evaluations = problem.evaluate(x[i]), evaluations + bool(v[i])
            if costs[i] < best_costs[i]:
                p[i], best_costs[i] = x[i], costs[i]
    swarm._search.tally.pause_at = UNLIMITED
    fly(state, swarm._search, 7 * 11)
    assert (particles.positions.tolist(), particles.bests.tolist()) == (x, p)
    assert swarm.evaluations == evaluations
