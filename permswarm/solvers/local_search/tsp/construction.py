"""Starting tours: Quick-Boruvka (Applegate, Cook & Rohe) over the cities in random order."""

import numpy as np

from permswarm.jit import Ints, Words, inline, kernel, unsigned
from permswarm.solvers.local_search.tsp.candidates import CandidateGraph, edge
from permswarm.solvers.rng import random_permutation

# Joining the paths measures about this many distances at most.
_JOINING_EFFORT = 10_000_000


@inline
def onward(links: Ints, city: int, previous: int) -> int:
    """Give the neighbour of `city` that is not `previous`.

    `links[city]` holds a city's two neighbours; on a directed tour, the next and then the last.
    """
    return links[unsigned(city), 0] ^ links[unsigned(city), 1] ^ previous


def build_tour(graph: CandidateGraph, rng: Words, tour: Ints) -> None:
    n = len(tour)
    links, far_ends = np.full((n, 2), -1, np.int32), np.arange(n, dtype=np.int32)
    _grow_paths(graph, rng, tour, links, far_ends)
    open_ends = links[:, 1] < 0
    _join_paths(graph, links, tour[open_ends[tour]], tour)


@kernel
def _grow_paths(
    graph: CandidateGraph, rng: Words, turns: Ints, links: Ints, far_ends: Ints
) -> None:
    """Let each city in turn take its shortest edge that leaves only paths."""
    random_permutation(rng, turns)
    for _ in range(2):
        for city in turns:
            if links[city, 0 if graph.directed else 1] >= 0:
                continue
            for other in graph.cities[city]:
                if links[other, 1] < 0 and other != far_ends[city]:
                    links[city, int(links[city, 0] >= 0)] = other
                    links[other, int(graph.directed or links[other, 0] >= 0)] = city
                    first, last = far_ends[city], far_ends[other]
                    far_ends[first], far_ends[last] = last, first
                    break


@kernel
def _join_paths(graph: CandidateGraph, links: Ints, entries: Ints, tour: Ints) -> None:
    """Walk each path from one of `entries`, and go on to the nearest entry of another."""
    left, filled, chosen = len(entries), 0, 0
    window = 2 + _JOINING_EFFORT // left
    while chosen >= 0:
        previous, city = -1, entries[chosen]
        while city >= 0:
            tour[filled] = city
            filled += 1
            previous, city = city, onward(links, city, previous)
        # A full slot closes both ends of the path.
        links[entries[chosen], 1] = links[previous, 1] = 0
        k, chosen, shortest = 0, -1, np.inf
        while k < min(left, window):
            if links[entries[k], 1] >= 0:
                left -= 1
                entries[k] = entries[left]
                continue
            length = edge(graph.tables, previous, entries[k])
            if length < shortest:
                chosen, shortest = k, length
            k += 1
