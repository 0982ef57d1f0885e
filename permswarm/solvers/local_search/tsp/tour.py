"""A tour under repair: an array of cities, and a draft of changes that are not yet written.

The draft is a path, given as pieces of the array. A chain of moves only cuts and turns pieces, so
one that fails costs nothing to undo, and one that succeeds is written once. An *offset* counts
along the array from the draft's origin; a *rank* counts along the draft.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Ints, Record, inline, kernel, record, unsigned

_MOST_STRETCHES = 256
FIRST, LAST, RANK = range(3)

_STATUS = np.dtype(
    [
        (name, np.int64)
        for name in ("origin", "direction", "pieces", "head", "waiting", "stretches", "written")
    ]
)


class WorkingTour(NamedTuple):
    order: Ints
    places: Ints
    spare: Ints
    queue: Ints  # a ring of the cities whose don't-look bit is off
    queued: NDArray[np.bool_]
    pieces: NDArray[np.int64]  # (n + 1, 3): FIRST and LAST offset, and the first's RANK
    stretches: NDArray[np.int64]  # (k, 2): start and length of what was written since `settle`
    status: Record


def new_working_tour(size: int) -> WorkingTour:
    order, places, spare, queue = np.zeros((4, size), np.int32)
    pieces = np.zeros((size + 1, 3), np.int64)
    stretches = np.zeros((_MOST_STRETCHES, 2), np.int64)
    queued = np.zeros(size, np.bool_)
    return WorkingTour(order, places, spare, queue, queued, pieces, stretches, record(_STATUS))


@inline
def wide(city: int) -> int:
    """Give a city read from an array the type of other integers, for use in one tuple."""
    return np.int64(city)  # type: ignore[return-value]


@inline
def wrapped(place: int, size: int) -> int:
    """Bring a place that is less than a lap outside the array back into it."""
    return place + size if place < 0 else place - size if place >= size else place


@inline
def wake(tour: WorkingTour, city: int) -> None:
    if not tour.queued[unsigned(city)]:
        status = tour.status
        tour.queued[unsigned(city)] = True
        tour.queue[unsigned(wrapped(status.head + status.waiting, len(tour.queue)))] = city
        status.waiting += 1


@inline
def next_awake(tour: WorkingTour) -> int:
    status = tour.status
    city = tour.queue[unsigned(status.head)]
    status.head = wrapped(status.head + 1, len(tour.queue))
    status.waiting -= 1
    tour.queued[unsigned(city)] = False
    return city


@inline
def begin_draft(tour: WorkingTour, origin: int, direction: int) -> None:
    status, pieces = tour.status, tour.pieces
    status.origin, status.direction, status.pieces = origin, direction, 1
    pieces[0, FIRST], pieces[0, LAST], pieces[0, RANK] = 0, len(tour.order) - 1, 0


@inline
def city_at(tour: WorkingTour, offset: int) -> int:
    place = tour.status.origin + tour.status.direction * offset
    return tour.order[unsigned(wrapped(place, len(tour.order)))]


@inline
def locate(tour: WorkingTour, city: int) -> tuple[int, int, int]:
    """Give a city's rank and the cities before and after it, or -1 across an edge just added."""
    status, pieces = tour.status, tour.pieces
    offset = (tour.places[unsigned(city)] - status.origin) * status.direction
    offset += len(tour.order) if offset < 0 else 0
    k = 0
    while (offset - pieces[unsigned(k), FIRST]) * (offset - pieces[unsigned(k), LAST]) > 0:
        k += 1
    first, last = pieces[unsigned(k), FIRST], pieces[unsigned(k), LAST]
    step = 1 if first <= last else -1
    before = -1 if offset == first else city_at(tour, offset - step)
    after = -1 if offset == last else city_at(tour, offset + step)
    return pieces[unsigned(k), RANK] + abs(offset - first), before, after


