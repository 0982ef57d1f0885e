"""Tables in 16 bits search as the wide ones do, and are rounded only where that costs little."""

import itertools

import numpy as np
import pytest

from permswarm import QAP, solve
from permswarm.solvers.local_search.qap import AssignmentSearch, tabu_search
from permswarm.solvers.local_search.swaps import exact_tables, look_independent, quickest_tables
from permswarm.solvers.search import evaluate, new_search


def quickest(terms, integral):
    return quickest_tables(terms, integral, look_independent(terms))


def searched(problem, tabulate, iterations):
    search, x = new_search(problem, 0), np.arange(problem.size, dtype=np.int32)
    tables = AssignmentSearch(problem, tabulate).tables
    cost = tabu_search(search, tables, x, evaluate(search, x), iterations, iterations, 8)
    return search, tables, x, cost


@pytest.mark.parametrize("size", [7, 15, 16, 17, 40])
@pytest.mark.parametrize("shape", ["symmetric", "one-way", "in thousands", "far from zero"])
def test_sixteen_bits_make_the_same_swaps_as_thirty_two(shape, size):
    flows, distances, costs = np.random.default_rng(size).integers(0, 9, (3, size, size))
    if shape != "one-way":
        distances += distances.T
    if shape == "in thousands":
        flows, costs = 1000 * flows, 1000 * costs
    problem = QAP(flows, distances, costs=costs + 10**6 * (shape == "far from zero"))
    (_, narrow, x, cost), (_, wide, y, _) = (
        searched(problem, each, 300) for each in (quickest, exact_tables)
    )
    assert (narrow.deltas.dtype, wide.deltas.dtype) == (np.int16, np.int32)
    assert x.tolist() == y.tolist()
    assert narrow.swaps.current.tolist() == wide.swaps.current.tolist()
    assert cost == problem.evaluate(x)


@pytest.mark.parametrize("scale", [1, 0.37, 10**4 + 0.5])
def test_rounded_deltas_stay_near_the_true_ones_and_costs_stay_true(scale):
    flows, distances = scale * np.random.default_rng(0).integers(0, 100, (2, 50, 50))
    problem = QAP(flows, distances + distances.T)
    search, tables, x, cost = searched(problem, quickest, 2000)
    assert tables.swaps.doubt > 0
    assert cost == problem.evaluate(x)
    assert search.tally.best_cost == problem.evaluate(search.best) <= cost
    at, true, held = tables.swaps.current, [], []
    for j, i in itertools.combinations(range(50), 2):
        swapped = at.copy()
        swapped[[i, j]] = at[[j, i]]
        true.append(problem.evaluate(swapped) - problem.evaluate(at))
        held.append(tables.deltas[j // 16, i, j % 16] * tables.swaps.unit)
    assert np.abs(np.subtract(true, held)).max() < min(tables.swaps.doubt, np.std(true) / 4)


def test_small_flows_beside_huge_ones_are_not_rounded_away():
    rng = np.random.default_rng(0)
    flows, distances = np.rint(10 ** rng.uniform(0, 5, (40, 40))), rng.integers(1, 99, (40, 40))
    assert AssignmentSearch(QAP(flows, distances), quickest).tables.swaps.doubt == 0


def test_distances_in_a_plane_are_not_rounded():
    rng = np.random.default_rng(0)
    points = rng.random((40, 2))
    problem = QAP(rng.integers(0, 100, (40, 40)), np.hypot(*(points[:, None] - points).T))
    assert AssignmentSearch(problem, quickest).tables.swaps.doubt == 0


def test_a_rounded_search_ends_at_a_planted_optimum():
    """Each product is least when the flows, a constant less the distances, are left in place."""
    rng = np.random.default_rng(1)
    distances = np.triu(rng.random((36, 36)), 1)
    distances += distances.T
    order = rng.permutation(36)
    problem = QAP((1 - distances)[np.ix_(order, order)], distances)
    assert AssignmentSearch(problem, quickest).tables.swaps.doubt > 0
    target = problem.evaluate(order) * (1 + 1e-12)
    result = solve(problem, evaluations=10**9, target=target, seed=1)
    assert result.solution == order.tolist()
    assert result.evaluations < 10**9
