"""Keeps as many living actors as the cluster has room for and the work can use."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import ray

from permswarm.cluster.actors.host import Host
from permswarm.cluster.actors.session import Session
from permswarm.cluster.actors.shipping import packed
from permswarm.errors import RunError
from permswarm.problems.problem import Problem

_SURVEY_SECONDS = 1.0
# An actor that takes longer to start is probably waiting for a CPU that someone else has.
_START_SECONDS = 30.0
_FAILED_STARTS = 3


@dataclass(eq=False)
class Worker:
    actor: Any
    node: str = ""


class Pool:
    def __init__(self, session: Session, workers: int | None) -> None:
        self._session, self._limit = session, workers
        self.idle: list[Worker] = []
        self._living: set[Worker] = set()
        self.starting: dict[Any, tuple[Worker, float]] = {}
        self._cpus, self._surveyed_at = 0, -_SURVEY_SECONDS
        self._failed_starts = 0
        self._warned = False
        self._tickets = 0
        self._shipped: dict[Problem, Any] = {}

    def shipped(self, problem: Problem) -> Any:
        """Give the reference by which actors fetch a problem from Ray's object store."""
        if problem not in self._shipped:
            self._shipped[problem] = ray.put(packed(problem, problem.name))
        return self._shipped[problem]

    def new_ticket(self) -> int:
        self._tickets += 1
        return self._tickets

    @property
    def capacity(self) -> int:
        """The number of workers that are there or will be soon."""
        recent = time.monotonic() - _START_SECONDS
        soon = sum(since > recent for _, since in self.starting.values())
        # An actor that was started for a node that has since died is not coming.
        return max(1, len(self._living), min(len(self._living) + soon, self._cpus))

    def grow(self, wanted: int) -> None:
        """Start actors for CPUs that are free, new, or freed by a death."""
        now = time.monotonic()
        if now - self._surveyed_at >= _SURVEY_SECONDS:
            self._cpus, self._surveyed_at = int(ray.cluster_resources().get("CPU", 0)), now
        # Actors beyond the cluster's CPUs wait, which asks an autoscaler for more nodes.
        size = min(wanted, self._limit or max(1, self._cpus))
        for _ in range(size - len(self._living) - len(self.starting)):
            worker = Worker(Host.remote(self._session.environment))  # type: ignore[attr-defined]
            self.starting[worker.actor.node.remote()] = (worker, now)
        oldest = min((since for _, since in self.starting.values()), default=now)
        if not self._living and now - oldest > _START_SECONDS and not self._warned:
            self._warned = True
            warnings.warn("waiting for a free CPU on the cluster", stacklevel=1)

    def admit(self, greeting: Any) -> None:
        worker, _ = self.starting.pop(greeting)
        try:
            worker.node = ray.get(greeting)
        except ray.exceptions.RayError as error:
            self._failed_starts += 1
            if self._failed_starts >= _FAILED_STARTS * (1 + len(self._living)):
                raise RunError(
                    "workers cannot start; every node needs permswarm's dependencies. "
                    f"Ray says:\n{error}"
                ) from None
            return
        self._failed_starts = 0
        self._living.add(worker)
        self.idle.append(worker)

    def remove(self, worker: Worker) -> None:
        self._living.discard(worker)
        ray.kill(worker.actor)

    def close(self) -> None:
        for worker in [*self._living, *(worker for worker, _ in self.starting.values())]:
            ray.kill(worker.actor)
