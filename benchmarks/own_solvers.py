"""What one evaluation costs a user's own algorithm, by each way in, beside the bare objective."""

import argparse
import statistics
from typing import Any

import numba
import numpy as np

import permswarm
from benchmarks.measure import bare_rate


def plain(run: permswarm.Run) -> None:
    """Like the bare loop, it only evaluates 100 random solutions in turn."""
    solutions = [run.rng.permutation(run.size) for _ in range(100)]
    if run.binary:
        solutions = [x % 2 for x in solutions]
    while run.spent < 1:
        for x in solutions:
            run.evaluate(x)


def with_lists(run: permswarm.Run) -> None:
    solutions = [(run.rng.permutation(run.size) % (2 if run.binary else run.size)).tolist()] * 100
    while True:
        for x in solutions:
            run.evaluate(x)


@numba.njit
def compiled(run: permswarm.Run) -> None:
    solutions = np.empty((100, run.size), np.int64)
    for k in range(100):
        solutions[k] = run.rng.permutation(run.size) % (2 if run.binary else run.size)
    while run.spent < 1:
        for k in range(100):
            run.evaluate(solutions[k])


def program(problem: permswarm.Problem) -> permswarm.Program:
    x = np.random.default_rng(0).permutation(problem.size) % (2 if problem.binary else problem.size)
    return permswarm.Program(["sh", "-c", f"exec yes {' '.join(map(str, x))}", "{seed}"])


def microseconds(problem: permswarm.Problem, solver: Any, seconds: float) -> float:
    result = permswarm.solve(problem, solver, seconds=seconds, seed=1)
    return 1e6 * result.seconds / result.evaluations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=["kroA100", "tai40a", "ta051", "hankim500"])
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    for name in options.instances:
        # With room for all, every vector is feasible.
        problem = permswarm.load(name, capacity=1e9 if "hankim" in name else None)
        ways = {
            "compiled": compiled,
            "plain": plain,
            "lists": with_lists,
            "program": program(problem),
        }
        rounds = [
            [1e6 / bare_rate(problem, options.seconds)]
            + [microseconds(problem, each, options.seconds) for each in ways.values()]
            for _ in range(options.rounds)
        ]
        bare, *others = map(statistics.median, zip(*rounds, strict=True))
        each = ", ".join(f"{way} {cost:.2f}" for way, cost in zip(ways, others, strict=True))
        print(
            f"{name}: bare {bare:.2f} microseconds, {each}; compiled {bare / others[0]:.0%} of bare"
        )
