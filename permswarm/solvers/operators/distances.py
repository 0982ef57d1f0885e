"""How far apart two solutions are."""

from permswarm.jit import Ints, kernel


@kernel
def differing_positions(x: Ints, y: Ints) -> int:
    count = 0
    for i in range(len(x)):
        count += x[i] != y[i]
    return count
