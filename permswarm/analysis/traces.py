"""What the traces add: earlier budgets, progress curves and the effort to reach a target.

Traces can be far larger than memory, so each function folds them a batch at a time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import pyarrow as pa

from permswarm.analysis.dataset import CELL, SIGN, Results
from permswarm.analysis.folders import column_batches
from permswarm.analysis.sources import ResultsLike, as_results, in_order
from permswarm.analysis.stats.ranks import Floats
from permswarm.analysis.summaries import ROUNDING
from permswarm.analysis.wording import number
from permswarm.errors import InputError
from permswarm.results import RUN_KEY, TRACES

BATCH_ROWS = 250_000
EFFORTS = ("evaluations", "seconds")
# Where progress is read off, as shares of an instance's longest run: 16 marks a decade.
SHARES = np.geomspace(1e-8, 1, 129)


def trace_batches(results: Results, columns: list[str]) -> Iterator[pl.DataFrame]:
    """Yield trace rows with `row`, their run's place in the results.

    A row counts only if its run is stored in the part of the same number: an interrupted study
    can leave traces of runs that it then repeats. `evaluations` counts all of a run's islands.
    """
    runs = (
        results._joined()
        .with_row_index("row")
        .filter(pl.col("status") != "failed", pl.col("part").is_not_null())
        .select(
            *("row", "part", "instance", "islands", pl.col("run").cast(pl.Int32)),
            solver="stored_solver",
            sign=SIGN,
            all_evaluations="evaluations",
            all_seconds="seconds",
        )
    )
    names = list(dict.fromkeys([*RUN_KEY, *EFFORTS, "source", *columns]))
    for stored in _stored_batches(results, runs["part"].unique().sort().to_list(), names):
        own = runs.filter(pl.col("part").is_between(stored["part"][0], stored["part"][-1]))
        batch = stored.join(own, on=["part", *RUN_KEY]).with_columns(
            pl.col("evaluations") * pl.col("islands").fill_null(1)
        )
        if results._cutoff:
            batch = batch.filter(pl.col(results._cutoff) <= pl.col(f"all_{results._cutoff}"))
        # Islands can differ a little in pace, so their product can overshoot the run's total.
        yield batch.with_columns(pl.min_horizontal(name, f"all_{name}") for name in EFFORTS)


def _stored_batches(results: Results, parts: list[int], names: list[str]) -> Iterator[pl.DataFrame]:
    """Gather small files and split large ones, adding the number of each row's `part`."""
    pieces, rows = [], 0
    for part in parts:
        for batch in column_batches(results._traces[part], TRACES, names):
            for start in range(0, len(batch), BATCH_ROWS):
                piece = batch.slice(start, BATCH_ROWS)
                pieces.append(piece.append_column("part", pa.repeat(part, len(piece))))
                rows += len(piece)
                if rows >= BATCH_ROWS:
                    yield pl.DataFrame(pa.Table.from_batches(pieces))
                    pieces, rows = [], 0
    if pieces:
        yield pl.DataFrame(pa.Table.from_batches(pieces))


def _samples(results: Results) -> Iterator[pl.DataFrame]:
    """Yield `row`, both efforts and the `cost` reached by then, from traces and final values."""
    for batch in trace_batches(results, ["best"]):
        sampled = batch.filter(pl.col("source").is_null(), pl.col("best").is_finite())
        yield sampled.select("row", *EFFORTS, cost=pl.col("sign") * pl.col("best"))
    yield results._joined().with_row_index("row").drop_nulls("cost").select("row", *EFFORTS, "cost")


def require_traces(results: Results, purpose: str) -> None:
    if results._runs["part"].is_null().all():
        raise InputError(
            f"{purpose} needs traces, and these results have none; name a study's folder"
        )


def longest(results: Results, effort: str) -> Floats:
    """Return for each run the most that any run on its instance spent."""
    return results._runs.select(pl.max(effort).over("instance")).to_series().to_numpy()


