"""An algorithm of your own: permswarm solve tai20a --solver examples/hill_climber.py:climb"""

from permswarm import Run


def climb(run: Run, swaps: int = 1) -> None:
    """Swap random items, and keep the change unless it is for the worse."""
    x = run.rng.permutation(run.size)
    cost = run.evaluate(x)
    while True:
        y = x.copy()
        for i, j in run.rng.integers(run.size, size=(swaps, 2)):
            y[i], y[j] = y[j], y[i]
        if (new_cost := run.evaluate(y)) <= cost:
            x, cost = y, new_cost
