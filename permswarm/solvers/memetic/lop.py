"""The LOP: a particle takes a guide's order for some items, and an insertion search follows."""

import numpy as np

from permswarm.jit import Ints, copy, kernel
from permswarm.problems.lop import LOP
from permswarm.solvers.local_search.lop import InsertionTables, OrderingSearch, insertion_descent
from permswarm.solvers.local_search.support import confirm
from permswarm.solvers.memetic.formae import (
    choose_guide,
    swap_at_random,
    take_cycles,
    take_order_of_some,
    take_places,
    take_precedences,
)
from permswarm.solvers.memetic.measures import ByOrder
from permswarm.solvers.particles import Particles
from permswarm.solvers.rng import below, random_permutation
from permswarm.solvers.search import Search, exhausted


class OrderingTactics(ByOrder):
    particles = 200
    placing_share = 0.01
    shrinks = True
    spacing = 0.15
    patience = 60
    loyalty = 0.3
    mode = 0
    rounds = 4
    kick = 8
    slack = 1e-4

    def __init__(self, problem: LOP) -> None:
        self._tables = OrderingSearch(problem).tables
        self._spare = np.zeros(problem.size, np.int32)

    def place(self, search: Search, particles: Particles, i: int) -> float:
        random_permutation(search.rng, particles.positions[i])
        return _iterate(
            search, self._tables, particles.positions[i], self._spare, self.rounds, self.kick, 0.0
        )

    def move(self, search: Search, particles: Particles, i: int) -> float:
        rng, position = search.rng, particles.positions[i]
        position[:] = particles.bests[i]
        guide = particles.bests[choose_guide(rng, particles, i, self.loyalty)]
        if self.mode == 0:
            take_order_of_some(rng, position, guide, 0.5, self._spare)
        elif self.mode == 1:
            take_cycles(rng, position, guide, self._spare)
        elif self.mode == 2:
            take_places(rng, position, guide, 0.4, self._spare)
        else:
            take_precedences(rng, particles.bests[i], guide, 3.0, position, self._spare)
        return _iterate(search, self._tables, position, self._spare, self.rounds, self.kick, 0.0)

    def search_alone(self, search: Search, particles: Particles) -> float:
        return _iterate(
            search, self._tables, particles.positions[0], self._spare, 30, self.kick, self.slack
        )


@kernel
def _iterate(
    search: Search,
    tables: InsertionTables,
    order: Ints,
    trial: Ints,
    rounds: int,
    kick: int,
    slack: float,
) -> float:
    """Descend, and then `rounds` times from a kick. Accept what is worse by at most `slack`."""
    search.tally.evaluations += 1
    insertion_descent(search, tables, order)
    cost = confirm(search, order)
    for _ in range(rounds):
        if exhausted(search):
            break
        copy(order, trial)
        swap_at_random(search.rng, trial, 1 + below(search.rng, kick))
        insertion_descent(search, tables, trial)
        found = confirm(search, trial)
        if found <= cost + slack * abs(cost):
            cost = found
            copy(trial, order)
    return cost
