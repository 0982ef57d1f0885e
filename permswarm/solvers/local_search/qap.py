"""Robust tabu search for the QAP (Taillard 1991), over a table of all swap deltas.

A swap changes both the table of deltas and the table of what each facility would cost at each
place by an outer product. So an iteration is two vector passes, and O(n) scalar work.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Floats, Ints, copy, fill, inline, kernel, lookup, unsigned
from permswarm.jit.lanes import bits, load, spread, store
from permswarm.problems.qap import QAP
from permswarm.solvers.local_search.contract import LocalSearch
from permswarm.solvers.local_search.support import (
    ROUNDING,
    afford,
    aligned,
    confirm,
    lowest_lane,
    padded,
)
from permswarm.solvers.rng import below
from permswarm.solvers.search import Search

WIDTH = 8
# The most deltas that one call works out.
_LONGEST_CALL = 40_000_000


class SwapTables(NamedTuple):
    """Numbers are 32-bit integers, which may wrap as long as a delta fits, or else reals.

    Facility i at place l costs `own[i, l]` plus, over the terms t and the other facilities k,
    `flows[t, k, i] * distances[t, place of k, l]`. A symmetric matrix saves the second term.
    """

    flows: NDArray[Any]
    distances: NDArray[Any]
    own: NDArray[Any]
    both_flows: NDArray[Any]  # there and back
    both_distances: NDArray[Any]
    costs: NDArray[Any]  # [facility, place]
    deltas: NDArray[Any]  # [i, j] for j < i
    changes: NDArray[Any]  # the rows below
    left_at: Ints  # [facility, place]: until which iteration it may not return
    current: Ints
    largest: float  # above any delta
    tolerance: float


# The factors of the outer product, and each facility's cost where it is.
_BY_FACILITY, _BY_PLACE, _BY_OCCUPANT, _HELD = range(4)


class AssignmentSearch(LocalSearch):
    def __init__(self, problem: QAP) -> None:
        self.tables = swap_tables(problem.flows, problem.distances, problem.costs, problem.integral)
        self.most_iterations = 1 + _LONGEST_CALL // (problem.size**2 // 2 + 40 * problem.size)

    def descend(self, search: Search, solution: Ints, cost: float) -> float:
        return tabu_search(search, self.tables, solution, cost, 0, self.most_iterations, 0)


def swap_tables(
    flows: Floats, distances: Floats, costs: Floats | None, integral: bool
) -> SwapTables:
    n, width = len(flows), padded(len(flows), WIDTH)
    own = np.outer(np.diag(flows), np.diag(distances)) + (0 if costs is None else costs)
    flows, distances = (m - np.diag(np.diag(m)) for m in (flows, distances))
    if (distances == distances.T).all():
        terms = [flows + flows.T], [distances]
    elif (flows == flows.T).all():
        terms = [flows], [distances + distances.T]
    else:
        terms = [flows.T, flows], [distances.T, distances]
    largest = 2 * np.ptp(own) + 4 * sum(map(_dearest_row, *terms)) + 1
    # The sums are taken modulo 2^32, but the data must get there.
    small = max(largest, 2 * np.abs(flows).max(), 2 * np.abs(distances).max()) < 2**31
    dtype = np.int32 if integral and small else np.float64

    def table(values: Any) -> NDArray[Any]:
        values = np.asarray(values)
        result = aligned((*values.shape[:-1], width), dtype)
        result[..., :n] = values.astype(np.int64) if dtype is np.int32 else values
        return result

    return SwapTables(
        flows=table(terms[0]),
        distances=table(terms[1]),
        own=table(own),
        both_flows=table(flows + flows.T),
        both_distances=table(distances + distances.T),
        costs=aligned((n, width), dtype),
        deltas=aligned((n, width), dtype),
        changes=aligned((4, width), dtype),
        left_at=aligned((n, n), np.int32),
        current=aligned((n,), np.int32),
        largest=float(largest),
        tolerance=0.0 if integral else ROUNDING * (largest - 1),
    )


def _dearest_row(flows: Floats, distances: Floats) -> float:
    """Bound what one facility's flows can cost."""
    farthest = np.sort(np.abs(distances), axis=0).max(axis=1)
    return float((np.sort(np.abs(flows), axis=0) * farthest[:, None]).sum(axis=0).max())


