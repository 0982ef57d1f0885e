"""The half of the memetic swarm that knows the problem."""

import importlib
from abc import ABC, abstractmethod

from permswarm.jit import Ints
from permswarm.problems.problem import Problem
from permswarm.solvers.particles import Neighbourhood, Particles
from permswarm.solvers.search import Search

# kind: "module under permswarm.solvers.memetic:class"
_TACTICS = {
    "tsp": "tsp:TourTactics",
    "qap": "qap:AssignmentTactics",
    "lop": "lop:OrderingTactics",
    "flowshop": "flowshop:ScheduleTactics",
    "knapsack": "knapsack:PackingTactics",
}
_FOR_ANY_OBJECTIVE = "black_box:BlackBoxTactics"


class Tactics(ABC):
    """Holds defaults, derived data and scratch; nothing in it may carry over between calls.

    A call is one step of the swarm, so it takes well under 0.1 s and spends at least one
    evaluation. It offers its result to the search, and returns exactly the objective's cost.
    """

    particles: int
    neighbourhood: Neighbourhood = "ring"
    # A personal best may come no closer than this to a better one, by `distance`.
    spacing: float = 0.0
    # Generations without a better personal best before the swarm starts afresh.
    patience: int = 20

    @abstractmethod
    def __init__(self, problem: Problem) -> None: ...

    @abstractmethod
    def place(self, search: Search, particles: Particles, i: int) -> float:
        """Build a new position for particle i, and improve it."""

    @abstractmethod
    def move(self, search: Search, particles: Particles, i: int) -> float:
        """Move particle i by its personal and neighbourhood bests, and improve where it lands."""

    @abstractmethod
    def search_alone(self, search: Search, particles: Particles) -> float:
        """Go on with the local search from the position of a swarm's only particle."""

    @abstractmethod
    def distance(self, a: Ints, b: Ints) -> float:
        """Give the share of two solutions' elements that differ, from 0 to 1."""


def tactics_for(problem: Problem) -> Tactics:
    module, _, name = _TACTICS.get(problem.kind, _FOR_ANY_OBJECTIVE).partition(":")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)(problem)
