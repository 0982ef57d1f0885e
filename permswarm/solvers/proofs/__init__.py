"""What can be proved about a problem's optimum in a second or two."""

import math
from typing import NamedTuple

from permswarm.jit import Ints
from permswarm.problems.flowshop import FlowShop
from permswarm.problems.knapsack import Knapsack
from permswarm.problems.objective import cost_at
from permswarm.problems.problem import Problem
from permswarm.solvers.proofs.bounds import makespan_bound, packing_bound
from permswarm.solvers.proofs.enumeration import cheapest_of_all
from permswarm.solvers.proofs.subsets import cheapest_by_subsets

# Sums of fractions round differently in different orders.
_ROUNDING = 1e-12


class Proof(NamedTuple):
    """No solution costs less than `cost`. `solution` has that cost, if one is known."""

    cost: float = -math.inf
    solution: Ints | None = None
    evaluations: int = 0

    def covers(self, problem: Problem, cost: float) -> bool:
        """Say whether a solution of this cost is optimal."""
        is_close = not problem.integral and math.isclose(cost, self.cost, rel_tol=_ROUNDING)
        return cost <= self.cost or is_close


def prove(problem: Problem, reached: float, seconds_a_call: float) -> Proof:
    """Bound the optimum, given a cost that a search has reached and the pace of that search."""
    searched, expand, _ = problem.reduction
    if searched.costly or searched.forgives:
        return Proof()
    bound = Proof(_bound(searched, reached))
    if bound.covers(problem, reached):
        return bound
    solution, evaluations = cheapest_by_subsets(searched), 0
    if solution is None:
        solution, evaluations = cheapest_of_all(searched, seconds_a_call)
    if solution is None:
        return bound._replace(evaluations=evaluations)
    with searched.reporting_failures():
        cost = cost_at(searched.address, solution, searched.tables)
    return Proof(cost, expand(solution), evaluations + 1)


def _bound(problem: Problem, reached: float) -> float:
    if isinstance(problem, Knapsack) and len(problem.loads) == 1:
        return -packing_bound(problem, -reached)
    if isinstance(problem, FlowShop):
        # With rules that skip no machine, a schedule is only longer.
        if problem.objective == "makespan" and not problem.schedule.skipped.any():
            return makespan_bound(problem.times)
        return 0.0
    return -math.inf
