"""Takes a single run to its end, in this process or on actors, keeping the best so far at hand."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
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
    from permswarm.cluster.store.single import SingleRun

_REPORT_SECONDS = 0.2
# Checkpoints are at least this far apart, and take at most this share of the time.
_CHECKPOINT_SECONDS, _CHECKPOINT_SHARE = 1.0, 0.02


class Status(NamedTuple):
    best: Scored
    evaluations: int
    seconds: float
    # The seconds, evaluations and best cost at earlier moments, as far as they are at hand.
    samples: Sequence[tuple[float, int, float]] = ()


# Is told of the run now and then, and says whether it should end.
Report = Callable[[Status], bool]


def run_one(
    plan: RunPlan,
    problem: Problem,
    report: Report,
    workers: int | None,
    address: str | None,
    kept: "SingleRun | None",
) -> None:
    sink = _Reporting(problem, report, kept)
    if kept is not None and (stored := kept.stored()):
        sink.tell(*stored)
    elif plan.islands.count == 1 and address is None:
        _run_here(plan, problem, report, kept)
    else:
        from permswarm.cluster.actors.backlog import Backlog, Task
        from permswarm.cluster.running import Runner

        task = Task(plan, kept.checkpoints() if kept else None)
        backlog = Backlog([task], {plan.key[:2]: (plan, 1)})
        with contextlib.suppress(_Enough), Runner(workers, address) as runner:
            runner.work_off(backlog, {plan.instance: problem}, sink)


def _run_here(plan: RunPlan, problem: Problem, report: Report, kept: "SingleRun | None") -> None:
    """Run one swarm without Ray. `report` is called last on any way out, Ctrl-C included."""
    swarm = plan.new_swarm(problem, 0)
    if kept is not None and (checkpoints := kept.checkpoints()):
        try:
            swarm.restore(checkpoints[0])
        except (KeyError, ValueError) as error:
            kept.restart(error)
            swarm = plan.new_swarm(problem, 0)
    if plan.start is not None and not swarm.evaluations:
        swarm.warm_start(plan.start)

    def status() -> Status:
        samples = [
            (seconds, int(count), cost) for count, seconds, cost in swarm.trace()[:, :3].tolist()
        ]
        return Status(swarm.best, swarm.evaluations, swarm.seconds, samples)

    def state() -> list[Arrays]:
        return [{**swarm.checkpoint(), "epoch": np.array(0)}]

    is_enough, save_at = False, 0.0
    try:
        while not (swarm.finished or is_enough):
            swarm.advance(seconds=swarm.seconds + _REPORT_SECONDS)
            # Only here: an interrupt leaves the swarm in the middle of a step.
            if kept is not None and (now := time.monotonic()) >= save_at:
                kept.save(state())
                save_at = now + max(
                    _CHECKPOINT_SECONDS, (time.monotonic() - now) / _CHECKPOINT_SHARE
                )
            is_enough = report(status())
    finally:
        report(status())
    if kept is not None:
        kept.end_at(state())


class _Enough(Exception):
    """The user's own rule has ended the run."""


class _Reporting:
    """A driver's sink for one run."""

    def __init__(self, problem: Problem, report: Report, kept: "SingleRun | None") -> None:
        self._problem, self._report, self._kept = problem, report, kept

    def add(self, runs: "pa.Table", traces: "pa.Table") -> None:
        if len(runs):
            if error := runs["error"][0].as_py():
                raise RunError(error)
            if self._kept is not None:
                self._kept.store.add(runs, traces)
            self.tell(runs, traces)

    def tell(self, runs: "pa.Table", traces: "pa.Table") -> None:
        (row,), problem = runs.to_pylist(), self._problem
        solution = np.array(row["solution"] or [], np.int32)
        cost = math.inf if row["value"] is None else problem.to_cost(row["value"])
        if row["value"] is None and len(solution):
            cost = 2 * problem.dearest_feasible
        samples = [
            (each["seconds"], each["evaluations"] * row["islands"], problem.to_cost(each["best"]))
            for each in traces.select(["seconds", "evaluations", "best"]).drop_null().to_pylist()
        ]
        self._report(Status(Scored(solution, cost), row["evaluations"], row["seconds"], samples))

    def pause(self, plan: RunPlan, islands: "list[Standing]", state: list[Arrays] | None) -> None:
        if self._kept is not None and state is not None:
            self._kept.save(state)
        best = min((island.best for island in islands), key=lambda best: best.cost)
        evaluations = sum(island.evaluations for island in islands)
        is_enough = self._report(Status(best, evaluations, max(each.seconds for each in islands)))
        if is_enough and state is not None:
            if self._kept is not None:
                self._kept.end_at(state)
            raise _Enough

    def restart(self, plan: RunPlan, reason: str) -> None:
        if self._kept is not None:
            self._kept.store.restart(plan, reason)

    def tick(self) -> None:
        pass
