"""`permswarm plot`: figures as PNG, SVG or PDF. Each command prints the path that it wrote."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from permswarm.cli.display import warn
from permswarm.cli.options import option
from permswarm.cli.plot_landscape import inertia, landscape, search_map
from permswarm.cli.plot_solution import Out, gantt, tour
from permswarm.cli.selection import (
    Alpha,
    BayesianTest,
    PosteriorSeed,
    Rope,
    SolverA,
    SolverB,
    with_results,
)

if TYPE_CHECKING:
    from permswarm.analysis import Results

app = typer.Typer(help="Draw results and solutions as PNG, SVG or PDF.", no_args_is_help=True)

By = Annotated[str, option("The horizontal axis.", metavar="evaluations|seconds")]
Pooled = Annotated[bool, option("One panel for all instances, as beyond 24.", "--pooled")]


def _draw(results: "Results", kind: str, out: Path, **options: Any) -> None:
    from permswarm.analysis.plotting import plot, plot_notes

    plot(results, kind, out, **options)
    warn(plot_notes(results, kind, options.get("pooled", False)))
    print(out)


@app.command("convergence")
@with_results
def _convergence(
    results: "Results",
    out: Out = Path("convergence.png"),
    by: By = "evaluations",
    pooled: Pooled = False,
) -> None:
    """The best value so far: the median of the runs, with a quartile band."""
    _draw(results, "convergence", out, by=by, pooled=pooled)


@app.command("ecdf")
@with_results
def _ecdf(results: "Results", out: Out = Path("ecdf.png"), by: By = "evaluations") -> None:
    """The share of targets reached, over all instances and runs."""
    _draw(results, "ecdf", out, by=by)


@app.command("boxes")
@with_results
def _boxes(results: "Results", out: Out = Path("boxes.png"), pooled: Pooled = False) -> None:
    """Box plots of where the runs ended."""
    _draw(results, "boxes", out, pooled=pooled)


@app.command("ranks")
@with_results
def _ranks(results: "Results", out: Out = Path("ranks.png"), alpha: Alpha = 0.05) -> None:
    """A critical-difference diagram of the mean ranks."""
    _draw(results, "ranks", out, alpha=alpha)


@app.command("bayesian")
@with_results
def _bayesian(
    results: "Results",
    a: SolverA,
    b: SolverB,
    out: Out = Path("bayesian.png"),
    rope: Rope = None,
    test: BayesianTest = "signed-rank",
    seed: PosteriorSeed = 0,
) -> None:
    """The simplex of a Bayesian test's posterior samples, for two solvers."""
    from permswarm.analysis import bayesian
    from permswarm.analysis.plots import simplex, style

    style.file_format(out)
    found = bayesian(results, a, b, rope=rope, test=test, seed=seed)
    style.save(simplex.posterior(found), out)
    warn(found.notes)
    print(out)


@app.command("sweep")
@with_results
def _sweep(
    results: "Results",
    out: Out = Path("sweep.png"),
    parameter: Annotated[str | None, option("Only this parameter.", metavar="NAME")] = None,
    pooled: Pooled = False,
) -> None:
    """The mean result against each parameter that a study sweeps."""
    _draw(results, "sweep", out, parameter=parameter, pooled=pooled)


@app.command("dynamics")
@with_results
def _dynamics(results: "Results", out: Out = Path("dynamics.png")) -> None:
    """The swarm's mean value and velocity by generation, on one instance."""
    _draw(results, "dynamics", out)


@app.command("origins")
@with_results
def _origins(results: "Results", out: Out = Path("origins.png")) -> None:
    """Where set-based solvers take new positions from, on one instance."""
    _draw(results, "origins", out)


@app.command("islands")
@with_results
def _islands(
    results: "Results",
    out: Out = Path("islands.png"),
    by: By = "evaluations",
    run: Annotated[int | None, option("The run's number; by default the best run.")] = None,
) -> None:
    """The islands of one run over time, and their migrants."""
    _draw(results, "islands", out, by=by, run=run)


app.command()(tour)
app.command()(gantt)
app.command()(landscape)
app.command()(search_map)
app.command()(inertia)
