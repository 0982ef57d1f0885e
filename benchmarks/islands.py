"""What linking islands is worth on a user's objective, at equal evaluations in all. No Ray."""

import argparse
from collections.abc import Iterator

import numba
import numpy as np
from scipy.stats import wilcoxon

import permswarm
from permswarm.cluster.islands.archipelago import Archipelago
from permswarm.cluster.islands.legs import next_leg
from permswarm.cluster.study.plan import Islands, RunPlan
from permswarm.jit import Floats, Ints
from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import make_solver


@numba.njit
def assignment(x: Ints, flows: Floats, distances: Floats) -> float:
    return (flows * distances[x][:, x]).sum()


@numba.njit
def path(x: Ints, distances: Floats) -> float:
    return sum([distances[x[i - 1], x[i]] for i in range(1, len(x))])


@numba.njit
def tardiness(x: Ints, times: Floats, due: Floats) -> float:
    return np.maximum(np.cumsum(times[x]) - due[x], 0).sum()


@numba.njit
def cut(x: Ints, weights: Floats) -> float:
    return -(weights * np.outer(x, 1 - x)).sum()


def problems() -> Iterator[permswarm.Problem]:
    rng = np.random.default_rng(1)
    yield permswarm.PermutationProblem(assignment, 40, data=tuple(rng.random((2, 40, 40))))
    yield permswarm.PermutationProblem(path, 60, data=rng.random((60, 60)))
    yield permswarm.PermutationProblem(tardiness, 50, data=(rng.random(50), 15 * rng.random(50)))
    yield permswarm.BinaryProblem(cut, 200, data=rng.normal(size=(200, 200)))


def cost(problem: permswarm.Problem, links: Islands, evaluations: int, seed: int) -> float:
    plan = RunPlan("", "", 0, seed, (make_solver("memetic"),), Budget(evaluations), links)
    islands = Archipelago(plan, problem, range(links.count), None, bool)
    while leg := next_leg(plan, islands.standings(), 1000):
        islands.travel(leg)
    return min(island.best.cost for island in islands.standings())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=3200)
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    setups = {name: Islands(count=8, topology=name) for name in ("none", "ring", "global")}
    for problem in problems():
        costs = {
            name: np.array(
                [cost(problem, links, options.evaluations, s) for s in range(options.seeds)]
            )
            for name, links in {**setups, "one swarm": Islands()}.items()
        }
        print(f"{problem.name}: unlinked {(apart := costs.pop('none')).mean():.2f}")
        for name, found in costs.items():
            wins, p = (found < apart).sum(), wilcoxon(found, apart).pvalue
            print(f"  {name} {found.mean():.2f}, better in {wins} of {options.seeds}, p = {p:.0e}")


if __name__ == "__main__":
    main()
