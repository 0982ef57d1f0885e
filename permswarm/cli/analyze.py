"""`permswarm analyze`: summaries and statistical tests."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli.display import chosen_format, exported, show, warn, wrapped
from permswarm.cli.output import note, print_json
from permswarm.cli.selection import Alpha, option, with_results
from permswarm.errors import InputError

if TYPE_CHECKING:
    from permswarm.analysis import Results
    from permswarm.analysis.tables import Table

app = typer.Typer(help="Summarise results and test which solver is better.", no_args_is_help=True)

# The tables to show, of which CSV takes the first, and the same as a JSON document.
Findings = tuple[list["Table"], dict[str, Any]]
Control = Annotated[
    str | None, option("The solver to compare with; by default the best ranked.", metavar="LABEL")
]


def print_study_results(
    folder: Path, instances: list[str] | None = None, solvers: list[str] | None = None
) -> None:
    """Print the summary, the tests and the verdict with which `permswarm run` ends."""
    from permswarm.analysis import load
    from permswarm.analysis.overview import overview
    from permswarm.analysis.summary_tables import summary_table

    results = load(folder).select(instances=instances, solvers=solvers)
    found = overview(results)
    show([summary_table(results), *found.tables])
    warn(found.warnings)
    print(f"\n{wrapped(found.verdict)}")


def _deliver(
    results: "Results",
    analysis: Callable[["Results"], Findings],
    *,
    by_problem: Annotated[bool, option("Once for each kind of problem.", "--by-problem")] = False,
    as_json: Annotated[bool, option("Print one JSON object.", "--json")] = False,
    form: Annotated[
        str | None, option("The tables' format.", "--format", metavar="text|csv|markdown|latex")
    ] = None,
    out: Annotated[
        Path | None, option("Write to a .txt, .csv, .md or .tex file.", metavar="FILE")
    ] = None,
) -> None:
    from permswarm.analysis.files import write_file

    if as_json and (form or out):
        raise InputError("--json prints to standard output; leave out --format and --out")
    form = chosen_format(form, out)
    if by_problem and form == "csv":
        raise InputError("a CSV file holds one table; replace --by-problem by --problem KIND")
    tables, document = _by_problem(results, analysis) if by_problem else analysis(results)
    notes = list(dict.fromkeys(text for table in tables for text in table.warnings))
    if form == "csv":
        tables = tables[:1]
    if as_json:
        print_json({**document, "notes": notes})
    elif out is not None:
        if str(out) in results._sources:
            raise InputError(f"{out} is among the results being read; choose another --out")
        write_file(out, exported(tables, form).encode())
        note(f"wrote {out}")
    elif form == "text":
        show(tables)
    else:
        print(exported(tables, form), end="")
    warn(notes)


def _by_problem(results: "Results", analysis: Callable[["Results"], Findings]) -> Findings:
    from permswarm.analysis.wording import listed

    unsorted = results._instances.filter(results._instances["problem"].is_null())["instance"]
    if len(unsorted):
        raise InputError(
            f"the kind of problem is not given for {listed(list(unsorted), 5)}; "
            "add a column named problem, or leave out --by-problem"
        )
    tables, documents = [], {}
    for problem in results.problems:
        own, documents[problem] = analysis(results.select(problem=problem))
        tables += [dataclasses.replace(table, title=f"{problem}: {table.title}") for table in own]
    return tables, {"problems": documents}


def _command(name: str) -> Callable[[Callable[..., Findings]], None]:
    """Register an analysis of results, with the options that choose runs and deliver tables."""

    def register(analysis: Callable[..., Findings]) -> None:
        _, _, *delivery = inspect.signature(_deliver).parameters.values()

        @functools.wraps(analysis)
        def command(results: "Results", **given: Any) -> None:
            wishes = {each.name: given.pop(each.name) for each in delivery}
            _deliver(results, functools.partial(analysis, **given), **wishes)

        own = inspect.signature(analysis).parameters.values()
        command.__signature__ = inspect.Signature([*own, *delivery])  # type: ignore[attr-defined]
        app.command(name)(with_results(command))

    return register


@_command("summary")
def _summary(
    results: "Results",
    confidence: Annotated[
        float | None, option("Add bootstrap intervals on ARPD, at a level such as 0.95.")
    ] = None,
) -> Findings:
    """Best, mean, spread, time and ARPD of each solver on each instance."""
    from permswarm.analysis import ranking, summary
    from permswarm.analysis.summaries import blocks
    from permswarm.analysis.summary_tables import ranking_table, summary_table

    tables = [summary_table(results, confidence)]
    document = {"cells": summary(results, confidence=confidence).to_dicts(), "ranking": []}
    if blocks(results).instances:
        level = confidence or 0.95
        tables.append(ranking_table(results, level))
        document["ranking"] = ranking(results, confidence=level).to_dicts()
    return tables, document


@_command("ranking")
def _ranking(
    results: "Results",
    confidence: Annotated[float, option("The level of the bootstrap intervals.")] = 0.95,
) -> Findings:
    """Each solver's mean rank and ARPD over all instances, with bootstrap intervals."""
    from permswarm.analysis import ranking
    from permswarm.analysis.summary_tables import ranking_table

    rows = ranking(results, confidence=confidence).to_dicts()
    return [ranking_table(results, confidence)], {"ranking": rows}


