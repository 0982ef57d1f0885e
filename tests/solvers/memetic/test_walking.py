"""On a QAP of random numbers, one endless tabu search takes the swarm's turns."""

import numpy as np
from scipy.stats import mannwhitneyu

import permswarm
from permswarm.solvers.budget import Budget
from permswarm.solvers.memetic import qap
from permswarm.solvers.memetic.solver import Memetic
from permswarm.solvers.swarm import Swarm


def random_qap(size):
    flows, distances = np.triu(np.random.default_rng(0).integers(0, 100, (2, size, size)), 1)
    return permswarm.QAP(flows + flows.T, distances + distances.T)


def test_the_walk_ends_below_the_swarms_moves(monkeypatch):
    def values():
        problem = random_qap(150)
        return [
            permswarm.solve(problem, evaluations=9 * 10**8, seed=seed).value for seed in range(12)
        ]

    walked = values()
    usual = qap.AssignmentTactics.__init__

    def without_the_walk(tactics, problem):
        usual(tactics, problem)
        tactics._walks = False

    monkeypatch.setattr(qap.AssignmentTactics, "__init__", without_the_walk)
    assert mannwhitneyu(walked, values(), alternative="less").pvalue < 0.05


def test_a_walk_that_is_restored_between_its_stretches_repeats():
    problem, budget = random_qap(60), Budget(evaluations=10**8)
    whole, parts = (Swarm(problem, Memetic(), 1, budget) for _ in range(2))
    whole.advance()
    for pause in range(1, 5):
        parts.advance(pause * 2 * 10**7)
        saved, parts = parts.checkpoint(), Swarm(problem, Memetic(), 1, budget)
        parts.restore(saved)
    parts.advance()
    assert whole._state.scratch._walker.any()
    assert parts._state.scratch._walker.tolist() == whole._state.scratch._walker.tolist()
    assert parts.best.cost == whole.best.cost == problem.evaluate(parts.best.solution)
