"""The driver's side of a results folder: the only code that writes runs and traces."""

import contextlib
import json
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from permswarm import results
from permswarm.cluster.islands.legs import Standing
from permswarm.cluster.store import manifest
from permswarm.cluster.store.checkpoints import Checkpoints, Key
from permswarm.cluster.store.lock import locked
from permswarm.cluster.store.status import announce
from permswarm.cluster.study.definition import Study
from permswarm.cluster.study.plan import RunPlan
from permswarm.errors import RunError
from permswarm.files import PARTIAL, replacing
from permswarm.solvers.state import Arrays

# The newest part is written again as it grows, so that files are few but never out of date.
_PART_BYTES = 8 * 2**20
_FLUSH_SECONDS = 1.0


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator["Store"]:
    """Take a results folder for this driver alone. On leaving, write whatever has come in."""
    with locked(folder):
        store = Store(folder)
        announce(folder, [])
        try:
            yield store
        finally:
            announce(folder, None)
            store.settle()


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest = None
        if (folder / results.MANIFEST).exists():
            self._manifest = results.read_manifest(folder)
        self.finished = defaultdict[tuple[str, str], set[int]](set)
        self.errors: dict[Key, str] = {}
        self._parts_with_errors: set[str] = set()
        self._begin_part(self._recover() + 1)
        self.checkpoints = Checkpoints(folder / "checkpoints")
        for instance, solver, run in self.checkpoints.runs():
            if run in self.finished.get((instance, solver), ()):
                self.checkpoints.discard((instance, solver, run))
        self.unwritten: list[Key] = []
        self._flush_at = 0.0

    def _recover(self) -> int:
        """Note the stored runs, drop what a killed driver left half done, give the last part."""
        parts = {path.name: path for path in results.part_files(self.folder, "runs")}
        runs = {}
        for name, path in parts.items():
            runs[name] = results.read_part(path).select([*results.RUN_KEY, "error"])
            self._note(runs[name], name)
        for path in results.part_files(self.folder, "traces"):
            traces = results.read_part(path)
            if path.name not in runs:
                path.unlink()
            elif len(kept := _of_runs(traces, runs[path.name])) < len(traces):
                _write(path, kept)
        for leftover in self.folder.rglob(f".*{PARTIAL}"):
            leftover.unlink()
        return max((int(path.stem) for path in parts.values() if path.stem.isdecimal()), default=-1)

    def _note(self, runs: pa.Table, part: str) -> list[Key]:
        keys = _keys(runs)
        for (instance, solver, run), error in zip(keys, runs["error"].to_pylist(), strict=True):
            if error is None:
                self.finished[instance, solver].add(run)
            else:
                self.errors[instance, solver, run] = error
                self._parts_with_errors.add(part)
        return keys

    def admit(self, study: Study) -> None:
        """Record a study that extends what is here, and clear its failed runs for another try."""
        described = manifest.describe(study)
        if self._manifest is not None:
            # A failed run of this study is tried again, so its settings may have been mended.
            begun = {key[:2] for key in self.errors if not study.includes(*key)}
            begun |= {key[:2] for key in self.checkpoints.runs() if key not in self.errors}
            begun |= {cell for cell, runs in self.finished.items() if runs}
            described = manifest.merged(self._manifest, described, begun, self.folder)
            described["format_version"] = self._manifest["format_version"]
            described["study"]["runs"] = max(study.runs, self.most_runs())
            for key in self.checkpoints.runs():
                if key in self.errors and manifest.has_changed(self._manifest, described, *key[:2]):
                    self.checkpoints.set_aside(key, "was made with other settings")
            if self.count_finished(study) < len(study.instances) * len(study.solvers) * study.runs:
                self._migrate(described)
        self._forget({key for key in self.errors if study.includes(*key)})
        if described != self._manifest:
            with replacing(self.folder / results.MANIFEST) as file:
                file.write(json.dumps(described, indent=2).encode())
            self._manifest = described

    def _migrate(self, described: dict[str, Any]) -> None:
        """Before anything is added, give all parts the same columns, so that they read as one."""
        if described["format_version"] < results.FORMAT_VERSION:
            for path in results.part_files(self.folder, "runs"):
                _write(path, results.in_present_format(results.read_part(path)))
            described["format_version"] = results.FORMAT_VERSION

    def most_runs(self) -> int:
        return 1 + max((max(runs, default=-1) for runs in self.finished.values()), default=-1)

    def count_finished(self, study: Study) -> int:
        return sum(
            study.includes(*cell, run) for cell, runs in self.finished.items() for run in runs
        )

    def raise_if_any_failed(self, study: Study) -> None:
        failed = [(key, text) for key, text in self.errors.items() if study.includes(*key)]
        if failed:
            (instance, solver, run), error = min(failed)
            raise RunError(
                f"{len(failed)} of the runs failed; the others are in {self.folder}, and the same "
                f"command tries these again. Run {run} of {solver} on {instance}: {error}"
            )

    def _forget(self, failed: set[Key]) -> None:
        if not failed:
            return
        self.flush()
        self._begin_part(self._part + bool(self._runs))
        for name in self._parts_with_errors:
            path = self.folder / "runs" / name
            runs = results.read_part(path)
            _write(path, runs.filter(pa.array([k not in failed for k in _keys(runs)], pa.bool_())))
        self.errors = {key: error for key, error in self.errors.items() if key not in failed}

    def _begin_part(self, number: int) -> None:
        self._part = number
        self._runs: list[pa.Table] = []
        self._traces: list[pa.Table] = []

    @property
    def _part_name(self) -> str:
        return f"{self._part:06d}.arrow"

    def add(self, runs: pa.Table, traces: pa.Table) -> None:
        if len(runs):
            self._runs.append(runs)
            self._traces.append(traces)
            self.unwritten += self._note(runs, self._part_name)

    def pause(self, plan: RunPlan, islands: list[Standing], state: list[Arrays] | None) -> None:
        if state is not None:
            self.checkpoints.save(plan.key, state)

    def restart(self, plan: RunPlan, reason: str) -> None:
        self.checkpoints.set_aside(plan.key, f"does not fit ({reason})")

    def tick(self) -> None:
        self.checkpoints.writer.raise_if_failed()
        if time.monotonic() >= self._flush_at:
            self.flush()
        self.checkpoints.writer.start()

    def settle(self) -> None:
        """Wait until all that has come in is on disk."""
        try:
            self.flush()
        finally:
            self.checkpoints.writer.wait()

    def flush(self) -> None:
        if not self.unwritten:
            return
        started = time.monotonic()
        runs, traces = (pa.concat_tables(t).combine_chunks() for t in (self._runs, self._traces))
        _write(self.folder / "traces" / self._part_name, traces)
        _write(self.folder / "runs" / self._part_name, runs)
        for key in self.unwritten:
            if key not in self.errors:
                self.checkpoints.discard(key)
        self._runs, self._traces, self.unwritten = [runs], [traces], []
        if runs.nbytes + traces.nbytes >= _PART_BYTES:
            self._begin_part(self._part + 1)
        # On a slow disk, spend no more than a tenth of the time writing.
        self._flush_at = started + max(_FLUSH_SECONDS, 10 * (time.monotonic() - started))


def _keys(table: pa.Table) -> list[Key]:
    return list(zip(*(table[name].to_pylist() for name in results.RUN_KEY), strict=True))


def _of_runs(traces: pa.Table, runs: pa.Table) -> pa.Table:
    stored = set(_keys(runs))
    if stored >= set(_keys(traces.select(results.RUN_KEY).group_by(results.RUN_KEY).aggregate([]))):
        return traces
    return traces.filter(pa.array([key in stored for key in _keys(traces)], pa.bool_()))


def _write(path: Path, table: pa.Table) -> None:
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with replacing(path) as file, pa.ipc.new_file(file, table.schema, options=options) as writer:
        writer.write_table(table)
