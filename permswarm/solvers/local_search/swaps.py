"""The tables by which the QAP's searches price a swap, in the narrowest numbers that will do."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from permswarm.jit import Floats, Ints, copy, inline, kernel
from permswarm.jit.lanes import load, store, width_for
from permswarm.solvers.local_search.support import ROUNDING, aligned, padded

# Smaller instances are solved at once anyway, and on larger ones the bound takes too long.
_SMALLEST_ROUNDED, _LARGEST_NARROW = 30, 256
_NARROW_LIMIT = 2**15 - 1
# Rounding adds a little to the bound.
_ROUNDED_LIMIT = 0.97 * _NARROW_LIMIT
# The coarsest rounding, as a share of how far a usual entry lies from the median.
_COARSEST = 0.15
# Above the 2 that independent entries give in `_has_a_pattern`, with room for chance.
_PATTERN = 2.5
# In standard deviations of what rounding does to a cost.
_DOUBT = 3.0


class Terms(NamedTuple):
    """Facility i at place l costs `own[i, l]` plus, over the terms t and the other facilities k,
    `flows[t, k, i] * distances[t, place of k, l]`. A symmetric matrix saves the second term.
    """

    flows: Floats
    distances: Floats
    own: Floats


class SwapTables(NamedTuple):
    """Numbers are integers of 16 or 32 bits, which may wrap as long as a delta fits, or reals."""

    flows: NDArray[Any]
    distances: NDArray[Any]
    own: NDArray[Any]
    both_flows: NDArray[Any]  # there and back
    both_distances: NDArray[Any]
    costs: NDArray[Any]  # [facility, place]
    rows: NDArray[Any]  # scratch
    current: Ints
    largest: float  # above any delta
    tolerance: float
    # What 1 stands for, and by how much a cost may be wrong if the data are rounded.
    unit: float
    doubt: float


def terms_of(flows: Floats, distances: Floats, costs: Floats | None) -> Terms:
    own = np.outer(np.diag(flows), np.diag(distances)) + (0 if costs is None else costs)
    flows, distances = (m - np.diag(np.diag(m)) for m in (flows, distances))
    if (distances == distances.T).all():
        return Terms((flows + flows.T)[None], distances[None], own)
    if (flows == flows.T).all():
        return Terms(flows[None], (distances + distances.T)[None], own)
    return Terms(np.stack([flows.T, flows]), np.stack([distances.T, distances]), own)


def exact_tables(terms: Terms, integral: bool) -> SwapTables:
    flows, distances, own = terms
    largest = 2 * np.ptp(own) + 4 * sum(map(_dearest_row, flows, distances)) + 1
    # The sums are taken modulo 2^32, but the data must get there.
    small = max(largest, 2 * np.abs(flows).max(), 2 * np.abs(distances).max()) < 2**31
    tables = _tables(terms, np.int32 if integral and small else np.float64, largest)
    return tables._replace(tolerance=0.0 if integral else float(ROUNDING * (largest - 1)))


def quickest_tables(terms: Terms, integral: bool, independent: bool) -> SwapTables:
    """Use 16 bits if the deltas fit, or if `independent` data lose little by being rounded to fit.

    With a pattern in the data, the search comes so near the optimum that rounding would show.
    """
    narrow = None
    if len(terms.own) <= _LARGEST_NARROW and max(np.abs(each).max() for each in terms) < 2**53:
        narrow = _narrow_and_exact(terms) if integral else None
        if narrow is None and independent:
            narrow = _narrow_and_rounded(terms)
    return narrow or exact_tables(terms, integral)


def _narrow_and_exact(terms: Terms) -> SwapTables | None:
    divisors = [max(1.0, np.gcd.reduce(each.astype(np.int64), axis=None)) for each in terms[:2]]
    for steps in ((1.0, 1.0), divisors):
        whole, unit = _rounded(terms, *steps), float(steps[0]) * float(steps[1])
        if (whole.own * unit == terms.own).all() and _bound(whole) < _NARROW_LIMIT:
            return _tables(whole, np.int16, _NARROW_LIMIT)._replace(unit=unit)
    return None


def _narrow_and_rounded(terms: Terms) -> SwapTables | None:
    n, spreads = len(terms.own), _spreads(terms)
    share = np.sqrt(_bound(terms) / _ROUNDED_LIMIT / spreads.prod())
    coarse, unit = _rounded(terms, *share * spreads), float(share**2 * spreads.prod())
    if share > _COARSEST or _bound(coarse) >= _NARROW_LIMIT:
        return None
    # Each of the n² products errs by a rounding error times the other factor.
    noise = unit * n * np.sqrt((coarse.flows.var() + coarse.distances.var()) / 12)
    return _tables(coarse, np.int16, _NARROW_LIMIT)._replace(unit=unit, doubt=float(_DOUBT * noise))


def look_independent(terms: Terms) -> bool:
    """Say whether both matrices are dense, and like independent draws."""
    if not _SMALLEST_ROUNDED <= len(terms.own) <= _LARGEST_NARROW or not _spreads(terms).prod():
        return False
    return not any(map(_has_a_pattern, terms[:2]))


def _spreads(terms: Terms) -> Floats:
    return np.array([np.median(np.abs(each - np.median(each))) for each in terms[:2]])


def _has_a_pattern(matrices: Floats) -> bool:
    """Independent entries give a largest singular value of 2 sqrt(n) standard deviations."""
    centred = matrices[0] - matrices[0].mean()
    return bool(np.linalg.norm(centred, 2) > _PATTERN * centred.std() * np.sqrt(len(centred)))


def _rounded(terms: Terms, flow_step: float, distance_step: float) -> Terms:
    steps = flow_step, distance_step, flow_step * distance_step
    return Terms(*(np.rint(each / step) for each, step in zip(terms, steps, strict=True)))


def _bound(terms: Terms) -> float:
    """Bound a delta by Cauchy and Schwarz: it is the product of two differences of columns."""

    def farthest_columns(matrices: Floats) -> float:
        columns = np.concatenate(list(matrices))
        products = np.einsum("ki,kj->ij", columns, columns)
        squares = np.diag(products)
        return float(np.sqrt((squares[:, None] + squares - 2 * products).max()))

    return 2 * np.ptp(terms.own) + farthest_columns(terms.flows) * farthest_columns(terms.distances)


def _dearest_row(flows: Floats, distances: Floats) -> float:
    """Bound what one facility's flows can cost."""
    farthest = np.sort(np.abs(distances), axis=0).max(axis=1)
    return float((np.sort(np.abs(flows), axis=0) * farthest[:, None]).sum(axis=0).max())


