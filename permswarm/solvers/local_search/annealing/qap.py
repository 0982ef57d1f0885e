"""Annealing for the QAP, over the table of what each facility would cost at each place.

A swap is priced in O(1). Making one changes only the rows of facilities that have a flow with
either of the two, so the sparser matrix plays the flows. It first finds the temperature at which
a sweep makes a given number of swaps, which needs no scale, and then cools from there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Floats, Ints, Record, frozen, inline, kernel, lookup, record, unsigned
from permswarm.jit.lanes import load, store, width_for
from permswarm.problems.qap import QAP
from permswarm.solvers.local_search.annealing import Annealing, shuffled_quantiles
from permswarm.solvers.local_search.support import afford
from permswarm.solvers.local_search.swaps import (
    SwapTables,
    add_multiple,
    exact_tables,
    fill_costs,
    terms_of,
)
from permswarm.solvers.rng import below, random_permutation
from permswarm.solvers.search import Search

# For each landscape: the first sweeps' swaps for each facility, and the share of their temperature
# that is left at the end. A match sets at one temperature, like a crystal.
_SCHEDULES = (2.0, 0.15), (0.5, 0.85)
_FROZEN = 0.02  # swaps in a sweep for each facility
_SEEKING_SHARE = 0.08
_MOST_CHANGE = 0.05  # of the temperature, in a sweep of that search
_EVALUATIONS_A_CALL = 2_000_000
_DRAWS = 4096
# On smaller instances with dense flows annealing may win its trial, and yet the plain swarm ends
# better. On larger ones no usual budget is enough.
_SIZES = range(120, 501)
# Up to this share of pairs with a flow, all of them may fit on the nearest pairs of places.
_SPARSE = 0.15
# The scratch rows.
_HELD, _BY_PLACE, _WRAPPED = range(3)
_STATUS = np.dtype([("hot", np.float64)])


class _Furnace(NamedTuple):
    tables: SwapTables
    allowances: Floats  # exponential draws, of which each row of swaps takes a stretch
    status: Record


class AssignmentAnnealing(Annealing):
    """Landscape 0 is the problem itself. Sparse flows have a second, with fewer local optima.

    It only counts the flows that miss the nearest pairs of places, of which there are just enough.
    """

    def __init__(self, problem: QAP, sizes: range = _SIZES) -> None:
        flows, distances, costs = problem.flows, problem.distances, problem.costs
        self._is_turned = np.count_nonzero(distances) < np.count_nonzero(flows)
        if self._is_turned:
            flows, distances, costs = distances, flows, None if costs is None else costs.T
        n, needed = problem.size, np.count_nonzero(flows)
        landscapes = []
        if n < sizes.stop and needed <= _SPARSE * n * n:
            ranked = np.sort(distances[~np.eye(n, dtype=bool)])
            if len(beyond := ranked[ranked > ranked[needed - 1]] if needed else ranked[:0]):
                misses = terms_of(1.0 * (flows != 0), 1.0 * (distances >= beyond[0]), None)
                landscapes.append(exact_tables(misses, True))
        if landscapes or n in sizes:
            landscapes.insert(0, exact_tables(terms_of(flows, distances, costs), problem.integral))
        quantiles = shuffled_quantiles(_DRAWS + n)
        shared = frozen(-np.log(quantiles), np.float64), record(_STATUS)
        self._furnaces = [_Furnace(each, *shared) for each in landscapes]
        self.landscapes = len(landscapes)
        held = [(each.tables.costs, each.tables.current) for each in self._furnaces]
        self.memory = (shared[1], *(array for pair in held for array in pair))

    def begin(self, search: Search, landscape: int) -> None:
        tables, _, status = self._furnaces[landscape]
        random_permutation(search.rng, tables.current)
        fill_costs(tables)
        status["hot"] = np.std(tables.costs[:, : len(tables.current)], axis=1).mean() / 4

    def cool(self, search: Search, landscape: int, progress: float, out: Ints) -> bool:
        furnace = self._furnaces[landscape]
        swaps, last_share = _SCHEDULES[landscape]
        cooled = max(0.0, progress - _SEEKING_SHARE) / (1 - _SEEKING_SHARE)
        rate = _sweep(search, furnace, last_share**cooled, 0.0 if cooled else swaps * len(out))
        places = furnace.tables.current
        out[:] = np.argsort(places) if self._is_turned else places
        return progress >= 1 or (cooled > 0 and rate < _FROZEN * len(out))


@kernel
def _sweep(search: Search, furnace: _Furnace, share: float, goal: float) -> float:
    """Give the mean swaps of a sweep. With a `goal` for those, adjust the temperature."""
    tables, status = furnace.tables, furnace.status
    places, costs, held = tables.current, tables.costs, tables.rows[_HELD]
    n, stop_at = len(places), search.tally.evaluations + _EVALUATIONS_A_CALL
    for i in range(n):
        held[i] = costs[i, lookup(places[i])]
    sweeps = all_made = 0
    while search.tally.evaluations < stop_at:
        made, priced, temperature = 0, n * (n - 1) // 2 + 1, status.hot * share
        for i in range(1, n):
            allowances, row = furnace.allowances[below(search.rng, _DRAWS) :], costs[i]
            flows, here = tables.both_flows[i], lookup(places[i])
            for j in range(i):
                there = lookup(places[j])
                delta = row[there] + costs[j, here] - held[i] - held[j]
                delta += flows[j] * tables.both_distances[here, there]
                # As a sum of 32-bit numbers it may have wrapped around, which storing it undoes.
                tables.rows[_WRAPPED, 0] = delta
                delta = tables.rows[_WRAPPED, 0]
                if delta < temperature * allowances[j]:
                    priced += n * _swap(tables, held, i, j)
                    made += abs(delta) > tables.tolerance
                    here = there
        if goal:
            change = _MOST_CHANGE * max(1 - made / goal, -1.0)
            status.hot = min(status.hot * (1 + change), tables.largest)
        sweeps, all_made = sweeps + 1, all_made + made
        if not afford(search, priced):
            break
    return all_made / sweeps


@inline
def _swap(tables: SwapTables, held: NDArray[Any], r: int, s: int) -> int:
    """Make a swap, and count the rows that it has changed."""
    places, costs, by_place = tables.current, tables.costs, tables.rows[_BY_PLACE]
    lanes, rows = width_for(costs), 1
    places[r], places[s] = places[s], places[r]
    for term in range(len(tables.flows)):
        near, far = tables.distances[term, places[r]], tables.distances[term, places[s]]
        first, second = tables.flows[term, r], tables.flows[term, s]
        for j in range(0, len(by_place), lanes):
            store(by_place, j, load(near, j, lanes) - load(far, j, lanes))
        for i in range(len(places)):
            if first[i] != second[i]:
                factor, rows = first[i] - second[i], rows + 1
                held[i] += factor * by_place[lookup(places[i])]
                add_multiple(costs, i, factor, by_place)
    for i in (r, s):
        held[unsigned(i)] = costs[unsigned(i), lookup(places[i])]
    return rows
