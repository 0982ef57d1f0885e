"""The symmetric group as a space of vectors (Baioletti, Milani & Santucci, section 3)."""

import numpy as np

from permswarm.jit import Ints, Words, count_ones, fill, inline, kernel, lookup, unsigned


@inline
def add(x: Ints, y: Ints, out: Ints) -> None:
    """x ⊕ y, the composition i -> x[y[i]]. `out` may be `y` but not `x`."""
    for i in range(len(y)):
        out[i] = x[lookup(y[i])]


@inline
def invert(x: Ints, out: Ints) -> None:
    for i in range(len(x)):
        out[lookup(x[i])] = i


@inline
def subtract(y: Ints, x: Ints, out: Ints, spare: Ints) -> None:
    """y ⊖ x, the vector from x to y. `out` may be either of them."""
    invert(x, spare)
    add(spare, y, out)


@kernel
def inversions(x: Ints, seen: Words) -> int:
    """|x|, the fewest swaps of neighbours that sort x. `seen` has room for len(x) bits."""
    one, count = np.uint64(1), 0
    if len(x) <= 64:
        word = np.uint64(0)
        for i in range(len(x)):
            count += count_ones(word >> np.uint64(x[i]))
            word |= one << np.uint64(x[i])
        return count
    fill(seen, 0)
    for i in range(len(x)):
        index, place = x[i] >> 6, np.uint64(x[i] & 63)
        count += count_ones(seen[unsigned(index)] >> place)
        for higher in range(len(seen)):
            count += count_ones(seen[higher]) * (higher > index)
        seen[unsigned(index)] |= one << place
    return count
