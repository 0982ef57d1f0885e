"""Annealings from a random solution, made in short stretches so that they can pause."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from permswarm.jit import Floats, Ints
from permswarm.solvers.search import Search


def shuffled_quantiles(count: int) -> Floats:
    """Stand in for uniform draws, of which a sweep reads a stretch from a random place on."""
    # Unlike numpy's newer generators, this one gives the same numbers in every version.
    return (np.random.RandomState(0).permutation(count) + 0.5) / count


class Annealing(ABC):
    # How many stand-ins for the cost there are. The first is the cost; with none, do not anneal.
    landscapes: int
    # The arrays and records that carry an annealing from one call to the next.
    memory: tuple[Any, ...]

    @abstractmethod
    def begin(self, search: Search, landscape: int) -> None: ...

    @abstractmethod
    def cool(self, search: Search, landscape: int, progress: float, out: Ints) -> bool:
        """Make some sweeps, write the solution to `out`, and say whether the annealing is over."""
