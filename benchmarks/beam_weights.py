"""Fits the weights in `local_search/flowshop/balance.py`, by an evolution strategy.

Each generation draws new instances with times from 1 to 99, so no published one is seen.
"""

import argparse
import math

import numpy as np

from permswarm import FlowShop
from permswarm.jit import Floats
from permswarm.solvers.local_search.flowshop.balance import WEIGHTS, new_balance
from permswarm.solvers.local_search.flowshop.beam import begin_beam, grow_beam, new_beam
from permswarm.solvers.search import UNLIMITED, new_search

SHAPES = [(60, 20), (100, 10), (100, 20), (100, 60), (200, 40), (300, 60), (400, 20), (700, 50)]
_PAIRS, _PARENTS, _STEP = 10, 6, 0.08


def loss(problems: list[FlowShop], weights: Floats, width: int) -> float:
    total = 0.0
    for problem in problems:
        beam, search = new_beam(problem), new_search(problem, 0)
        beam = beam._replace(balance=new_balance(beam.times[0], weights))
        search.tally.pause_at, order = UNLIMITED, np.zeros(problem.size, np.int32)
        begin_beam(beam, width, 1.0, math.inf, balanced=True)
        grow_beam(search, beam, order)
        total += math.sqrt(problem.size) * math.log(problem.evaluate(order))
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=100)
    parser.add_argument("--width", type=int, default=8)
    options, rng, weights = parser.parse_args(), np.random.default_rng(0), WEIGHTS.copy()
    shares = np.log(_PARENTS + 0.5) - np.log(np.arange(1, _PARENTS + 1))
    for _ in range(options.generations):
        problems = [FlowShop(rng.integers(1, 100, shape)) for shape in SHAPES]
        steps = rng.normal(0, _STEP, (_PAIRS, *weights.shape)) * (1 + abs(weights) / 2)
        steps = np.concatenate([steps, -steps])
        losses = [loss(problems, weights + step, options.width) for step in steps]
        weights += np.average(steps[np.argsort(losses)[:_PARENTS]], axis=0, weights=shares)
    print(weights.round(2).tolist())


if __name__ == "__main__":
    main()
