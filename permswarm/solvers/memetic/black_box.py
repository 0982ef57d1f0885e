"""A user's objective: a particle anneals from its personal best, taking formae from others."""

import numpy as np

from permswarm.jit import Floats, Ints, Words, kernel, lookup
from permswarm.problems.problem import Problem
from permswarm.solvers.algebraic.group import invert
from permswarm.solvers.local_search.black_box.walk import begin, go_on, new_walk
from permswarm.solvers.memetic.measures import ByPlace
from permswarm.solvers.memetic.tactics import expected_evaluations
from permswarm.solvers.particles import Particles
from permswarm.solvers.repair import repair
from permswarm.solvers.rng import below, random_permutation, uniform
from permswarm.solvers.search import Search, evaluate


class BlackBoxTactics(ByPlace):
    particles = 32
    placing_share = 0.02
    shrinks = True
    spacing = 0.2
    patience = 30
    turns = 20
    shortest = 10
    heat = (0.25, 4.0)
    kicks = 0
    first = 0.5

    def __init__(self, problem: Problem) -> None:
        self._walk = new_walk(problem)
        self._size = problem.size
        self.memory = (self._walk,)

    def place(self, search: Search, particles: Particles, i: int) -> float:
        position, walk = particles.positions[i], self._walk
        if walk.binary:
            _random_bits(search.rng, position)
            repair(walk.limit, position, search.rng)
        else:
            random_permutation(search.rng, position)
        cost = evaluate(search, position)
        begin(
            search,
            walk,
            position,
            cost,
            1,
            int(self.first * self._size**2) if not walk.binary else 10 * self._size,
            0.0,
            0,
        )
        self._placing = True
        return cost

    def move(self, search: Search, particles: Particles, i: int) -> float:
        rng, n = search.rng, self._size
        budget = expected_evaluations(search)
        length = max(self.shortest * n, int(budget / (self.turns * len(particles.costs))))
        low, high = self.heat
        heat = min(0.5, low * (high / low) ** uniform(rng) / n)
        start, cost = particles.bests[i], float(particles.best_costs[i])
        begin(search, self._walk, start, cost, length, n, heat, below(rng, self.kicks + 1))
        return self.resume(search, particles, i)

    def search_alone(self, search: Search, particles: Particles) -> float:
        return self.move(search, particles, 0)

    def unfinished(self) -> bool:
        return bool(self._walk.course.active)

    def resume(self, search: Search, particles: Particles, i: int) -> float:
        walk = self._walk
        guides = particles.bests if walk.course.length > 1 else particles.bests[:1]
        go_on(search, walk, guides, int(search.tally.pause_at))
        if not walk.course.active:
            particles.positions[i] = walk.best
        return float(walk.course.best_cost)

    def distances(self, solution: Ints, others: Ints) -> Floats:
        """Either places or neighbours may be what matters, so take the smaller difference."""
        shares = super().distances(solution, others)
        if not self._walk.binary:
            _lower_to_broken_pairs(solution, others, shares, np.empty_like(solution))
        return shares


@kernel
def _random_bits(rng: Words, out: Ints) -> None:
    density = uniform(rng)
    for i in range(len(out)):
        out[i] = uniform(rng) < density


@kernel
def _lower_to_broken_pairs(solution: Ints, others: Ints, shares: Floats, places: Ints) -> None:
    invert(solution, places)
    n = len(solution)
    for row in range(len(others)):
        other, broken = others[row], 1
        for i in range(1, n):
            broken += abs(places[lookup(other[i])] - places[lookup(other[i - 1])]) != 1
        shares[row] = min(shares[row], broken / n)
