"""Permutations described by which item is in which position (Gong & Tuson, 6.1.1 and 6.2.1)."""

import numpy as np

from permswarm.jit import Ints, Words, kernel, lookup, unsigned
from permswarm.solvers.rng import coin, random_bits, scaled_below


@kernel
def differing_positions(x: Ints, y: Ints) -> int:
    count = 0
    for i in range(len(x)):
        count += x[i] != y[i]
    return count


@kernel
def scramble(x: Ints, k: int, places: Ints, rng: Words) -> None:
    """Shuffle the items in k random positions. `places` is a spare vector as long as x."""
    n = len(x)
    for i in range(n):
        places[i] = i
    for chosen in range(min(k, n)):
        # One half of the draw picks a new position; the other, where among those its item goes.
        bits = random_bits(rng)
        pick = chosen + scaled_below(bits >> np.uint64(32), n - chosen)
        place = places[unsigned(pick)]
        places[unsigned(pick)] = places[chosen]
        places[chosen] = place
        other = places[unsigned(scaled_below(bits & np.uint64(0xFFFFFFFF), chosen + 1))]
        x[unsigned(place)], x[unsigned(other)] = x[unsigned(other)], x[unsigned(place)]


@kernel
def cycle_crossover(x: Ints, y: Ints, child: Ints, place_in_x: Ints, rng: Words) -> None:
    """Take each cycle of positions from x or from y, by a fair coin.

    `child` is neither parent, and `place_in_x` is a spare vector as long as they are.
    """
    n, undecided = len(x), 0
    for i in range(n):
        child[i] = x[i] if x[i] == y[i] else -1
        undecided += x[i] != y[i]
    if undecided == 0:
        return
    for i in range(n):
        place_in_x[lookup(x[i])] = i
    start = 0
    while undecided > 0:
        while child[unsigned(start)] >= 0:
            start += 1
        parent, place = x if coin(rng) else y, start
        while child[unsigned(place)] < 0:
            child[unsigned(place)] = parent[unsigned(place)]
            place = place_in_x[unsigned(y[unsigned(place)])]
            undecided -= 1
