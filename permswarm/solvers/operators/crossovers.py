"""Children of two permutations."""

from permswarm.jit import Ints, Words, kernel, lookup, unsigned
from permswarm.solvers.rng import coin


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
