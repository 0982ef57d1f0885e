"""The kick of the iterated search: a double bridge between four cities that lie close together."""

import numpy as np

from permswarm.jit import Words, kernel, stack_array, unsigned
from permswarm.solvers.local_search.tsp.candidates import CandidateGraph, edge
from permswarm.solvers.local_search.tsp.tour import (
    FIRST,
    LAST,
    RANK,
    WorkingTour,
    begin_draft,
    city_at,
    wrapped,
    write_draft,
)
from permswarm.solvers.rng import below

FEWEST_KICKED = 4
_LONGEST_WALK = 80


@kernel
def kick(graph: CandidateGraph, tour: WorkingTour, rng: Words) -> float:
    """Turn A B C D into A D C B, which reverses nothing, and give the gain.

    The segments start where a random walk over the candidate lists stops.
    """
    n, pieces = len(tour.order), tour.pieces
    city = below(rng, n)
    begin_draft(tour, tour.places[city], 1)
    starts = stack_array(5, np.int64)
    starts[0] = 0
    for held in range(1, 4):
        for _ in range(1 + below(rng, _LONGEST_WALK)):
            city = graph.cities[unsigned(city), unsigned(below(rng, graph.cities.shape[1]))]
        offset = wrapped(tour.places[city] - tour.status.origin, n)
        k = 0
        while k < held:
            offset, k = (wrapped(offset + 1, n), 0) if starts[k] == offset else (offset, k + 1)
        while starts[k - 1] > offset:
            starts[k] = starts[k - 1]
            k -= 1
        starts[k] = offset
    starts[4] = n
    gain, rank = 0.0, 0
    for k in range(4):
        segment = -k & 3
        first, last = starts[segment], starts[segment + 1] - 1
        pieces[k, FIRST], pieces[k, LAST], pieces[k, RANK] = first, last, rank
        rank += last - first + 1
        end = city_at(tour, last)
        gain += edge(graph.tables, end, city_at(tour, last + 1))
        gain -= edge(graph.tables, end, city_at(tour, starts[(segment - 1) & 3]))
    tour.status.pieces = 4
    write_draft(tour)
    return gain
