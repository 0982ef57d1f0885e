"""An infinite distance is a missing arc: a penalty to solvers, and never a tour to users."""

import itertools
import math
import pickle

import numpy as np
import pytest

from permswarm.errors import InputError
from permswarm.problems.tsp import TSP
from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import make_solver
from permswarm.solvers.swarm import Swarm

INF = math.inf


@pytest.mark.parametrize("lengths", [[1, 2, 90], [0], [7], [-9, -2], [-5, 0], [-3, 8], [0.1, 0.7]])
def test_a_tour_is_infinite_exactly_if_it_uses_a_missing_arc(lengths):
    matrix = np.random.default_rng(1).choice(lengths, (5, 5)).astype(float)
    matrix[[0, 1, 3, 4], [1, 3, 2, 0]] = INF
    problem = pickle.loads(pickle.dumps(TSP(matrix)))
    for tour in itertools.permutations(range(5)):
        assert problem.evaluate(tour) == pytest.approx(matrix[tour, np.roll(tour, -1)].sum())


def test_the_penalty_is_clercs():
    problem = TSP([[0, 10, INF], [30, 0, 20], [50, 40, 0]])
    assert problem.distances[0, 2] == 55 + 2 * (50 - 10)
    assert type(problem.evaluate([0, 1, 2])) is int
    assert problem.digest != TSP(problem.distances).digest


def test_an_infinite_diagonal_changes_nothing():
    assert TSP([[INF, 1], [2, INF]]).digest == TSP([[0, 1], [2, 0]]).digest


@pytest.mark.parametrize("entry", [-INF, math.nan, "far"])
def test_other_non_numbers_are_still_refused(entry):
    with pytest.raises(InputError, match="distances must be"):
        TSP([[0, entry], [INF, 0]])


def solved(matrix):
    problem = TSP(matrix)
    swarm = Swarm(problem, make_solver("clerc"), 1, Budget(30_000))
    swarm.advance()
    return swarm.best.solution, problem.to_value(swarm.best.cost)


def test_the_penalty_leads_to_a_real_tour_where_random_ones_almost_never_are():
    rng = np.random.default_rng(1)
    matrix = np.where(rng.random((20, 20)) < 0.5, rng.integers(1, 100, (20, 20)), INF)
    tour, value = solved(matrix)
    assert value == matrix[tour, np.roll(tour, -1)].sum() < INF
    matrix[:, 3] = INF
    assert solved(matrix)[1] == INF
    assert solved(np.full((4, 4), INF))[1] == INF
