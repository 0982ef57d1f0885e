"""Tactics that tell solutions apart place by place, or by how far items have shifted."""

import numpy as np

from permswarm.jit import Floats, Ints
from permswarm.solvers.memetic.formae import differing_shares, displacements
from permswarm.solvers.memetic.tactics import Tactics


class ByPlace(Tactics):
    def distance(self, a: Ints, b: Ints) -> float:
        return self.distances(a, b[None])[0]

    def distances(self, solution: Ints, others: Ints) -> Floats:
        shares = np.empty(len(others))
        differing_shares(solution, others, shares)
        return shares


class ByOrder(ByPlace):
    def distances(self, solution: Ints, others: Ints) -> Floats:
        shares = np.empty(len(others))
        displacements(solution, others, shares, np.empty_like(solution))
        return shares
