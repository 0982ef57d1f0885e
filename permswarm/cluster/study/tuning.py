"""Searches a solver's parameters, as a study that gains a solver entry for each trial.

Nothing but that study is stored. To resume, the search is replayed from its seed, and the trials
that are in the folder already cost nothing.
"""

import hashlib
import itertools
import json
import math
import statistics
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from permswarm import results
from permswarm.cluster.study.definition import Study, check
from permswarm.cluster.study.ranges import Interval, Range
from permswarm.cluster.study.solver_entries import solver_entry
from permswarm.cluster.study.study_file import Table
from permswarm.errors import InputError
from permswarm.solvers.registry import make_solver, solver_class

# Fixed, so that the trials do not depend on the number of workers.
_TRIALS_AT_ONCE = 4
_GRID_TRIALS_AT_ONCE = 32
_LARGEST_GRID = 100_000
_WORST_SCORE = 1e9

Scorer = Callable[[list[Table]], list[float]]


class TrialStore(Protocol):
    folder: Path

    def raise_if_any_failed(self, study: Study) -> None: ...


@dataclass(frozen=True)
class Trial:
    parameters: Table
    # The mean over the training instances of the gap to the starting parameters, in percent.
    score: float


def with_entries(study: Study, solver: str, entries: Mapping[str, Table]) -> Study:
    """Give a study these labelled settings of one solver."""
    listed = ({"name": solver, "label": label, **settings} for label, settings in entries.items())
    solvers = [solver_entry(entry, {})[1] for entry in listed]
    changed = replace(study, solvers={label: each[label] for each in solvers for label in each})
    check(changed)
    return changed


def fingerprint(entries: Mapping[str, Table]) -> str:
    return hashlib.sha256(json.dumps(entries, sort_keys=True).encode()).hexdigest()[:8]


def toml_entry(solver: str, parameters: Table) -> str:
    pairs = {"name": solver, "label": f"{solver_class(solver).name}-tuned", **parameters}
    pairs = {key: value for key, value in pairs.items() if value is not None}
    return "{ " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in pairs.items()) + " }"


class Tuner:
    """`complete` runs what the store lacks of a study."""

    def __init__(
        self,
        solver: str,
        start: Table,
        training: Study,
        complete: Callable[[Study], None],
        store: TrialStore,
    ) -> None:
        self._solver, self._start, self._training = solver, start, training
        self._complete, self._store = complete, store
        self.trials: list[Trial] = []

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.score)

    def search(self, rounds: Callable[[Scorer], Iterator[None]]) -> Iterator[None]:
        """Score the starting parameters, then go through `rounds`, pausing after each."""
        self._score([{}])
        self._store.raise_if_any_failed(self._study([{}]))
        yield
        yield from rounds(self._score)

    def _study(self, changes: list[Table]) -> Study:
        entries = {self._label(change): self._start | change for change in changes}
        return with_entries(self._training, self._solver, entries)

    def _label(self, change: Table) -> str:
        solver = make_solver(self._solver, self._start | change)
        settings = solver.model_dump(exclude_defaults=True)
        return " ".join([solver.name, *(f"{key}={value}" for key, value in settings.items())])

    def _score(self, changes: list[Table]) -> list[float]:
        self._complete(self._study(changes))
        costs, start = self._mean_costs(), self._label({})
        scores = []
        for change in changes:
            label = self._label(change)
            gaps = [_gap(costs[i, label], costs[i, start]) for i in self._training.instances]
            scores.append(statistics.fmean(gaps))
            self.trials.append(Trial(self._start | change, scores[-1]))
        return scores

    def _mean_costs(self) -> dict[tuple[str, str], float]:
        costs = defaultdict(list)
        for path in results.part_files(self._store.folder, "runs"):
            table = results.read_part(path).select([*results.RUN_KEY, "value", "maximize"])
            for row in table.to_pylist():
                if row["run"] < self._training.runs:
                    sign = -1 if row["maximize"] else 1
                    cost = math.inf if row["value"] is None else sign * row["value"]
                    costs[row["instance"], row["solver"]].append(cost)
        return {cell: statistics.fmean(each) for cell, each in costs.items()}


def _gap(cost: float, reference: float) -> float:
    if math.isinf(cost) or math.isinf(reference):
        return _WORST_SCORE * (math.isinf(cost) - math.isinf(reference))
    return 100 * (cost - reference) / (abs(reference) or 1.0)


def grid_rounds(ranges: Mapping[str, Range], points: int) -> tuple[int, Any]:
    """Give the number of trials, and the rounds that try every combination."""
    axes = [each.grid(points) if isinstance(each, Interval) else each for each in ranges.values()]
    size = math.prod(map(len, axes))
    if size > _LARGEST_GRID:
        raise InputError(f"a grid of {size:,} points is too large; use fewer --points, or tpe")

    def rounds(score: Scorer) -> Iterator[None]:
        grid = (dict(zip(ranges, values, strict=True)) for values in itertools.product(*axes))
        while changes := list(itertools.islice(grid, _GRID_TRIALS_AT_ONCE)):
            score(changes)
            yield

    return size, rounds


def tpe_rounds(ranges: Mapping[str, Range], trials: int, seed: int) -> tuple[int, Any]:
    """Give the number of trials, and the rounds of Optuna's tree-structured Parzen estimator."""
    try:
        import optuna
    except ImportError:
        raise InputError(
            'tuning with tpe needs Optuna: `pip install ".[tune]"` in permswarm\'s folder, '
            "or use --method grid"
        ) from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def suggest(trial: Any, key: str, allowed: Range) -> Any:
        if not isinstance(allowed, Interval):
            return trial.suggest_categorical(key, allowed)
        draw = trial.suggest_int if allowed.whole else trial.suggest_float
        return allowed.rounded(draw(key, allowed.low, allowed.high))

    def rounds(score: Scorer) -> Iterator[None]:
        with warnings.catch_warnings(action="ignore"):
            sampler = optuna.samplers.TPESampler(seed=seed % 2**32, constant_liar=True)
        search = optuna.create_study(sampler=sampler)
        for done in range(0, trials, _TRIALS_AT_ONCE):
            asked = [search.ask() for _ in range(min(_TRIALS_AT_ONCE, trials - done))]
            changes = [{key: suggest(t, key, each) for key, each in ranges.items()} for t in asked]
            for trial, value in zip(asked, score(changes), strict=True):
                search.tell(trial, value)
            yield

    return trials, rounds
