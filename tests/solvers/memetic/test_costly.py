"""The search for costly objectives, and the ledger that every solver gets with them."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, spearmanr

import permswarm
from permswarm.solvers.budget import Budget
from permswarm.solvers.memetic.costly import likeness, model
from permswarm.solvers.registry import make_solver
from permswarm.solvers.swarm import Swarm

TERMS = np.random.default_rng(0).normal(size=(30, 30))


def ordering(order):
    return np.triu(TERMS[np.ix_(order, order)], 1).sum()


def quadratic(bits):
    return bits @ TERMS[: len(bits), : len(bits)] @ bits


def logged(binary, size, **options):
    calls = []

    def function(solution):
        calls.append(tuple(solution))
        return (quadratic if binary else ordering)(solution)

    kind = permswarm.BinaryProblem if binary else permswarm.PermutationProblem
    return kind(function, size, costly=True, **options), calls


@pytest.mark.parametrize(
    ("solver", "binary"),
    [("memetic", False), ("memetic", True), ("apso", False), ("ga", False), ("bpso", True)],
)
def test_nothing_is_evaluated_twice(solver, binary):
    problem, calls = logged(binary, 10 if binary else 6)
    result = permswarm.solve(problem, solver, evaluations=500, seed=1)
    assert len(calls) == len(set(calls)) <= result.evaluations == 500
    assert solver != "memetic" or len(calls) == 500
    assert result.value == min((quadratic if binary else ordering)(np.array(x)) for x in calls)


def test_a_papers_solver_takes_the_same_path_with_a_ledger():
    plain = permswarm.PermutationProblem(ordering, 12)
    results = [
        permswarm.solve(problem, "apso", evaluations=800, seed=2)
        for problem in (plain, logged(False, 12)[0])
    ]
    assert results[0].solution == results[1].solution


@pytest.mark.parametrize(
    ("binary", "size", "options", "space"),
    [
        (False, 1, {}, 1),
        (False, 2, {}, 2),
        (False, 5, {}, 120),
        (True, 1, {}, 2),
        (True, 8, {}, 256),
        (True, 12, {"max_selected": 2}, 79),
        (True, 5, {"max_selected": 0}, 1),
    ],
)
@pytest.mark.parametrize("batch", [1, 7])
def test_the_run_ends_when_the_space_is_exhausted(binary, size, options, space, batch):
    problem, calls = logged(binary, size, **options)
    result = permswarm.solve(problem, seconds=1000, seed=1, parameters={"batch": batch})
    assert len(calls) == len(set(calls)) == result.evaluations == space
    assert not binary or max(map(sum, calls)) == options.get("max_selected", size)


@pytest.mark.parametrize("binary", [False, True])
def test_the_model_does_better_than_the_plain_search(binary):
    kind = permswarm.BinaryProblem if binary else permswarm.PermutationProblem
    problems = [kind(quadratic if binary else ordering, 30, costly=each) for each in (True, False)]
    costly, plain = (
        np.array([permswarm.solve(p, evaluations=150, seed=seed).value for seed in range(10)])
        for p in problems
    )
    assert (costly < plain).sum() >= 8


def test_constraints_are_met_at_their_boundary():
    values, weights = np.random.default_rng(1).uniform(1, 9, (2, 16))
    every = np.array(list(itertools.product([0, 1], repeat=16)))
    optimum = (every @ values)[every @ weights <= 20].max()
    problem = permswarm.BinaryProblem(
        lambda bits: bits @ values,
        16,
        maximize=True,
        constraints=[lambda bits: bits @ weights - 20],
        costly=True,
    )
    found = [permswarm.solve(problem, evaluations=150, seed=seed).value for seed in range(5)]
    assert found == pytest.approx([optimum] * 5)


@pytest.mark.parametrize("value", [0.0, math.inf, 1e300])
def test_flat_failing_and_huge_values_do_not_break_the_model(value):
    problem = permswarm.PermutationProblem(
        lambda order: value if order[0] % 2 else -(ordering(order) ** 2), 9, costly=True
    )
    result = permswarm.solve(problem, evaluations=260, seed=1)
    random = permswarm.solve(problem, "random", evaluations=260, seed=1)
    assert result.value < random.value


@pytest.mark.parametrize("pause", [3, 40, 230])
def test_a_checkpoint_goes_on_exactly(pause):
    def swarm():
        problem, calls = logged(False, 15)
        return Swarm(problem, make_solver("memetic", {"batch": 3}), 1, Budget(270)), calls

    (whole, all_calls), (first, calls), (second, later_calls) = swarm(), swarm(), swarm()
    whole.advance()
    first.advance(pause)
    second.restore(first.checkpoint())
    second.advance()
    assert calls + later_calls == all_calls


@pytest.mark.parametrize("solver", ["memetic", "apso"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_stopped_run_pays_for_nothing_again(tmp_path, solver, error):
    calls, fails_at = [], [43]

    def simulation(order):
        if len(calls) in fails_at:
            fails_at.clear()
            raise error
        calls.append(tuple(order))
        return ordering(order)

    problem = permswarm.PermutationProblem(simulation, 12, costly=True)
    options = {
        "evaluations": 120,
        "seed": 4,
        "parameters": {"batch": 8} if solver != "apso" else {},
    }
    with pytest.raises((KeyboardInterrupt, permswarm.RunError)):
        permswarm.solve(problem, solver, out=tmp_path, **options)
    assert permswarm.latest().value == min(ordering(np.array(x)) for x in calls)
    resumed = permswarm.solve(problem, solver, out=tmp_path, **options)
    undisturbed, expected = logged(False, 12)
    assert resumed.solution == permswarm.solve(undisturbed, solver, **options).solution
    assert calls == expected


def fitted(solutions, values, binary=False):
    process, weights = model.new_model(solutions.shape[1], binary, 1, len(solutions) + 1)
    weights *= np.linspace(0.5, 2, len(weights))

    def fit():
        model.extend(process, weights, solutions, 0)
        process.whitened[0, : len(values)] = values
        model.whiten(process, len(values))

    fit()
    return process, weights, fit


def covariances(process, weights, solutions, rows):
    def row(x):
        likeness.compare(process.likeness, x, rows)
        return weights[:-2] @ process.likeness.measures[:, :rows] + weights[-2]

    return np.array([row(x) for x in solutions])


@pytest.mark.parametrize("binary", [False, True])
def test_the_model_is_the_textbook_gaussian_process(binary):
    rng = np.random.default_rng(0)
    *known, new = rng.random((41, 14)).argsort().astype(np.int32) % (2 if binary else 99)
    known, values = np.array(known), rng.normal(size=40)
    process, weights, _ = fitted(known, values, binary)
    among = covariances(process, weights, known, 40)
    assert np.diag(among) == pytest.approx(weights[:-1].sum(), rel=1e-5)
    assert np.linalg.eigvalsh(among).min() > -1e-5
    (beside,), inverse = (
        covariances(process, weights, [new], 40),
        np.linalg.inv(among + weights[-1] * np.eye(40)),
    )
    variance, is_known = model.examine(process, weights, new, 40)
    assert model.expected(process, 0, 40) == pytest.approx(beside @ inverse @ values, abs=1e-4)
    assert variance == pytest.approx(weights[:-1].sum() - beside @ inverse @ beside, abs=1e-4)
    assert (is_known, model.examine(process, weights, known[7], 40)[1]) == (False, True)


def test_likenesses_are_the_known_measures():
    one, other = np.random.default_rng(3).random((2, 7)).argsort().astype(np.int32)
    process, *_ = fitted(one[None], [0.0])
    likeness.compare(process.likeness, other, 1)
    measures = process.likeness.measures[:, 0]
    arcs = [set(zip(x, np.roll(x, -1), strict=True)) for x in (one, other)]
    edges = [set(map(frozenset, each)) for each in arcs]
    assert measures[likeness.RHO] == pytest.approx(spearmanr(one.argsort(), other.argsort())[0])
    assert measures[likeness.ARCS] == pytest.approx(len(arcs[0] & arcs[1]) / 7)
    assert measures[likeness.EDGES] == pytest.approx(len(edges[0] & edges[1]) / 7)


def test_reweighing_raises_the_likelihood_and_finds_what_the_objective_depends_on():
    orders = np.random.default_rng(0).random((150, 10)).argsort().astype(np.int32)
    values = np.array([(TERMS + TERMS.T)[x, np.roll(x, 1)].sum() for x in orders])
    values = (values - values.mean()) / values.std()
    process, weights, fit = fitted(orders, values)
    likelihoods = []
    for _ in range(7):  # from then on the least weights hold it back
        among = covariances(process, weights, orders, 150) + weights[-1] * np.eye(150)
        likelihoods.append(multivariate_normal.logpdf(values, cov=among))
        model.reweigh(process, weights, orders)
        fit()
    assert (np.diff(likelihoods) > 0).all()
    assert weights[:-2].argmax() == likeness.EDGES
