"""Each local search, against the plain objective and neighbourhoods written out in full."""

import itertools

import numpy as np
import pytest

from permswarm.problems.flowshop import FlowShop
from permswarm.problems.knapsack import Knapsack
from permswarm.problems.qap import QAP
from permswarm.solvers.local_search.contract import local_search_for
from permswarm.solvers.local_search.flowshop.beam import begin_beam, grow_beam, new_beam
from permswarm.solvers.local_search.qap import AssignmentSearch, tabu_search
from permswarm.solvers.search import evaluate, new_search
from tests.reference import assert_true_value, plain_value, random_problem


def swaps(x):
    for i, j in itertools.combinations(range(len(x)), 2):
        y = x.copy()
        y[[i, j]] = y[[j, i]]
        yield y


def insertions(x):
    for i, j in itertools.permutations(range(len(x)), 2):
        yield np.insert(np.delete(x, i), j, x[i])


NEIGHBOURS = {
    "qap": [swaps],
    "symmetric-qap": [swaps],
    "lop": [insertions],
    "makespan": [insertions],
    "flowtime": [swaps, insertions],
}


def random_order(problem, seed):
    return np.random.default_rng(seed).permutation(problem.size).astype(np.int32)


def settled(problem, x):
    """Descend until that gains nothing, and give the solution's cost."""
    search, local = new_search(problem, 0), local_search_for(problem)
    cost, before = evaluate(search, x), np.inf
    while cost < before:
        before, cost = cost, local.descend(search, x, cost)
    assert_true_value(problem, x, problem.to_value(cost))
    assert cost <= before + 1e-12 * abs(before)
    return cost


def best_neighbour(problem, x, kind):
    every = itertools.chain(*(moves(x) for moves in NEIGHBOURS[kind]))
    return min((problem.to_cost(problem.evaluate(y)) for y in every), default=np.inf)


@pytest.mark.parametrize("numbers", ["small", "large", "fractional"])
@pytest.mark.parametrize("kind", NEIGHBOURS)
def test_a_descent_ends_at_a_local_optimum(kind, numbers):
    # A makespan's level moves can open new ways down, unless one batch holds all the jobs.
    sizes = [1, 2, 3, 8, 16] if kind == "makespan" else [1, 2, 3, 8, 17, 33]
    for seed, n in enumerate(sizes):
        problem = random_problem(kind, n, seed, numbers)
        x = random_order(problem, seed)
        cost = settled(problem, x)
        assert best_neighbour(problem, x, kind) >= cost - 1e-9 * abs(cost)


def test_end_times_past_16_bits_and_flowtimes_past_32():
    problem = FlowShop(random_problem("flowtime", 19, 1).times * 500_000 + 1, "flowtime")
    x = random_order(problem, 0)
    assert settled(problem, x) <= best_neighbour(problem, x, "flowtime")


@pytest.mark.parametrize("largest", [9, 3000, 10**6])
def test_the_table_of_deltas_stays_true_with_signs_diagonals_and_no_symmetry(largest):
    problem = QAP(*np.random.default_rng(largest).integers(-largest, largest, (2, 11, 11)))
    search, tables, x = (
        new_search(problem, 0),
        AssignmentSearch(problem).tables,
        random_order(problem, 0),
    )
    tabu_search(search, tables, x, evaluate(search, x), 500, 500, 8)
    assert search.tally.evaluations == 1 + 500 * 55
    here = plain_value(problem, tables.swaps.current)
    expected = [plain_value(problem, y) - here for y in swaps(tables.swaps.current)]
    deltas = np.hstack(tables.deltas)
    assert [deltas[j, i] for i, j in itertools.combinations(range(11), 2)] == expected


@pytest.mark.parametrize("kind", [*NEIGHBOURS, "knapsack"])
def test_a_descent_keeps_to_the_budget(kind):
    problem = random_problem(kind, 20)
    for limit in (1, 2, 50, 400):
        x = np.zeros(20, np.int32) if problem.binary else random_order(problem, 0)
        search = new_search(problem, 0, limit=limit)
        start = evaluate(search, x)
        cost = local_search_for(problem).descend(search, x, start)
        assert search.tally.evaluations <= limit
        assert cost <= start
        assert_true_value(problem, x, problem.to_value(cost))


@pytest.mark.parametrize("fractional", [False, True])
def test_an_exchange_packs_a_small_knapsack_best_whatever_its_items(fractional):
    every = np.array(list(itertools.product((0, 1), repeat=9)))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = rng.integers(0, 30, 9) / (8 if fractional else 1)
        values = weights + rng.integers(-6, 9, 9)
        problem = Knapsack(values, weights, rng.integers(0, weights.sum() + 9))
        optimum = (every @ values)[every @ weights <= problem.capacity].max()
        assert -settled(problem, np.zeros(9, np.int32)) == optimum


@pytest.mark.parametrize("kind", ["makespan", "flowtime"])
def test_a_beam_that_holds_every_order_finds_the_best_and_misses_an_impossible_aim(kind):
    for seed in range(10):
        problem, x = random_problem(kind, 4, seed), np.arange(4, dtype=np.int32)
        optimum = min(plain_value(problem, order) for order in itertools.permutations(x))
        search, beam = new_search(problem, 0), new_beam(problem)
        search.tally.pause_at = 10**6
        begin_beam(beam, 24, 0.5, optimum + 0.5)
        assert grow_beam(search, beam, x)
        assert plain_value(problem, x) == optimum
        if kind == "makespan":
            begin_beam(beam, 24, 0.5, optimum - 0.5)
            assert not grow_beam(search, beam, x)


def beam_makespan(problem, width, aim, balanced):
    search, beam = new_search(problem, 0), new_beam(problem)
    search.tally.pause_at, order = 2**62, np.zeros(problem.size, np.int32)
    begin_beam(beam, width, 1.0 if balanced else 0.2, aim, balanced)
    return problem.evaluate(order) if grow_beam(search, beam, order) else None


@pytest.mark.parametrize("machines", [1, 2, 5, 70])
def test_a_balanced_beam_that_holds_every_order_finds_the_best(machines):
    problem = FlowShop(np.random.default_rng(machines).integers(0, 50, (4, machines)))
    optimum = min(map(problem.evaluate, itertools.permutations(range(4))))
    assert beam_makespan(problem, 24, np.inf, True) == optimum
    assert beam_makespan(problem, 24, optimum + 0.5, True) == optimum
    assert beam_makespan(problem, 24, optimum - 0.5, True) is None


def test_on_many_machines_a_balanced_beam_beats_a_plain_one_of_four_times_its_width():
    for seed in range(3):
        problem = FlowShop(np.random.default_rng(seed).integers(1, 100, (200, 50)))
        assert beam_makespan(problem, 8, np.inf, True) < beam_makespan(problem, 32, np.inf, False)
