"""What all swarms share: positions, personal bests and who follows whom."""

import math
from typing import Literal, NamedTuple

import numpy as np

from permswarm.jit import Floats, Ints, copy, frozen, inline, kernel, unsigned
from permswarm.solvers.memory import zeros

Neighbourhood = Literal["global", "ring", "von-neumann"]


class Particles(NamedTuple):
    """N particles on a problem of size n. A cost is infinite until it has been evaluated."""

    positions: Ints  # (N, n)
    costs: Floats
    bests: Ints  # (N, n)
    best_costs: Floats
    speeds: Floats  # the size of each velocity, in the solver's own measure, for traces
    leaders: Ints  # the particle whose personal best is each one's neighbourhood best
    followers: Ints  # (N, k): who has this particle as a neighbour; k = 0 means everyone


def new_particles(count: int, size: int, neighbourhood: Neighbourhood = "global") -> Particles:
    return Particles(
        positions=zeros((count, size), np.int32),
        costs=np.full(count, math.inf),
        bests=zeros((count, size), np.int32),
        best_costs=np.full(count, math.inf),
        speeds=zeros(count),
        leaders=np.arange(count, dtype=np.int32),
        followers=frozen(neighbours(count, neighbourhood), np.int32),
    )


def neighbours(count: int, neighbourhood: Neighbourhood) -> Ints:
    """List each particle's neighbours, itself included. Both patterns are symmetric."""
    own = np.arange(count, dtype=np.int32)
    if neighbourhood == "global":
        return np.empty((count, 0), np.int32)
    if neighbourhood == "ring":
        return np.column_stack([own, (own - 1) % count, (own + 1) % count])
    rows = max(rows for rows in range(1, math.isqrt(count) + 1) if count % rows == 0)
    grid = own.reshape(rows, -1)
    shifted = [np.roll(grid, shift, axis).ravel() for axis in (0, 1) for shift in (1, -1)]
    return np.column_stack([own, *shifted])


@inline
def settle(particles: Particles, i: int, cost: float) -> bool:
    """Note the cost of particle i's new position, and say whether it is a personal best."""
    particles.costs[unsigned(i)] = cost
    improved = cost < particles.best_costs[unsigned(i)]
    if improved:
        set_best(particles, i, particles.positions[i], cost)
    return improved


@kernel
def settle_first(particles: Particles, i: int, cost: float) -> None:
    """As `settle`, for the first position, which is the personal best even if it is infeasible."""
    particles.costs[i] = cost
    set_best(particles, i, particles.positions[i], cost)


@kernel
def set_best(particles: Particles, i: int, solution: Ints, cost: float) -> None:
    """Give particle i a personal best no worse than its last, and tell its followers."""
    copy(solution, particles.bests[i])
    particles.best_costs[i] = cost
    leaders, followers = particles.leaders, particles.followers[i]
    for k in range(len(followers) or len(leaders)):
        follower = followers[k] if len(followers) else k
        if cost < particles.best_costs[leaders[follower]]:
            leaders[follower] = i


@kernel
def averages(costs: Floats, speeds: Floats) -> tuple[float, float]:
    """Give the mean cost and speed of the particles that are at feasible positions."""
    count, cost, speed = 0, 0.0, 0.0
    for i in range(len(costs)):
        if costs[i] < math.inf:
            count += 1
            cost += costs[i]
            speed += speeds[i]
    return (cost / count, speed / count) if count else (math.nan, math.nan)
