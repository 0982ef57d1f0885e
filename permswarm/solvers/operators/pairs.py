"""Random pairs of places, for swaps and reversals."""

import numpy as np

from permswarm.jit import Words, inline
from permswarm.solvers.rng import random_bits, scaled_below


@inline
def other_than(place: int, half_word: np.uint64, bound: int) -> int:
    """Map 32 random bits to 0..bound-1 without `place`, unless there is nothing else."""
    other = place + 1 + scaled_below(half_word, bound - 1)
    return other - bound if other >= bound else other


@inline
def random_pair(rng: Words, bound: int) -> tuple[int, int]:
    """Draw two different numbers from 0..bound-1, or (0, 0) if there are not two."""
    bits = random_bits(rng)
    first = scaled_below(bits >> np.uint64(32), bound)
    return first, other_than(first, bits & np.uint64(0xFFFFFFFF), bound)
