"""The memetic swarm's moves on tours."""

import numpy as np

from permswarm.jit import Ints, record
from permswarm.problems.tsp import TSP
from permswarm.solvers.local_search.tsp import TourSearch
from permswarm.solvers.local_search.tsp.construction import build_tour
from permswarm.solvers.memetic.tactics import Tactics
from permswarm.solvers.memetic.tsp.assembly import assemble
from permswarm.solvers.memetic.tsp.census import Census
from permswarm.solvers.memetic.tsp.subtours import new_trial
from permswarm.solvers.memetic.tsp.velocity import differing_edges, new_velocity, subtract
from permswarm.solvers.particles import Particles
from permswarm.solvers.rng import below
from permswarm.solvers.search import Search

_ALONE = np.dtype([("cost", np.float64), ("idle_kicks", np.int64)])


class TourTactics(Tactics):
    neighbourhood = "global"
    placing_share = 0.3
    patience = 5
    batch, mixes, polish, kicks, first_kicks, lead = 30, 0, True, 0.003, 0.0, 0
    idle, forced = 2.0, 10

    def __init__(self, problem: TSP) -> None:
        n = problem.size
        self.particles = max(8, min(n // 2, 300, 4_000_000 // n))
        self.local = TourSearch(problem)
        self.velocity, self.trial = new_velocity(n), new_trial(n)
        self.chosen = np.zeros_like(self.trial.changes)
        self.census = Census()
        self.alone = record(_ALONE)
        self.memory = (self.local.plan, self.alone)

    def place(self, search: Search, particles: Particles, i: int) -> float:
        position = particles.positions[i]
        self.census.forget(i)
        build_tour(self.local.graph, search.rng, position)
        kicks = int(self.first_kicks * len(position))
        return self.local.improve(search, position, unseen=len(position), kicks=kicks)

    def unfinished(self) -> bool:
        return bool(self.local.plan["unseen"])

    def resume(self, search: Search, particles: Particles, i: int) -> float:
        self.census.forget(i)
        return self.local.improve(search, particles.positions[i], self.local.plan["unseen"])

    def move(self, search: Search, particles: Particles, i: int) -> float:
        position, graph = particles.positions[i], self.local.graph
        position[:] = particles.bests[i]
        taken = 0
        if len(position) > 2:
            guide = particles.bests[self._guide(search, particles, i)]
            cycles = subtract(guide, position, graph.directed, search.rng, self.velocity)
            self.census.update(particles)
            self.census.forget(i)
            taken = assemble(
                search, graph, self.local.tour, self.trial, self.velocity, cycles,
                self.census.links, self.census.weights, i, position, self.chosen,
                self.batch, self.mixes, self.polish, 8_000_000,
            )  # fmt: skip
        kicks = 0 if taken else 1 + int(self.kicks * len(position))
        return self.local.improve(search, position, kicks=kicks)

    def _guide(self, search: Search, particles: Particles, i: int) -> int:
        around, count = particles.followers[i, 1:], len(particles.costs)
        if self.lead and below(search.rng, 100) < self.lead:
            return int(particles.leaders[i])
        if len(around):
            return int(around[below(search.rng, len(around))])
        return (i + 1 + below(search.rng, count - 1)) % count

    def search_alone(self, search: Search, particles: Particles) -> float:
        position, alone, n = particles.positions[0], self.alone, particles.positions.shape[1]
        self.census.forget(0)
        before, kicks = particles.costs[0], min(n, 1000)
        if before != alone.cost:
            cost = self.local.improve(search, position, unseen=n)
        elif alone.idle_kicks >= self.idle * n:
            position[:], alone.idle_kicks = particles.bests[0], 0
            cost = self.local.improve(search, position, forced=self.forced)
        else:
            cost = self.local.improve(search, position, kicks=kicks)
            alone.idle_kicks += kicks - self.local.plan.kicks
        if cost < before:
            alone.idle_kicks = 0
        alone.cost = cost
        return cost

    def distance(self, a: Ints, b: Ints) -> float:
        return differing_edges(a, b, self.local.graph.directed, self.trial.links) / len(a)
