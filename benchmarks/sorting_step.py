"""What one step of APSO's random bubble sort costs, in draws of the generator."""

import numpy as np

from benchmarks.measure import cpu_seconds
from permswarm.cli.output import print_table
from permswarm.jit import Words, kernel
from permswarm.solvers.algebraic.bubble_sort import Walks, new_walks, schedule, take_steps
from permswarm.solvers.rng import below, new_generator

WALKS = 100


@kernel
def _draw(rng: Words, count: int, bound: int) -> int:
    total = 0
    for _ in range(count):
        total += below(rng, bound)
    return total


@kernel
def _sort_reversals(walks: Walks, rng: Words, rounds: int, sorting: bool) -> None:
    """Take 90% of the steps that sort a reversal, as the inertia of APSO-bi does."""
    n = walks.stride - 2
    for _ in range(rounds):
        for walk in range(WALKS):
            for i in range(n):
                walks.rows[walk, i + 1] = n - 1 - i
            schedule(walks, walk, int(0.45 * n * (n - 1)))
        if sorting:
            take_steps(walks, WALKS, rng)


def nanoseconds(n: int, count: int = 20_000_000) -> tuple[float, float]:
    rng, walks = new_generator(1), new_walks(WALKS, n)
    steps = WALKS * int(0.45 * n * (n - 1))
    rounds = 1 + count // steps
    draw = cpu_seconds(lambda: _draw(rng, count, n)) / count
    set_up = cpu_seconds(lambda: _sort_reversals(walks, rng, rounds, False))
    step = (
        (cpu_seconds(lambda: _sort_reversals(walks, rng, rounds, True)) - set_up) / steps / rounds
    )
    return 1e9 * draw, 1e9 * step


def main() -> None:
    rows = []
    for n in (15, 50, 100, 500):
        draw, step = np.median([nanoseconds(n) for _ in range(5)], axis=0)
        rows.append([str(n), f"{draw:.2f}", f"{step:.2f}", f"{step / draw:.2f}"])
    print_table(["n", "ns a draw", "ns a step", "draws a step"], rows, 0)


if __name__ == "__main__":
    main()
