"""Annealing prices moves rightly, survives a checkpoint, and finds a hidden layout."""

import itertools

import numpy as np
import pytest

from permswarm import LOP, QAP, FlowShop
from permswarm.solvers.budget import Budget
from permswarm.solvers.local_search.annealing.lop import OrderingAnnealing
from permswarm.solvers.local_search.annealing.makespan import anneal_makespan
from permswarm.solvers.local_search.annealing.qap import AssignmentAnnealing
from permswarm.solvers.local_search.flowshop import ScheduleSearch
from permswarm.solvers.memetic.solver import Memetic
from permswarm.solvers.search import new_search
from permswarm.solvers.swarm import Swarm


@pytest.mark.parametrize("scale", [1, 0.37, 3000])
@pytest.mark.parametrize("shape", ["symmetric", "one-way", "sparse distances"])
def test_a_cold_annealing_ends_where_no_swap_gains(shape, scale):
    rng = np.random.default_rng(1)
    flows, distances, costs = scale * rng.integers(0, 9, (3, 11, 11))
    if shape == "symmetric":
        distances += distances.T
    if shape == "sparse distances":
        distances *= rng.random((11, 11)) < 0.4
    problem, x = QAP(flows, distances, costs=scale * costs), np.zeros(11, np.int32)
    annealing, search = AssignmentAnnealing(problem, range(12)), new_search(problem, 0)
    annealing.begin(search, 0)
    for progress in (0.0, 0.5, 20.0):
        annealing.cool(search, 0, progress, x)
    for i, j in itertools.combinations(range(11), 2):
        swapped = x.copy()
        swapped[[i, j]] = x[[j, i]]
        assert problem.evaluate(swapped) >= problem.evaluate(x) * (1 - 1e-9)


def hidden_grid(rows, columns):
    """Only neighbours in a grid have a flow, and only neighbouring places are 1 apart."""
    rng, n = np.random.default_rng(0), rows * columns
    cells = np.array(list(np.ndindex(rows, columns)))
    adjacent = np.triu(np.abs(cells[:, None] - cells).sum(axis=2) == 1)
    flows = adjacent * rng.integers(1, 11, (n, n))
    distances = np.triu(np.where(adjacent, 1, rng.integers(2, 11, (n, n))), 1)
    order = rng.permutation(n)
    return QAP(flows, (distances + distances.T)[np.ix_(order, order)]), flows.sum()


def test_the_swarm_finds_a_hidden_grid_which_its_tabu_search_misses():
    problem, optimum = hidden_grid(8, 8)
    budget = Budget(evaluations=4 * 10**9, target=optimum)
    swarm, alone = (Swarm(problem, Memetic(particles=count), 1, budget) for count in (None, 1))
    swarm.advance()
    alone.advance(swarm.evaluations)
    assert swarm.best.cost == optimum < alone.best.cost


def test_a_run_that_is_restored_during_annealings_repeats():
    problem, budget, end = hidden_grid(7, 8)[0], Budget(evaluations=10**9), 160_000_000
    whole, parts = (Swarm(problem, Memetic(), 1, budget) for _ in range(2))
    whole.advance(end)
    annealing = 0
    for pause in range(end // 16, end + 1, end // 16):
        parts.advance(pause)
        saved, parts = parts.checkpoint(), Swarm(problem, Memetic(), 1, budget)
        parts.restore(saved)
        annealing += parts._state.scratch.unfinished()
    assert annealing
    assert parts.evaluations == whole.evaluations
    assert (parts._state.particles.bests == whole._state.particles.bests).all()


@pytest.mark.parametrize("size", [2, 15, 16, 17, 50])
def test_annealing_sorts_items_whose_order_is_clear(size):
    rng = np.random.default_rng(size)
    order, x = rng.permutation(size), np.zeros(size, np.int32)
    ranks = order.argsort()
    problem = LOP((ranks[:, None] < ranks) * rng.uniform(1, 2, (size, size)))
    annealing, search = OrderingAnnealing(problem, range(51)), new_search(problem, 0)
    annealing.begin(search, 0)
    annealing.cool(search, 0, 0.0, x)
    assert sorted(x) == list(range(size))
    values = []
    while len(values) < 50 and x.tolist() != order.tolist():
        annealing.cool(search, 0, 1.0, x)
        values.append(problem.evaluate(x))
    # Items of one block move at once, so two of them may still have crossed.
    assert max(values, default=problem.evaluate(x)) >= 0.95 * problem.evaluate(order)


@pytest.mark.parametrize("scale", [1, 0.37, 5000])
def test_annealing_a_makespan_beats_the_descent_and_gives_a_true_cost(scale):
    problem = FlowShop(scale * np.random.default_rng(0).integers(1, 100, (30, 20)))
    local, search = ScheduleSearch(problem), new_search(problem, 0)
    order, best, descended = np.tile(np.arange(30, dtype=np.int32), (3, 1))
    cost = anneal_makespan(search, local.shop, order, best, 2_000_000, 2.5 * scale)
    assert cost == pytest.approx(problem.evaluate(best))
    assert cost <= problem.evaluate(order)
    assert cost < local.descend(search, descended, problem.evaluate(descended))
