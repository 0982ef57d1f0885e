"""A rival that knows nothing of permswarm: python outside_program.py QAPLIB_FILE SEED STEPS.

It anneals, and prints each solution that it tries, so that its evaluations count like any other's.
"""

import math
import random
import sys

path, seed, steps = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]) or 10_000
with open(path) as file:
    size, *numbers = map(float, file.read().split())
n, rng = int(size), random.Random(seed)
rows = [numbers[k : k + n] for k in range(0, len(numbers), n)]
flows, distances = rows[:n], rows[n:]


def cost_of(places: list[int]) -> float:
    print(*places)
    pairs = zip(flows, (distances[place] for place in places), strict=True)
    return sum(flow[j] * far[place] for flow, far in pairs for j, place in enumerate(places))


x = rng.sample(range(n), n)
cost = cost_of(x)
for step in range(steps):
    y, (i, j) = x.copy(), (rng.randrange(n), rng.randrange(n))
    y[i], y[j] = y[j], y[i]
    allowed = -0.1 * cost / n * (1 - step / steps) * math.log(1 - rng.random())
    if (new_cost := cost_of(y)) <= cost + allowed:
        x, cost = y, new_cost
