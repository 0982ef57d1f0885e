"""The velocity rule, against dictionaries of elements and the paper's definitions."""

import math
from collections import Counter

import numpy as np
import pytest

from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import new_generator, uniform
from permswarm.solvers.set_based.exemplars import draw_exemplars, new_exemplars
from permswarm.solvers.set_based.velocity import (
    END,
    FAINTEST,
    SparseVelocity,
    new_chains,
    new_velocities,
    unite,
)
from permswarm.solvers.swarm import Swarm
from tests.reference import random_problem

N = 10
NEIGHBOURS = {
    "s-gpso": lambda i: range(N),
    "s-vpso": lambda i: [i, (i + 5) % N, i // 5 * 5 + (i + 1) % 5, i // 5 * 5 + (i - 1) % 5],
    "s-ulpso": lambda i: [(i - 1) % N, (i + 1) % N],
}


def elements(problem, solution):
    """Give a solution's set of elements in each dimension."""
    x = solution.tolist()
    if not problem.cyclic:
        return [{pair} for pair in enumerate(x)]
    dimensions = [set() for _ in x]
    for a, b in zip(x, x[1:] + x[:1], strict=True):
        for city in (a, b) if problem.symmetric else (a,):
            dimensions[city].add((min(a, b), max(a, b)) if problem.symmetric else (a, b))
    return dimensions


def as_dictionary(velocities, i):
    dimensions, values, possibilities = (a[i, : velocities.size[i, 0]] for a in velocities[:3])
    held = dict(zip(zip(dimensions, values, strict=True), possibilities, strict=True))
    assert len(held) == len(values)
    return held


def members(cut):
    found = set()
    for dimension, entry in enumerate(cut.chains.first):
        while entry != END:
            found.add((dimension, cut.values[entry]))
            entry = cut.chains.following[entry]
    return found


def terms(name, state, i, rng):
    """List (c, the particle that each dimension learns from) for particle i's next move."""
    n, costs = state.sets.shape[2], state.particles.best_costs
    if name in NEIGHBOURS:
        return [(1.5, [i] * n), (0.7, [min(NEIGHBOURS[name](i), key=costs.__getitem__)] * n)]
    exemplars = state.exemplars
    if state.patience[i] == 0:
        exemplars = new_exemplars(N, n)
        draw_exemplars(exemplars, i, costs, rng)
    f, count = np.full(n, i), exemplars.counts[i]
    f[exemplars.dimensions[i, :count]] = exemplars.teachers[i, :count]
    return [(1.5, f)]


@pytest.mark.parametrize("kind", ["tsp", "atsp", "qap", "knapsack"])
@pytest.mark.parametrize("name", [*NEIGHBOURS, "s-clpso"])
def test_a_move_follows_the_velocity_rule_and_cuts_at_one_alpha(name, kind):
    problem, budget = random_problem(kind, 14, 1, "fractional"), 200
    solver = make_solver(name, {"c": 1.5} if name == "s-clpso" else {"c1": 1.5, "c2": 0.7})
    swarm = Swarm(problem, solver, 1, Budget(budget))
    swarm.advance(N)
    state, lessons = swarm._state.swarm, 0
    for move in range(N, budget):
        i, rng, w = move % N, swarm._search.rng.copy(), 0.9 - 0.5 * (move // N * N) / budget
        scaled = {e: w * p for e, p in as_dictionary(state.velocities, i).items()}
        expected = {e: p for e, p in scaled.items() if p >= FAINTEST}
        x = elements(problem, state.particles.positions[i])
        bests = [elements(problem, best) for best in state.particles.bests]
        for c, f in terms(name, state, i, rng):
            for j in range(problem.size):
                if lacking := bests[f[j]][j] - x[j]:
                    p, lessons = min(1, c * uniform(rng)), lessons + 1
                    expected |= {e: max(p, expected.get(e, 0)) for e in lacking}
        alpha = 1 - uniform(rng)
        cut = {e for e, p in expected.items() if p >= alpha}
        if kind == "tsp":
            cut |= {(b, a) for a, b in cut}
        swarm.advance(move + 1)
        assert as_dictionary(state.velocities, i) == pytest.approx(expected, rel=1e-5)
        assert members(state.scratch.cut) == cut
        assert state.particles.speeds[i] == pytest.approx(sum(expected.values()), rel=1e-5)
    assert lessons > 100


def test_a_full_velocity_gives_up_the_faintest_element_of_the_dimension():
    velocities, index = new_velocities(1, 3), new_chains(4, 3)
    v = SparseVelocity(*(array[0] for array in velocities))
    index.first[:] = END
    for element in [
        (0, 1, 0.5),
        (0, 2, 0.25),
        (1, 2, 0.125),
        (0, 3, 0.375),
        (0, 2, 0.25),
        (2, 3, 1.0),
    ]:
        unite(v, index, *element, False)
    assert as_dictionary(velocities, 0) == {(0, 1): 0.5, (0, 3): 0.375, (1, 2): 0.125}


@pytest.mark.parametrize("i", [0, 8, 9])
def test_a_dimension_follows_a_tournament_winner_with_probability_pc(i):
    n, costs = 40_001, np.random.default_rng(0).permutation(N).astype(float)
    exemplars = new_exemplars(N, n)
    draw_exemplars(exemplars, i, costs, new_generator(1))
    count = exemplars.counts[i]
    pc = 0.05 + 0.45 * (math.exp(10 * i / (N - 1)) - 1) / (math.exp(10) - 1)
    assert count / n == pytest.approx(pc, abs=0.008)
    wins = Counter(exemplars.teachers[i, :count].tolist())
    others = sorted(set(range(N)) - {i}, key=costs.__getitem__)
    assert wins[i] == wins[others[-1]] == 0
    # Of the 36 pairs of other particles, the k-th best wins 8 - k.
    shares = [wins[other] / count for other in others]
    assert shares == pytest.approx([(8 - k) / 36 for k in range(9)], abs=0.03)


def test_a_particle_never_follows_only_itself():
    exemplars, rng = new_exemplars(3, 1), new_generator(1)
    for _ in range(50):
        draw_exemplars(exemplars, 1, np.zeros(3), rng)
        assert (exemplars.counts[1], exemplars.dimensions[1, 0]) == (1, 0)
        assert exemplars.teachers[1, 0] in (0, 2)


@pytest.mark.parametrize(("kind", "period"), [("tsp", 7), ("knapsack", 1)])
def test_exemplars_last_for_the_refreshing_gap_when_nothing_improves(kind, period):
    swarm = Swarm(random_problem(kind, 200, 0, "equal"), make_solver("s-clpso"), 1, Budget(999))
    dimensions, redrawn = swarm._state.swarm.exemplars.dimensions[-1], []
    for generation in range(1, 17):
        before = dimensions.copy()
        swarm.advance(N * (generation + 1))
        if (dimensions != before).any():
            redrawn.append(generation)
    assert redrawn == list(range(1, 17, period))
