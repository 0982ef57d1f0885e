"""What is compiled ahead is of use only if a run calls it with the very same types."""

import numpy as np
import pytest

import permswarm
from permswarm.solvers.memetic.tactics import tactics_for
from permswarm.solvers.particles import new_particles
from permswarm.solvers.search import new_search

NUMBERS = np.random.default_rng(0).integers(1, 99, (40, 40))


@pytest.mark.parametrize(
    "problem",
    [
        permswarm.TSP(NUMBERS),
        permswarm.TSP(coordinates=NUMBERS[:, :2]),
        permswarm.FlowShop(NUMBERS[:10, :5]),
        permswarm.FlowShop(NUMBERS[:10, :5], "flowtime"),
    ],
    ids=["one-way", "tour", "makespan", "flowtime"],
)
def test_a_run_makes_each_of_the_later_calls(problem):
    permswarm.solve(problem, evaluations=3_000_000, seed=1)
    search, particles = new_search(problem, 0), new_particles(2, problem.size)
    calls = list(tactics_for(problem).later_calls(search, particles))
    assert calls
    for kernel, *arguments in calls:
        assert kernel.entry.signature_for(arguments) in kernel.entry.overloads
