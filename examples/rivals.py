"""Other people's solvers: a program, and a library's algorithm. This needs `pip install pymoo`."""

import sys
from typing import Any

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize

import permswarm

annealer = permswarm.Program(
    [sys.executable, "outside_program.py", "{instance}", "{seed}", "{evaluations}"],
    name="annealer",
    solves="qap",
)


class Asked(ElementwiseProblem):
    def __init__(self, run: permswarm.Run) -> None:
        super().__init__(n_var=run.size, n_obj=1, xl=0, xu=run.size - 1, vtype=int)
        self.run = run

    def _evaluate(self, x: Any, out: dict[str, float], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.run.evaluate(x)


def pymoo_ga(run: permswarm.Run, population: int = 50) -> None:
    """pymoo's genetic algorithm, which goes on until `run.evaluate` ends it."""
    ga = GA(
        pop_size=population,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    minimize(Asked(run), ga, ("n_gen", 10**9), seed=run.seed)
