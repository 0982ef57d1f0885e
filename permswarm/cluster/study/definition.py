"""A study with all its instances loaded and all its settings checked, before Ray starts."""

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from permswarm.cluster.study.plan import Islands, RunPlan, run_seed
from permswarm.cluster.study.study_file import (
    BudgetKeys,
    InstanceKeys,
    SolverKeys,
    StudyKeys,
    Table,
    find_study,
    read_toml,
)
from permswarm.errors import InputError, unknown
from permswarm.problems.formats.options import RULES
from permswarm.problems.loading import load, locate
from permswarm.problems.problem import Problem
from permswarm.problems.user_modules import split_reference
from permswarm.solvers.budget import make_budget
from permswarm.solvers.contract import Solver
from permswarm.solvers.registry import make_solver
from permswarm.validation import validated


@dataclass(frozen=True)
class StudyInstance:
    source: str
    problem: Problem
    limits: Table


@dataclass(frozen=True)
class StudySolver:
    solvers: tuple[Solver, ...]  # several, if its islands differ
    islands: Islands
    limits: Table


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    runs: int
    instances: dict[str, StudyInstance]
    solvers: dict[str, StudySolver]
    published: Table
    text: str

    def cells(self) -> dict[tuple[str, str], RunPlan]:
        """Plan run 0 of each solver on each instance."""
        return {(i, s): self._first_plan(i, s) for i in self.instances for s in self.solvers}

    def _first_plan(self, instance: str, label: str) -> RunPlan:
        entry, solver = self.instances[instance], self.solvers[label]
        limits = _overridden(entry.limits, solver.limits)
        if not limits.keys() & {"evaluations", "seconds"}:
            raise InputError(
                'there is no budget; add `budget = { evaluations = "1000*n**2" }` or '
                "`budget = { seconds = 10 }`"
            )
        budget = make_budget(entry.problem.size, **limits)
        seed = run_seed(self.seed, instance, 0)
        return RunPlan(instance, label, 0, seed, solver.solvers, budget, solver.islands)

    def includes(self, instance: str, solver: str, run: int) -> bool:
        return instance in self.instances and solver in self.solvers and run < self.runs

    def repetition(self, plan: RunPlan, run: int) -> RunPlan:
        return replace(plan, run=run, seed=run_seed(self.seed, plan.instance, run))


@dataclass(frozen=True)
class Selection:
    """Cuts a study down. Instances that are left out are not loaded, so they need not be there."""

    runs: int | None = None
    instances: Sequence[str] | None = None
    solvers: Sequence[str] | None = None


def load_study(source: str | Path | Mapping[str, Any], selection: Selection | None = None) -> Study:
    if isinstance(source, Mapping):
        return resolve(dict(source), "study", Path(), "", selection or Selection())
    path = find_study(source)
    table, text = read_toml(path)
    with located(str(source)):
        return resolve(table, path.stem, path.parent, text, selection or Selection())


def resolve(table: Table, name: str, base: Path, text: str, selection: Selection) -> Study:
    runs = {} if selection.runs is None else {"runs": selection.runs}
    keys = validated(StudyKeys, table | runs, "the study")
    solvers = _solvers(keys, base, selection.solvers)
    instances = load_instances(keys.instances, keys.budget, base, selection.instances)
    study = Study(name, keys.seed, keys.runs, instances, solvers, keys.published, text)
    check(study)
    return study


def check(study: Study) -> None:
    for label, instance in study.instances.items():
        # Taken now: before a search can change the user's variables, and where their source is.
        instance.problem.digest  # noqa: B018
        for solver in study.solvers:
            with located(f"{solver} on {label}"):
                study._first_plan(label, solver).check(instance.problem)


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _limits(table: Table) -> Table:
    return validated(BudgetKeys, table, "budget").model_dump(exclude_none=True)


def _overridden(general: Table, particular: Table) -> Table:
    """An entry that says how long to search replaces both general limits, but keeps a target."""
    if particular.keys() & {"evaluations", "seconds"}:
        general = {key: value for key, value in general.items() if key == "target"}
    return general | particular


