"""Evaluates a batch of solutions on the pool's actors, one solution a call."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import ray

from permswarm.cluster.actors.deaths import MOST_DEATHS, Death, unexplained
from permswarm.cluster.actors.host import Failure
from permswarm.cluster.actors.pool import Pool, Worker
from permswarm.errors import RunError
from permswarm.jit import Floats, Ints
from permswarm.problems.failures import COUNTED_INFEASIBLE, CountedInfeasible
from permswarm.problems.problem import Problem

_POLL_SECONDS = 0.1


class Evaluators:
    def __init__(self, pool: Pool, problem: Problem, count: int) -> None:
        self._pool, self._problem, self._count = pool, problem, count
        self._has_warned, self._briefed = False, set[Worker]()

    def get_ready(self) -> None:
        """Wait for the actors that are on their way, so that the run's clock does not."""
        pool = self._pool
        pool.shipped(self._problem)
        while not pool.idle or len(pool.idle) < min(pool.capacity, self._count):
            self._wait({})
        list(self([None] * len(pool.idle)))

    def __call__(self, given: Iterable[Ints | None]) -> Iterator[tuple[int, Floats]]:
        """If some fail, the others are still finished, and then the first failure is raised."""
        pool, solutions = self._pool, list[Ints | None]()
        waiting, failures = list[int](), dict[int, str]()
        calls, lost = dict[Any, tuple[int, Worker]](), dict[int, Worker]()
        deaths = defaultdict[int, list[Death]](list)

        def hand_out() -> None:
            for worker in pool.take(len(waiting)):
                place = waiting.pop(0)
                calls[self._ask(worker, solutions[place])] = place, worker

        for place, solution in enumerate(given):
            solutions.append(solution)
            waiting.append(place)
            hand_out()
        while waiting or calls or lost:
            hand_out()
            answers = dict[int, list[Any] | Failure]()
            for call in self._wait(calls):
                place, worker = calls.pop(call)
                try:
                    answers[place] = ray.get(call)
                    pool.give_back(worker)
                except ray.exceptions.RayError as error:
                    lost[place] = worker
                    pool.lose(worker, error)
            for place, death in [(place, w.death) for place, w in lost.items() if w.death]:
                del lost[place]
                deaths[place] = unexplained([*deaths[place], death])
                if len(deaths[place]) < MOST_DEATHS:
                    waiting.append(place)
                else:
                    answers[place] = self._given_up(solutions[place], death)
            for place, answer in answers.items():
                if isinstance(answer, Failure):
                    failures[place] = answer.message
                    continue
                parts, forgiven = answer
                yield place, np.array(parts)
                if forgiven and not self._has_warned:
                    self._has_warned = True
                    warnings.warn(forgiven[0], CountedInfeasible, stacklevel=1)
        if failures:
            raise RunError(failures[min(failures)])

    def _ask(self, worker: Worker, solution: Ints | None) -> Any:
        references = [] if worker in self._briefed else [self._pool.shipped(self._problem)]
        self._briefed.add(worker)
        sent = None if solution is None else solution.tobytes()
        return worker.actor.evaluate.remote(references, sent)

    def _wait(self, calls: dict[Any, Any]) -> list[Any]:
        """Look after the pool, and give a call that is answered if there is one."""
        pool = self._pool
        pool.resize(self._count)
        awaited = [*calls, *pool.greetings]
        answered = ray.wait(awaited, timeout=_POLL_SECONDS)[0] if awaited else []
        if answered and answered[0] not in calls:
            pool.hear(answered.pop())
        return list(answered)

    def _given_up(self, solution: Ints | None, death: Death) -> list[Any] | Failure:
        work = "getting ready" if solution is None else f"evaluating {solution.tolist()!s:.200}"
        cause = f"a worker died {MOST_DEATHS} times while {work}. Ray says: {death.cause}"
        if solution is None or not self._problem.forgives:
            return Failure(cause)
        return [[math.inf] * (1 + len(self._problem.constraints)), [COUNTED_INFEASIBLE + cause]]
