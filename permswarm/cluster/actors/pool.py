"""Keeps as many living actors as the cluster has room for and the work can use."""

import time
import warnings
from dataclasses import dataclass, field
from typing import Any

import ray

from permswarm.cluster.actors.deaths import Death, death_from, is_final
from permswarm.cluster.actors.host import Host
from permswarm.cluster.actors.session import Session
from permswarm.cluster.actors.shipping import packed
from permswarm.errors import RunError
from permswarm.problems.problem import Problem
from permswarm.solvers.contract import Solver
from permswarm.solvers.registry import is_built_in

_SURVEY_SECONDS = 1.0
# An actor that takes longer to start is probably waiting for a CPU that someone else has.
_START_SECONDS = 30.0
# Actors that fail together count once, since one event can end them all.
_FAILED_ROUNDS = 5
# An actor that the work cannot use is kept this long, since a new one takes seconds to start.
_SPARE_SECONDS = 5.0
# Ray finds a node dead within about a minute.
_SILENT_SECONDS = 120.0


@dataclass(eq=False)
class Worker:
    actor: Any
    node: str = ""  # its address, once it has started
    node_id: str = ""
    # When it was asked for, became idle, or was lost.
    since: float = field(default_factory=time.monotonic)
    lost_by: Exception | None = None
    death: Death | None = None  # set when Ray has said why it was lost


class Pool:
    def __init__(self, session: Session, workers: int | None) -> None:
        self._session, self._limit = session, workers
        self.idle: list[Worker] = []
        self._living: set[Worker] = set()
        self._starting: set[Worker] = set()
        # Calls that only ask whether an actor is there: a new one, a doubted one or a lost one.
        self.greetings: dict[Any, Worker] = {}
        self._cpus, self._surveyed_at = 0, -_SURVEY_SECONDS
        self._failed_rounds, self._failed_at = 0, -_START_SECONDS
        self._warned: set[str] = set()
        self._tickets = 0
        self._shipped: dict[Problem, Any] = {}
        self._solvers: dict[int, tuple[tuple[Solver, ...], Any]] = {}

    def shipped(self, problem: Problem) -> Any:
        """Give the reference by which actors fetch a problem from Ray's object store."""
        if problem not in self._shipped:
            self._shipped[problem] = ray.put(packed(problem, problem.name))
        return self._shipped[problem]

    def shipped_solvers(self, solvers: tuple[Solver, ...]) -> Any:
        """The same for a plan's solvers, which a cell's runs share. Built-in ones need none."""
        if all(map(is_built_in, solvers)):
            return None
        if id(solvers) not in self._solvers:
            self._solvers[id(solvers)] = solvers, ray.put(packed(solvers, solvers[0].name))
        return self._solvers[id(solvers)][1]

    def new_ticket(self) -> int:
        self._tickets += 1
        return self._tickets

    @property
    def room(self) -> int:
        """The most actors to ask for. Those beyond the CPUs wait, which wakes an autoscaler."""
        if time.monotonic() - self._surveyed_at >= _SURVEY_SECONDS:
            self._cpus = int(ray.cluster_resources().get("CPU", 0))
            self._surveyed_at = time.monotonic()
        return self._limit or max(1, self._cpus)

    @property
    def capacity(self) -> int:
        """The number of workers that are there or will be soon."""
        recent = time.monotonic() - _START_SECONDS
        soon = sum(worker.since > recent for worker in self._starting)
        # An actor that was started for a node that has since died is not coming.
        return max(1, len(self._living), min(len(self._living) + soon, self._cpus))

    def resize(self, wanted: int) -> None:
        """Start the actors that are lacking, and release those that have long been spare."""
        now = time.monotonic()
        lacking = min(wanted, self.room) - len(self._living) - len(self._starting)
        if self._failed_rounds < _FAILED_ROUNDS or now - self._failed_at > _START_SECONDS:
            for _ in range(lacking):
                worker = Worker(Host.remote(self._session.environment))  # type: ignore[attr-defined]
                self._starting.add(worker)
                self._greet(worker)
        if lacking < 0:
            spare = [w for w in [*self._starting, *self.idle] if now - w.since > _SPARE_SECONDS]
            for worker in spare[:-lacking]:
                self.release(worker)
        oldest = min((worker.since for worker in self._starting), default=now)
        if not self._living and now - oldest > _START_SECONDS:
            self._warn_once("waiting for a free CPU on the cluster")

    def take(self, count: int) -> list[Worker]:
        """Take idle workers from as few nodes as can be, so that the other nodes can be freed."""
        self.idle.sort(key=lambda worker: (worker.node, worker.node_id))
        taken, self.idle[:count] = self.idle[:count], []
        return taken

    def give_back(self, worker: Worker) -> None:
        worker.since = time.monotonic()
        self.idle.append(worker)

    def lose(self, worker: Worker, error: Exception) -> None:
        """Take a worker out after a call to it has failed. Its `death` may be known only later."""
        self._living.discard(worker)
        worker.lost_by, worker.since = error, time.monotonic()
        self._inquire(worker, error)
        # Ray finds an idle actor dead only when it is called, and that should not be for a run.
        for doubted in self.take(len(self.idle)):
            self._greet(doubted)

    def hear(self, greeting: Any) -> None:
        worker = self.greetings.pop(greeting)
        try:
            worker.node, worker.node_id = ray.get(greeting)
        except ray.exceptions.RayError as error:
            if worker.lost_by is not None:
                self._inquire(worker, error)
            elif worker in self._starting:
                self._after_failed_start(worker, error)
            else:
                self.lose(worker, error)
            return
        if worker.lost_by is not None:
            self._end(worker, worker.lost_by)
            return
        if worker in self._starting:
            self._starting.remove(worker)
            self._living.add(worker)
            self._failed_rounds = 0
        self.give_back(worker)

    def close(self) -> None:
        for worker in {*self._living, *self.greetings.values()}:
            ray.kill(worker.actor)

    def _greet(self, worker: Worker) -> None:
        self.greetings[worker.actor.whereabouts.remote()] = worker

    def _inquire(self, worker: Worker, error: Exception) -> None:
        if is_final(error) or time.monotonic() - worker.since > _SILENT_SECONDS:
            self._end(worker, error)
        else:
            self._greet(worker)

    def _end(self, worker: Worker, error: Exception) -> None:
        worker.death = death_from(error, worker.node_id)
        ray.kill(worker.actor)

    def release(self, worker: Worker) -> None:
        self._starting.discard(worker)
        self._living.discard(worker)
        self.idle[:] = [other for other in self.idle if other is not worker]
        self.greetings = {call: w for call, w in self.greetings.items() if w is not worker}
        ray.kill(worker.actor)

    def _after_failed_start(self, worker: Worker, error: Exception) -> None:
        if not is_final(error) and time.monotonic() - worker.since < _SILENT_SECONDS:
            self._greet(worker)
            return
        self.release(worker)
        if death_from(error, "").with_its_node or worker.since < self._failed_at:
            return
        self._failed_rounds, self._failed_at = self._failed_rounds + 1, time.monotonic()
        if self._failed_rounds >= _FAILED_ROUNDS:
            fault = f"cannot start; every node needs permswarm's dependencies. Ray says:\n{error}"
            if not self._living:
                raise RunError(f"workers {fault}") from None
            self._warn_once("some workers ", fault)

    def _warn_once(self, topic: str, details: str = "") -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(topic + details, stacklevel=1)
