"""The memetic swarm's rules for all problems: turns, personal bests, diversity and restarts."""

import math
from typing import NamedTuple

import numpy as np

from permswarm.jit import Record, record
from permswarm.problems.problem import Problem
from permswarm.solvers.contract import Count, Solver
from permswarm.solvers.memetic.tactics import Tactics, tactics_for
from permswarm.solvers.particles import (
    Neighbourhood,
    Particles,
    new_particles,
    set_best,
    settle_first,
)
from permswarm.solvers.search import Search, running

_PHASE = np.dtype([("began_at", np.int64), ("improved_at", np.int64)])


class MemeticSwarm(NamedTuple):
    particles: Particles
    phase: Record  # in moves: the last restart, and the last better personal best
    scratch: Tactics


class Memetic(Solver):
    """A swarm whose particles each improve by a local search made for the problem."""

    name = "memetic"
    paper = ""
    solves = ("permutation", "binary")

    # None is the default for the kind of problem and its size.
    particles: Count | None = None
    neighbourhood: Neighbourhood | None = None

    def start(self, problem: Problem, search: Search) -> MemeticSwarm:
        tactics = tactics_for(problem)
        count = self.particles or tactics.particles
        particles = new_particles(count, problem.size, self.neighbourhood or tactics.neighbourhood)
        return MemeticSwarm(particles, record(_PHASE), tactics)

    def advance(self, state: MemeticSwarm, search: Search) -> None:
        particles, phase, tactics = state
        count = len(particles.costs)
        while running(search):
            move = int(search.tally.moves)
            age = move - phase.began_at
            i = age % count
            if age < count:
                settle_first(particles, i, tactics.place(search, particles, i))
                phase.improved_at = move
            else:
                before = particles.positions[i].copy()
                if count == 1:
                    particles.costs[i] = tactics.search_alone(search, particles)
                else:
                    particles.costs[i] = tactics.move(search, particles, i)
                particles.speeds[i] = tactics.distance(before, particles.positions[i])
                if _is_better_and_apart(particles, i, tactics):
                    set_best(particles, i, particles.positions[i], particles.costs[i])
                    phase.improved_at = move
                elif count > 1 and move - phase.improved_at > tactics.patience * count:
                    phase.began_at = move + 1
                    particles.best_costs[:] = math.inf
            search.tally.moves += 1


def _is_better_and_apart(particles: Particles, i: int, tactics: Tactics) -> bool:
    cost, position = particles.costs[i], particles.positions[i]
    return cost < particles.best_costs[i] and all(
        tactics.distance(position, particles.bests[other]) > tactics.spacing
        for other in np.flatnonzero(particles.best_costs <= cost)
    )
