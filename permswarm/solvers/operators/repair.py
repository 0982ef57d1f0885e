"""Random repair of a bit vector that has a weight limit (Han & Kim 2002)."""

from typing import NamedTuple

import numpy as np

from permswarm.jit import Floats, Ints, Words, frozen, kernel, unsigned
from permswarm.problems.problem import Problem
from permswarm.solvers.memory import zeros
from permswarm.solvers.rng import below, random_bits


class Repairer(NamedTuple):
    weights: Floats  # empty if the problem has no limit
    capacity: float
    fills: bool  # whether spare room is always worth filling
    scratch: Ints


def new_repairer(problem: Problem) -> Repairer:
    weights, capacity, fills = problem.weight_limit() or ((), np.inf, False)
    return Repairer(frozen(weights, np.float64), capacity, fills, zeros(problem.size, np.int32))


@kernel
def random_vector(rng: Words, out: Ints) -> None:
    for start in range(0, len(out), 64):
        bits, word = random_bits(rng), out[start : start + 64]
        for i in range(len(word)):
            word[i] = (bits >> np.uint64(i)) & np.uint64(1)


@kernel
def repair(repairer: Repairer, bits: Ints, rng: Words) -> None:
    """Drop random items while overweight, then add random ones until one does not fit."""
    weights, capacity, items = repairer.weights, repairer.capacity, repairer.scratch
    n = len(weights)
    # Packed items are listed from the front of `items`, the others from its back.
    load, packed = 0.0, 0
    for item in range(n):
        items[unsigned(packed)] = items[unsigned(n - 1 - item + packed)] = item
        load += bits[item] * weights[item]
        packed += bits[item]
    while load > capacity and packed > 0:
        chosen = below(rng, packed)
        packed -= 1
        item = items[chosen]
        items[chosen], items[packed] = items[packed], item
        bits[item] = 0
        load -= weights[item]
    while repairer.fills and packed < n:
        chosen = packed + below(rng, n - packed)
        item = items[chosen]
        if load + weights[item] > capacity:
            break
        items[chosen] = items[packed]
        packed += 1
        bits[item] = 1
        load += weights[item]
