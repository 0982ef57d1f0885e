"""The QAP: a particle takes some of a guide's assignments, and a tabu search follows."""

import numpy as np

from permswarm.jit import Ints, record
from permswarm.problems.qap import QAP
from permswarm.solvers.local_search.qap import AssignmentSearch, tabu_search
from permswarm.solvers.local_search.qap_annealing import Annealing
from permswarm.solvers.local_search.support import confirm
from permswarm.solvers.memetic.formae import choose_guide, swap_at_random, take_places
from permswarm.solvers.memetic.measures import ByPlace
from permswarm.solvers.memetic.tactics import expected_evaluations
from permswarm.solvers.particles import Particles
from permswarm.solvers.rng import random_permutation, uniform
from permswarm.solvers.search import Search, evaluate, spent

# A tabu search ends after depth * n iterations with no gain. Where guides help, many short
# searches after bold moves are best, and where they do not, a few long ones after small moves.
# So the depth follows the failures, and the move shrinks with it.
_SHALLOWEST, _DEEPEST = 1.0, 128.0
_AFTER_FAILURE = 1.03
_AFTER_SUCCESS = _AFTER_FAILURE**-4
_SHARE_TAKEN = 0.4
# Random swaps make up the move if the guide differs in less than this share of the places.
_LEAST_DIFFERENCE = 0.6
# How often a search alone goes on from a worse result.
_DRIFT = 0.1
# Annealing wins on large, regular instances and loses on the others. So it gets a few trials once
# the swarm has had a start. If one beats the swarm's best, the swarm is placed anew by annealing.
_TRIALS_FROM, _TRIALS, _ANNEALING_SHARE = 0.04, 2, 0.02
_PLACING_BY_ANNEALING = 0.5
# A smaller budget leaves too few sweeps: in evaluations for each n^3, and in all.
_LEAST_FOR_SIZE, _LEAST_BUDGET = 500, 10**9
# In evaluations for each n^3. A match of sparse flows sets at once, and is right only by luck.
_LONGEST_MATCHING = 100
_PLAIN_ONE_IN = 8
_RACE = np.dtype(
    [
        ("begun", np.int64),
        ("landscape", np.int64),
        ("length", np.int64),  # in evaluations, or 0 between annealings
        ("ends_at", np.int64),
        ("to_beat", np.float64),
        ("has_won", np.bool_),
        ("places", np.bool_),
    ]
)


class AssignmentTactics(ByPlace):
    particles = 200
    shrinks = True
    spacing = 0.4
    patience = 60
    placing_share = 0.03

    def __init__(self, problem: QAP) -> None:
        self._local = AssignmentSearch(problem)
        self._spare = np.zeros(problem.size, np.int32)
        self._depth = np.full(1, 2.0)
        self._annealing, self._race = Annealing(problem), record(_RACE)
        self.memory = (self._depth, self._race, *self._annealing.memory)

    def share_for_placing(self) -> float:
        return max(self.placing_share, _PLACING_BY_ANNEALING * self._race["has_won"])

    def wants_a_restart(self) -> bool:
        return bool(self._race["has_won"] and not self._race["places"])

    def place(self, search: Search, particles: Particles, i: int) -> float:
        if self._race["has_won"]:
            self._race["places"] = True
            return self._anneal(search, particles, i)
        random_permutation(search.rng, particles.positions[i])
        return self._improve(search, particles.positions[i], self._depth[0])

    def move(self, search: Search, particles: Particles, i: int) -> float:
        rng, position = search.rng, particles.positions[i]
        position[:] = particles.bests[i]
        if self._wants_a_trial(search):
            self._race["to_beat"] = search.tally.best_cost
            return self._anneal(search, particles, i)
        guide = particles.bests[choose_guide(rng, particles, i)]
        boldness = self._depth[0] ** -0.25
        differing = take_places(rng, position, guide, _SHARE_TAKEN * boldness, self._spare)
        lacking = _LEAST_DIFFERENCE * len(position) - differing
        swap_at_random(rng, position, int(lacking * boldness) // 4)
        cost = self._improve(search, position, self._depth[0])
        factor = _AFTER_SUCCESS if cost < particles.best_costs[i] else _AFTER_FAILURE
        self._depth[0] = min(max(self._depth[0] * factor, _SHALLOWEST), _DEEPEST)
        return cost

    def _wants_a_trial(self, search: Search) -> bool:
        race, least = self._race, max(_LEAST_BUDGET, _LEAST_FOR_SIZE * len(self._spare) ** 3)
        is_due = not race["has_won"] and race["begun"] < _TRIALS * self._annealing.landscapes
        return is_due and spent(search) >= _TRIALS_FROM and expected_evaluations(search) >= least

    def _anneal(self, search: Search, particles: Particles, i: int) -> float:
        race, length = self._race, 1 + _ANNEALING_SHARE * expected_evaluations(search)
        race["begun"] += 1
        race["landscape"] = self._annealing.landscapes > 1 and race["begun"] % _PLAIN_ONE_IN != 2
        if race["landscape"]:
            length = min(length, _LONGEST_MATCHING * len(self._spare) ** 3)
        race["length"], race["ends_at"] = length, search.tally.evaluations + length
        self._annealing.begin(search, race["landscape"])
        return self.resume(search, particles, i)

    def unfinished(self) -> bool:
        return bool(self._race["length"])

    def resume(self, search: Search, particles: Particles, i: int) -> float:
        race, position = self._race, particles.positions[i]
        progress = 1 - (race["ends_at"] - search.tally.evaluations) / race["length"]
        if not self._annealing.cool(search, race["landscape"], min(progress, 1.0), position):
            return confirm(search, position)
        race["length"], cost = 0, self._improve(search, position, 2.0)
        race["has_won"] |= cost < race["to_beat"]
        return cost

    def search_alone(self, search: Search, particles: Particles) -> float:
        """Iterated tabu search, with kicks and searches of all sizes."""
        rng, position, cost = search.rng, particles.positions[0], float(particles.costs[0])
        trial = position.copy()
        if search.tally.moves:  # a user's start is searched from as it is
            swap_at_random(rng, trial, 1 + int(len(trial) / 2 * uniform(rng)))
        found = self._improve(search, trial, _DEEPEST ** (uniform(rng) ** 2))
        if found > cost and uniform(rng) > _DRIFT:
            return cost
        position[:] = trial
        return found

    def _improve(self, search: Search, position: Ints, depth: float) -> float:
        n, cost = len(position), evaluate(search, position)
        tenure = 4 + int(n * 0.1 ** uniform(search.rng))
        tables, most = self._local.tables, self._local.most_iterations
        return tabu_search(search, tables, position, cost, int(depth * n), most, tenure)
