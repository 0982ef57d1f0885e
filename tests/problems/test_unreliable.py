"""Objectives that sometimes fail, or that give one solution different values."""

import math
import warnings

import numba
import numpy as np
import pytest

import permswarm


def fragile(order):
    if order[0] < 3:
        raise ValueError("the mesh did not converge")
    return math.nan if order[0] == 3 else order[0] + 0.1 * order[1]


@pytest.mark.parametrize("costly", [False, True])
@pytest.mark.parametrize("function", [fragile, numba.njit(fragile)])
def test_a_failure_can_count_as_infeasible_with_one_warning(function, costly):
    problem = permswarm.PermutationProblem(function, 6, on_error="infeasible", costly=costly)
    with pytest.warns(UserWarning, match="(?s)count as infeasible.*(converge|NaN)") as caught:
        result = permswarm.solve(problem, evaluations=400, seed=1)
    assert (result.solution[:2], len(caught)) == ([4, 0], 1)
    with pytest.raises(permswarm.RunError):
        permswarm.solve(permswarm.PermutationProblem(function, 6, costly=costly), evaluations=400)


def test_ctrl_c_is_never_forgiven():
    def interrupted(order):
        raise KeyboardInterrupt

    problem = permswarm.PermutationProblem(interrupted, 6, on_error="infeasible")
    with pytest.raises(KeyboardInterrupt):
        permswarm.solve(problem, evaluations=100)


def worth(order):
    return np.abs(order - np.arange(8)).sum()


@numba.njit
def compiled_draw(order):
    return np.abs(order - np.arange(8)).sum() + 8 * np.random.normal()


@numba.njit
def seed_compiled_draws():
    np.random.seed(0)


@pytest.mark.parametrize(
    "options", [{"noisy": True}, {"noisy": True, "costly": True}, {"noisy": 400}, {}]
)
@pytest.mark.parametrize("is_compiled", [False, True])
def test_a_noisy_answer_has_an_honest_value(options, is_compiled):
    rng = np.random.default_rng(0)
    seed_compiled_draws()
    draw = compiled_draw if is_compiled else lambda order: worth(order) + 8 * rng.normal()
    problem = permswarm.PermutationProblem(draw, 8, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = [permswarm.solve(problem, evaluations=300, seed=seed) for seed in range(8)]
    assert any("pass noisy=True" in str(each.message) for each in caught) == (not options)
    # The luckiest of 300 draws is some 20 too low, and a mean of 20 has a spread of 1.8.
    errors = [result.value - worth(np.array(result.solution)) for result in results]
    assert abs(np.mean(errors)) < 2
    assert np.abs(errors).max() < (1.5 if options.get("noisy") == 400 else 6)
