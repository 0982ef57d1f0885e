"""The swarm's own rules: its size, spacing, restarts, migrants and warm starts."""

import itertools

import numpy as np
import pytest

from permswarm.solvers.budget import Budget
from permswarm.solvers.contract import Scored
from permswarm.solvers.memetic.membership import members, row_to_replace
from permswarm.solvers.memetic.qap import AssignmentTactics
from permswarm.solvers.memetic.solver import Memetic
from permswarm.solvers.particles import new_particles
from permswarm.solvers.swarm import Swarm
from tests.reference import assert_true_value, random_problem


def scored(problem, solution):
    return Scored(np.array(solution, np.int32), float(problem.to_cost(problem.evaluate(solution))))


def run_until(swarm, condition):
    while not condition(swarm._state.phase):
        assert not swarm.finished
        swarm.advance(swarm.evaluations + 1)


def test_a_larger_budget_gets_a_larger_swarm_which_shrinks_toward_the_end():
    sizes = []
    for evaluations in (3_000_000, 30_000_000):
        swarm = Swarm(random_problem("qap", 20), Memetic(), 1, Budget(evaluations))
        run_until(swarm, lambda phase: phase.full_size)
        sizes.append(len(swarm.elite(1000)))
    assert sizes[1] > 3 * sizes[0]
    swarm.advance()
    assert len(swarm.elite(1000)) < sizes[1] / 2


def test_a_given_number_of_particles_is_placed_however_long_that_takes():
    swarm = Swarm(random_problem("qap", 20), Memetic(particles=25), 1, Budget(3_000_000))
    run_until(swarm, lambda phase: phase.full_size)
    assert len(swarm.elite(1000)) == 25


@pytest.mark.parametrize(
    ("found", "cost", "expected"),
    [
        ([2, 3, 4, 5, 0, 1], 19, 1),  # apart from both: it is the finder's
        ([2, 3, 4, 5, 0, 1], 21, None),  # worse than the finder's own
        ([1, 0, 2, 3, 4, 5], 15, None),  # beside a better one
        ([1, 0, 2, 3, 4, 5], 5, 0),  # beside one that it beats
        ([4, 5, 3, 2, 1, 0], 20, 1),  # beside the finder's own, and as good
    ],
)
def test_a_find_competes_with_the_personal_bests_near_it(found, cost, expected):
    swarm = members(new_particles(2, 6), 2, "ring")
    swarm.bests[:] = [range(6), range(5, -1, -1)]
    swarm.best_costs[:] = [10, 20]
    tactics = AssignmentTactics(random_problem("qap", 6))
    assert row_to_replace(swarm, 1, np.array(found, np.int32), cost, tactics, 0.4) == expected


def test_a_restart_keeps_the_best_and_takes_in_a_migrant():
    problem = random_problem("qap", 7)
    swarm = Swarm(problem, Memetic(particles=3), 1, Budget(10**8))
    run_until(swarm, lambda phase: phase.began_at)
    assert [held.cost for held in swarm.elite(5)] == [swarm.best.cost]
    assert not swarm.receive(swarm.best)
    migrant = scored(problem, np.roll(swarm.best.solution, 1))
    assert swarm.receive(migrant)
    assert [held.cost for held in swarm.elite(5)] == [swarm.best.cost, migrant.cost]
    run_until(swarm, lambda phase: phase.full_size)
    assert len(swarm.elite(5)) == 3
    for held in swarm.elite(5):
        assert_true_value(problem, held.solution, held.cost)


@pytest.mark.parametrize("kind", ["qap", "lop", "makespan", "flowtime"])
def test_a_start_is_searched_from(kind):
    """One swap spoils a good solution, which a search from nothing has no time to match."""
    problem = random_problem(kind, 40, 1)
    donor = Swarm(problem, Memetic(), 1, Budget(2_000_000))
    donor.advance()
    spoilt = donor.best.solution
    spoilt[[0, 30]] = spoilt[[30, 0]]
    warm, cold = (Swarm(problem, Memetic(), 2, Budget(2500)) for _ in range(2))
    warm.warm_start(spoilt)
    warm.advance()
    cold.advance()
    assert warm.best.cost < min(cold.best.cost, scored(problem, spoilt).cost)


@pytest.mark.parametrize("particles", [None, 1])
@pytest.mark.parametrize("kind", ["qap", "symmetric-qap", "lop", "makespan", "flowtime"])
def test_finds_the_optimum_that_brute_force_finds(kind, particles):
    problem = random_problem(kind, 6, 1, "fractional")
    optimum = min(scored(problem, x).cost for x in itertools.permutations(range(6)))
    swarm = Swarm(problem, Memetic(particles=particles), 1, Budget(100_000))
    swarm.advance()
    assert swarm.best.cost == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("kind", ["qap", "lop", "makespan", "flowtime", "knapsack"])
def test_a_long_run_is_the_same_however_it_is_sliced_and_restored(kind):
    problem, solver, budget = random_problem(kind, 14, 2), Memetic(particles=4), 1_500_000
    whole, sliced = (Swarm(problem, solver, 1, Budget(budget)) for _ in range(2))
    whole.advance()
    for pause in np.geomspace(10, budget, 40).round():
        sliced.advance(int(pause))
        checkpoint = sliced.checkpoint()
        sliced = Swarm(problem, solver, 1, Budget(budget))
        sliced.restore(checkpoint)
    assert whole._state.phase.generation > 2
    assert sliced._search.rng.tolist() == whole._search.rng.tolist()
    assert sliced._state.particles.bests.tolist() == whole._state.particles.bests.tolist()
