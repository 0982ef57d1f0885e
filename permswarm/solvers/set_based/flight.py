"""The part of a move that is the same for all kinds of element: all but building the position."""

from typing import NamedTuple

import numpy as np

from permswarm.jit import Floats, Ints, Words, fill, inline
from permswarm.solvers.memory import zeros
from permswarm.solvers.particles import Particles, settle, settle_first
from permswarm.solvers.rng import below, uniform
from permswarm.solvers.search import Search, evaluate, progress
from permswarm.solvers.set_based.exemplars import draw_exemplars
from permswarm.solvers.set_based.velocity import (
    Chains,
    Cut,
    SparseVelocity,
    alpha_cut,
    learn,
    new_chains,
    scale,
    unite,
)


class SetRules(NamedTuple):
    w_start: float
    w_end: float
    c1: float  # comprehensive learning has only this one
    c2: float
    comprehensive: bool
    refreshing_gap: int
    heuristic: bool
    greedy_start: bool


class Universe(NamedTuple):
    """The universal set E: each dimension has this many values, less its own number for arcs."""

    values: int
    arcs: bool


class SetScratch(NamedTuple):
    chains: Chains  # of the moving particle's velocity
    cut: Cut
    listed: Ints


class SetSwarm(NamedTuple):
    particles: Particles
    sets: Ints  # (N, 1 or 2, n): the positions by dimension
    best_sets: Ints
    velocities: SparseVelocity
    inertia: Floats  # this generation's w
    guides: Ints  # (N, n): f_i(j)
    learning: Floats  # Pc
    patience: Ints  # the failed moves that are left before the guides are drawn again
    sources: Ints  # (N, 2): how many of a position's elements came from the cut, and from X
    universe: Universe
    rules: SetRules
    scratch: SetScratch


def new_scratch(size: int, room: int) -> SetScratch:
    cut = Cut(new_chains(size, 2 * room), zeros(2 * room, np.int32))
    return SetScratch(new_chains(size, room), cut, zeros(max(room, 2 * size) + 1, np.int32))


@inline
def begin_move(swarm: SetSwarm, search: Search) -> tuple[int, bool]:
    """Update the next particle's velocity and cut it. Say which it is, and if it is unplaced."""
    rules, scratch, rng = swarm.rules, swarm.scratch, search.rng
    i, placing = search.tally.moves % len(swarm.sets), search.tally.moves < len(swarm.sets)
    if i == 0:
        swarm.inertia[0] = rules.w_start + (rules.w_end - rules.w_start) * progress(search)
    dimensions, values, possibilities, sizes = swarm.velocities
    v = SparseVelocity(dimensions[i], values[i], possibilities[i], sizes[i])
    undirected = swarm.sets.shape[1] == 2

    scale(v, swarm.inertia[0], scratch.chains)
    if placing:
        _add_random_elements(v, scratch.chains, swarm.universe, undirected, rng)
    else:
        _add_lessons(swarm, i, v, rng)
    # Nothing passes the cut of a first position, and nothing impossible passes any.
    alpha = 2.0 if placing else 1.0 - uniform(rng)
    swarm.particles.speeds[i] = alpha_cut(v, alpha, undirected, scratch.cut, scratch.listed)
    return i, placing


@inline
def _add_random_elements(
    v: SparseVelocity, index: Chains, universe: Universe, undirected: bool, rng: Words
) -> None:
    n, choices = len(index.first), universe.values - universe.arcs
    for _ in range(n if choices else 0):
        dimension, value = below(rng, n), below(rng, choices)
        value += universe.arcs and value >= dimension
        unite(v, index, dimension, value, uniform(rng), undirected)


@inline
def _add_lessons(swarm: SetSwarm, i: int, v: SparseVelocity, rng: Words) -> None:
    """V <- V + c r (PBest_f - X), or V + c1 r1 (PBest - X) + c2 r2 (LBest - X): equations 11-12."""
    rules, particles, guides = swarm.rules, swarm.particles, swarm.guides[i]
    index, listed = swarm.scratch.chains, swarm.scratch.listed
    if rules.comprehensive and swarm.patience[i] == 0:
        draw_exemplars(i, swarm.learning[i], particles.best_costs, guides, listed, rng)
        swarm.patience[i] = rules.refreshing_gap
    for term in range(1 if rules.comprehensive else 2):
        if not rules.comprehensive:
            fill(guides, particles.leaders[i] if term else i)
        c = rules.c2 if term else rules.c1
        learn(v, index, c, swarm.best_sets, guides, swarm.sets[i], listed, rng)


@inline
def end_move(swarm: SetSwarm, search: Search, i: int, placing: bool) -> bool:
    """Evaluate the new position, which is always accepted. Say whether it is a personal best."""
    cost = evaluate(search, swarm.particles.positions[i])
    search.tally.moves += 1
    if placing:
        settle_first(swarm.particles, i, cost)
        return True
    improved = settle(swarm.particles, i, cost)
    swarm.patience[i] = swarm.rules.refreshing_gap if improved else max(swarm.patience[i] - 1, 0)
    return improved