@kernel
def tabu_search(
    search: Search,
    tables: SwapTables,
    solution: Ints,
    cost: float,
    patience: int,
    iterations: int,
    tenure: int,
) -> float:
    """Swap until `patience` iterations bring nothing better, and leave the best in `solution`."""
    n, places, left_at = len(solution), tables.current, tables.left_at
    copy(solution, places)
    _fill_tables(tables)
    above_best, improved_at, r, s = 0.0, 0, 0, 0
    to_target = cost - search.tally.target_cost
    for iteration in range(1, iterations + 1):
        if to_target <= 0 or not afford(search, n * (n - 1) // 2):
            break
        r, s, delta = _swap_and_choose(tables, r, s, iteration, -above_best - tables.tolerance)
        above_best += delta
        if above_best < -tables.tolerance:
            copy(places, solution)
            solution[r], solution[s] = places[s], places[r]
            to_target += above_best
            above_best, improved_at = 0.0, iteration
        elif iteration - improved_at > patience:
            break
        left_at[r, places[r]] = iteration + 1 + below(search.rng, tenure + 1)
        left_at[s, places[s]] = iteration + 1 + below(search.rng, tenure + 1)
    return confirm(search, solution)


@inline
def _add_outer_product(costs: NDArray[Any], column: NDArray[Any], row: NDArray[Any]) -> None:
    n, width = costs.shape
    for i in range(n):
        factor = column[i]
        if factor != 0:
            for j in range(0, width, WIDTH):
                at = i * width + j
                store(costs, at, load(costs, at, WIDTH) + load(row, j, WIDTH) * factor)


@kernel
def fill_costs(tables: SwapTables) -> None:
    places, costs = tables.current, tables.costs
    for i in range(len(places)):
        copy(tables.own[i], costs[i])
    for term in range(len(tables.flows)):
        for k in range(len(places)):
            _add_outer_product(costs, tables.flows[term, k], tables.distances[term, places[k]])


@kernel
def _fill_tables(tables: SwapTables) -> None:
    places, costs = tables.current, tables.costs
    fill_costs(tables)
    for i in range(len(places)):
        fill(tables.left_at[i], 0)
        tables.changes[_HELD, i] = costs[i, lookup(places[i])]
    for i in range(len(places)):
        for j in range(i):
            tables.deltas[i, j] = _delta(tables, i, j)


@inline
def _delta(tables: SwapTables, i: int, j: int) -> Any:
    costs, held = tables.costs, tables.changes[_HELD]
    a, b = unsigned(i), unsigned(j)
    here, there = lookup(tables.current[a]), lookup(tables.current[b])
    between = tables.both_flows[a, b] * tables.both_distances[here, there]
    return costs[a, there] + costs[b, here] - held[a] - held[b] + between


@inline
def _updated(deltas: Any, at: int, flows: Any, distances: Any, i: int, j: int) -> Any:
    flow = load(flows, j, WIDTH) - flows[unsigned(i)]
    lanes = load(deltas, at, WIDTH) - flow * (load(distances, j, WIDTH) - distances[unsigned(i)])
    store(deltas, at, lanes)
    return lanes


@kernel
def _swap_and_choose(
    tables: SwapTables, r: int, s: int, iteration: int, aspiration: float
) -> tuple[int, int, float]:
    """Swap r and s, and give the best swap that is not tabu and changes the cost, or (0, 0, 0)."""
    places, deltas, left_at = tables.current, tables.deltas, tables.left_at
    n, width = deltas.shape
    flows, by_place = tables.changes[_BY_FACILITY], tables.changes[_BY_PLACE]
    distances, held = tables.changes[_BY_OCCUPANT], tables.changes[_HELD]
    places[r], places[s] = places[s], places[r]
    for term in range(len(tables.flows)):
        if term:
            for i in range(1, n):
                for j in range(0, i, WIDTH):
                    _updated(deltas, i * width + j, flows, distances, i, j)
        first, second = tables.flows[term, r], tables.flows[term, s]
        near, far = tables.distances[term, places[r]], tables.distances[term, places[s]]
        for j in range(0, width, WIDTH):
            store(flows, j, load(first, j, WIDTH) - load(second, j, WIDTH))
            store(by_place, j, load(near, j, WIDTH) - load(far, j, WIDTH))
        _add_outer_product(tables.costs, flows, by_place)
        for i in range(n):
            place = lookup(places[i])
            distances[i], held[i] = by_place[place], tables.costs[i, place]
    # The deltas of r and s follow another rule, so undo beforehand what the last pass does.
    for i in (r, s):
        flow, distance = flows[i], distances[i]
        for j in range(i):
            deltas[i, j] = _delta(tables, i, j) + (flows[j] - flow) * (distances[j] - distance)
        for j in range(i + 1, n):
            k = unsigned(j)
            deltas[k, i] = _delta(tables, i, j) + (flows[k] - flow) * (distances[k] - distance)
    least, chosen_i, chosen_j = tables.largest, 0, 0
    to_beat = spread(least, load(flows, 0, WIDTH))
    gain, loss = spread(-tables.tolerance, to_beat), spread(tables.tolerance, to_beat)
    for i in range(1, n):
        for j in range(0, i, WIDTH):
            lanes = _updated(deltas, i * width + j, flows, distances, i, j)
            found = bits(lanes < to_beat) & ((1 << min(i - j, WIDTH)) - 1)
            if found:
                found &= bits((lanes < gain) | (lanes > loss))
            while found:
                k = j + lowest_lane(found)
                found &= found - 1
                delta = deltas[unsigned(i), unsigned(k)]
                until = min(
                    left_at[unsigned(i), unsigned(places[unsigned(k)])],
                    left_at[unsigned(k), unsigned(places[unsigned(i)])],
                )
                if delta < least and (until < iteration or delta < aspiration):
                    least, chosen_i, chosen_j = delta, i, k
                    to_beat = spread(delta, to_beat)
    return chosen_i, chosen_j, least if chosen_i else 0.0
