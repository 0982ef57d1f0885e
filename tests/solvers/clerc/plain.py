"""Clerc's operations on lists, as the paper words them."""

import numpy as np

from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import make_solver
from permswarm.solvers.swarm import Swarm


def plus(x, v):
    for a, b in v:
        x = [b if item == a else a if item == b else item for item in x]
    return list(x)


def minus(y, x):
    v = []
    for k, wanted in enumerate(y):
        if x[k] != wanted:
            v.append([x[k], wanted])
            x = plus(x, v[-1:])
    return v


def times(c, v):
    whole = v if c > 0 else v[::-1]
    return (whole * (int(abs(c)) + 1))[: int(abs(c) * len(v))]


def contracted(v, n):
    shorter = minus(plus(range(n), v), range(n))
    return shorter if len(shorter) < len(v) else v


def swaps(v):
    return np.array(v, np.int32).reshape(-1, 2)


def started(problem, seed=1, **settings):
    """Give a run whose particles are placed, and its state."""
    swarm = Swarm(problem, make_solver("clerc", settings), seed, Budget(10**7))
    swarm.advance(len(swarm._state.particles.costs))
    return swarm, swarm._state
