"""The operator template that the three schemes share (Gong & Tuson, section 5.4)."""

from typing import NamedTuple

import numpy as np

from permswarm.jit import Ints, Words, copy, inline, kernel
from permswarm.solvers.forma.adjacency import (
    EdgeTable,
    differing_edges,
    edge_recombination,
    new_edge_table,
    reverse_segments,
)
from permswarm.solvers.forma.directed import reverse_onward, scramble_onward, swap_onward
from permswarm.solvers.forma.position import scramble
from permswarm.solvers.forma.precedence import (
    differing_precedences,
    precedence_crossover,
    swap_neighbours,
)
from permswarm.solvers.memory import zeros
from permswarm.solvers.operators.crossovers import cycle_crossover
from permswarm.solvers.operators.distances import differing_positions
from permswarm.solvers.particles import Particles, settle, settle_first
from permswarm.solvers.rng import below, random_permutation, uniform
from permswarm.solvers.search import Search, evaluate, running

POSITION, PRECEDENCE, ADJACENCY = range(3)


class FormaScratch(NamedTuple):
    child: Ints
    spare: Ints  # (2, m)
    seen: Words
    edges: EdgeTable


def new_scratch(free: int) -> FormaScratch:
    seen = zeros(free // 64 + 1, np.uint64)
    return FormaScratch(
        zeros(free, np.int32), zeros((2, free), np.int32), seen, new_edge_table(free)
    )


class FormaSwarm(NamedTuple):
    """A velocity is only a magnitude k, which `particles.speeds` holds."""

    particles: Particles
    basis: int
    free: int  # the number of leading places that move
    coefficients: tuple[float, float, float]
    min_velocity: int
    keeps_direction: bool
    previous: Ints  # each particle's position before its last move, if k-changes are directed
    scratch: FormaScratch


@kernel
def fly(swarm: FormaSwarm, search: Search) -> None:
    """With odds w : c1 r1 : c2 r2, x becomes O_k(x), RTR(x, Pb) or RTR(x, Gb)."""
    particles, tally, rng, free = swarm.particles, search.tally, search.rng, swarm.free
    count, speeds = len(particles.costs), particles.speeds
    w, c1, c2 = swarm.coefficients
    i = tally.moves % count
    while running(search):
        position = particles.positions[i]
        x = position[:free]
        if tally.moves < count:
            position[-1] = len(position) - 1
            random_permutation(rng, x)
            speeds[i] = max(1 + below(rng, free), swarm.min_velocity)
            if len(swarm.previous):
                copy(x, swarm.previous[i])
            settle_first(particles, i, evaluate(search, position))
        else:
            own, social = c1 * uniform(rng), c2 * uniform(rng)
            choice = (w + own + social) * uniform(rng)
            if choice < w and len(swarm.previous):
                _change_onward(swarm, x, swarm.previous[i], int(speeds[i]), rng)
            elif choice < w:
                _k_change(swarm, x, int(speeds[i]), rng)
            else:
                guide = i if choice < w + own else particles.leaders[i]
                if len(swarm.previous):
                    copy(x, swarm.previous[i])
                distance = _recombine(swarm, x, particles.bests[guide][:free], rng)
                speeds[i] = max(distance, swarm.min_velocity)
            settle(particles, i, evaluate(search, position))
        tally.moves += 1
        i = i + 1 if i + 1 < count else 0


@inline
def _k_change(swarm: FormaSwarm, x: Ints, k: int, rng: Words) -> None:
    if k == 0:
        return
    if swarm.basis == POSITION:
        scramble(x, k, swarm.scratch.child, rng)
    elif swarm.basis == PRECEDENCE:
        swap_neighbours(x, k, rng)
    else:
        reverse_segments(x, k, rng)


@kernel
def _change_onward(swarm: FormaSwarm, x: Ints, previous: Ints, k: int, rng: Words) -> None:
    before, spare = swarm.scratch.child, swarm.scratch.spare
    copy(x, before)
    if swarm.basis == POSITION:
        scramble_onward(x, previous, k, spare[0], rng)
    elif swarm.basis == PRECEDENCE:
        swap_onward(x, previous, k, spare, rng)
    else:
        reverse_onward(x, previous, k, spare, rng)
    copy(before, previous)


@inline
def _recombine(swarm: FormaSwarm, x: Ints, guide: Ints, rng: Words) -> int:
    """Replace x by its child with the guide, and give the distance that this moves it."""
    child, spare, seen, edges = swarm.scratch
    if swarm.basis == POSITION:
        cycle_crossover(x, guide, child, spare[0], rng)
        distance = differing_positions(x, child)
    elif swarm.basis == PRECEDENCE:
        precedence_crossover(x, guide, child, spare[0], rng)
        distance = differing_precedences(x, child, spare, seen)
    else:
        edge_recombination(x, guide, child, edges, rng, swarm.keeps_direction)
        distance = differing_edges(x, child, spare[0])
    copy(child, x)
    return distance