def _tables(terms: Terms, dtype: DTypeLike, largest: float) -> SwapTables:
    flows, distances, own = terms
    n = len(own)
    width = padded(n, width_for(np.empty(0, dtype)))

    def table(values: Floats) -> NDArray[Any]:
        result = aligned((*values.shape[:-1], width), dtype)
        result[..., :n] = values if dtype is np.float64 else values.astype(np.int64)
        return result

    return SwapTables(
        flows=table(flows),
        distances=table(distances),
        own=table(own),
        both_flows=table(flows[0] + flows[-1]),
        both_distances=table(distances.sum(axis=0)),
        costs=aligned((n, width), dtype),
        rows=aligned((6, width), dtype),
        current=aligned((n,), np.int32),
        largest=float(largest),
        tolerance=0.0,
        unit=1.0,
        doubt=0.0,
    )


@inline
def add_multiple(costs: NDArray[Any], i: int, factor: Any, row: NDArray[Any]) -> None:
    width, lanes = costs.shape[1], width_for(costs)
    for j in range(0, width, lanes):
        at = i * width + j
        store(costs, at, load(costs, at, lanes) + load(row, j, lanes) * factor)


@kernel
def fill_costs(tables: SwapTables) -> None:
    places, costs = tables.current, tables.costs
    for i in range(len(places)):
        copy(tables.own[i], costs[i])
    for term in range(len(tables.flows)):
        for k in range(len(places)):
            flows, distances = tables.flows[term, k], tables.distances[term, places[k]]
            for i in range(len(places)):
                if flows[i] != 0:
                    add_multiple(costs, i, flows[i], distances)
