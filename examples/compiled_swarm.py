"""A swarm of your own at compiled speed, as equations over the papers' operators."""

import numba
import numpy as np

from permswarm import Run
from permswarm.operators import compose, cycle_crossover, random_permutation, scale, subtract


@numba.njit
def swarm(run: Run, particles: int = 20, pull: float = 0.5) -> None:
    """Each particle moves toward a child of its own best and the swarm's, and then strays."""
    rng, n = run.rng, run.size
    xs = [random_permutation(n, rng) for _ in range(particles)]
    bests, costs = xs.copy(), np.full(particles, np.inf)
    while run.spent < 1:
        for i in range(particles):
            guide = cycle_crossover(bests[i], bests[costs.argmin()], rng)
            x = compose(xs[i], scale(pull + (1 - pull) * run.spent, subtract(guide, xs[i]), rng))
            a, b = rng.integers(0, n), rng.integers(0, n)
            x[a], x[b] = x[b], x[a]
            xs[i], cost = x, run.evaluate(x)
            if cost <= costs[i]:
                bests[i], costs[i] = x, cost
        for migrant, cost in run.migrants():
            worst = costs.argmax()
            bests[worst], costs[worst] = migrant, cost
