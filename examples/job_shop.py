"""Schedule 10 jobs that each visit 5 machines in an order of their own, with one rush job.

Each job has 5 tokens in the permutation, and its k-th token starts its k-th operation as early as
possible. So every permutation is a valid schedule (Bierwirth 1995).

    python examples/job_shop.py
    permswarm solve examples/job_shop.py:problem --seconds 2
"""

import numba
import numpy as np

import permswarm

JOBS, MACHINES, RUSH_JOB = 10, 5, 3
rng = np.random.default_rng(1)
routes = rng.random((JOBS, MACHINES)).argsort()
durations = rng.integers(1, 100, (JOBS, MACHINES))
DEADLINE = durations[RUSH_JOB].sum() + 20


@numba.njit
def ends(tokens: np.ndarray, routes: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Give the time at which each operation of each job ends."""
    end, done = np.zeros_like(durations), np.zeros(JOBS, np.int64)
    machine_free_at = np.zeros(MACHINES, np.int64)
    for token in tokens:
        job = token // MACHINES
        step = done[job]
        machine = routes[job, step]
        start = max(machine_free_at[machine], end[job, step - 1] if step else 0)
        machine_free_at[machine] = end[job, step] = start + durations[job, step]
        done[job] += 1
    return end


@numba.njit
def makespan(tokens: np.ndarray, routes: np.ndarray, durations: np.ndarray) -> int:
    return ends(tokens, routes, durations).max()


@numba.njit
def rush_job_late(tokens: np.ndarray, routes: np.ndarray, durations: np.ndarray) -> int:
    return ends(tokens, routes, durations)[RUSH_JOB, -1] - DEADLINE


problem = permswarm.PermutationProblem(
    makespan, JOBS * MACHINES, data=(routes, durations), constraints=[rush_job_late]
)

if __name__ == "__main__":
    result = permswarm.solve(problem, evaluations=1_000_000, seed=1)
    starts = ends(np.array(result.solution), routes, durations) - durations
    print(f"makespan {result.value:.0f}; each job's operations start at\n{starts}")
