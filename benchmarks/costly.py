"""The search for costly objectives, given only a function, beside the plain search and peers.

    python -m benchmarks.costly orders|bits|batches|parallel

`bits` needs the packages of the `peers` extra.
"""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import permswarm
from benchmarks.own_objectives import numbers_of
from permswarm.jit import Ints

Function = Callable[[Ints], float]
ORDERS = ["N-be75eec", "ta041", "tai20a", "kra30a", "berlin52"]
BUDGETS = 200, 1000


def order_gap(name: str, evaluations: int, seeds: int, costly: bool, batch: int = 1) -> float:
    known = permswarm.load(name)
    hidden = permswarm.PermutationProblem(
        lambda order: known.evaluate(order), known.size, maximize=known.maximize, costly=costly
    )
    options: dict[str, Any] = {"evaluations": evaluations, "parameters": {"batch": batch}}
    values = [permswarm.solve(hidden, seed=seed, **options).value for seed in range(seeds)]
    return statistics.mean(known.gap(value) or 0.0 for value in values)


def cut(rng: np.random.Generator) -> tuple[Function, int]:
    weights = np.triu(rng.random((60, 60)) < 0.1, 1)
    weights = 1.0 * weights + weights.T
    return lambda bits: bits @ weights @ (1 - bits), 60


def quadratic(rng: np.random.Generator) -> tuple[Function, int]:
    terms = rng.normal(size=(40, 40))
    return lambda bits: bits @ terms @ bits, 40


def features(rng: np.random.Generator) -> tuple[Function, int]:
    """The held-out R² of a regression on some of 50 correlated columns, of which 10 matter."""
    table = rng.normal(size=(360, 12)) @ rng.normal(size=(12, 50)) / 3 + rng.normal(size=(360, 50))
    outcome = table[:, :10] @ rng.normal(size=10) + 2 * rng.normal(size=360)
    products, sums = table[:60].T @ table[:60] + np.eye(50), table[:60].T @ outcome[:60]

    def score(bits: Ints) -> float:
        used = np.flatnonzero(bits)
        slopes = np.linalg.solve(products[np.ix_(used, used)], sums[used])
        return 1 - np.mean((table[60:, used] @ slopes - outcome[60:]) ** 2) / outcome[60:].var()

    return score, 50


def cover(rng: np.random.Generator) -> tuple[Function, int]:
    reaches, prices = rng.random((80, 300)) < 0.05, rng.uniform(3, 9, 80)
    return lambda bits: reaches[bits > 0].any(axis=0).sum() - bits @ prices, 80


def knapsack(rng: np.random.Generator) -> tuple[Function, int]:
    values, weights, capacities = np.split(numbers_of("mknapcb1_1.txt")[3:], [100, 600])
    weights = weights.reshape(5, 100)
    return lambda bits: bits @ values - np.maximum(weights @ bits - capacities, 0).sum(), 100


BITS = {make.__name__: make for make in (cut, quadratic, features, cover, knapsack)}


def ours(function: Function, size: int, seed: int, costly: bool = True) -> list[float]:
    problem = permswarm.BinaryProblem(function, size, maximize=True, costly=costly)
    return [permswarm.solve(problem, evaluations=each, seed=seed).value for each in BUDGETS]


def nevergrad(name: str, function: Function, size: int, seed: int) -> list[float]:
    import nevergrad as ng

    def best_of(budget: int) -> float:
        np.random.seed(seed)
        space = ng.p.TransitionChoice([0, 1], repetitions=size, ordered=False)
        space.random_state.seed(seed)
        search, values = ng.optimizers.registry[name](space, budget), []
        for _ in range(budget):
            asked = search.ask()
            values.append(function(np.array(asked.value)))
            search.tell(asked, -values[-1])
        return max(values)

    return [*map(best_of, BUDGETS)]


def tpe(function: Function, size: int, seed: int) -> list[float]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(
        lambda trial: function(
            np.array([trial.suggest_categorical(str(bit), [0, 1]) for bit in range(size)])
        ),
        max(BUDGETS),
    )
    return [max(trial.value for trial in study.trials[:budget]) for budget in BUDGETS]


RIVALS: dict[str, Callable[[Function, int, int], list[float]]] = {
    "costly": ours,
    "plain": lambda *run: ours(*run, costly=False),
    "NGOpt": lambda *run: nevergrad("NGOpt", *run),
    "Lengler": lambda *run: nevergrad("DiscreteLenglerOnePlusOne", *run),
    "TPE": tpe,
}


def bit_gaps(name: str, rivals: list[str], seeds: int) -> str:
    """The gaps are to the best of a run of 300,000 evaluations."""
    function, size = BITS[name](np.random.default_rng(0))
    problem = permswarm.BinaryProblem(function, size, maximize=True)
    best, cells = permswarm.solve(problem, evaluations=300_000, seed=0).value, []
    for rival in rivals:
        means = np.mean([RIVALS[rival](function, size, seed) for seed in range(seeds)], axis=0)
        cells.append(f"{rival} " + ", ".join(f"{100 * (1 - mean / best):.1f}" for mean in means))
    return " | ".join(cells)


def speed_up(parallel: int = 8) -> str:
    """Each rate is taken once the model is at its full size, when a proposal takes longest."""
    known = permswarm.load("ta041")

    def napping(order: Ints) -> float:
        time.sleep(0.1)
        return known.evaluate(order)

    def rate(parallel: int, evaluations: int) -> float:
        problem = permswarm.PermutationProblem(napping, known.size, costly=True)
        history = permswarm.solve(problem, evaluations=evaluations, parallel=parallel).history
        first, last = next(each for each in history if each.evaluations >= 200), history[-1]
        return (last.evaluations - first.evaluations) / (last.seconds - first.seconds)

    serial, together = rate(1, 400), rate(parallel, 200 * parallel)
    return f"{serial:.2f} and {together:.2f} evaluations a second: {together / serial:.2f} times"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["orders", "bits", "batches", "parallel"])
    parser.add_argument("--only", nargs="+", metavar="INSTANCE")
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.part == "parallel":
        return print(speed_up())
    for name in options.only or (BITS if options.part == "bits" else ORDERS):
        if options.part == "bits":
            line = bit_gaps(name, options.rivals, options.seeds)
        else:
            evaluations = 400 if options.part == "orders" else 3200
            ways = {"plain": (False, 1), "costly": (True, 1), "8 at a time": (True, 8)}
            line = " | ".join(
                f"{label} {order_gap(name, evaluations, options.seeds, *way):.2f}"
                for label, way in ways.items()
            )
        print(f"{name:10} {line}", flush=True)


if __name__ == "__main__":
    main()
