"""A beam search that builds an order for the flowtime from its first job to its last.

As in Libralesso et al. (2022), a partial order is judged by its flowtime and by the time for
which it has left machines idle, which counts for less as the order grows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Ints, fill, inline, kernel, unsigned
from permswarm.problems.flowshop import FlowShop
from permswarm.solvers.local_search.lanes import bits, load, spread, store
from permswarm.solvers.local_search.support import afford, aligned, lowest_lane, padded
from permswarm.solvers.search import Search

_LANES = 8
Singles = NDArray[np.float32]


class Beam(NamedTuple):
    """Arrays that begin with a 2 hold this level's nodes and the next one's, in turn."""

    times: Singles  # [machine, job], in units of the mean; rounding only blurs the ranking
    fronts: Singles  # [2, node, machine]
    barred: Singles  # [2, node, job]: infinite for a job that is placed
    totals: Singles  # [2, node, _FLOWTIME or _IDLE]
    links: Ints  # [level, node]: the parent * padded size + the job
    scores: Singles  # of the children that may enter the next level
    children: Ints
    weights: Singles  # [machine]


_FLOWTIME, _IDLE = range(2)


def new_beam(problem: FlowShop, width: int) -> Beam:
    n, m = problem.times.shape
    times = aligned((m, padded(n, _LANES)), np.float32)
    times[:, :n] = problem.times.T / (problem.times.mean() or 1)
    return Beam(
        times=times,
        fronts=aligned((2, width, m), np.float32),
        barred=aligned((2, width, times.shape[1]), np.float32),
        totals=aligned((2, width, 2), np.float32),
        links=aligned((n, width), np.int32),
        scores=aligned((2 * width + _LANES,), np.float32),
        children=aligned((2 * width + _LANES,), np.int32),
        weights=aligned((m,), np.float32),
    )


@kernel
def beam_search(
    search: Search, beam: Beam, order: Ints, kept: int, width: int, idle_weight: float, slope: float
) -> None:
    """Keep the first jobs of an order, and build the rest anew."""
    n, (m, stride) = len(order), beam.times.shape
    fill(beam.fronts[0, 0], 0)
    fill(beam.totals[0, 0], 0)
    fill(beam.barred[0, 0], np.inf)
    for job in range(n):
        beam.barred[0, 0, job] = 0
    nodes = 1
    for level in range(n):
        share = (level + 1) / n
        for k in range(m):
            beam.weights[k] = 1 + slope * share * (m - 1 - k) / m
        if level < kept:
            beam.children[0] = order[level]
        elif afford(search, nodes * (n - level)):
            nodes = _best_children(beam, level % 2, nodes, width, idle_weight * (1 - share) / share)
        else:
            return
        for node in range(nodes):
            beam.links[level, node] = beam.children[node]
            _extend(
                beam, level % 2, beam.children[node] // stride, beam.children[node] % stride, node
            )
    node, totals = 0, beam.totals[n % 2]
    for other in range(nodes):
        node = other if totals[other, _FLOWTIME] < totals[node, _FLOWTIME] else node
    for level in range(n - 1, -1, -1):
        node, order[level] = divmod(beam.links[level, node], stride)


@inline
def _extend(beam: Beam, side: int, parent: int, job: int, node: int) -> None:
    before, after = beam.fronts[side, parent], beam.fronts[1 - side, node]
    end, idle = before[0], beam.totals[side, parent, _IDLE]
    for k in range(len(before)):
        start = max(end, before[k])
        idle += (start - before[k]) * beam.weights[k]
        end = after[k] = start + beam.times[k, unsigned(job)]
    beam.totals[1 - side, node, _FLOWTIME] = beam.totals[side, parent, _FLOWTIME] + end
    beam.totals[1 - side, node, _IDLE] = idle
    barred, inherited = beam.barred[1 - side, node], beam.barred[side, parent]
    for first in range(0, len(barred), _LANES):
        store(barred, first, load(inherited, first, _LANES))
    barred[job] = np.inf


@kernel
def _best_children(beam: Beam, side: int, nodes: int, width: int, idle_weight: float) -> int:
    """Put the best children first in `children`, and say how many there are."""
    m, stride = beam.times.shape
    count, bar, zero = 0, np.inf, spread(0, load(beam.times, 0, _LANES))
    for node in range(nodes):
        front, totals = beam.fronts[side, node], beam.totals[side, node]
        for first in range(0, stride, _LANES):
            end, idle = zero, zero + totals[_IDLE]
            for k in range(m):
                start = max(end, front[k])
                idle += (start - front[k]) * beam.weights[k]
                end = start + load(beam.times, k * stride + first, _LANES)
            score = end + totals[_FLOWTIME] + idle * idle_weight
            score += load(beam.barred[side, node], first, _LANES)
            found, base = bits(score < bar), count
            if found:
                store(beam.scores, base, score)
            while found:
                lane = lowest_lane(found)
                found &= found - 1
                beam.scores[unsigned(count)] = beam.scores[unsigned(base + lane)]
                beam.children[unsigned(count)] = node * stride + first + lane
                count += 1
            if count >= 2 * width:
                count, bar = width, _select(beam.scores, beam.children, count, width)
    if count > width:
        _select(beam.scores, beam.children, count, width)
    return min(count, width)


@kernel
def _select(scores: Singles, children: Ints, count: int, wanted: int) -> float:
    """Bring the `wanted` lowest scores to the front by quickselect, and give their highest."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = scores[wanted - 1], low, high
        while i <= j:
            while scores[unsigned(i)] < pivot:
                i += 1
            while scores[unsigned(j)] > pivot:
                j -= 1
            if i <= j:
                a, b = unsigned(i), unsigned(j)
                scores[a], scores[b] = scores[b], scores[a]
                children[a], children[b] = children[b], children[a]
                i, j = i + 1, j - 1
        low, high = (i if j < wanted - 1 else low), (j if i > wanted - 1 else high)
    return scores[wanted - 1]
