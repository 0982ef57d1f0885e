"""The Ray actor that hosts swarms. It keeps nothing between calls but a few instances."""

import functools
import os
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
from permswarm.errors import InputError, RunError
from permswarm.problems.failures import CountedInfeasible
from permswarm.solvers.state import Arrays
from permswarm.solvers.swarm import search_clock


@dataclass(frozen=True)
class Pause:
    """Islands that are to go on later."""

    standings: list[Standing]
    checkpoints: list[Arrays]
    # False if a letter was lost, so that the other hosts must stop waiting.
    delivered: bool = True


@dataclass(frozen=True)
class Failure:
    message: str
    from_checkpoint: bool = False


@dataclass(frozen=True)
class BatchOutcome:
    """The answer to a batch: rows for the runs that ended, and the state of those that did not."""

    runs: pa.Table
    traces: pa.Table
    ended: dict[int, float]  # place in the batch: seconds it took
    unfinished: dict[int, Pause | Failure]


def _failure(error: Exception) -> Failure:
    if isinstance(error, InputError | RunError | UnusableCheckpoint):
        return Failure(str(error), isinstance(error, UnusableCheckpoint))
    return Failure("".join(traceback.format_exception(error)).rstrip())


@ray.remote(num_cpus=1, concurrency_groups={"mail": 1})
class Host:
    def __init__(self, environment: Mapping[str, str]) -> None:
        os.environ.update(environment)
        self._mailbox = Mailbox()
        self._instances = InstanceCache(ray.get)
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

    def run_batch(
        self,
        ticket: int,
        batch: Sequence[tuple[RunPlan, Any, list[Arrays] | None]],
        seconds: float,
    ) -> BatchOutcome:
        """Work through whole runs, each with all its islands, for about `seconds`."""
        halted = functools.partial(self._mailbox.is_halted, ticket)
        deadline = search_clock() + seconds
        endings, ended, unfinished = [], {}, dict[int, Pause | Failure]()
        for place, (plan, reference, checkpoints) in enumerate(batch):
            started = search_clock()
            if place and (started >= deadline or halted()):
                break
            try:
                problem = self._instances.get(reference)
                all_islands = range(plan.islands.count)
                islands = Archipelago(plan, problem, all_islands, checkpoints, halted)
                # Setting up may take longer than the whole call was meant to.
                until = max(deadline, search_clock() + seconds / 2)
                while leg := next_leg(plan, islands.standings(), max(until - search_clock(), 0.0)):
                    if halted() or search_clock() >= until:
                        unfinished[place] = Pause(islands.standings(), islands.checkpoints())
                        break
                    islands.travel(leg)
                else:
                    endings.append(Ending(plan, problem, [self._node], islands.standings(True)))
                    ended[place] = search_clock() - started
            except Exception as error:
                unfinished[place] = _failure(error)
        return BatchOutcome(*to_tables(endings), ended, unfinished)

    def run_leg(
        self,
        ticket: int,
        work: tuple[RunPlan, Any, list[Arrays] | None],
        leg: Leg,
        share: tuple[int, int, range],
        peers: Mapping[int, Any],
    ) -> Pause | Failure:
        """Take some of a run's islands through one leg, in step with the other hosts."""
        (plan, reference, checkpoints), (host, hosts, own_islands) = work, share
        self._mailbox.discard_before(ticket)
        post = ActorPost(self._mailbox, ticket, host, hosts, peers)
        halted = functools.partial(self._mailbox.is_halted, ticket)
        try:
            problem = self._instances.get(reference)
            islands = Archipelago(plan, problem, own_islands, checkpoints, halted)
            islands.travel(leg, post)
            return Pause(islands.standings(True), islands.checkpoints(), post.all_delivered())
        except Exception as error:
            return _failure(error)
