"""All solvers keep every rule, through starts, migrants and checkpoints, and search well."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import permswarm
from permswarm import TSP, InputError, Knapsack
from permswarm.solvers.budget import Budget
from permswarm.solvers.registry import SOLVERS, make_solver, solver_class
from permswarm.solvers.swarm import Swarm
from tests.rules.drawn import draw

CASES = {
    "ends": ("tsp", ["first", "last"]),
    "edges": ("tsp", ["open", "fixed"]),
    "precedences": ("tsp", ["before"]),
    "windows": ("tsp", ["first", "windows", "service", "before"]),
    "layout": ("qap", ["spare", "fixed", "costs"]),
    "shop": ("flowshop", ["release", "due", "weights", "setups", "skips"]),
    "limits": ("knapsack", ["limits"]),
    "pieces": ("knapsack", ["limits", "pieces"]),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    """An instance with many feasible values, its problem, and the solvers that take it."""
    for seed in range(100):
        drawn = draw(*CASES[request.param], seed, n=6)
        if len(set(map(drawn.value, drawn.solutions))) > 8:
            problem = drawn.build()
            return drawn, problem, [name for name in SOLVERS if solver_class(name).accepts(problem)]
    raise AssertionError


def worst_feasible(drawn):
    feasible = (each for each in drawn.solutions if math.isfinite(drawn.value(each)))
    return (max if drawn.best_of is min else min)(feasible, key=drawn.value)


def test_every_solver_improves_a_start_and_keeps_the_rules(case):
    drawn, problem, names = case
    start = worst_feasible(drawn)
    for name in names:
        can_polish = "local_search" in solver_class(name).model_fields
        for parameters in [{}, {"local_search": True}][: 1 + can_polish]:
            result = permswarm.solve(
                problem, name, parameters=parameters, evaluations=3000, seed=1, start=start
            )
            assert drawn.value(result.solution) == pytest.approx(result.value), name
            assert problem.to_cost(result.value) < problem.to_cost(drawn.value(start)), name
    assert permswarm.solve(problem, evaluations=1, start=start).value == pytest.approx(
        drawn.value(start)
    )


def test_a_restored_run_ends_as_an_unbroken_one(case):
    _, problem, names = case
    for name in names:
        whole, first, second = (Swarm(problem, make_solver(name), 3, Budget(900)) for _ in range(3))
        whole.advance()
        first.advance(300)
        second.restore(first.checkpoint())
        second.advance()
        assert second.best.cost == whole.best.cost, name
        assert (second.best.solution == whole.best.solution).all(), name
        assert np.array_equal(
            second.checkpoint()["search.rng"], whole.checkpoint()["search.rng"]
        ), name


def test_migrants_are_the_users_solutions(case):
    drawn, problem, names = case
    sender = Swarm(problem, make_solver("memetic"), 1, Budget(20_000))
    sender.advance()
    migrant = sender.elite(1)[0]
    for name in names:
        receiver = Swarm(problem, make_solver(name), 2, Budget(200))
        receiver.advance(2)
        receiver.receive(migrant)
        receiver.advance()
        assert drawn.value(receiver.best.solution.tolist()) == pytest.approx(drawn.optimum), name
        for solution, cost in receiver.elite(3):
            assert problem.to_value(cost) == pytest.approx(drawn.value(solution.tolist())), name


def test_a_start_that_breaks_a_rule_is_refused_unless_the_search_can_mend_it():
    points = [(0, 0), (5, 0), (5, 5), (0, 5)]
    with pytest.raises(InputError, match="breaks a rule of tsp: stop 3 as the last stop"):
        permswarm.solve(TSP(coordinates=points, last=3), evaluations=10, start=[3, 2, 1, 0])
    timed = TSP(coordinates=points, windows={3: (0, 6)})
    assert permswarm.solve(timed, evaluations=500, start=[0, 1, 2, 3]).solution == [0, 3, 2, 1]


@pytest.mark.parametrize("n", [300, 1200])  # with a table of distances, and without
def test_fixed_edges_and_ends_along_a_hidden_path(n):
    """On a spiral whose turns lie far apart, the best path follows the spiral."""
    turn = np.sqrt(np.linspace(40, 900, n))
    order = np.random.default_rng(0).permutation(n)
    points = np.empty((n, 2))
    points[order] = np.column_stack([turn * np.cos(turn), turn * np.sin(turn)])
    length = np.hypot(*np.diff(points[order], axis=0).T).sum()
    edges = [order[k : k + 2] for k in range(0, n - 1, 7)]
    for rules in ({"closed": False}, {"first": order[-1], "last": order[0], "fixed": edges}):
        result = permswarm.solve(TSP(coordinates=points, **rules), evaluations=300_000, seed=1)
        assert result.value == pytest.approx(length)


def test_many_stops_at_few_addresses_keep_their_ends():
    points = np.repeat([(k * k, 0) for k in range(30)], 12, axis=0)
    problem = TSP(coordinates=points, first=3, last=355, fixed=[(24, 36)])
    result = permswarm.solve(problem, evaluations=20_000, seed=1)
    assert (result.value, result.solution[0], result.solution[-1]) == (29**2, 3, 355)
    assert problem.evaluate(result.solution) == 29**2


@pytest.mark.parametrize("seed", range(3))
def test_several_limits_against_an_exact_solver(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 100, (4, 40))
    values, capacities = (
        weights.sum(axis=0) // 4 + rng.integers(1, 60, 40),
        weights.sum(axis=1) // 3,
    )
    for most in (1, 4):
        exact = milp(
            -values,
            integrality=1,
            bounds=Bounds(0, most),
            constraints=LinearConstraint(weights, ub=capacities),
            options={"mip_rel_gap": 0},
        )
        problem = Knapsack(values, weights, capacities, pieces=None if most == 1 else most)
        result = permswarm.solve(problem, evaluations=100_000_000, target=round(-exact.fun), seed=1)
        assert result.value == round(-exact.fun)


def test_set_based_pso_beats_chance_under_several_limits():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 100, (5, 80))
    problem = Knapsack(rng.integers(1, 100, 80), weights, weights.sum(axis=1) // 4)
    learnt, drawn = (
        permswarm.solve(problem, s, evaluations=10_000, seed=1).value for s in ("s-clpso", "random")
    )
    assert learnt > 1.1 * drawn


@pytest.mark.parametrize("solver", ["apso", "clerc", "s-clpso", "forma-prec", "pso-rk", "acs"])
def test_the_papers_solvers_meet_tight_windows(solver):
    rng = np.random.default_rng(1)
    points = rng.random((25, 2)) * 50
    order = np.append(0, 1 + rng.permutation(24))
    windows = np.empty((25, 2))
    windows[order] = np.append(0, np.hypot(*np.diff(points[order], axis=0).T).cumsum())[:, None] + [
        -30,
        30,
    ]
    windows[0] = 0, math.inf
    problem = TSP(coordinates=points, windows=windows.clip(0))
    assert not problem.violations(
        permswarm.solve(problem, solver, evaluations=20_000, seed=1).solution
    )


@pytest.mark.parametrize(
    ("name", "value", "evaluations"),
    [
        ("benchmarks/rules/n100w20.001.txt", 738, 3e6),
        ("benchmarks/rules/wt40_21.txt", 77774, 1e6),
        ("benchmarks/rules/mknapcb1_1.txt", 24381, 5e8),
        ("benchmarks/rules/rbg323a.sop", 3149, 2e8),
        ("instances/tsplib/linhp318.tsp", 41345 + 3869, 1e8),
    ],
)
def test_published_values_are_reached(shared, name, value, evaluations):
    result = permswarm.solve(shared / name, evaluations=int(evaluations), target=value, seed=1)
    assert result.value == value or 3140 <= result.value <= 3149


def test_fixed_edges_among_precedences_are_found_in_a_large_route():
    points = np.random.default_rng(0).random((400, 2))
    problem = TSP(coordinates=points, before=[(1, 2)], fixed=[(7, 8), (8, 300), (0, 99)])
    assert not problem.violations(permswarm.solve(problem, evaluations=200_000, seed=1).solution)
