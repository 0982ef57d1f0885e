"""One run of `solve` in a results folder, which is then a study of one run like any other."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from permswarm import results
from permswarm.cluster.islands.archipelago import Archipelago
from permswarm.cluster.store.folder import Store, open_store
from permswarm.cluster.store.rows import Ending, to_tables
from permswarm.cluster.store.status import announce
from permswarm.cluster.study.definition import Study, StudyInstance
from permswarm.cluster.study.plan import RunPlan
from permswarm.cluster.study.solver_entries import StudySolver
from permswarm.errors import InputError
from permswarm.problems.problem import Problem
from permswarm.solvers.state import Arrays


def stored_seed(folder: Path) -> int | None:
    if not (folder / results.MANIFEST).exists():
        return None
    return int(results.read_manifest(folder)["study"]["seed"])


@contextlib.contextmanager
def kept_in(folder: Path, plan: RunPlan, problem: Problem, source: str) -> Iterator["SingleRun"]:
    limits = {key: value for key, value in asdict(plan.budget).items() if value is not None}
    instances = {plan.instance: StudyInstance(source, problem, limits)}
    solvers = {plan.label: StudySolver(plan.solvers, plan.islands, {})}
    with open_store(folder) as store:
        store.admit(Study(plan.instance, plan.seed, 1, instances, solvers, {}, ""))
        announce(folder, [plan.key])
        yield SingleRun(store, plan, problem)


class SingleRun:
    def __init__(self, store: Store, plan: RunPlan, problem: Problem) -> None:
        self.store, self._plan, self._problem = store, plan, problem

    def stored(self) -> tuple[pa.Table, pa.Table] | None:
        """Give the run's row and trace, if it is over."""
        plan = self._plan
        if plan.run not in self.store.finished.get(plan.key[:2], ()):
            return None
        instance, solver, run = map(pc.field, results.RUN_KEY)
        is_ours = (instance == plan.instance) & (solver == plan.label) & (run == plan.run)
        runs, traces = (
            pa.concat_tables(results.read_part(part).filter(is_ours) for part in parts)
            for parts in (
                results.part_files(self.store.folder, name) for name in ("runs", "traces")
            )
        )
        if runs["seed"][0].as_py() != plan.seed:
            raise InputError(f"{self.store.folder} holds a study's runs; use another --out")
        return runs, traces

    def checkpoints(self) -> list[Arrays] | None:
        return self.store.checkpoints.load(self._plan.key)

    def restart(self, cause: Exception) -> None:
        if isinstance(cause, InputError):
            raise cause
        self.store.restart(self._plan, str(cause))

    def save(self, state: list[Arrays]) -> None:
        self.store.pause(self._plan, [], state)
        self.store.tick()

    def end_at(self, state: list[Arrays]) -> tuple[pa.Table, pa.Table]:
        plan, problem = self._plan, self._problem
        islands = Archipelago(plan, problem, range(plan.islands.count), state, bool)
        runs, traces = to_tables([Ending(plan, problem, [], islands.standings(True))])
        self.store.add(runs, traces)
        return runs, traces
