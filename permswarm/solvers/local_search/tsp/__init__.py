"""Local search for the TSP and the ATSP: Lin-Kernighan chains over candidate lists, and kicks."""

from permswarm.jit import Ints
from permswarm.problems.tsp import TSP
from permswarm.solvers.local_search.contract import LocalSearch
from permswarm.solvers.local_search.tsp.candidates import candidate_graph
from permswarm.solvers.local_search.tsp.iterated import carry_out, new_plan
from permswarm.solvers.local_search.tsp.tour import new_working_tour
from permswarm.solvers.search import Search, exhausted

# Some 20 ms, in evaluations.
_STEP_EFFORT = 300_000
_MOST_PASSES = 4
_DEPTH, _BREADTH, _WALK = 6, 5, 30


class TourSearch(LocalSearch):
    def __init__(self, problem: TSP) -> None:
        self.graph = candidate_graph(problem)
        self.tour = new_working_tour(problem.size)
        self.plan = new_plan()
        self.plan.effort = _STEP_EFFORT
        self.plan.depth, self.plan.breadth, self.plan.walk = _DEPTH, _BREADTH, _WALK

    def descend(self, search: Search, solution: Ints, cost: float) -> float:
        for _ in range(_MOST_PASSES):
            if exhausted(search):
                break
            before, cost = cost, self.improve(search, solution, unseen=len(solution))
            if cost >= before:
                break
        return cost

    def improve(
        self, search: Search, cities: Ints, unseen: int = 0, forced: int = 0, kicks: int = 0
    ) -> float:
        """Take one step, and give the cost. `plan` then holds what there was no time for."""
        plan = self.plan
        plan["unseen"], plan["forced"], plan["kicks"] = unseen, forced, kicks
        return carry_out(search, self.graph, self.tour, plan, cities)
