"""Random instances, and their objectives in plain Python, independent of the kernels."""

import math
from itertools import combinations

import numpy as np

from permswarm.problems.flowshop import FlowShop
from permswarm.problems.knapsack import Knapsack
from permswarm.problems.lop import LOP
from permswarm.problems.qap import QAP
from permswarm.problems.tsp import TSP

KINDS = ["tsp", "atsp", "points", "qap", "symmetric-qap", "lop", "makespan", "flowtime", "knapsack"]


def random_problem(kind, n, seed=0, numbers="small"):
    """`numbers` is "small", "large" (past 2^31), "fractional" or "equal"."""
    rng = np.random.default_rng(seed)

    def draw(*shape, style=numbers):
        if style == "equal":
            return np.full(shape, 7)
        if style == "fractional":
            return rng.uniform(0.01, 100, shape)
        return rng.integers(1, 100 if style == "small" else 2**35, shape)

    # Only one factor of a QAP's products can be large.
    factor = "small" if numbers == "large" else numbers
    matrix = None if kind in ("points", "makespan", "flowtime", "knapsack") else draw(n, n)
    match kind:
        case "tsp":
            return TSP(matrix + matrix.T)
        case "atsp":
            return TSP(matrix)
        case "points":
            metric = "euclidean" if numbers == "fractional" else "EUC_2D"
            return TSP(coordinates=draw(n, 2), metric=metric)
        case "qap":
            return QAP(matrix, draw(n, n, style=factor))
        case "symmetric-qap":
            pair = [matrix + matrix.T, draw(n, n, style=factor)]
            return QAP(*(pair if seed % 2 else pair[::-1]))
        case "lop":
            return LOP(matrix)
        case "makespan" | "flowtime":
            return FlowShop(draw(n, 1 + (seed + 3) % 5), kind)
        case "knapsack":
            weights = draw(n)
            return Knapsack(draw(n), weights, weights.sum() // 2)
    raise ValueError(kind)


def _exact(array):
    return (array.astype(np.int64) if (array == np.rint(array)).all() else array).tolist()


def plain_value(problem, solution):
    """Check that a solution is valid and feasible, and compute its value."""
    x = [int(item) for item in solution]
    n = problem.size
    if problem.kind == "knapsack":
        assert len(x) == n
        assert set(x) <= {0, 1}
        load = math.fsum(w for w, bit in zip(problem.weights, x, strict=True) if bit)
        assert load <= problem.capacity * (1 + 1e-11)
        return sum(v for v, bit in zip(_exact(problem.values), x, strict=True) if bit)
    assert sorted(x) == list(range(n))
    if problem.kind == "tsp":
        edges = list(zip(x, x[1:] + x[:1], strict=True))
        if problem.distances is not None:
            d = _exact(problem.distances)
            return sum(d[a][b] for a, b in edges)
        lengths = [math.dist(problem.coordinates[a], problem.coordinates[b]) for a, b in edges]
        assert problem.metric in ("euclidean", "EUC_2D")
        return sum(lengths if problem.metric == "euclidean" else [int(d + 0.5) for d in lengths])
    if problem.kind == "qap":
        f, d = _exact(problem.flows), _exact(problem.distances)
        return sum(f[i][j] * d[x[i]][x[j]] for i in range(n) for j in range(n))
    if problem.kind == "lop":
        m = _exact(problem.matrix)
        return sum(m[a][b] for a, b in combinations(x, 2))
    times = _exact(problem.times)
    free_at, ends = [0] * len(times[0]), []
    for job in x:
        end = 0
        for machine, time in enumerate(times[job]):
            end = free_at[machine] = max(end, free_at[machine]) + time
        ends.append(end)
    return ends[-1] if problem.objective == "makespan" else sum(ends)


def assert_true_value(problem, solution, value):
    expected = plain_value(problem, solution)
    if isinstance(expected, int):
        assert value == expected
    else:
        assert math.isclose(value, expected, rel_tol=1e-12, abs_tol=1e-12)
