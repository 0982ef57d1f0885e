"""Scaling when a step moves one item elsewhere. Then |x| is n less its longest increasing run.

A run here is a subsequence: its items need not be neighbours.
"""

from permswarm.jit import Ints, Words, fill, kernel
from permswarm.solvers.rng import below


@kernel
def insertion_weight(x: Ints, levels: Ints, tails: Ints) -> int:
    """Give |x|, leaving in `levels` the length of the longest run that ends at each place."""
    longest = 0
    for i in range(len(x)):
        low, high = 0, longest
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if tails[middle] < x[i] else (low, middle)
        tails[low] = x[i]
        levels[i] = low + 1
        longest = max(longest, low + 1)
    return len(x) - longest


@kernel
def _choose_run(x: Ints, length: int, levels: Ints, in_run: Ints, rng: Words) -> None:
    """Mark the items of a random longest run, choosing them from its end."""
    fill(in_run, 0)
    end, ceiling = len(x), len(x)
    for level in range(length, 0, -1):
        chosen = candidates = 0
        for i in range(end):
            if levels[i] == level and x[i] < ceiling:
                candidates += 1
                chosen = i if below(rng, candidates) == 0 else chosen
        end, ceiling = chosen, x[chosen]
        in_run[ceiling] = 1


@kernel
def insertion_sort_to(x: Ints, wanted: int, levels: Ints, in_run: Ints, rng: Words) -> None:
    """Move random items into a longest run, to random places that fit, until |x| = wanted."""
    n, weight = len(x), insertion_weight(x, levels, in_run)
    if weight > wanted:
        _choose_run(x, n - weight, levels, in_run, rng)
    for outside in range(weight, wanted, -1):
        source, skip = -1, below(rng, outside)
        while skip >= 0:
            source += 1
            skip -= not in_run[x[source]]
        item = x[source]
        for i in range(source, n - 1):
            x[i] = x[i + 1]
        first, last = 0, n - 1
        for i in range(n - 1):
            if in_run[x[i]]:
                first, last = (i + 1, last) if x[i] < item else (first, min(last, i))
        place = first + below(rng, last - first + 1)
        for i in range(n - 1, place, -1):
            x[i] = x[i - 1]
        x[place], in_run[item] = item, 1
