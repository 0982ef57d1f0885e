"""`permswarm tune`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli import cluster_options as given
from permswarm.cli.instance_options import ObjectiveOption
from permswarm.cli.output import note, print_json
from permswarm.cli.settings import key_and_text, parameters_from, typed
from permswarm.errors import InputError, unknown

if TYPE_CHECKING:
    from permswarm.cluster.ranges import Range
    from permswarm.cluster.study import Study


def _option(metavar: str, help: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, **limits)


def tune(
    solver: Annotated[str, typer.Argument(metavar="SOLVER", help="See `permswarm solvers`.")],
    train: Annotated[str, _option("A,B", "The instances to tune on.")],
    test: Annotated[str, _option("C,D", "Other instances, on which the result is judged.")],
    ranges: Annotated[
        list[str] | None,
        _option(
            "KEY=LOW:HIGH", "Or KEY=A,B,C. By default, around each number's default.", "--range"
        ),
    ] = None,
    settings: Annotated[
        list[str] | None, _option("KEY=VALUE", "A parameter to start from, or keep.", "--set")
    ] = None,
    evaluations: Annotated[str | None, _option("N", "A run's budget; 100*n**2 if none.")] = None,
    seconds: Annotated[str | None, _option("S", "A run's search time.")] = None,
    method: Annotated[str, _option("NAME", "tpe (Optuna) or grid.")] = "tpe",
    trials: Annotated[int, _option("N", "Settings that tpe tries.", min=1)] = 40,
    points: Annotated[int, _option("N", "A grid's points in LOW:HIGH.", min=2, max=10_000)] = 4,
    runs: Annotated[int, _option("N", "Runs a trial and instance.", min=1, max=10**6)] = 3,
    test_runs: Annotated[int, _option("N", "Runs a test instance.", min=2, max=10**6)] = 10,
    seed: Annotated[int, _option("K", "The seed of the search and its runs.", min=0)] = 1,
    objective: ObjectiveOption = None,
    out: given.OutOption = None,
    workers: given.WorkersOption = None,
    address: given.AddressOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Search a solver's parameters, and test the best on other instances. It resumes."""
    from permswarm.cluster import tuning
    from permswarm.cluster.ranges import default_ranges
    from permswarm.cluster.running import Runner
    from permswarm.cluster.store import open_store
    from permswarm.solvers.registry import make_solver

    start = parameters_from(settings)
    initial = make_solver(solver, start)
    searched = dict(_range(solver, each) for each in ranges or []) or default_ranges(initial)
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
    folder = out or Path("results", f"tune-{solver}")
    note(f"tuning {solver} in {folder}: " + ", ".join(f"{k}={v}" for k, v in searched.items()))

    with contextlib.redirect_stdout(sys.stderr), Runner(workers, address) as runner:
        with open_store(folder / "train") as store:
            tuner = tuning.Tuner(solver, start, training, runner, store)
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


def _range(solver: str, given_range: str) -> "tuple[str, Range]":
    from permswarm.cluster.ranges import make_range

    key, text = key_and_text("--range", given_range, "w=0:0.8 or particles=20,60")
    values = [typed(each) for each in text.split(":" if ":" in text else ",")]
    return key, make_range(solver, key, values, ":" in text)


def _study(instances: str, objective: str | None, keys: dict[str, Any]) -> "Study":
    from permswarm.cluster.study import load_study

    sources = [{"source": each, "objective": objective} for each in given.names(instances) or []]
    return load_study(keys | {"instances": sources})


def _require_apart(training: "Study", testing: "Study") -> None:
    trained = {each.problem.digest for each in training.instances.values()}
    for label, each in testing.instances.items():
        if each.problem.digest in trained:
            raise InputError(f"{label} is in both --train and --test; a fair test needs others")


def _present(document: dict[str, Any], comparison: "Study", as_json: bool) -> None:
    from permswarm import analysis
    from permswarm.analysis.comparison_tables import outcome_counts, outcome_table
    from permswarm.analysis.summary_tables import usual_statistic, wide_table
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
