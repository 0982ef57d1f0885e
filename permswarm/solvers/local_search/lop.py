"""Insertion search for the linear ordering problem, in O(n) an item."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Ints, inline, kernel, lookup, unsigned
from permswarm.jit.lanes import bits, load, spread, where
from permswarm.problems.lop import LOP
from permswarm.solvers.local_search.contract import LocalSearch
from permswarm.solvers.local_search.support import (
    ROUNDING,
    afford,
    aligned,
    confirm,
    lowest_lane,
    move_item,
    padded,
)
from permswarm.solvers.rng import below
from permswarm.solvers.search import Search

_WIDTH = 16
# The most insertions that one descent works out.
_LONGEST_CALL = 30_000_000


class InsertionTables(NamedTuple):
    gains: NDArray[Any]  # [a, b]: what the value gains when b moves from before a to behind it
    places: Ints  # of each item
    tolerance: float


class OrderingSearch(LocalSearch):
    def __init__(self, problem: LOP) -> None:
        n, width = problem.size, padded(problem.size, _WIDTH)
        differences = problem.matrix - problem.matrix.T
        largest = np.abs(differences).sum(axis=0).max()
        dtype = np.int32 if problem.integral and largest < 2**31 else np.float64
        gains = aligned((n, width), dtype)
        gains[:, :n] = differences
        tolerance = 0.0 if problem.integral else float(ROUNDING * largest)
        self.tables = InsertionTables(gains, aligned((width,), np.int32), tolerance)

    def descend(self, search: Search, solution: Ints, cost: float) -> float:
        insertion_descent(search, self.tables, solution)
        return confirm(search, solution)


@kernel
def insertion_descent(search: Search, tables: InsertionTables, order: Ints) -> None:
    """Test 16 items at once against all places, and move those that gain one by one."""
    gains, places = tables.gains, tables.places
    n, width = gains.shape
    for place in range(n):
        places[lookup(order[place])] = place
    blocks = width // _WIDTH
    block, idle = below(search.rng, blocks), 0
    stop_at = search.tally.evaluations + _LONGEST_CALL
    while idle < blocks and search.tally.evaluations < stop_at:
        first = block * _WIDTH
        if not afford(search, min(_WIDTH, n - first) * (n - 1)):
            return
        own = load(places, first, _WIDTH)
        running = held = best = spread(0, load(gains, 0, _WIDTH))
        for place in range(n):
            passed = load(gains, int(order[place]) * width + first, _WIDTH)
            running += passed
            held += where(own > place, passed, 0)
            best = max(best, running)
        found = bits(best - held > tables.tolerance)
        idle += 1
        while found:
            if _insert_best(tables, order, first + lowest_lane(found)):
                idle = 0
            found &= found - 1
        block = block + 1 if block + 1 < blocks else 0


@inline
def _insert_best(tables: InsertionTables, order: Ints, item: int) -> bool:
    losses, source = tables.gains[unsigned(item)], tables.places[unsigned(item)] + 0
    zero = losses[unsigned(item)] + 0
    best, total, target = zero, zero, source
    for place in range(source - 1, -1, -1):
        total += losses[lookup(order[unsigned(place)])]
        target = place if total > best else target
        best = max(best, total)
    total = zero
    for place in range(source + 1, len(order)):
        total -= losses[lookup(order[unsigned(place)])]
        target = place if total > best else target
        best = max(best, total)
    if best <= tables.tolerance:
        return False
    move_item(order, source, target)
    for place in range(min(source, target), max(source, target) + 1):
        tables.places[lookup(order[unsigned(place)])] = place
    return True
