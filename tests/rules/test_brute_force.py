"""Every rule, alone and in random company, against trying all solutions."""

import math
import random

import pytest

import permswarm
from permswarm import InputError
from permswarm.errors import InfeasibleError
from tests.rules.drawn import RULES, draw, some_rules

pytestmark = pytest.mark.filterwarnings("ignore:.*(has length 0|one triangle)")


def check(kind, rules, seed):
    """Say whether the instance has a solution."""
    drawn, where = draw(kind, rules, seed), f"{kind} {rules} seed {seed}"
    optimum = drawn.optimum
    try:
        problem = drawn.build()
    except InputError as error:
        assert math.isinf(optimum), f"{where} has a solution, but: {error}"  # noqa: PT017
        return False
    for solution in random.Random(seed).choices(drawn.solutions, k=15):
        assert problem.evaluate(solution) == pytest.approx(drawn.value(solution)), where
    if math.isinf(optimum):
        with pytest.raises(InfeasibleError):
            permswarm.solve(problem, evaluations=500, seed=seed)
        return False
    result = permswarm.solve(
        problem, evaluations=50_000, target=optimum + 1e-9 * (kind == "tsp"), seed=seed
    )
    assert result.value == pytest.approx(optimum), where
    assert tuple(result.solution) in drawn.solutions, where
    assert drawn.value(result.solution) == pytest.approx(optimum), where
    return True


@pytest.mark.parametrize(("kind", "rule"), [(k, rule) for k in RULES for rule in RULES[k]])
def test_each_rule_alone(kind, rule):
    assert sum(check(kind, [rule], seed) for seed in range(12)) >= 4


@pytest.mark.parametrize(
    ("kind", "count"), [("tsp", 300), ("qap", 40), ("flowshop", 60), ("knapsack", 60)]
)
def test_random_combinations(kind, count):
    assert sum(check(kind, some_rules(kind, seed), seed) for seed in range(count)) > count / 2
