"""A run with no budget ends at a proof, and nothing else is called optimal."""

import itertools
import json
import math

import numpy as np
import pytest

import permswarm
from permswarm.solvers.proofs import bounds, enumeration, prove
from tests.command import permswarm as run


def everything(problem):
    if problem.binary:
        return itertools.product(range(problem.choices), repeat=problem.size)
    return itertools.permutations(range(problem.size))


def lowest_cost(problem):
    return min(problem.to_cost(problem.evaluate(each)) for each in everything(problem))


def distances(rng, size, symmetric):
    matrix = rng.integers(1, 50, (size, size))
    return matrix + matrix.T if symmetric else matrix


def with_gaps(rng, size):
    return np.where(rng.random((size, size)) < 0.25, np.inf, distances(rng, size, False))


TINY = {
    "tour": lambda rng, n: permswarm.TSP(coordinates=rng.random((n, 2))),
    "one-way": lambda rng, n: permswarm.TSP(distances(rng, n, False) - 20),
    "missing arcs": lambda rng, n: permswarm.TSP(with_gaps(rng, n), closed=False),
    "open": lambda rng, n: permswarm.TSP(distances(rng, n, True), first=1, closed=False),
    "ends": lambda rng, n: permswarm.TSP(distances(rng, n, False), first=2, last=0),
    "fixed": lambda rng, n: permswarm.TSP(distances(rng, n, n % 2), fixed=[(0, 2), (2, 1)]),
    "before": lambda rng, n: permswarm.TSP(distances(rng, n, False), before=[(2, 1)]),
    "qap": lambda rng, n: permswarm.QAP(rng.random((n, n)), rng.random((n, n)), fixed={0: 1}),
    "lop": lambda rng, n: permswarm.LOP(rng.normal(size=(n, n))),
    "makespan": lambda rng, n: permswarm.FlowShop(rng.integers(0, 30, (n, 4))),
    "tardiness": lambda rng, n: permswarm.FlowShop(
        rng.integers(1, 9, (n, 2)), "tardiness", due=rng.integers(5, 30, n)
    ),
    "pieces": lambda rng, n: permswarm.Knapsack(rng.random(n), rng.random(n), 2, pieces=[2] * n),
    "limits": lambda rng, n: permswarm.Knapsack(rng.random(n), rng.random((2, n)), [1, 1.5]),
}


@pytest.mark.parametrize("kind", TINY)
def test_the_proof_of_a_tiny_problem_is_its_optimum(kind):
    for seed in range(12):
        problem = TINY[kind](np.random.default_rng(seed), 3 + seed % 4)
        proof = prove(problem, math.inf, 0.0)
        value = problem.to_value(proof.cost)
        assert problem.to_cost(value) == pytest.approx(lowest_cost(problem), rel=1e-12)
        if proof.solution is not None:
            assert problem.evaluate(proof.solution) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("kind", TINY)
def test_a_tiny_problem_is_answered_by_its_optimum(kind):
    problem, told = TINY[kind](np.random.default_rng(1), 5), []
    result = permswarm.solve(problem, progress=told.append)
    assert result.optimal
    assert told == [result]
    assert problem.evaluate(result.solution) == pytest.approx(result.value, rel=1e-12)
    assert problem.to_cost(result.value) == pytest.approx(lowest_cost(problem), rel=1e-12)


