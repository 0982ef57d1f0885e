import itertools

import numpy as np
import pytest

import permswarm
from permswarm.errors import InputError
from permswarm.problems.tsp import TSP
from permswarm.solvers.baselines import ant_colony
from permswarm.solvers.budget import Budget
from permswarm.solvers.contract import Scored
from permswarm.solvers.registry import make_solver
from permswarm.solvers.rng import new_generator
from permswarm.solvers.swarm import Swarm
from tests.reference import assert_true_value, random_problem


def closed(tour):
    return list(itertools.pairwise([*tour, tour[0]]))


@pytest.mark.parametrize(("kind", "beta"), [("tsp", 2.0), ("atsp", 1.3)])
def test_greedy_ants_walk_and_lay_pheromone_as_plain_python_does(kind, beta):
    n, ants, alpha, rho = 37, 4, 0.3, 0.2
    problem = random_problem(kind, n, 3, "fractional")
    settings = {"particles": ants, "q0": 1.0, "beta": beta, "alpha": alpha, "rho": rho}
    swarm = Swarm(problem, make_solver("acs", settings), 1, Budget(1000))
    d, nearest = problem.distances + np.eye(n), [0]
    while len(nearest) < n:
        nearest.append(min(set(range(n)) - set(nearest), key=d[nearest[-1]].__getitem__))
    tau0 = 1 / (n * problem.evaluate(nearest))
    tau, walked = np.full((n, n), tau0), []

    def update(a, b, rate, target):
        tau[a, b] = (1 - rate) * tau[a, b] + rate * target
        if problem.symmetric:
            tau[b, a] = tau[a, b]

    for iteration in range(1, 9):
        swarm.advance(iteration * ants)
        tours = swarm._state.particles.positions.tolist()
        assert len({tour[0] for tour in tours}) == ants
        for place, tour in itertools.product(range(n), tours):
            a, b = closed(tour)[place]
            if onward := tour[place + 1 :]:
                assert b == max(onward, key=(tau[a] / d[a] ** beta).__getitem__)
            update(a, b, rho, tau0)
        walked += tours
        best = min(walked, key=problem.evaluate)
        for a, b in closed(best):
            update(a, b, alpha, 1 / problem.evaluate(best))
    in_units = tau / tau0 * (problem.evaluate(nearest) / n / d) ** beta
    arcs = ~np.eye(n, dtype=bool)
    assert swarm._state.scores[:, :n][arcs] == pytest.approx(in_units[arcs], rel=1e-4)


def test_exploring_chooses_unvisited_cities_in_proportion_to_their_scores():
    scores, unvisited = np.arange(1, 33, dtype=np.float32), np.zeros(32, np.float32)
    unvisited[[2, 3, 4, 17, 31]] = 1
    rng = new_generator(1)
    chosen = [ant_colony.roulette(scores, unvisited, rng) for _ in range(10_000)]
    expected = scores * unvisited / (scores @ unvisited)
    assert np.bincount(chosen) / 10_000 == pytest.approx(expected, abs=0.015)
    assert set(chosen) == {2, 3, 4, 17, 31}


@pytest.mark.parametrize("lengths", [[0], [0, 1, 2], [-5, 0, 9], [1e-200, 1.5, 1e200]])
def test_zero_negative_and_extreme_distances_give_valid_tours(lengths):
    problem = TSP(np.random.default_rng(0).choice(lengths, (12, 12)))
    for settings in ({}, {"beta": 10.0, "alpha": 1.0, "q0": 0.5}):
        swarm = Swarm(problem, make_solver("acs", settings), 1, Budget(500))
        swarm.advance()
        for tour, cost in swarm.elite(10):
            assert_true_value(problem, tour, cost)


def test_pheromone_is_laid_on_a_migrant():
    problem = random_problem("atsp", 30, 1, "fractional")
    donor, swarm = (Swarm(problem, make_solver("acs"), seed, Budget(5000)) for seed in (1, 2))
    donor.advance()
    swarm.advance(9)
    before = swarm._state.scores.copy()
    assert swarm.receive(Scored(*donor.best))
    swarm.advance(10)
    assert set(zip(*np.nonzero(swarm._state.scores > before), strict=True)) == set(
        closed(donor.best.solution)
    )


def test_a_long_tour_is_built_over_several_calls():
    problem = TSP(coordinates=np.random.default_rng(0).random((1100, 2)))
    swarm = Swarm(problem, make_solver("acs", {"particles": 50}), 1, Budget(1))
    swarm._search.tally.pause_at = 1
    swarm.solver.advance(swarm._state, swarm._search)
    assert swarm.evaluations == 0
    swarm.advance()
    assert_true_value(problem, *swarm.best)


def test_is_refused_where_its_table_cannot_fit():
    problem = TSP(coordinates=np.random.default_rng(0).random((2_000_000, 2)))
    with pytest.raises(InputError, match="does not fit in memory"):
        Swarm(problem, make_solver("acs"), 1, Budget(10))


def test_the_greedy_baseline_is_the_best_nearest_neighbour_tour():
    lengths = np.random.default_rng(1).random((15, 15))
    problem, values = TSP(lengths), []
    for first in range(15):
        tour = [first]
        while left := set(range(15)) - set(tour):
            tour.append(min(left, key=lengths[tour[-1]].__getitem__))
        values.append(problem.evaluate(tour))
    assert permswarm.solve(problem, "greedy", evaluations=15).value == pytest.approx(min(values))
