"""The permutation flow shop, by makespan or by total flowtime."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from permswarm.errors import InputError, unknown
from permswarm.jit import Floats, Ints, inline, kernel, lookup, stack_array
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.sheets.tables import read_frame
from permswarm.problems.objective import Tables, compact_tables
from permswarm.problems.problem import Problem, exact_in_integers, numbers, require_non_negative
from permswarm.text.frames import has_names

# `Tables.variant`. The table holds one row a job.
MAKESPAN, FLOWTIME = range(2)
OBJECTIVES = {"makespan": MAKESPAN, "flowtime": FLOWTIME}
# The objective keeps one number a machine on the stack.
MOST_MACHINES = 4096


class FlowShop(Problem):
    """Order the jobs, which all pass the machines in turn and take `times[job, machine]`.

    The "makespan" is when the last job ends; the "flowtime" is the sum of all jobs' end times.
    """

    kind = "flowshop"

    def __init__(
        self, times: ArrayLike, objective: str = "makespan", *, name: str = "flowshop"
    ) -> None:
        if objective not in OBJECTIVES:
            raise InputError(unknown("flow shop objective", objective, OBJECTIVES))
        if has_names(times):
            reading = read_frame(times, Options("flowshop"))
            times = reading.arguments["times"]
            reading.describe(self)
        self.objective = objective
        self.times = numbers(times, "processing times", 2)
        require_non_negative(self.times, "processing times")
        jobs, machines = self.times.shape
        if machines > MOST_MACHINES:
            raise InputError(f"{machines} machines are more than the limit of {MOST_MACHINES}")
        latest = self.times.sum() * (jobs if objective == "flowtime" else 1)
        super().__init__(name, jobs, exact_in_integers(latest, self.times))

    def build_tables(self) -> Tables:
        return compact_tables(self.times, OBJECTIVES[self.objective])

    def cost_kernel(self) -> Any:
        return schedule_cost

    def content(self) -> tuple[Floats | str, ...]:
        return self.objective, self.times


@kernel
def schedule_cost(order: Ints, tables: Tables) -> float:
    if tables.ints.size:
        whole_ends = stack_array(MOST_MACHINES, np.int64)
        return float(_schedule(order, tables.ints, tables.variant, whole_ends, 0))
    ends = stack_array(MOST_MACHINES, np.float64)
    return _schedule(order, tables.reals, tables.variant, ends, 0.0)


@inline
def _schedule(
    order: Ints, times: NDArray[Any], variant: int, free_at: NDArray[Any], zero: float
) -> float:
    """Take two jobs at a time, so that their chains of dependent sums overlap."""
    jobs, machines = times.shape
    flowtime = end = zero
    for machine in range(machines):
        if jobs % 2:
            end += times[lookup(order[0]), machine]
        free_at[machine] = end
    flowtime += end
    for i in range(jobs % 2, jobs, 2):
        first, second = times[lookup(order[i])], times[lookup(order[i + 1])]
        first_end = end = zero
        for machine in range(machines):
            first_end = max(first_end, free_at[machine]) + first[machine]
            end = max(end, first_end) + second[machine]
            free_at[machine] = end
        flowtime += first_end + end
    return flowtime if variant == FLOWTIME else end
