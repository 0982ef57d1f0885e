"""Annealing wins on some large instances and loses on the others, so it has to earn its time.

It gets a few trials once the swarm has had a start. If one beats the swarm's best, the swarm is
placed anew by annealing.
"""

from abc import abstractmethod

import numpy as np

from permswarm.jit import Ints, record
from permswarm.solvers.local_search.annealing import Annealing
from permswarm.solvers.local_search.support import confirm
from permswarm.solvers.memetic.tactics import Tactics, expected_evaluations
from permswarm.solvers.particles import Particles
from permswarm.solvers.search import Search, spent

_TRIALS = 2
# Shares of the budget.
_TRIALS_FROM, _TRIAL_SHARE, _PLACING_SHARE = 0.04, 0.02, 0.5
# A smaller budget leaves too few sweeps: in evaluations for each n^3, and in all.
_LEAST_FOR_SIZE, _LEAST_BUDGET = 30, 10**9
# A stand-in for the cost sets quickly and is right only by luck, so it gets many short annealings:
# of so many evaluations for each n^3, and all but one in so many.
_LONGEST_STAND_IN, _PLAIN_ONE_IN = 100, 8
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


class Racing(Tactics):
    # Of the budget, for each annealing after a win.
    annealing_share = _TRIAL_SHARE

    def enter(self, annealing: Annealing) -> None:
        self.annealing, self._race = annealing, record(_RACE)
        self.memory = (*self.memory, self._race, *annealing.memory)

    @abstractmethod
    def place_plainly(self, search: Search, particles: Particles, i: int) -> float: ...

    @abstractmethod
    def move_plainly(self, search: Search, particles: Particles, i: int) -> float: ...

    @abstractmethod
    def polish(self, search: Search, position: Ints) -> float:
        """Improve what an annealing has left, and give its cost."""

    def share_for_placing(self) -> float:
        return max(self.placing_share, _PLACING_SHARE * self._race["has_won"])

    def wants_a_restart(self) -> bool:
        return bool(self._race["has_won"] and not self._race["places"])

    def place(self, search: Search, particles: Particles, i: int) -> float:
        if not self._race["has_won"]:
            return self.place_plainly(search, particles, i)
        self._race["places"] = True
        return self._anneal(search, particles, i, self.annealing_share)

    def move(self, search: Search, particles: Particles, i: int) -> float:
        race = self._race
        is_due = not race["has_won"] and race["begun"] < _TRIALS * self.annealing.landscapes
        if is_due and spent(search) >= _TRIALS_FROM:
            least = max(_LEAST_BUDGET, _LEAST_FOR_SIZE * len(search.best) ** 3)
            if expected_evaluations(search) >= least:
                race["to_beat"] = search.tally.best_cost
                return self._anneal(search, particles, i, _TRIAL_SHARE)
        return self.move_plainly(search, particles, i)

    def _anneal(self, search: Search, particles: Particles, i: int, share: float) -> float:
        race, length = self._race, 1 + share * expected_evaluations(search)
        race["begun"] += 1
        race["landscape"] = self.annealing.landscapes > 1 and race["begun"] % _PLAIN_ONE_IN != 2
        if race["landscape"]:
            length = min(length, _LONGEST_STAND_IN * len(search.best) ** 3)
        race["length"], race["ends_at"] = length, search.tally.evaluations + length
        self.annealing.begin(search, race["landscape"])
        return self.resume(search, particles, i)

    def unfinished(self) -> bool:
        return bool(self._race["length"])

    def resume(self, search: Search, particles: Particles, i: int) -> float:
        race, position = self._race, particles.positions[i]
        progress = 1 - (race["ends_at"] - search.tally.evaluations) / race["length"]
        if not self.annealing.cool(search, race["landscape"], min(progress, 1.0), position):
            return confirm(search, position)
        race["length"], cost = 0, self.polish(search, position)
        race["has_won"] |= cost < race["to_beat"]
        return cost
