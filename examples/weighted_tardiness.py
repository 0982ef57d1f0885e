"""Order 40 jobs on one machine so that the weighted sum of their lateness is least.

python examples/weighted_tardiness.py
permswarm solve examples/weighted_tardiness.py:problem --seconds 2
"""

import numba
import numpy as np

import permswarm

JOBS = 40
rng = np.random.default_rng(1)
durations = rng.integers(1, 101, JOBS)
weights = rng.integers(1, 11, JOBS)
due_dates = rng.integers(0.2 * durations.sum(), 0.6 * durations.sum(), JOBS)


@numba.njit
def weighted_tardiness(
    order: np.ndarray, durations: np.ndarray, weights: np.ndarray, due_dates: np.ndarray
) -> int:
    clock = total = 0
    for job in order:
        clock += durations[job]
        total += weights[job] * max(0, clock - due_dates[job])
    return total


problem = permswarm.PermutationProblem(
    weighted_tardiness, JOBS, data=(durations, weights, due_dates)
)

if __name__ == "__main__":
    result = permswarm.solve(problem, evaluations=2_000_000, seed=1)
    print(f"earliest due date first: {problem.evaluate(np.argsort(due_dates)):.0f}")
    print(f"permswarm: {result.value:.0f}")
    print(f"order: {result.solution}")