def load_instances(
    entries: Sequence[Any], budget: Table, base: Path, wanted: Sequence[str] | None = None
) -> dict[str, StudyInstance]:
    general = _limits(budget)
    listed = [
        validated(InstanceKeys, e if isinstance(e, Mapping) else {"source": e}, f"instance {k}")
        for k, e in enumerate(entries, 1)
    ]
    names = [_names_of(keys) for keys in listed]
    _require_listed("instance", wanted, [name for group in names for name in group])
    chosen = [
        (keys, _instance(keys, general, base))
        for keys, known_as in zip(listed, names, strict=True)
        if wanted is None or set(wanted) & set(known_as)
    ]
    instances: dict[str, StudyInstance] = {}
    makespans = {each.problem.name for _, each in chosen if each.problem.objective == "makespan"}
    for keys, instance in chosen:
        label, objective = instance.problem.name, instance.problem.objective
        if objective in ("flowtime", "tardiness") and label in makespans:
            label += f"-{objective}"
        label = keys.label or label
        if label in instances:
            raise InputError(
                f"two instances are called {label!r}; drop one, or name it with "
                f'{{ source = "...", label = "{label}-2" }}'
            )
        instances[label] = instance
    return instances


def _names_of(keys: InstanceKeys) -> list[str]:
    source = keys.source.name if isinstance(keys.source, Problem) else str(keys.source)
    return [keys.label] if keys.label else [source, Path(source).stem]


def _instance(keys: InstanceKeys, general: Table, base: Path) -> StudyInstance:
    options = {
        key: each for key, each in keys if key not in ("source", "label", "budget", "best_known")
    }
    if isinstance(keys.source, Problem):
        for rule in ("use", *chain.from_iterable(RULES.values())):
            if options[rule] is not None:
                raise InputError(
                    f"{keys.source!r} is loaded already; give `{rule}` to its constructor"
                )
        source, problem = keys.source.name, copy.copy(keys.source)
    elif isinstance(keys.source, str | Path):
        for table in ("costs", "setups"):
            if isinstance(options[table], str | Path):
                options[table] = str(base / Path(options[table]).expanduser())
        source, problem = str(keys.source), load(locate(keys.source, base), **options)
    else:
        raise InputError(f"an instance is a name, a path or a table, not {keys.source!r:.80}")
    if keys.best_known is not None:
        problem.best_known, problem.proven_optimal = keys.best_known, False
    with located(source):
        return StudyInstance(source, problem, _overridden(general, _limits(keys.budget)))


def _solvers(study: StudyKeys, base: Path, wanted: Sequence[str] | None) -> dict[str, StudySolver]:
    solvers: dict[str, StudySolver] = {}
    for entry in study.solvers:
        label, solver = solver_entry(entry, study.islands, base)
        if label in solvers:
            raise InputError(f'two solvers are called {label!r}; give one a `label = "..."`')
        solvers[label] = solver
    _require_listed("solver", wanted, list(solvers))
    return {label: each for label, each in solvers.items() if wanted is None or label in wanted}


def solver_entry(entry: Any, study_islands: Table, base: Path = Path()) -> tuple[str, StudySolver]:
    own, parameters = _split_entry(entry, SolverKeys.model_fields)
    keys = validated(SolverKeys, own, "a solver entry")
    islands = study_islands | keys.islands
    islands.pop("solvers", None)
    members = keys.islands.get("solvers")
    if "solvers" in study_islands:
        raise InputError("`islands.solvers` belongs in an entry of `solvers`")
    if members is None:
        members = [{"name": keys.name, **parameters}]
    elif keys.name is not None or parameters or not isinstance(members, list) or not members:
        raise InputError(
            "`islands.solvers` lists solvers, and takes the place of name and parameters"
        )
    else:
        islands.setdefault("count", len(members))
    solvers = tuple(_member(member, base) for member in members)
    label = keys.label or "+".join(solver.name for solver in solvers)
    return label, StudySolver(solvers, validated(Islands, islands, "islands"), _limits(keys.budget))


def _member(entry: Any, base: Path) -> Solver:
    own, parameters = _split_entry(entry, ["name"])
    if (given := own.get("name")) is None:
        raise InputError(f'the solver entry with {parameters!r:.80} needs a `name = "..."`')
    if isinstance(given, str) and split_reference(given, "solver"):
        given = str(base / Path(given).expanduser())
    return make_solver(given, parameters, also_allowed=SolverKeys.model_fields)


def _split_entry(entry: Any, own_keys: Any) -> tuple[Table, Table]:
    if isinstance(entry, int | float | list | None):
        raise InputError(f"a solver is a name or a table, not {entry!r:.80}")
    if not isinstance(entry, Mapping):
        return {"name": entry}, {}
    own = {key: value for key, value in entry.items() if key in own_keys}
    return own, {key: value for key, value in entry.items() if key not in own}


def _require_listed(what: str, wanted: Sequence[str] | None, listed: Sequence[str]) -> None:
    if wanted is not None and not wanted:
        raise InputError(f"no {what} is selected")
    for name in wanted or ():
        if name not in listed:
            raise InputError(unknown(f"{what} of this study", name, listed))
