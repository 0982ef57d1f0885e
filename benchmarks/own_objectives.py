"""The default solver on objectives with constraints or a delta, given only as numba functions."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import permswarm
from benchmarks.measure import file_of
from permswarm.jit import Floats, Ints


def numbers_of(name: str) -> Floats:
    return np.array(file_of(name).read_text().split(), float)


@numba.njit(fastmath=True)
def profit(bits: Ints, values: Floats, weights: Floats, capacities: Floats) -> float:
    total = 0.0
    for item in range(len(bits)):
        total += bits[item] * values[item]
    return total


@numba.njit(fastmath=True)
def overload(bits: Ints, values: Floats, weights: Floats, capacities: Floats) -> float:
    loads = -capacities
    for item in range(len(bits)):
        if bits[item]:
            for limit in range(len(loads)):
                loads[limit] += weights[item, limit]
    return np.maximum(loads, 0).sum()


def knapsack(name: str) -> permswarm.Problem:
    numbers = numbers_of(name)
    n, m = map(int, numbers[:2])
    values, weights, capacities = np.split(numbers[3:], [n, n + n * m])
    data = (values, weights.reshape(m, n).T.copy(), capacities)
    return permswarm.BinaryProblem(profit, n, data=data, maximize=True, constraints=[overload])


@numba.njit
def travel(order: Ints, times: Floats, windows: Floats) -> float:
    total, last = 0.0, 0
    for stop in order:
        total, last = total + times[last, stop + 1], stop + 1
    return total + times[last, 0]


@numba.njit
def lateness(order: Ints, times: Floats, windows: Floats) -> float:
    late, now, last = 0.0, 0.0, 0
    for k in range(len(order) + 1):
        stop = order[k] + 1 if k < len(order) else 0
        now, last = max(now + times[last, stop], windows[stop, 0]), stop
        late += max(0.0, now - windows[stop, 1])
    return late


def time_windows(name: str) -> permswarm.Problem:
    numbers = numbers_of(name)
    n = int(numbers[0])
    data = (numbers[1 : 1 + n * n].reshape(n, n), numbers[1 + n * n :].reshape(n, 2))
    return permswarm.PermutationProblem(travel, n - 1, data=data, constraints=[lateness])


@numba.njit
def path(order: Ints, lengths: Floats, pairs: Ints) -> float:
    total, last = 0.0, 0
    for node in order:
        total, last = total + lengths[last, node + 1], node + 1
    return total + lengths[last, -1]


@numba.njit
def out_of_order(order: Ints, lengths: Floats, pairs: Ints) -> float:
    places, total = np.empty_like(order), 0
    for place in range(len(order)):
        places[order[place]] = place
    for k in range(len(pairs)):
        total += max(0, places[pairs[k, 1]] - places[pairs[k, 0]])
    return total


def precedences(name: str) -> permswarm.Problem:
    text = file_of(name).read_text().partition("EDGE_WEIGHT_SECTION")[2].replace("EOF", "")
    n, *entries = map(int, text.split())
    lengths = np.array(entries, float).reshape(n, n)
    after = lengths[1:-1, 1:-1] < 0
    pairs = np.argwhere(after & ~(after @ after))  # the others follow from these
    data = (np.maximum(lengths, 0), pairs)
    return permswarm.PermutationProblem(path, n - 2, data=data, constraints=[out_of_order])


@numba.njit
def cut(bits: Ints, starts: Ints, others: Ints, weights: Floats) -> float:
    total = 0.0
    for node in range(len(bits)):
        for k in range(starts[node], starts[node + 1]):
            total += weights[k] * (bits[node] > bits[others[k]])
    return total


@numba.njit
def cut_change(bits: Ints, node: int, starts: Ints, others: Ints, weights: Floats) -> float:
    total = 0.0
    for k in range(starts[node], starts[node + 1]):
        total += weights[k] * (1 - 2 * (bits[node] ^ bits[others[k]]))
    return total


def annealed_cut(name: str, seconds: float, seed: int) -> float | None:
    """The best cut that dwave-samplers finds in this time, if it is installed."""
    try:
        from dwave.samplers import SimulatedAnnealingSampler
    except ImportError:
        return None
    edges, deadline = numbers_of(name)[2:].reshape(-1, 3), time.perf_counter() + seconds
    found = SimulatedAnnealingSampler().sample_ising(
        {},
        {(int(one), int(other)): weight for one, other, weight in edges},
        num_reads=1000,
        num_sweeps=10_000,
        seed=seed,
        interrupt_function=lambda: time.perf_counter() > deadline,
    )
    return (edges[:, 2].sum() - found.first.energy) / 2


def max_cut(name: str) -> permswarm.Problem:
    numbers = numbers_of(name)
    n, edges = int(numbers[0]), numbers[2:].reshape(-1, 3)
    arcs = np.vstack([edges, edges[:, [1, 0, 2]]])
    arcs = arcs[arcs[:, 0].argsort(kind="stable")]
    starts = np.searchsorted(arcs[:, 0], np.arange(1, n + 2))
    data = (starts, (arcs[:, 1] - 1).astype(np.uint32), arcs[:, 2].copy())
    return permswarm.BinaryProblem(cut, n, data=data, maximize=True, delta=cut_change)


@numba.njit(fastmath=True)
def layout(places: Ints, flows: Floats, distances: Floats) -> float:
    total = 0.0
    for i in range(len(places)):
        for j in range(i):
            total += 2 * flows[i, j] * distances[places[i], places[j]]
    return total


@numba.njit(fastmath=True)
def layout_change(places: Ints, i: int, j: int, flows: Floats, distances: Floats) -> float:
    one, other = distances[places[i]], distances[places[j]]
    total = 2 * flows[i, j] * one[places[j]]
    for k in range(len(places)):
        total += (flows[i, k] - flows[j, k]) * (other[places[k]] - one[places[k]])
    return 2 * total


def symmetric_qap(name: str) -> permswarm.Problem:
    known: Any = permswarm.load(name.split("+")[0])
    data = (known.flows.astype(float), known.distances.astype(float))
    delta = layout_change if name.endswith("+delta") else None
    return permswarm.PermutationProblem(layout, known.size, data=data, delta=delta)


# file: (its reader, the best known value)
INSTANCES: dict[str, tuple[Callable[[str], Any], float]] = {
    "mknapcb5_1.txt": (knapsack, 59187),
    "mknapcb9_1.txt": (knapsack, 115868),
    "n100w20.001.txt": (time_windows, 738),
    "n200w40.001.txt": (time_windows, 1023),
    "rc_204.1.txt": (time_windows, 878.64),
    "rbg323a.sop": (precedences, 3140),
    "G43.txt": (max_cut, 6660),
    "G22.txt": (max_cut, 13359),
    "sko100a": (symmetric_qap, 152002),
    "sko100a+delta": (symmetric_qap, 152002),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=INSTANCES, default=list(INSTANCES))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    for name in options.only:
        read, known = INSTANCES[name]
        problem, gaps = read(name), []
        problem.best_known = known
        for seed in range(options.seeds):
            try:
                result = permswarm.solve(problem, seconds=options.seconds, seed=seed)
                gaps.append(f"{result.gap:.2f} ({result.evaluations:.1e})")
            except permswarm.InfeasibleError:
                gaps.append("infeasible")
        print(f"{name}: gap in percent (evaluations): {', '.join(gaps)}", flush=True)
        if read is max_cut:
            cuts = [annealed_cut(name, options.seconds, seed) for seed in range(options.seeds)]
            gaps = [f"{problem.gap(cut):.2f}" for cut in cuts if cut is not None]
            print(f"  dwave-samplers: {', '.join(gaps) or 'not installed'}", flush=True)


if __name__ == "__main__":
    main()
