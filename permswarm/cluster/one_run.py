"""Takes a single run to its end, in this process or on actors, keeping the best so far at hand."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from permswarm.cluster.study.plan import RunPlan
from permswarm.errors import RunError
from permswarm.problems.problem import Problem
from permswarm.solvers.contract import Scored
from permswarm.solvers.state import Arrays

if TYPE_CHECKING:
    import pyarrow as pa

    from permswarm.cluster.islands.legs import Standing

_REPORT_SECONDS = 0.2


class Status(NamedTuple):
    best: Scored
    evaluations: int
    seconds: float


def run_here(plan: RunPlan, problem: Problem, report: Callable[[Status], None]) -> None:
    """Run one swarm without Ray. `report` is called last on any way out, Ctrl-C included."""
    swarm = plan.new_swarm(problem, 0)
    if plan.start is not None:
        swarm.warm_start(plan.start)
    try:
        while not swarm.finished:
            swarm.advance(seconds=swarm.seconds + _REPORT_SECONDS)
            report(Status(swarm.best, swarm.evaluations, swarm.seconds))
    finally:
        report(Status(swarm.best, swarm.evaluations, swarm.seconds))


def run_on_actors(
    plan: RunPlan,
    problem: Problem,
    report: Callable[[Status], None],
    workers: int | None,
    address: str | None,
) -> None:
    from permswarm.cluster.actors.backlog import Backlog, Task
    from permswarm.cluster.running import Runner

    backlog = Backlog([Task(plan)], {plan.key[:2]: (plan, 1)})
    with Runner(workers, address) as runner:
        runner.work_off(backlog, {plan.instance: problem}, _Reporting(problem, report))


class _Reporting:
    """A driver's sink that stores nothing."""

    def __init__(self, problem: Problem, report: Callable[[Status], None]) -> None:
        self._problem, self._report = problem, report

    def add(self, runs: "pa.Table", traces: "pa.Table") -> None:
        for row in runs.to_pylist():
            if row["error"] is not None:
                raise RunError(row["error"])
            cost = math.inf if row["value"] is None else self._problem.to_cost(row["value"])
            best = Scored(np.array(row["solution"] or [], np.int32), cost)
            self._report(Status(best, row["evaluations"], row["seconds"]))

    def pause(self, plan: RunPlan, islands: "list[Standing]", state: list[Arrays] | None) -> None:
        best = min((island.best for island in islands), key=lambda best: best.cost)
        evaluations = sum(island.evaluations for island in islands)
        self._report(Status(best, evaluations, max(island.seconds for island in islands)))

    def restart(self, plan: RunPlan, reason: str) -> None:
        pass

    def tick(self) -> None:
        pass
