"""Runs what a results folder still lacks of a study."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from permswarm.cluster.backlog import Backlog, Progress, Task
from permswarm.cluster.session import ray_session
from permswarm.cluster.store import Store, open_store
from permswarm.cluster.study import Study, located
from permswarm.errors import InputError, RunError

if TYPE_CHECKING:
    from permswarm.cluster.pool import Pool

Reporter = Callable[[Progress], None]
# Below this size no setting of a solver comes near the limits of memory.
_SIZE_WORTH_CHECKING = 1000


class Runner:
    """Starts Ray only once there is something to run, and keeps its actors between studies."""

    def __init__(
        self, store: Store, workers: int | None, address: str | None, cleanup: contextlib.ExitStack
    ) -> None:
        self.store = store
        self._workers, self._address, self._cleanup = workers, address, cleanup
        self._pool: Pool | None = None

    def complete(self, study: Study, report: Reporter | None = None) -> None:
        self.store.admit(study)
        backlog = _backlog(study, self.store)
        if not backlog.runs_left:
            return
        if self._pool is None:
            if self._address is None:
                _require_memory(study)
            self._pool = self._cleanup.enter_context(started_pool(self._workers, self._address))
        from permswarm.cluster.driver import Driver

        problems = {label: each.problem for label, each in study.instances.items()}
        try:
            Driver(self._pool, problems, self.store).run(backlog, report)
        finally:
            self.store.flush()

    def raise_if_any_failed(self, study: Study) -> None:
        failed = [(key, text) for key, text in self.store.errors.items() if study.includes(*key)]
        if failed:
            (instance, solver, run), error = min(failed)
            raise RunsFailed(
                f"{len(failed)} of the runs failed; the others are in {self.store.folder}, and the "
                f"same command tries these again. Run {run} of {solver} on {instance}: {error}"
            )


class RunsFailed(RunError):
    """A study came to its end, but some of its runs raised an error."""


@contextlib.contextmanager
def runner_in(folder: Path, workers: int | None, address: str | None) -> Iterator[Runner]:
    require_workers(workers)
    with open_store(folder) as store, contextlib.ExitStack() as cleanup:
        yield Runner(store, workers, address, cleanup)


def require_workers(workers: int | None) -> None:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 100_000):
        raise InputError(f"workers must be a whole number from 1 to 100000, not {workers!r}")


@contextlib.contextmanager
def started_pool(workers: int | None, address: str | None) -> Iterator["Pool"]:
    with ray_session(address, workers) as session:
        # Only now: Ray reads some of its settings when it is imported.
        from permswarm.cluster.pool import Pool

        with contextlib.closing(Pool(session, workers)) as pool:
            yield pool


def _backlog(study: Study, store: Store) -> Backlog:
    plans = study.cells()
    stored = {cell: frozenset(store.finished.get(cell, ())) for cell in plans}

    def tasks() -> Iterator[Task]:
        # Run by run, so that a study that is cut short has sampled every cell alike.
        for run in range(study.runs):
            for cell, first in plans.items():
                if run not in stored[cell]:
                    plan = study.repetition(first, run)
                    yield Task(plan, store.checkpoints.load(plan.key))

    left = {cell: study.runs - sum(run < study.runs for run in stored[cell]) for cell in plans}
    return Backlog(tasks(), {cell: (plans[cell], left[cell]) for cell in plans})


def _require_memory(study: Study) -> None:
    """Start each solver on the largest instance, which refuses a state that is too large."""
    label, largest = max(study.instances.items(), key=lambda item: item[1].problem.size)
    if largest.problem.size >= _SIZE_WORTH_CHECKING:
        plans = study.cells()
        for solver, entry in study.solvers.items():
            with located(f"{solver} on {label}"):
                for island in range(len(entry.solvers)):
                    plans[label, solver].new_swarm(largest.problem, island)
