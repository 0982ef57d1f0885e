"""`permswarm solve`."""

import contextlib
import dataclasses
import os
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli import instance_options as given
from permswarm.cli.cluster_options import AddressOption, WorkersOption, names
from permswarm.cli.output import note, print_json
from permswarm.cli.settings import parameters_from
from permswarm.errors import InputError

if TYPE_CHECKING:
    from permswarm import Problem, Result

_ITEMS_SHOWN = 300


def _option(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help)


def solve(
    instance: given.InstanceArgument,
    solver: Annotated[
        str, _option("NAME", "See `permswarm solvers`. Islands take A,B,... in turn.")
    ] = "memetic",
    settings: Annotated[
        list[str] | None, _option("KEY=VALUE", "A parameter of the solver.", "--set")
    ] = None,
    seconds: Annotated[str | None, _option("S", "Search time; 10 if there is no budget.")] = None,
    evaluations: Annotated[str | None, _option("N", "A number, or arithmetic in n.")] = None,
    target: Annotated[float | None, _option("V", "Stop on reaching this value.")] = None,
    seed: Annotated[int | None, _option("K", "Drawn at random and printed if not given.")] = None,
    start: Annotated[Path | None, _option("FILE", "A solution to begin from.")] = None,
    output: Annotated[
        Path | None, _option("FILE", "Write the solution: .tour, .sln, .csv, .json or a list.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    islands: Annotated[int | None, _option("N", "Run N linked swarms on Ray.")] = None,
    topology: Annotated[str, _option("LINKS", "ring, global or none.")] = "ring",
    interval: Annotated[int | None, _option("N", "An island's evaluations an epoch.")] = None,
    migrants: Annotated[int, _option("N", "Solutions that an island sends an epoch.")] = 1,
    workers: WorkersOption = None,
    address: AddressOption = None,
    problem: given.ProblemOption = None,
    objective: given.ObjectiveOption = None,
    capacity: given.CapacityOption = None,
    metric: given.MetricOption = None,
    jobs_in: given.JobsInOption = None,
    sheet: given.SheetOption = None,
    encoding: given.EncodingOption = None,
    decimal: given.DecimalOption = None,
) -> None:
    """Search one instance and print the best solution."""
    import permswarm
    from permswarm.cli.progress import SolveProgress

    parameters = parameters_from(settings)
    # What a user's objective or Ray prints must not mix with the result.
    with contextlib.redirect_stdout(sys.stderr):
        loaded = permswarm.load(
            instance,
            problem=problem,
            objective=objective,
            capacity=capacity,
            metric=metric,
            jobs_in=jobs_in,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
        )
    _require_writable(output, instance, loaded)
    watcher = SolveProgress()
    try:
        with watcher, contextlib.redirect_stdout(sys.stderr):
            result = permswarm.solve(
                loaded,
                names(solver) or [],
                parameters=parameters,
                seconds=seconds,
                evaluations=evaluations,
                target=target,
                seed=seed,
                start=_read_start(start, loaded),
                islands=islands,
                topology=topology,
                interval=interval,
                migrants=migrants,
                workers=workers,
                address=address,
                progress=watcher.update,
            )
    except KeyboardInterrupt:
        if watcher.latest is not None:
            note("interrupted; this is the best so far")
            _present(watcher.latest, loaded, output, as_json)
        raise
    _present(result, loaded, output, as_json)


def _require_writable(output: Path | None, instance: str, problem: "Problem") -> None:
    """Find out before the search, not after it."""
    if output is None:
        return
    from permswarm.problems.formats.solutions import check_destination

    check_destination(output, problem)
    if output.exists() and os.path.exists(instance) and output.samefile(instance):
        raise InputError(f"--output {output} would overwrite the instance; choose another name")


def _read_start(path: Path | None, problem: "Problem") -> Any:
    if path is None:
        return None
    from permswarm.problems.formats.solutions import read_solution

    found = read_solution(path, problem)
    for remark in found.notes:
        note(f"note: {remark}")
    return found.solution


def _present(result: "Result", problem: "Problem", output: Path | None, as_json: bool) -> None:
    from permswarm.problems.formats.solutions import solution_names, write_solution

    named = solution_names(problem, result.solution)
    if as_json:
        print_json(dataclasses.asdict(result) | ({} if named is None else {"labels": named}))
    else:
        print(f"{result.instance}: {problem.objective.replace('_', ' ')} {result.value}")
        if result.gap is not None:
            standard = "proven optimum" if problem.proven_optimal else "best known"
            print(f"{standard} {result.best_known}, gap {result.gap:.2f}%")
        print(
            f"{result.solver}, seed {result.seed}: "
            f"{result.evaluations:,} evaluations in {result.seconds:.2f} s"
        )
        # Without a file, the screen is the only place where the answer is kept.
        if output is None or problem.size <= _ITEMS_SHOWN:
            print(_solution_text(result, problem, named))
    if output is not None:
        write_solution(output, problem, result.solution, result.value)
        note(f"wrote {output}")


def _solution_text(result: "Result", problem: "Problem", named: list[str] | None) -> str:
    if named is not None:
        text = f"{'selected' if problem.binary else 'solution'}: {', '.join(named)}"
    elif problem.binary:
        chosen = " ".join(str(i) for i, bit in enumerate(result.solution) if bit)
        text = f"selected (0-based): {chosen or 'none'}"
    else:
        text = f"solution (0-based): {' '.join(map(str, result.solution))}"
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return (
        textwrap.fill(printable, 100, break_on_hyphens=False) if sys.stdout.isatty() else printable
    )