@_command("table")
def _table(
    results: "Results",
    statistic: Annotated[
        str | None,
        option("arpd, arpd_study, mean, median, best, sd, seconds or rank.", metavar="NAME"),
    ] = None,
) -> Findings:
    """One statistic as papers print it: a row an instance, a column a solver."""
    from permswarm.analysis.summary_tables import usual_statistic, wide_frame, wide_table

    statistic = statistic or usual_statistic(results)
    cells = wide_frame(results, statistic).to_dicts()
    return [wide_table(results, statistic)], {"statistic": statistic, "cells": cells}


@_command("friedman")
def _friedman(
    results: "Results",
    test: Annotated[
        str, option("friedman, iman-davenport, aligned or quade.", metavar="NAME")
    ] = "friedman",
    control: Control = None,
    all_pairs: Annotated[bool, option("Compare all pairs; adds Nemenyi.", "--all-pairs")] = False,
    tie_correction: Annotated[bool, option("Correct Friedman's statistic for ties.")] = True,
    alpha: Alpha = 0.05,
) -> Findings:
    """Test whether the solvers differ, and which do, with Finner, Holm and Hochberg."""
    from permswarm.analysis import friedman
    from permswarm.analysis.comparison_tables import friedman_table
    from permswarm.analysis.stats.posthoc import ADJUSTMENTS

    if all_pairs and control is not None:
        raise InputError("--all-pairs has no control; leave out --control")
    settings: dict[str, Any] = {"test": test, "tie_correction": tie_correction, "alpha": alpha}
    found = against_one = friedman(results, control=control, **settings)
    if all_pairs:
        found = friedman(results, all_pairs=True, **settings)
    document = {**vars(found), "comparisons": found.comparisons.to_dicts()}
    for method in ADJUSTMENTS:
        document[method] = dict(against_one.comparisons.select("solver", method).rows())
    return [friedman_table(found, alpha, all_pairs)], document


@_command("wilcoxon")
def _wilcoxon(
    results: "Results",
    a: Annotated[str, typer.Argument(metavar="SOLVER_A")],
    b: Annotated[str, typer.Argument(metavar="SOLVER_B")],
    zeros: Annotated[str, option("The rule for ties.", metavar="zsplit|pratt|wilcox")] = "zsplit",
    method: Annotated[
        str, option("auto is exact up to 50 instances.", metavar="auto|exact|asymptotic")
    ] = "auto",
    alpha: Alpha = 0.05,
) -> Findings:
    """Wilcoxon's signed-rank test of two solvers across instances."""
    from permswarm.analysis import wilcoxon
    from permswarm.analysis.comparison_tables import wilcoxon_table

    found = wilcoxon(results, a, b, zeros=zeros, method=method, alpha=alpha)
    return [wilcoxon_table([found], alpha)], vars(found)


@_command("per-instance")
def _per_instance(
    results: "Results",
    control: Control = None,
    test: Annotated[str, option("The test.", metavar="mann-whitney|welch")] = "mann-whitney",
    alpha: Alpha = 0.05,
) -> Findings:
    """Compare runs on each instance, with effect sizes and a count of wins, ties and losses."""
    from permswarm.analysis import comparison_tables as shown
    from permswarm.analysis import per_instance

    frame = per_instance(results, control=control, test=test, alpha=alpha)
    tables = [shown.per_instance_table, shown.outcome_table]
    document = {"comparisons": frame.to_dicts(), "counts": shown.outcome_counts(frame).to_dicts()}
    return [table(results, frame, test, alpha) for table in tables], {"test": test, **document}


@_command("success")
def _success(
    results: "Results",
    gap: Annotated[float | None, option("The target, in percent from the best known [0].")] = None,
    target: Annotated[float | None, option("The target, as a value.")] = None,
) -> Findings:
    """How often a target is reached, and the expected evaluations and seconds to reach it."""
    from permswarm.analysis import success
    from permswarm.analysis.summary_tables import success_table

    if gap is not None and target is not None:
        raise InputError("give either --gap or --target")
    frame = success(results, gap=gap or 0.0, target=target)
    return [success_table(results, frame, gap or 0.0, target)], {"cells": frame.to_dicts()}
