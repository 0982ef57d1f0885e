"""`solve`: one instance, one run."""

import math
import numbers
import os
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from permswarm.cluster.one_run import Status, run_here, run_on_actors
from permswarm.cluster.study.plan import LARGEST_SEED, Islands, RunPlan
from permswarm.errors import InputError, RunError
from permswarm.jit import Ints
from permswarm.problems.catalogue.best_known import flag_if_beats_optimum
from permswarm.problems.formats.solutions import solution_names
from permswarm.problems.loading import load
from permswarm.problems.problem import Problem
from permswarm.solvers.budget import make_budget
from permswarm.solvers.contract import Solver
from permswarm.solvers.registry import make_solver, solver_class
from permswarm.text.frames import is_frame
from permswarm.validation import validated


@dataclass(frozen=True)
class Result:
    """The best solution of a run. `value` is in the problem's own sense and `gap` in percent.

    `labels` is the solution in the user's names, and `account` says how their table was read.
    """

    instance: str
    problem: str
    solver: str
    seed: int
    value: float
    solution: list[int] = field(repr=False)
    evaluations: int
    seconds: float
    best_known: float | None
    gap: float | None
    labels: list[str] | None = field(default=None, repr=False)
    account: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        against = "" if self.gap is None else f" ({self.gap:.2f}% from {self.best_known})"
        return (
            f"{self.instance}: {self.value}{against} by {self.solver}, seed {self.seed}, "
            f"{self.evaluations:,} evaluations in {self.seconds:.2f} s"
        )


def solve(
    instance: Problem | str | os.PathLike[str] | Any,
    solver: str | Sequence[str] = "memetic",
    *,
    parameters: Mapping[str, Any] | None = None,
    seconds: float | str | None = None,
    evaluations: int | str | None = None,
    target: float | None = None,
    seed: int | None = None,
    start: ArrayLike | None = None,
    problem: str | None = None,
    objective: str | None = None,
    islands: int | None = None,
    topology: str = "ring",
    interval: int | None = None,
    migrants: int = 1,
    workers: int | None = None,
    address: str | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Search an instance (a problem, a file, a catalogue name or a frame) for its best solution.

    The run ends at the first of `seconds`, `evaluations` and `target`; with neither of the first
    two it takes 10 s. With a `seed` and only `evaluations` it repeats exactly. `start` is a 0-based
    solution to begin from. Several `islands` run on Ray, and take several solvers in turn; each of
    the `parameters` goes to the solvers that have it. `progress` is given the best so far now and
    then, and once more if Ctrl-C ends the run. `problem` and `objective` are as in `load`.
    """
    loaded = _loaded(instance, problem, objective)
    solvers = _solvers([solver] if isinstance(solver, str) else list(solver), parameters or {})
    count = len(solvers) if islands is None else islands
    links = {"count": count, "topology": topology, "interval": interval, "migrants": migrants}
    plan = RunPlan(
        instance=loaded.name,
        label="+".join(each.name for each in solvers),
        run=0,
        seed=_seed(seed),
        solvers=solvers,
        budget=make_budget(loaded.size, evaluations, seconds, target),
        islands=validated(Islands, links, "islands"),
        start=None if start is None else _feasible(loaded, start),
    )
    plan.check(loaded)
    latest: Result | None = None

    def report(status: Status) -> None:
        nonlocal latest
        if math.isfinite(loaded.to_value(status.best.cost)):
            latest = _result(plan, loaded, status)
            if progress is not None:
                progress(latest)

    if plan.islands.count == 1 and address is None:
        run_here(plan, loaded, report)
    else:
        run_on_actors(plan, loaded, report, workers, address)
    if latest is None:
        raise RunError(
            f"every solution tried for {loaded.name} was infeasible; give a larger budget, "
            "a feasible start, or a finite penalty that shows the way"
        )
    flag_if_beats_optimum(loaded, latest.value)
    _flag_an_empty_tour(loaded, latest.value)
    return latest


def _flag_an_empty_tour(problem: Problem, value: float) -> None:
    if problem.kind == "tsp" and problem.size > 1 and value == 0:
        metric = getattr(problem, "metric", None)
        cause = "if 0 means no road, pass --missing 0, or give inf in its place"
        if metric is not None:
            rounded = f"{metric} rounds each distance, and --metric euclidean does not"
            cause = rounded if metric.isupper() else "check which columns hold the coordinates"
        warnings.warn(f"the tour of {problem.name} has length 0; {cause}", stacklevel=3)


def _loaded(instance: Any, problem: str | None, objective: str | None) -> Problem:
    if isinstance(instance, str | os.PathLike) or is_frame(instance):
        return load(instance, problem=problem, objective=objective)
    if not isinstance(instance, Problem):
        wrapper = "PermutationProblem(function, size)" if callable(instance) else "TSP(distances)"
        raise InputError(f"give a path, a name or a problem, such as permswarm.{wrapper}")
    if problem not in (None, instance.kind) or objective not in (None, instance.objective):
        raise InputError(f"{instance!r} is loaded already; leave out `problem` and `objective`")
    return instance


def _solvers(names: list[str], parameters: Mapping[str, Any]) -> tuple[Solver, ...]:
    if not names:
        raise InputError("name at least one solver")
    known = {name: solver_class(name).model_fields.keys() for name in names}
    unclaimed = parameters.keys() - {key for keys in known.values() for key in keys}
    return tuple(
        make_solver(
            name, {key: parameters[key] for key in parameters if key in {*known[name], *unclaimed}}
        )
        for name in names
    )


def _seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbits(32)
    if not isinstance(seed, numbers.Integral) or not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
    return int(seed)


def _feasible(problem: Problem, start: ArrayLike) -> Ints:
    if not math.isfinite(problem.evaluate(start)):
        raise InputError(f"the starting solution is infeasible for {problem.name}")
    return problem.checked(start)


def _result(plan: RunPlan, problem: Problem, status: Status) -> Result:
    solution, cost = problem.as_answer(*status.best)
    if plan.start is not None and problem.cyclic and not problem.integral:
        # Rounding must not make the answer worse than the start.
        start = problem.as_answer(plan.start, problem.evaluate(plan.start))
        solution, cost = start if start[1] < cost else (solution, cost)
    value = problem.to_value(cost)
    return Result(
        instance=problem.name,
        problem=problem.kind,
        solver=plan.label,
        seed=plan.seed,
        value=value,
        solution=solution.tolist(),
        evaluations=status.evaluations,
        seconds=status.seconds,
        best_known=problem.best_known,
        gap=problem.gap(value),
        labels=solution_names(problem, solution),
        account=problem.account,
    )
