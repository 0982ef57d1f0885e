"""Part the 800 nodes of a random graph in two, so that the most edges run between the parts.

The delta looks at one node's edges, where the objective looks at all of them.

    python examples/max_cut.py
    permswarm solve examples/max_cut.py:problem --seconds 2
"""

import numba
import numpy as np

import permswarm

NODES, EDGES = 800, 4000
edges = np.random.default_rng(1).integers(NODES, size=(EDGES, 2))
edges = edges[edges[:, 0] != edges[:, 1]]
# Each node's neighbours are `neighbours[starts[node] : starts[node + 1]]`.
arcs = np.vstack([edges, edges[:, ::-1]])
arcs = arcs[arcs[:, 0].argsort()]
starts, neighbours = np.searchsorted(arcs[:, 0], np.arange(NODES + 1)), arcs[:, 1].copy()


@numba.njit
def cut(side: np.ndarray, starts: np.ndarray, neighbours: np.ndarray) -> int:
    total = 0
    for node in range(len(side)):
        for k in range(starts[node], starts[node + 1]):
            total += side[node] > side[neighbours[k]]
    return total


@numba.njit
def change(side: np.ndarray, node: int, starts: np.ndarray, neighbours: np.ndarray) -> int:
    """Moving a node cuts its edges within its part, and mends the others."""
    total = 0
    for k in range(starts[node], starts[node + 1]):
        total += 1 - 2 * (side[node] ^ side[neighbours[k]])
    return total


problem = permswarm.BinaryProblem(
    cut, NODES, data=(starts, neighbours), maximize=True, delta=change
)

if __name__ == "__main__":
    result = permswarm.solve(problem, evaluations=20_000_000, seed=1)
    print(f"edges cut: {result.value:.0f} of {len(edges)}")
