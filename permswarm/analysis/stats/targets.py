"""How often runs reach a target, and at what effort."""

import math

import numpy as np
import polars as pl

from permswarm.analysis.data.columns import CELL, SIGN
from permswarm.analysis.data.sources import ResultsLike, as_results
from permswarm.analysis.data.traces import EFFORTS
from permswarm.analysis.stats.summaries import ROUNDING
from permswarm.errors import InputError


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
    for batch in results._traced().samples():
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
