"""Prices on a lattice change all tours alike, and lead the search across its ties."""

import numpy as np
import pytest

import permswarm
from permswarm.problems.tsp import tour_length
from permswarm.solvers.local_search.tsp.candidates import candidate_graph
from permswarm.solvers.memetic.tsp import prices


def lattice_with_holes():
    points = 100.0 * np.array(list(np.ndindex(36, 36)))
    kept = np.random.default_rng(0).random(len(points)) > 0.06
    return permswarm.TSP(coordinates=points[kept], metric="EUC_2D")


@pytest.mark.parametrize("as_matrix", [False, True])
def test_prices_add_the_same_to_every_tour(as_matrix):
    problem, rng = lattice_with_holes(), np.random.default_rng(1)
    problem = permswarm.TSP(problem.all_distances()) if as_matrix else problem
    tables = prices.priced(problem, candidate_graph(problem, False)).tables
    tours = [rng.permutation(problem.size).astype(np.int32) for _ in range(5)]
    (added,) = {tour_length(tour, tables) - problem.evaluate(tour) for tour in tours}
    assert added != 0


def test_prices_shorten_the_tours_of_a_lattice(monkeypatch):
    def total():
        runs = (permswarm.solve(problem, evaluations=3_000_000, seed=seed) for seed in range(3))
        return sum(run.value for run in runs)

    problem = lattice_with_holes()
    with_prices = total()
    monkeypatch.setattr(prices, "_LATTICE", 2)
    assert with_prices < total()
