"""a ⊙ x: a random element at ⌈a|x|⌉ steps along a shortest path from the identity through x.

Products are begun one by one, computed together by `take_steps`, and then collected.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from permswarm.jit import Ints, Words, copy, kernel, lookup
from permswarm.solvers.algebraic.bubble_sort import Walks, new_walks, schedule
from permswarm.solvers.algebraic.group import add, inversions
from permswarm.solvers.memory import zeros

# Keeps a product such as 1.1 * 10 = 11.000000000000002 from being rounded up to 12.
_ROUNDING = 1 - 1e-14


class Products(NamedTuple):
    walks: Walks
    extended: NDArray[np.bool_]  # whether the product is longer than x
    factors: Ints  # x, where it is
    seen: Words


def new_products(count: int, size: int) -> Products:
    factors, seen = zeros((count, size), np.int32), zeros(size // 64 + 1, np.uint64)
    return Products(new_walks(count, size), zeros(count, np.bool_), factors, seen)


@kernel
def begin_scale(products: Products, slot: int, a: float, x: Ints) -> None:
    """The sort finds a decomposition from its end, so what it leaves unsorted is the start."""
    n, weight = len(x), inversions(x, products.seen)
    diameter = n * (n - 1) // 2
    wanted = min(math.ceil(a * weight * _ROUNDING), diameter)
    walk = products.walks.rows[slot, 1:-1]
    products.extended[slot] = wanted > weight
    if wanted <= weight:
        copy(x, walk)
        schedule(products.walks, slot, weight - wanted)
        return
    # The path goes on from x to the reversal ω, along a decomposition of x⁻¹ ∘ ω.
    copy(x, products.factors[slot])
    for i in range(n):
        walk[lookup(n - 1 - x[i])] = i
    schedule(products.walks, slot, diameter - wanted)


@kernel
def finish_scale(products: Products, slot: int, out: Ints) -> None:
    if products.extended[slot]:
        add(products.factors[slot], products.walks.rows[slot, 1:-1], out)
    else:
        copy(products.walks.rows[slot, 1:-1], out)
