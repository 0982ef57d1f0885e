"""The QAP: a particle takes some of a guide's assignments, and a tabu search follows."""

import numpy as np

from permswarm.jit import Ints
from permswarm.problems.qap import QAP
from permswarm.solvers.local_search.qap import AssignmentSearch, tabu_search
from permswarm.solvers.memetic.formae import choose_guide, swap_at_random, take_places
from permswarm.solvers.memetic.measures import ByPlace
from permswarm.solvers.particles import Particles
from permswarm.solvers.rng import random_permutation, uniform
from permswarm.solvers.search import Search, evaluate


class AssignmentTactics(ByPlace):
    particles = 200
    placing_share = 0.03
    shrinks = True
    spacing = 0.4
    patience = 60
    loyalty = 0.3
    share = 0.4
    depth = (2, 20)
    tenure = 0.5
    kick = 0.3
    drift = 0.1

    def __init__(self, problem: QAP) -> None:
        self._local = AssignmentSearch(problem)
        self._size = problem.size
        self._spare = np.zeros(problem.size, np.int32)

    def place(self, search: Search, particles: Particles, i: int) -> float:
        random_permutation(search.rng, particles.positions[i])
        return self._improve(search, particles.positions[i])

    def move(self, search: Search, particles: Particles, i: int) -> float:
        rng, position = search.rng, particles.positions[i]
        position[:] = particles.bests[i]
        guide = particles.bests[choose_guide(rng, particles, i, self.loyalty)]
        differing = take_places(rng, position, guide, self.share, self._spare)
        swap_at_random(rng, position, max(0, int(self.kick * self._size - differing / 2) // 2))
        return self._improve(search, position)

    def search_alone(self, search: Search, particles: Particles) -> float:
        rng, position, cost = search.rng, particles.positions[0], float(particles.costs[0])
        trial = position.copy()
        if search.tally.moves:
            swap_at_random(rng, trial, 1 + int(self.kick * self._size * uniform(rng)))
        found = self._improve(search, trial)
        if found > cost and uniform(rng) > self.drift:
            return cost
        position[:] = trial
        return found

    def _improve(self, search: Search, position: Ints) -> float:
        cost = evaluate(search, position)
        low, high = self.depth
        patience = int(self._size * low * (high / low) ** uniform(search.rng))
        tenure = 4 + int(self.tenure * self._size)
        tables, most = self._local.tables, self._local.most_iterations
        return tabu_search(search, tables, position, cost, patience, most, tenure)