def cut(results: Results, effort: str, budget: float | str) -> Results:
    text = str(budget).strip()
    try:
        amount = float(text.removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise InputError(f"{effort} must be a positive number or a share such as 10%, not {text!r}")
    require_traces(results, "an earlier budget")
    if text.endswith("%"):
        limits = longest(results, effort) * amount / 100
        wording = f"{number(amount)}% of the {effort} of the longest run on its instance"
    else:
        limits, wording = np.full(len(results._runs), amount), f"{number(amount)} {effort}"
    costs = np.full(len(limits), np.nan)
    other = next(name for name in EFFORTS if name != effort)
    spent = costs.copy()
    for batch in _samples(results):
        within = batch.filter(batch[effort].to_numpy() <= limits[batch["row"].to_numpy()])
        np.fmin.at(costs, within["row"].to_numpy(), within["cost"].to_numpy())
        np.fmax.at(spent, within["row"].to_numpy(), within[other].to_numpy())
    runs = results._joined().with_columns(
        (SIGN * pl.Series(costs, nan_to_null=True)).alias("value"),
        pl.min_horizontal(effort, pl.Series(limits, nan_to_null=True)).alias(effort),
        pl.Series(other, spent, nan_to_null=True),
    )
    lost = (pl.col("status") == "ok") & pl.col("value").is_null()
    runs = runs.with_columns(status=pl.when(lost).then(pl.lit("unsampled")).otherwise("status"))
    remark = f"Each run's value is that of its last trace sample within {wording}."
    return replace(
        results,
        _runs=in_order(runs.select(results._runs.columns)),
        _remarks=(*results._remarks, remark),
        _published={},
        _narrowed=True,
        _cutoff=effort,
    )


def progress(results: Results, effort: str) -> Floats:
    """Return each run's best cost at each of SHARES; NaN before its first sample."""
    ends = longest(results, effort)
    costs = np.full((len(ends), len(SHARES)), np.nan)
    for batch in _samples(results):
        batch = batch.drop_nulls(effort)
        rows = batch["row"].to_numpy().astype(np.intp)
        with np.errstate(invalid="ignore"):
            marks = np.searchsorted(SHARES[:-1], batch[effort].to_numpy() / ends[rows])
        np.fmin.at(costs.ravel(), rows * len(SHARES) + marks, batch["cost"].to_numpy())
    return np.fmin.accumulate(costs, axis=1, out=costs)


def success(results: ResultsLike, *, gap: float = 0.0, target: float | None = None) -> pl.DataFrame:
    """Count the runs that reach a target, and estimate the effort of restarting until one does.

    The target is `gap` percent from the best known (or else the best value in the data), or the
    value `target`. The expected effort is what all runs spent until they reached it or ended,
    divided by the number that reached it.
    """
    if not math.isfinite(gap) or (target is not None and not math.isfinite(target)):
        raise InputError("the gap and the target must be finite numbers")
    results = as_results(results)
    goal = pl.col("reference") + SIGN * pl.col("reference").abs() * gap / 100
    goal = goal if target is None else pl.lit(float(target))
    runs = results._joined().with_columns(limit=SIGN * goal + ROUNDING * goal.abs())
    limits = runs["limit"].to_numpy()
    needed = {effort: runs[effort].to_numpy().copy() for effort in EFFORTS}
    for batch in _samples(results):
        there = batch.filter(batch["cost"].to_numpy() <= limits[batch["row"].to_numpy()])
        for effort, first in needed.items():
            np.fmin.at(first, there["row"].to_numpy(), there[effort].to_numpy())
    reached = (pl.col("cost") <= pl.col("limit")).sum().cast(pl.Int64)
    cells = (
        runs.with_columns(pl.Series(name, each, nan_to_null=True) for name, each in needed.items())
        .filter(pl.col("status").is_in(["ok", "infeasible"]))
        .group_by(CELL)
        .agg(
            runs=pl.len().cast(pl.Int64),
            successes=reached,
            rate=reached / pl.len(),
            **{
                f"expected_{effort}": pl.when((reached > 0) & ~pl.col(effort).has_nulls()).then(
                    pl.sum(effort) / reached
                )
                for effort in EFFORTS
            },
        )
    )
    grid = results._grid().select(*CELL, target=goal)
    return grid.join(cells, on=CELL, how="left", maintain_order="left").with_columns(
        pl.col("runs", "successes").fill_null(0)
    )
