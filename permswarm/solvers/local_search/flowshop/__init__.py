"""Local searches for the flow shop, by makespan and by total flowtime."""

from permswarm.jit import Ints
from permswarm.problems.flowshop import FlowShop
from permswarm.solvers.local_search.contract import LocalSearch
from permswarm.solvers.local_search.flowshop.flowtime import flowtime_descent
from permswarm.solvers.local_search.flowshop.makespan import makespan_descent
from permswarm.solvers.local_search.flowshop.shop import WIDTH, new_shop
from permswarm.solvers.local_search.support import confirm
from permswarm.solvers.search import Search

# The most end times, each of one job on one machine, that one call works out.
_LONGEST_CALL = 200_000_000


class ScheduleSearch(LocalSearch):
    def __init__(self, problem: FlowShop) -> None:
        self.shop = new_shop(problem)
        self._by_makespan = problem.objective == "makespan"
        n, m = problem.times.shape
        cells = 3 * m if self._by_makespan else m * (n + WIDTH) // 2
        self.most_moves = 1 + _LONGEST_CALL * 2 // self.shop.times.itemsize // cells

    def descend(self, search: Search, solution: Ints, cost: float) -> float:
        stop_at = int(search.tally.evaluations) + self.most_moves
        if self._by_makespan:
            makespan_descent(search, self.shop, solution, stop_at)
        else:
            self.shop.marks[:] = 1
            n = len(solution)
            flowtime_descent(search, self.shop, solution, 2 * WIDTH, n, stop_at)
        return confirm(search, solution)
