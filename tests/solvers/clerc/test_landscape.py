"""Clerc's two pictures show true distances and values."""

import itertools

import numpy as np
import pytest

from permswarm.errors import InputError
from permswarm.problems.lop import LOP
from permswarm.solvers.clerc.landscape import landscape_sections, search_map
from permswarm.solvers.clerc.solver import DiscretePSO
from tests.reference import plain_value, random_problem
from tests.solvers.clerc.plain import minus


@pytest.mark.parametrize("kind", ["atsp", "lop"])
def test_sections_lead_from_the_best_particle_one_swap_at_a_time(kind):
    problem = random_problem(kind, 5, 1, "large")
    every = [x for x in itertools.permutations(range(5)) if not (problem.cyclic and x[0])]
    with_value = {plain_value(problem, x): x for x in every}
    sections = landscape_sections(problem, 6)
    assert len(sections) == 5
    assert len(set(sections[:, 0])) == 1
    for section in sections:
        path = [with_value[value] for value in section[~np.isnan(section)]]
        assert [len(minus(x, path[0])) for x in path] == list(range(len(path)))
        assert all(len(minus(a, b)) == 1 for a, b in itertools.pairwise(path))
        assert problem.to_cost(section[0]) <= problem.to_cost(section[len(path) - 1])


@pytest.mark.parametrize(("kind", "distances"), [("atsp", 5), ("lop", 6)])
def test_a_map_holds_true_points_at_every_distance(kind, distances):
    problem = random_problem(kind, 6, 1, "large")
    found = search_map(problem, [2, 0, 1, 5, 4, 3], generations=[4, 0], samples=300)
    assert np.roll(found.reference, int(problem.cyclic)).tolist() == [2, 0, 1, 5, 4, 3]
    every = [x for x in itertools.permutations(range(6)) if not (problem.cyclic and x[0])]
    true = {(len(minus(x, found.reference)), plain_value(problem, x)) for x in every}
    assert set(map(tuple, [*found.background, *found.swarms.reshape(-1, 2)])) <= true
    assert np.bincount(found.background[:, 0].astype(int)).tolist() == [300 / distances] * distances
    assert (found.generations.tolist(), found.swarms.shape) == ([0, 4], (2, 5, 2))


def test_the_swarm_closes_in_on_its_best():
    solver = DiscretePSO(rehope="none", c1=0.3, extra_best=True)
    found = search_map(random_problem("qap", 15), solver=solver, generations=[0, 200], samples=1)
    first, last = found.swarms.mean(axis=1)
    assert (last < first).all()


def test_generations_beyond_the_budget_are_left_out():
    problem = random_problem("qap", 10)
    assert search_map(problem, samples=1, evaluations=12).generations.tolist() == [0]
    assert search_map(problem, samples=1, evaluations=2).swarms.shape == (0, 9, 2)


@pytest.mark.parametrize("kind", ["atsp", "qap"])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_smallest_problems_have_pictures(kind, n):
    problem = random_problem(kind, n)
    assert np.isfinite(landscape_sections(problem)[:, 0]).all()
    assert search_map(problem, samples=6).background[:, 0].max() == max(n - 1 - problem.cyclic, 0)


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="clerc cannot solve"):
        landscape_sections(random_problem("knapsack", 4))
    with pytest.raises(InputError, match="not a permutation"):
        search_map(LOP(np.eye(3)), [0, 0, 1])
