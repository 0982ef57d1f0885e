"""The Ray actor that hosts swarms. It keeps nothing between calls but a few instances."""

import contextlib
import functools
import os
import pickle
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import ray

from permswarm.cluster.actors.instances import InstanceCache
from permswarm.cluster.actors.mailbox import ActorPost, Mailbox
from permswarm.cluster.islands.archipelago import Archipelago, UnusableCheckpoint
from permswarm.cluster.islands.legs import Leg, Standing, next_leg
from permswarm.cluster.islands.migration import Migrant
from permswarm.cluster.store.rows import Ending, to_tables
from permswarm.cluster.study.plan import RunPlan
from permswarm.errors import Hung, InputError, RunError
from permswarm.problems.failures import CountedInfeasible
from permswarm.problems.problem import Problem
from permswarm.solvers.contract import Solver
from permswarm.solvers.state import Arrays
from permswarm.solvers.swarm import search_clock

# The plan; where its problem is; where its solvers are, unless it has them; any checkpoints.
Work = tuple[RunPlan, Any, Any, list[Arrays] | None]
_SOLVERS_KEPT = 32
_UNSAVED_LEG_SECONDS = 2.0


@dataclass(frozen=True)
class Pause:
    """Islands that are to go on later."""

    standings: list[Standing]
    checkpoints: list[Arrays] | None
    # False if a letter was lost, so that the other hosts must stop waiting.
    delivered: bool = True


@dataclass(frozen=True)
class Failure:
    message: str
    from_checkpoint: bool = False
    # A solver that hangs may go on using the actor's processor.
    spoils_the_actor: bool = False


@dataclass(frozen=True)
class BatchOutcome:
    """The answer to a batch: rows for the runs that ended, and the state of those that did not."""

    runs: pa.Table
    traces: pa.Table
    ended: dict[int, float]  # place in the batch: seconds it took
    unfinished: dict[int, Pause | Failure]


def _failure(error: Exception) -> Failure:
    if isinstance(error, InputError | RunError | UnusableCheckpoint):
        return Failure(str(error), isinstance(error, UnusableCheckpoint), isinstance(error, Hung))
    return Failure("".join(traceback.format_exception(error)).rstrip())


def _travel(
    plan: RunPlan, islands: Archipelago, until: float, halted: Callable[[], bool]
) -> Pause | None:
    """Go on to the run's end, or else until the time has come to save it."""
    while True:
        left = max(until - search_clock(), 0.0) if plan.has_checkpoints else _UNSAVED_LEG_SECONDS
        if (leg := next_leg(plan, islands.standings(), left)) is None:
            return None
        if halted() or not left:
            return Pause(islands.standings(), islands.checkpoints())
        islands.travel(leg)


def _unpacked(reference: Any) -> tuple[Solver, ...]:
    from permswarm.solvers.own.course import Course

    Course.may_end_the_process = True
    try:
        return tuple(pickle.loads(ray.get(reference)))
    except (ImportError, AttributeError, TypeError) as error:
        raise RunError(
            f"this node cannot open the solver ({error}); it needs the same Python, and the "
            "packages that the solver imports"
        ) from None


@ray.remote(num_cpus=1, concurrency_groups={"mail": 1})
class Host:
    def __init__(self, environment: Mapping[str, str]) -> None:
        os.environ.update(environment)
        self._mailbox = Mailbox()
        self._instances = InstanceCache(ray.get)
        self._solvers = functools.lru_cache(_SOLVERS_KEPT)(_unpacked)
        self._evaluated: list[Any] = []
        self._node = str(ray.util.get_node_ip_address())

    @ray.method(concurrency_group="mail")
    def whereabouts(self) -> tuple[str, str]:
        return self._node, ray.get_runtime_context().get_node_id()

    @ray.method(concurrency_group="mail")
    def deliver(self, ticket: int, sender: int, epoch: int, migrants: list[Migrant]) -> None:
        self._mailbox.put(ticket, sender, epoch, migrants)

    @ray.method(concurrency_group="mail")
    def halt(self, ticket: int) -> None:
        self._mailbox.halt(ticket)

    def evaluate(self, references: list[Any], solution: bytes | None) -> list[Any] | Failure:
        """Give a solution's parts, and the warnings of failures that count as infeasible.

        With no solution, only get ready. In a list, the problem's reference arrives unopened, and
        with none the problem is the last one. Ray takes twice as long over all but plain values.
        """
        try:
            self._evaluated = references or self._evaluated
            problem, parts = self._instances.get(self._evaluated[0]), []
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", CountedInfeasible)
                if solution is not None:
                    parts = problem.parts(np.frombuffer(solution, np.int32).copy()).tolist()
        except Exception as error:
            return _failure(error)
        return [parts, [str(w.message) for w in caught if w.category is CountedInfeasible]]

    def _islands(
        self, work: Work, islands: range, halted: Callable[[], bool]
    ) -> tuple[RunPlan, Problem, Archipelago]:
        plan, problem_at, solvers_at, checkpoints = work
        plan = plan if solvers_at is None else replace(plan, solvers=self._solvers(solvers_at))
        problem = self._instances.get(problem_at)
        return plan, problem, Archipelago(plan, problem, islands, checkpoints, halted)

    def run_batch(
        self,
        ticket: int,
        batch: Sequence[Work],
        seconds: float,
    ) -> BatchOutcome:
        """Work through whole runs, each with all its islands, for about `seconds`."""
        halted = functools.partial(self._mailbox.is_halted, ticket)
        deadline = search_clock() + seconds
        endings, ended, unfinished = [], {}, dict[int, Pause | Failure]()
        for place, work in enumerate(batch):
            started = search_clock()
            if place and (started >= deadline or halted()):
                break
            try:
                plan, problem, islands = self._islands(work, range(work[0].islands.count), halted)
                # Setting up may take longer than the whole call was meant to.
                until = max(deadline, search_clock() + seconds / 2)
                with contextlib.closing(islands):
                    pause = _travel(plan, islands, until, halted)
                if pause is None:
                    endings.append(Ending(plan, problem, [self._node], islands.standings(True)))
                    ended[place] = search_clock() - started
                else:
                    unfinished[place] = pause
            except Exception as error:
                unfinished[place] = _failure(error)
                if isinstance(error, Hung):
                    break
        return BatchOutcome(*to_tables(endings), ended, unfinished)

    def run_leg(
        self,
        ticket: int,
        work: Work,
        leg: Leg,
        share: tuple[int, int, range],
        peers: Mapping[int, Any],
    ) -> Pause | Failure:
        """Take some of a run's islands through one leg, in step with the other hosts."""
        host, hosts, own_islands = share
        self._mailbox.discard_before(ticket)
        post = ActorPost(self._mailbox, ticket, host, hosts, peers)
        halted = functools.partial(self._mailbox.is_halted, ticket)
        try:
            with contextlib.closing(self._islands(work, own_islands, halted)[2]) as islands:
                islands.travel(leg, post)
            return Pause(islands.standings(True), islands.checkpoints(), post.all_delivered())
        except Exception as error:
            return _failure(error)