@kernel
def reverse(pieces: NDArray[np.int64], status: Record, start: int, stop: int) -> None:
    """Reverse the draft from rank `start` up to `stop`, which is less than its length."""
    low = high = 0
    for rank in (start, stop):
        k = status.pieces - 1
        while pieces[k, RANK] > rank:
            k -= 1
        if pieces[k, RANK] < rank:
            for later in range(status.pieces, k, -1):
                for column in range(3):
                    pieces[unsigned(later), column] = pieces[unsigned(later - 1), column]
            status.pieces += 1
            step = 1 if pieces[k, FIRST] < pieces[k, LAST] else -1
            cut = pieces[k, FIRST] + step * (rank - pieces[k, RANK])
            pieces[k, LAST], pieces[k + 1, FIRST], pieces[k + 1, RANK] = cut - step, cut, rank
            k += 1
        low, high = high, k
    for k in range((high - low + 1) // 2):
        a, b = unsigned(low + k), unsigned(high - 1 - k)
        first, last = pieces[a, FIRST], pieces[a, LAST]
        pieces[a, FIRST], pieces[a, LAST] = pieces[b, LAST], pieces[b, FIRST]
        pieces[b, FIRST], pieces[b, LAST] = last, first
    for k in range(low, high):
        pieces[unsigned(k), RANK] = start
        start += abs(pieces[unsigned(k), LAST] - pieces[unsigned(k), FIRST]) + 1


@kernel
def write_draft(tour: WorkingTour) -> None:
    """Make the draft the tour and wake the pieces' ends. The longest piece stays where it is."""
    order, pieces, status, n = tour.order, tour.pieces, tour.status, len(tour.order)
    longest, shift, sense = -1, 0, 1
    for k in range(status.pieces):
        first, last = pieces[k, FIRST], pieces[k, LAST]
        for end in (first, last):
            wake(tour, city_at(tour, end))
        if abs(last - first) > longest:
            longest, sense = abs(last - first), 1 if first <= last else -1
            shift = first - sense * pieces[k, RANK]
    for writing in range(2):
        for k in range(status.pieces):
            first, last, rank = pieces[k, FIRST], pieces[k, LAST], pieces[k, RANK]
            target, step = wrapped(shift + sense * rank, n), 1 if first <= last else -1
            if target == first and step == sense:
                continue
            count = abs(last - first) + 1
            place = wrapped(status.origin + status.direction * (target if writing else first), n)
            stride = status.direction * (sense if writing else step)
            if writing:
                _note(tour, place if stride > 0 else wrapped(place - count + 1, n), count)
            while count:
                run = min(count, n - place if stride > 0 else place + 1)
                if writing:
                    for j in range(run):
                        city = tour.spare[unsigned(rank + j)]
                        order[unsigned(place + stride * j)] = city
                        tour.places[unsigned(city)] = place + stride * j
                else:
                    for j in range(run):
                        tour.spare[unsigned(rank + j)] = order[unsigned(place + stride * j)]
                place, rank, count = wrapped(place + stride * run, n), rank + run, count - run


@inline
def _note(tour: WorkingTour, start: int, count: int) -> None:
    stretches, status = tour.stretches, tour.status
    status.written += count
    if status.stretches == len(stretches):
        status.stretches, start, count = 0, 0, len(tour.order)
    stretches[status.stretches, 0], stretches[status.stretches, 1] = start, count
    status.stretches += 1


@kernel
def settle(tour: WorkingTour, kept: Ints, keep: bool) -> None:
    """Bring the tour and its copy `kept` together again: keep what was written, or undo it."""
    order, n = tour.order, len(tour.order)
    for k in range(tour.status.stretches):
        start, count = tour.stretches[k, 0], tour.stretches[k, 1]
        while count:
            stop = min(start + count, n)
            if keep:
                for place in range(start, stop):
                    kept[unsigned(place)] = order[unsigned(place)]
            else:
                for place in range(start, stop):
                    city = order[unsigned(place)] = kept[unsigned(place)]
                    tour.places[unsigned(city)] = place
            start, count = 0, count - (stop - start)
    tour.status.stretches = 0


@inline
def load(tour: WorkingTour, cities: Ints) -> None:
    for place in range(len(cities)):
        city = tour.order[place] = cities[place]
        tour.places[unsigned(city)] = place
