import numpy as np
import pytest

from permswarm.problems.knapsack import Knapsack
from permswarm.solvers.operators.repair import new_repairer, random_vector, repair
from permswarm.solvers.particles import neighbours, new_particles, settle, settle_first
from permswarm.solvers.rng import new_generator


def test_ten_particles_sit_on_a_wrapped_two_by_five_grid():
    assert set(neighbours(10, "von-neumann")[0]) == {0, 1, 4, 5}
    assert set(neighbours(10, "ring")[0]) == {9, 0, 1}


@pytest.mark.parametrize("neighbourhood", ["global", "ring", "von-neumann"])
def test_each_particle_follows_the_best_of_its_neighbours(neighbourhood):
    rng, particles = np.random.default_rng(0), new_particles(12, 3, neighbourhood)
    for i in range(12):
        settle_first(particles, i, rng.random())
    for i in rng.integers(12, size=100):
        settle(particles, i, rng.random())
        for j, near in enumerate(neighbours(12, neighbourhood)):
            costs = particles.best_costs[near] if len(near) else particles.best_costs
            assert particles.best_costs[particles.leaders[j]] == costs.min()


def test_repair_ends_feasible_with_less_room_than_the_heaviest_item():
    rng, weights = new_generator(0), np.random.default_rng(0).integers(1, 20, 150)
    for capacity in (0, 100, 1000):
        repairer = new_repairer(Knapsack(weights, weights, capacity))
        for _ in range(50):
            bits = np.empty(150, np.int32)
            random_vector(rng, bits)
            repair(repairer, bits, rng)
            assert capacity - 19 < bits @ weights <= capacity
