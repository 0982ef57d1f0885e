"""The flow shop: a particle merges its order with a guide's, and an iterated search follows."""

import math

import numpy as np

from permswarm.jit import Ints, copy, fill, kernel
from permswarm.problems.flowshop import FlowShop
from permswarm.solvers.local_search.flowshop import ScheduleSearch
from permswarm.solvers.local_search.flowshop.beam import beam_search, new_beam
from permswarm.solvers.local_search.flowshop.flowtime import flowtime_descent, kick
from permswarm.solvers.local_search.flowshop.makespan import insert_last, makespan_descent, rebuild
from permswarm.solvers.local_search.flowshop.shop import Shop
from permswarm.solvers.local_search.support import afford, confirm
from permswarm.solvers.memetic.formae import (
    choose_guide,
    take_cycles,
    take_order_of_some,
    take_places,
    take_precedences,
)
from permswarm.solvers.memetic.measures import ByOrder
from permswarm.solvers.memetic.tactics import expected_evaluations
from permswarm.solvers.particles import Particles
from permswarm.solvers.rng import below, random_permutation, uniform
from permswarm.solvers.search import Search, exhausted


class ScheduleTactics(ByOrder):
    particles = 200
    placing_share = 0.03
    shrinks = True
    spacing = 0.15
    patience = 60
    loyalty = 0.3
    mode = 0
    switches = 2.0
    heat = 0.04
    d = 2
    partial = 1
    turn = 200
    reach = 16
    radius = 3
    kicks = 3
    window = 16
    beam = 10**8
    iw = 1.0
    slope = 1.0
    rebeam = 10**8.0
    noise = 2.0

    def __init__(self, problem: FlowShop) -> None:
        self._local = ScheduleSearch(problem)
        self._problem = problem
        n, m = problem.times.shape
        self._spare = np.zeros((2, n), np.int32)
        self._width = max(1, self.beam // (n * n * (m + 5)))
        self._beam = new_beam(problem, self._width)

    def place(self, search: Search, particles: Particles, i: int) -> float:
        x, p = particles.positions[i], self._problem
        x[:] = np.argsort(-p.times.sum(axis=1), kind="stable")
        if p.objective == "makespan":
            if i:
                random_permutation(search.rng, x)
            insert_last(search, self._local.shop, x, p.size)
        else:
            self._rebeam(search, x, 0)
        return self._improve(search, x)

    def _rebeam(self, search: Search, x: Ints, kept: int) -> None:
        beam_search(
            search,
            self._beam,
            x,
            kept,
            min(self._width, 1 + expected_evaluations(search) // (50 * len(x) ** 2)),
            self.iw * self.noise ** (2 * uniform(search.rng) - 1),
            self.slope,
        )

    def move(self, search: Search, particles: Particles, i: int) -> float:
        rng, position = search.rng, particles.positions[i]
        position[:] = particles.bests[i]
        guide = particles.bests[choose_guide(rng, particles, i, self.loyalty)]
        if uniform(rng) < self.rebeam:
            self._rebeam(search, position, below(rng, len(position)))
        elif self.mode == 0:
            take_precedences(
                rng, particles.bests[i], guide, self.switches, position, self._spare[0]
            )
        elif self.mode == 1:
            take_cycles(rng, position, guide, self._spare[0])
        elif self.mode == 2:
            take_places(rng, position, guide, 0.2, self._spare[0])
        elif self.mode == 3:
            take_order_of_some(rng, position, guide, 0.5, self._spare[0])
        return self._improve(search, position)

    def search_alone(self, search: Search, particles: Particles) -> float:
        x = particles.positions[0]
        self._improve(search, x)
        x[:] = self._spare[0]
        return confirm(search, x)

    def _improve(self, search: Search, x: Ints) -> float:
        p, local = self._problem, self._local
        moves = min(local.most_moves, self.turn * p.size**2)
        heat = self.heat * p.times.mean()
        if p.objective == "makespan":
            return _greedy(
                search,
                local.shop,
                x,
                self._spare,
                moves,
                heat,
                min(self.d, p.size - 1),
                self.partial,
            )
        return _iterate(
            search,
            local.shop,
            x,
            self._spare,
            moves,
            heat * p.size,
            self.reach,
            self.radius,
            self.kicks,
            self.window,
        )


@kernel
def _greedy(
    search: Search,
    shop: Shop,
    best: Ints,
    spare: Ints,
    moves: int,
    heat: float,
    d: int,
    partial: int,
) -> float:
    current, trial = spare[0], spare[1]
    stop_at = search.tally.evaluations + moves
    makespan_descent(search, shop, best, stop_at)
    cost = least = confirm(search, best)
    copy(best, current)
    while search.tally.evaluations < stop_at and not exhausted(search):
        copy(current, trial)
        rebuild(search, shop, trial, d, stop_at * partial)
        makespan_descent(search, shop, trial, stop_at)
        found = confirm(search, trial)
        if found <= cost - heat * math.log(1 - uniform(search.rng)):
            cost = found
            copy(trial, current)
            if cost <= least:
                least = cost
                copy(trial, best)
    return least


@kernel
def _iterate(
    search: Search,
    shop: Shop,
    best: Ints,
    spare: Ints,
    moves: int,
    heat: float,
    reach: int,
    radius: int,
    kicks: int,
    window: int,
) -> float:
    current, trial = spare[0], spare[1]
    stop_at = search.tally.evaluations + moves
    fill(shop.marks, 1)
    flowtime_descent(search, shop, best, 2 * reach, radius, stop_at)
    cost = least = confirm(search, best)
    copy(best, current)
    while search.tally.evaluations < stop_at and not exhausted(search) and afford(search, 1):
        copy(current, trial)
        kick(search, shop, trial, kicks, window, radius)
        flowtime_descent(search, shop, trial, reach, radius, stop_at)
        found = confirm(search, trial)
        if found <= cost - heat * math.log(1 - uniform(search.rng)):
            cost = found
            copy(trial, current)
            if cost <= least:
                least = cost
                copy(trial, best)
    return least
