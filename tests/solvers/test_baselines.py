"""One seed and a budget of evaluations give a paper's solver the same result in every release.

`python -m tests.solvers.test_baselines` adds the cases that the file lacks, and changes no other.
"""

import csv
import functools
import hashlib
from pathlib import Path

import numpy as np
import pytest

import permswarm
from permswarm.solvers.registry import SOLVERS, make_solver
from tests.reference import KINDS, random_problem
from tests.solvers.variants import VARIANTS

BASELINES = Path(__file__).with_name("baselines.csv")
SIZE, SEED, EVALUATIONS = 23, 11, 2500
_GAINS = np.random.default_rng(0).integers(-50, 100, (SIZE, SIZE))


@functools.cache
def problem_of(kind):
    if kind == "own-order":
        return permswarm.PermutationProblem(lambda x: _GAINS[x[:-1], x[1:]].sum(), SIZE)
    if kind == "own-bits":
        return permswarm.BinaryProblem(lambda x: x @ _GAINS @ x, SIZE, max_selected=9)
    return random_problem(kind, SIZE, 1)


CASES = {
    " ".join([name, *(f"{key}={value}" for key, value in settings.items()), kind]): (
        name,
        settings,
        kind,
    )
    for name, settings in [(name, {}) for name in SOLVERS if name != "memetic"] + VARIANTS
    for kind in [*KINDS, "own-order", "own-bits"]
    if make_solver(name, settings).accepts(problem_of(kind))
}


def outcome(name, settings, kind):
    problem = problem_of(kind)
    result = permswarm.solve(problem, name, parameters=settings, evaluations=EVALUATIONS, seed=SEED)
    solution = result.solution
    if problem.kind == "tsp":
        solution = solution[solution.index(0) :] + solution[: solution.index(0)]
    return [f"{result.value:.0f}", hashlib.sha256(bytes(solution)).hexdigest()[:8]]


@functools.cache
def stored():
    with BASELINES.open(newline="") as file:
        return {case: rest for case, *rest in list(csv.reader(file))[1:]}


@pytest.mark.parametrize("case", CASES)
def test_a_seeded_result_is_the_released_one(case):
    assert outcome(*CASES[case]) == stored()[case]


def test_no_baseline_has_lost_its_case():
    assert stored().keys() <= CASES.keys()


if __name__ == "__main__":
    added = [[case, *outcome(*CASES[case])] for case in CASES if case not in stored()]
    with BASELINES.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(added)
