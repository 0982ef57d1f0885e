"""Annealing for the makespan: each step draws one of all insertions of 16 jobs, by Boltzmann."""

import math

from permswarm.jit import Ints, copy, inline, kernel, lookup
from permswarm.jit.lanes import bits, load
from permswarm.solvers.local_search.flowshop.makespan import try_everywhere
from permswarm.solvers.local_search.flowshop.shop import WIDTH, Shop
from permswarm.solvers.local_search.support import afford, confirm, lowest_lane, move_item
from permswarm.solvers.rng import shuffle, uniform
from permswarm.solvers.search import Search

# An insertion that is worse than the best by this many temperatures is never drawn.
_REACH = 9
# The weight of making no move, where a level one has 1.
_STAYING = 0.3


@kernel
def anneal_makespan(
    search: Search, shop: Shop, order: Ints, best: Ints, stop_at: int, temperature: float
) -> float:
    """Move `order` on until `stop_at` evaluations. Leave the best in `best`, and give its cost."""
    n, jobs = len(order), shop.jobs[: len(order)]
    copy(order, best)
    copy(order, jobs)
    least = cost = confirm(search, order)
    first = n
    while search.tally.evaluations < stop_at and afford(search, WIDTH * n):
        if first + WIDTH > n:
            shuffle(search.rng, jobs)
            first = 0
        batch, first = jobs[first : first + WIDTH], first + WIDTH
        try_everywhere(shop, order, batch)
        lane, place = _drawn(search, shop, order, batch, cost, temperature)
        if lane >= 0:
            source, cost = shop.marks[batch[lane]], float(shop.spans[place, lane])
            move_item(order, source, place - (place > source))
            if cost <= least:
                least = cost
                copy(order, best)
    return confirm(search, best)


@inline
def _drawn(
    search: Search, shop: Shop, order: Ints, batch: Ints, cost: float, temperature: float
) -> tuple[int, int]:
    """Give a lane, or -1 to stay, and a place. This leaves each job's place in `shop.marks`."""
    for place in range(len(order)):
        shop.marks[lookup(order[place])] = place
    lowest = cost
    for lane in range(WIDTH):
        lowest = min(lowest, shop.front[0, lane])
    total, chosen = _STAYING * math.exp((lowest - cost) / temperature), (-1, 0)
    reach = min(lowest + _REACH * temperature, shop.longest)
    for place in range(len(order) + 1):
        found = ~bits(load(shop.spans, place * WIDTH, WIDTH) > reach) & ((1 << WIDTH) - 1)
        while found:
            lane, found = lowest_lane(found), found & (found - 1)
            if not 0 <= place - shop.marks[batch[lane]] <= 1:
                weight = math.exp((lowest - shop.spans[place, lane]) / temperature)
                total += weight
                if uniform(search.rng) * total < weight:
                    chosen = lane, place
    return chosen