@pytest.mark.parametrize("size", [1, 2, 9])
def test_enumeration_tries_each_permutation(size, monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_SECONDS", math.inf)
    seen = set()
    problem = permswarm.PermutationProblem(lambda order: seen.add(order.tobytes()) or 0.0, size)
    prove(problem, math.inf, 0.0)
    assert len(seen) == math.factorial(size)


def test_a_makespan_bound_never_passes_the_optimum_and_is_exact_on_two_machines():
    for seed in range(60):
        times = np.random.default_rng(seed).integers(0, 20, (2 + seed % 4, 1 + seed % 5))
        optimum = lowest_cost(permswarm.FlowShop(times))
        bound = bounds.makespan_bound(times.astype(float))
        assert bound == optimum if times.shape[1] <= 2 else bound <= optimum


def by_capacity(values, weights, capacity):
    best = np.zeros(capacity + 1)
    for value, weight in zip(values, weights, strict=True):
        if weight <= capacity:
            best[weight:] = np.maximum(best[weight:], best[: capacity + 1 - weight] + value)
    return best[-1]


@pytest.mark.parametrize("seed", range(60))
def test_a_packing_bound_is_the_optimum_or_above_it_when_cut_short(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 60, rng.integers(1, 80)) * (1 + seed % 2)
    values = [rng.integers(-5, 60, len(weights)), weights + 7, weights, rng.random(len(weights))]
    values, capacity = values[seed // 2 % 4], int(rng.integers(0, 1.2 * weights.sum() + 1))
    unit = 0.1 if seed % 3 == 0 else 1
    knapsack = permswarm.Knapsack(values, weights * unit, capacity * unit)
    optimum = by_capacity(values, weights, capacity)
    for reached in (-math.inf, optimum / 2, optimum):
        assert bounds.packing_bound(knapsack, reached) == pytest.approx(optimum, rel=1e-12)
    monkeypatch.setattr(bounds, "_MOST_STATES", 2)
    assert bounds.packing_bound(knapsack, 0) >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("kind", ["knapsack", "makespan"])
def test_a_run_ends_at_its_bound(kind):
    weights = np.random.default_rng(0).integers(1, 1000, 1000)
    knapsack = permswarm.Knapsack(weights + 100, weights, weights.sum() // 3)
    result = permswarm.solve(knapsack if kind == "knapsack" else "ta001", seed=1)
    assert result.optimal
    assert result.seconds < 10  # its limit
    assert "(optimal)" in str(result)


def test_a_bound_that_is_not_reached_does_not_ask_the_stopping_rule_again():
    shop, asked = permswarm.FlowShop(np.random.default_rng(0).integers(1, 99, (30, 20))), []
    result = permswarm.solve(shop, seed=1, stop=lambda so_far: asked.append(so_far) or asked[2:])
    assert not result.optimal
    assert asked[0].evaluations < asked[1].evaluations < asked[2].evaluations


def test_a_run_with_a_budget_uses_it_and_claims_nothing():
    problem = TINY["tour"](np.random.default_rng(0), 8)
    result = permswarm.solve(problem, evaluations=5000, seed=1)
    assert (result.evaluations, result.optimal) == (5000, False)


@pytest.mark.parametrize("name", ["ta011", "tai20a"])
def test_the_best_known_value_proves_nothing(name):
    result = permswarm.solve(name, seed=1, stop=lambda result: result.gap == 0)
    assert (result.gap, result.optimal) == (0, False)


def test_a_needle_that_the_search_misses_is_found_and_every_call_is_counted(monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_SECONDS", math.inf)
    needle, calls = [1, 0] * 8 + [1], []

    def haystack(bits):
        calls.append(None)
        return -1.0 if bits.tolist() == needle else float(bits.sum())

    problem = permswarm.BinaryProblem(haystack, 17)
    proof = prove(problem, 0.0, 0.0)
    assert (proof.solution.tolist(), proof.evaluations) == (needle, len(calls))


def test_a_function_sees_no_selection_that_is_too_large():
    sizes = set()
    problem = permswarm.BinaryProblem(
        lambda bits: sizes.add(int(bits.sum())) or -float(bits.sum()), 6, max_selected=2
    )
    result = permswarm.solve(problem, seed=1)
    assert (result.value, result.optimal, max(sizes)) == (-2, True, 2)


def test_noise_and_slowness_give_no_proof():
    rng = np.random.default_rng(0)
    noisy = permswarm.PermutationProblem(lambda order: order[0] + rng.random(), 4)
    assert prove(noisy, 0.0, 0.0).cost == -math.inf
    assert prove(permswarm.PermutationProblem(lambda order: 1.0, 6), 1.0, 0.1).evaluations == 0


def test_a_paper_s_solver_is_not_given_the_proof_s_answer():
    problem = TINY["tour"](np.random.default_rng(0), 16)
    result = permswarm.solve(problem, "random", seed=1, stop=lambda result: result.seconds > 0.3)
    assert not result.optimal
    assert result.value > permswarm.solve(problem, seed=1).value


def test_constraints_that_cannot_be_met_are_said_to_be_so():
    problem = permswarm.PermutationProblem(lambda x: 0.0, 4, constraints=[lambda x: x[0] + 1.0])
    with pytest.raises(permswarm.RunError, match=r"has no feasible solution.* by 1; loosen"):
        permswarm.solve(problem, seed=1)


def test_the_command_says_optimal_only_with_a_proof(tmp_path):
    stops = tmp_path / "stops.csv"
    stops.write_text("x,y\n" + "".join(f"{k % 4},{k // 4}\n" for k in range(8)))
    assert "tour length 8.0 (optimal)" in run("solve", stops).stdout
    for _ in range(2):
        assert json.loads(run("solve", stops, "--json", "--out", tmp_path / "kept").stdout)[
            "optimal"
        ]
    assert "optimal" not in json.loads(run("solve", stops, "--json", "--seconds", 0.1).stdout)
