"""The parts of the local search on tours, against plain Python and scipy."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from permswarm.problems.metrics import METRICS, distance
from permswarm.problems.tsp import TSP
from permswarm.solvers.local_search.tsp import TourSearch
from permswarm.solvers.local_search.tsp.assignment import relax
from permswarm.solvers.local_search.tsp.candidates import _find_in_quadrants
from permswarm.solvers.search import new_search
from tests.reference import random_problem


def shuffled(n, seed=0):
    return np.random.default_rng(seed).permutation(n).astype(np.int32)


def descended(problem, tour, seed=0):
    local, search, cost = TourSearch(problem), new_search(problem, seed), problem.evaluate(tour)
    while (after := local.descend(search, tour, cost)) < cost:
        cost = after
    return after


def exchanges(tour, directed):
    """Every tour that differs in up to three edges."""
    for i, j, k in itertools.combinations(range(1, len(tour) + 1), 3):
        a, p, q, r = tour[:i], tour[i:j], tour[j:k], tour[k:]
        yield a + q + p + r
        if not directed:
            for middle in (p[::-1] + q, p[::-1] + q[::-1], q + p[::-1], q[::-1] + p):
                yield a + middle + r


@pytest.mark.parametrize("kind", ["tsp", "atsp"])
@pytest.mark.parametrize("numbers", ["small", "fractional"])
def test_where_every_city_is_a_candidate_a_descent_ends_3_optimal(kind, numbers):
    for seed, n in itertools.product(range(6), range(3, 10)):
        # Some of the distances are negative.
        problem = TSP(random_problem(kind, n, seed, numbers).distances - 60)
        tour = shuffled(n, seed)
        cost = descended(problem, tour)
        assert cost == problem.evaluate(tour)
        others = np.array([*exchanges(tour.tolist(), kind == "atsp")])
        assert problem.distances[others, np.roll(others, -1, 1)].sum(1).min() >= cost - 1e-9


@pytest.mark.parametrize("kind", ["points", "tsp", "atsp"])
def test_no_kick_leaves_a_longer_tour_unless_it_is_forced(kind):
    for n in (4, 5, 9, 200):
        problem, tour = random_problem(kind, n, n), shuffled(n)
        local, search = TourSearch(problem), new_search(problem, 1)
        costs = [local.improve(search, tour, unseen=n)]
        costs += [local.improve(search, tour, kicks=1) for _ in range(300)]
        assert (np.diff(costs) <= 0).all()
        assert costs[-1] == problem.evaluate(tour)
    assert costs[-1] < costs[0]
    assert max(local.improve(search, tour, forced=100) for _ in range(5)) > costs[-1]


def test_the_cities_of_a_circle_come_into_their_order():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 1200)
    problem = TSP(coordinates=np.column_stack([np.cos(angles), np.sin(angles)]))
    assert descended(problem, shuffled(1200)) == pytest.approx(problem.evaluate(angles.argsort()))


def test_each_quadrant_gives_its_nearest_city_despite_ties_and_duplicates():
    points = np.random.default_rng(0).integers(0, [12, 15], (150, 2)).astype(float)
    found = np.empty((150, 4), np.int32)
    _find_in_quadrants(points, found)
    for city, point in enumerate(points):
        dx, dy = (points - point).T
        for other in found[city]:
            inside = (dx <= 0) & (dy < 0)
            assert inside[other] if other >= 0 else not inside.any()
            assert other < 0 or (dx + dy)[other] == (dx + dy)[inside].max()
            dx, dy = dy, -dx


@pytest.mark.parametrize("per_cluster", [20, 600])
def test_candidates_lead_out_of_a_cluster(per_cluster):
    side = np.arange(2 * per_cluster) % 2
    points = np.random.default_rng(0).random((len(side), 2)) + 1000 * side[:, None]
    candidates = TourSearch(TSP(coordinates=points)).graph.cities
    assert set(side[(side[candidates] != side[:, None]).any(axis=1)]) == {0, 1}


@pytest.mark.parametrize("metric", METRICS)
def test_every_metric_gives_true_candidates_and_a_short_tour_without_a_matrix(metric):
    n = 3001
    points = np.random.default_rng(0).uniform(-80, 80, (n, METRICS[metric][1][-1]))
    problem, tour = TSP(coordinates=points, metric=metric), np.empty(n, np.int32)
    local, search = TourSearch(problem), new_search(problem, 0)
    _, cities, lengths, _ = local.graph
    assert problem.tables.reals.shape == points.shape
    for city in np.arange(0, n, 300, dtype=np.int32):
        assert len({city, *cities[city]}) == 1 + cities.shape[1]
        true = [distance(problem.tables, city, other) for other in cities[city]]
        assert lengths[city].tolist() == true == sorted(true)
    local.build(search, tour)
    built = problem.evaluate(tour)
    assert built < problem.evaluate(shuffled(n)) / 5
    assert local.improve(search, tour, unseen=n) == problem.evaluate(tour) < built


@pytest.mark.parametrize("sites", [1, 2, 40])
def test_cities_on_the_same_spot_are_visited_together(sites):
    spots = np.column_stack([np.arange(sites), np.zeros(sites)])
    problem = TSP(coordinates=spots[shuffled(2000) % sites])
    tour = np.empty(2000, np.int32)
    TourSearch(problem).build(new_search(problem, 0), tour)
    assert descended(problem, tour) == 2 * (sites - 1)


@pytest.mark.parametrize("numbers", ["small", "large", "fractional"])
def test_the_relaxation_is_the_best_assignment_and_shifts_all_tours_alike(numbers):
    for n in (3, 8, 60):
        problem = random_problem("atsp", n, n, numbers)
        reduced, successors = relax(problem)
        lengths = problem.distances + np.diag(np.full(n, np.inf))
        bound = lengths[linear_sum_assignment(lengths)].sum()
        assert sorted(successors) == list(range(n))
        assert lengths[np.arange(n), successors].sum() == pytest.approx(bound, rel=1e-12)
        assert reduced.distances.min() >= 0
        for tour in (shuffled(n, seed) for seed in range(3)):
            assert problem.evaluate(tour) - reduced.evaluate(tour) == pytest.approx(bound)
