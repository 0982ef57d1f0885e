"""`permswarm tune`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli import cluster_options as given
from permswarm.cli.instance_options import ObjectiveOption
from permswarm.cli.options import JsonOption, key_and_text, names, option, parameters_from, typed
from permswarm.cli.output import note, print_json
from permswarm.errors import InputError, unknown

if TYPE_CHECKING:
    from permswarm.cluster.study.definition import Study
    from permswarm.cluster.study.ranges import Range


def tune(
    solver: Annotated[
        str, typer.Argument(metavar="SOLVER", help="See `permswarm solvers`; or FILE.py:NAME.")
    ],
    train: Annotated[str, option("The instances to tune on.", metavar="A,B")],
    test: Annotated[str, option("Other instances, on which the result is judged.", metavar="C,D")],
    ranges: Annotated[
        list[str] | None,
        option(
            "Or KEY=A,B,C. By default, around each number's default.",
            "--range",
            metavar="KEY=LOW:HIGH",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        option("A parameter to start from, or keep.", "--set", metavar="KEY=VALUE"),
    ] = None,
    evaluations: Annotated[
        str | None, option("A run's budget; 100*n**2 if none.", metavar="N")
    ] = None,
    seconds: Annotated[str | None, option("A run's search time.", metavar="S")] = None,
    method: Annotated[str, option("tpe (Optuna) or grid.", metavar="NAME")] = "tpe",
    trials: Annotated[int, option("Settings that tpe tries.", metavar="N", min=1)] = 40,
    points: Annotated[
        int, option("A grid's points in LOW:HIGH.", metavar="N", min=2, max=10_000)
    ] = 4,
    runs: Annotated[int, option("Runs a trial and instance.", metavar="N", min=1, max=10**6)] = 3,
    test_runs: Annotated[int, option("Runs a test instance.", metavar="N", min=2, max=10**6)] = 10,
    seed: Annotated[int, option("The seed of the search and its runs.", metavar="K", min=0)] = 1,
    objective: ObjectiveOption = None,
    out: given.OutOption = None,
    workers: given.WorkersOption = None,
    address: given.AddressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search a solver's parameters, and test the best on other instances. It resumes."""
    from permswarm.cluster.running import Runner
    from permswarm.cluster.store.folder import open_store
    from permswarm.cluster.study import tuning
    from permswarm.cluster.study.ranges import default_ranges
    from permswarm.solvers.registry import make_solver

    start = parameters_from(settings)
    initial = make_solver(solver, start)
    searched = dict(_range(initial, each) for each in ranges or []) or default_ranges(initial)
    if method not in ("tpe", "grid"):
        raise InputError(unknown("method", method, ("tpe", "grid")))
    total, rounds = (
        tuning.grid_rounds(searched, points)
        if method == "grid"
        else tuning.tpe_rounds(searched, trials, seed)
    )
    budget = {"evaluations": evaluations or (None if seconds else "100*n**2"), "seconds": seconds}
    common = {"seed": seed, "solvers": [{"name": solver, **start}], "budget": budget}
    training = _study(train, objective, common | {"runs": runs})
    testing = _study(test, objective, common | {"runs": test_runs})
    _require_apart(training, testing)
    folder = out or Path("results", f"tune-{initial.name}")
    note(f"tuning {solver} in {folder}: " + ", ".join(f"{k}={v}" for k, v in searched.items()))

    with contextlib.redirect_stdout(sys.stderr), Runner(workers, address) as runner:
        with open_store(folder / "train") as store:
            tuner = tuning.Tuner(
                solver, start, training, lambda s: runner.complete(s, store), store
            )
            for _ in tuner.search(rounds):
                note(f"{len(tuner.trials) - 1}/{total} trials, best {tuner.best.score:+.2f}%")
        best = tuner.best
        entries = {"tuned": best.parameters, "default": {}} | ({"start": start} if start else {})
        comparison = tuning.with_entries(testing, solver, entries)
        # A longer search may find other parameters, whose results must not mix with these.
        tested = folder / f"test-{tuning.fingerprint(entries)}"
        with open_store(tested) as store:
            runner.complete(comparison, store)
            store.raise_if_any_failed(comparison)
    document = {"solver": solver, "parameters": best.parameters, "training_gap": best.score}
    document |= {"entry": tuning.toml_entry(solver, best.parameters), "results": str(tested)}
    _present(document, comparison, as_json)


def _range(solver: Any, given_range: str) -> "tuple[str, Range]":
    from permswarm.cluster.study.ranges import make_range

    key, text = key_and_text("--range", given_range, "w=0:0.8 or particles=20,60")
    values = [typed(each) for each in text.split(":" if ":" in text else ",")]
    return key, make_range(solver, key, values, ":" in text)


def _study(instances: str, objective: str | None, keys: dict[str, Any]) -> "Study":
    from permswarm.cluster.study.definition import load_study

    sources = [{"source": each, "objective": objective} for each in names(instances) or []]
    with contextlib.redirect_stdout(sys.stderr):
        return load_study(keys | {"instances": sources})


def _require_apart(training: "Study", testing: "Study") -> None:
    trained = {each.problem.digest for each in training.instances.values()}
    for label, each in testing.instances.items():
        if each.problem.digest in trained:
            raise InputError(f"{label} is in both --train and --test; a fair test needs others")


def _present(document: dict[str, Any], comparison: "Study", as_json: bool) -> None:
    from permswarm import analysis
    from permswarm.analysis.tables.comparison_tables import outcome_counts, outcome_table
    from permswarm.analysis.tables.summary_tables import usual_statistic, wide_table
    from permswarm.cli.display import show

    tested = analysis.load(document["results"]).select(instances=list(comparison.instances))
    compared = analysis.per_instance(tested, control="tuned")
    if as_json:
        cells = analysis.summary(tested).to_dicts()
        print_json(document | {"test": cells, "counts": outcome_counts(compared).to_dicts()})
        return
    gaps = wide_table(tested, usual_statistic(tested))
    show([gaps, outcome_table(tested, compared, "mann-whitney", 0.05)])
    print(f"\nThe test runs are in {document['results']}. For a study's `solvers`:")
    print(document["entry"])
