"""Choose at most 4 of 30 sites for depots, so as to have the most customers within reach.

The objective is plain Python with numpy, and needs no numba.

    python examples/subset_selection.py
    permswarm solve examples/subset_selection.py:problem --seconds 2
"""

import numpy as np

import permswarm

SITES, DEPOTS, REACH = 30, 4, 0.22
rng = np.random.default_rng(1)
sites, customers = rng.random((SITES, 2)), rng.random((500, 2))
reaches = np.linalg.norm(sites[:, None] - customers, axis=2) < REACH


def customers_served(chosen: np.ndarray) -> int:
    return int(reaches[chosen == 1].any(axis=0).sum())


problem = permswarm.BinaryProblem(customers_served, SITES, maximize=True, max_selected=DEPOTS)

if __name__ == "__main__":
    result = permswarm.solve(problem, evaluations=10_000, seed=1)
    print(f"customers served: {result.value:.0f} of {len(customers)}")
    print(f"sites: {np.flatnonzero(result.solution).tolist()}")
