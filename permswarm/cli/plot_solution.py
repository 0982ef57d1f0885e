"""`permswarm plot tour` and `permswarm plot gantt`."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli import instance_options as given
from permswarm.cli.display import warn
from permswarm.cli.options import option
from permswarm.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from permswarm.problems.problem import Problem

Source = Annotated[
    str, typer.Argument(metavar="SOURCE", help="An instance, or a results folder for its best run.")
]
Companion = Annotated[
    str | None,
    typer.Argument(
        metavar="FILE", help="An instance's solution, or a folder's instance if that has moved."
    ),
]
Out = Annotated[Path, option("A .png, .svg or .pdf file.", metavar="FILE")]
Instance = Annotated[
    str | None, option("The folder's instance; by default the first.", metavar="NAME")
]
Solver = Annotated[str | None, option("Take this solver's best run.", metavar="LABEL")]


@given.with_reading
def tour(
    reading: given.Reading,
    source: Source,
    file: Companion = None,
    out: Out = Path("tour.png"),
    instance: Instance = None,
    solver: Solver = None,
) -> None:
    """A TSP tour on its cities' coordinates."""
    from permswarm.analysis.plots import solutions
    from permswarm.problems.tsp import TSP

    problem, order, title = _solved("tsp", source, file, instance, solver, reading)
    assert isinstance(problem, TSP)
    if problem.coordinates is None:
        raise InputError(f"{problem.name} gives distances but no coordinates, so it has no map")
    if problem.coordinates.shape[1] > 2:
        warn([f"{problem.name} has three coordinates; the plot shows the first two."])
    geographic = problem.metric in ("GEO", "great-circle")
    _save(solutions.tour(problem.coordinates, order, _names(problem), title, geographic), out)


@given.with_reading
def gantt(
    reading: given.Reading,
    source: Source,
    file: Companion = None,
    out: Out = Path("gantt.png"),
    instance: Instance = None,
    solver: Solver = None,
) -> None:
    """A flow shop schedule as a Gantt chart."""
    from permswarm.analysis.plots import solutions
    from permswarm.problems.flowshop import FlowShop

    problem, order, title = _solved("flowshop", source, file, instance, solver, reading)
    assert isinstance(problem, FlowShop)
    _save(solutions.gantt(problem.times, order, _names(problem), title), out)


def _solved(
    kind: str,
    source: str,
    file: str | None,
    instance: str | None,
    solver: str | None,
    reading: dict[str, Any],
) -> tuple["Problem", list[int], str]:
    """Return the instance, the solution and a title."""
    from permswarm.analysis.plots.style import plain
    from permswarm.analysis.wording import number
    from permswarm.problems.formats.solutions import read_solution

    if reading.get("problem", kind).casefold() not in (kind, f"a{kind}"):
        raise InputError(f"this plot is of a {kind}; leave out --problem")
    if Path(source).is_dir():
        problem, order, by = _best_stored(kind, Path(source), file, instance, solver, reading)
        credit = f", by {plain(by)}"
    elif file is None:
        raise InputError(f"{source} is no results folder; give a solution file after an instance")
    elif instance is not None or solver is not None:
        raise InputError("--instance and --solver choose from a results folder; leave them out")
    else:
        problem = given.load_instance(source, reading | {"problem": kind})
        found = read_solution(Path(file), problem)
        warn(found.notes)
        order, credit = list(found.solution), ""
    value = f"{problem.objective.replace('_', ' ')} {number(problem.evaluate(order))}"
    return problem, order, f"{plain(problem.name)}: {value}{credit}"


def _best_stored(
    kind: str,
    folder: Path,
    file: str | None,
    instance: str | None,
    solver: str | None,
    reading: dict[str, Any],
) -> tuple["Problem", list[int], str]:
    from permswarm import analysis
    from permswarm.analysis.data.origins import best_stored_run
    from permswarm.problems.loading import load
    from permswarm.problems.user_modules import split_reference

    results = analysis.load(folder).select(instances=instance, solvers=solver)
    best = best_stored_run(results, kind)
    if best is None:
        where = "" if instance is None else f" on {instance}"
        raise InputError(f"{folder} holds no {kind} solution{where}; choose other results")
    name, entry = best.instance, best.described
    if best.has_other_instances:
        warn([f"This is {name}; --instance chooses another."])
    options = {key: entry[key] for key in inspect.signature(load).parameters if key in entry}
    options |= {
        key: value for key, value in {**reading, "source": file}.items() if value is not None
    }
    remedy = "give the instance's file after the folder, with the options that the study gave it"
    options["source"] = source = str(options.get("source") or name)
    if not file and split_reference(source):
        raise InputError(
            f"{name} was made by the code in {source}, and opening a results folder runs no code; "
            "if you trust it, give that reference after the folder"
        )
    try:
        problem = load(**options)
    except InputError as error:
        raise InputError(f"{error} (or {remedy})") from None
    if entry.get("digest") not in (None, problem.digest):
        raise InputError(f"{source} differs from the {name} of the study; {remedy}")
    problem.name = name
    return problem, best.solution, best.solver


def _names(problem: "Problem") -> list[str]:
    return list(problem.labels or map(str, range(1, problem.size + 1)))


def _save(figure: "Figure", out: Path) -> None:
    from permswarm.analysis.plots.style import save

    save(figure, out)
    print(out)
