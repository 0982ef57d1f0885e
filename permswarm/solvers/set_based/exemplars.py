"""Comprehensive learning (Liang et al. 2006): whose best each dimension of a particle follows."""

import numpy as np

from permswarm.jit import Floats, Ints, Words, fill, inline, kernel, unsigned
from permswarm.solvers.rng import below, random_bits, scaled_below

_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)


def learning_probabilities(count: int) -> Floats:
    """Give each particle's Pc, which rises exponentially from 0.05 to 0.5."""
    return 0.05 + 0.45 * np.expm1(np.linspace(0, 10, count)) / np.expm1(10)


@kernel
def draw_exemplars(
    i: int, pc: float, best_costs: Floats, guides: Ints, learners: Ints, rng: Words
) -> None:
    """Set f(j) to a tournament's winner with probability Pc, else to i; never to i in every j."""
    n, others = len(guides), len(best_costs) - 1
    fill(guides, i)
    if others == 0:
        return
    count, threshold = 0, np.uint64(pc * 2.0**32)
    for j in range(0, n, 2):
        bits = random_bits(rng)
        learners[unsigned(count)] = j
        count += bool((bits >> _HALF) < threshold)
        learners[unsigned(count)] = j + 1
        count += bool((bits & _LOW_HALF) < threshold) & (j + 1 < n)
    for k in range(count):
        guides[unsigned(learners[k])] = _tournament(i, best_costs, random_bits(rng))
    if count == 0:
        other = below(rng, others)
        guides[below(rng, n)] = other + (other >= i)


@inline
def _tournament(i: int, best_costs: Floats, bits: np.uint64) -> int:
    """Give the better of two different particles other than i, or the only one that there is."""
    others = len(best_costs) - 1
    a, b = scaled_below(bits >> _HALF, others), scaled_below(bits & _LOW_HALF, others - 1)
    b = min(b + (b >= a), others - 1)
    a, b = a + (a >= i), b + (b >= i)
    return a + (b - a) * (best_costs[unsigned(b)] < best_costs[unsigned(a)])
