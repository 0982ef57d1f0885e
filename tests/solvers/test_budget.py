import pytest

from permswarm.errors import InputError
from permswarm.solvers.budget import Budget, make_budget


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1000*n**2", 400_000),
        ("1000*n^2", 400_000),
        (" 1e3 ", 1000),
        ("max(5, n//3) + sqrt(16)", 10),
        ("0.07*100", 7),
        (250, 250),
    ],
)
def test_arithmetic_in_n(formula, expected):
    assert make_budget(20, evaluations=formula) == Budget(evaluations=expected)


@pytest.mark.parametrize(
    "formula",
    [
        "9**9**9",
        "n.real",
        "len('a')",
        "m*2",
        "1/0",
        "-n",
        "0.1",
        "",
        "(-1)**0.5",
        "min()",
        "1+" * 500,
    ],
)
def test_anything_else_is_refused(formula):
    with pytest.raises(InputError, match="evaluations = "):
        make_budget(20, evaluations=formula)


def test_a_target_alone_cannot_run_for_ever():
    assert make_budget(20, target=5) == Budget(seconds=10, target=5)
