"""Prices on the cities of a lattice, where most edges tie and a chain has nothing to steer by.

Adding a city's price to each of its edges changes all tours alike (Held and Karp 1970). These are
the dual values of giving each city two edges, so they slope toward the places that lack one.
"""

import numpy as np

from permswarm.jit import Floats, Ints
from permswarm.problems.metrics import EXACT, REAL_MATRIX, priced_tables
from permswarm.problems.tsp import TSP
from permswarm.solvers.local_search.tsp.candidates import CandidateGraph, measured

# Smaller tours are solved anyway, and larger ones would take too long over their prices.
_SIZES = range(1001, 8000)
# The share of cities whose three nearest are equally near. On a looser lattice prices do harm.
_LATTICE = 0.8
_ROUNDS, _MOMENTUM = 400, 0.95
# The span of lengths over which an edge is partly taken, in lattice edges: at first and at last.
_SOFTNESS = 0.5, 0.05


def priced(problem: TSP, graph: CandidateGraph) -> CandidateGraph:
    if problem.size not in _SIZES or graph.directed or graph.tables.variant > EXACT:
        return graph
    nearest, third = graph.lengths[:, 0], graph.lengths[:, 2]
    unit = float(np.median(nearest))
    if np.mean(third <= nearest * (1 + 1e-9)) < _LATTICE or unit <= 0:
        return graph
    # Multiples of a power of two, so that sums with whole lengths are exact.
    step = 2.0 ** np.floor(np.log2(unit / 4096))
    prices = np.rint(_prices(graph.cities, graph.lengths / unit) * unit / step) * step
    if graph.tables.variant <= REAL_MATRIX:
        tables = problem.derived(problem.all_distances() + prices + prices[:, None]).tables
    else:
        tables = priced_tables(graph.tables, prices)
    return measured(tables, graph.cities)


def _prices(cities: Ints, lengths: Floats) -> Floats:
    n, own = len(cities), np.arange(len(cities))[:, None]
    pairs, first = np.unique(np.minimum(own, cities) * n + np.maximum(own, cities), True)
    (a, b), lengths = np.divmod(pairs, n), lengths.ravel()[first]
    prices, pace = np.full(n, -0.5), np.zeros(n)
    for softness in np.geomspace(*_SOFTNESS, _ROUNDS):
        ahead = prices + _MOMENTUM * pace
        taken = np.clip(0.5 - (lengths + ahead[a] + ahead[b]) / softness, 0, 1)
        surplus = np.bincount(a, taken, n) + np.bincount(b, taken, n) - 2
        pace = _MOMENTUM * pace + surplus * softness / 10
        prices += pace
    return np.clip(prices - np.median(prices), -0.5, 0.5)
