"""Each run's improvements, with all of its islands as one search."""

import polars as pl

from permswarm.analysis.data.traces import TracedRuns


def improvements(traced: TracedRuns) -> pl.DataFrame:
    """Return `row`, whole `evaluations` and `cost` of each sample that beats its run's earlier."""
    finals = traced.runs["cost"]
    found = []
    for batch in traced.samples():
        samples = batch.select(
            "row",
            pl.col("evaluations").clip(1).cast(pl.Int64),
            # A trace can be a rounding error ahead of the confirmed value, which has the last word.
            pl.col("cost").clip(finals.gather(batch["row"])),
        ).filter(finals.gather(batch["row"]).is_not_null())
        # Thinned at once, since most samples improve nothing and there can be many millions.
        found.append(_better_than_before(samples.drop_nulls()))
    return _better_than_before(pl.concat(found))


def _better_than_before(samples: pl.DataFrame) -> pl.DataFrame:
    before = pl.col("cost").cum_min().shift().over("row")
    return samples.sort("row", "evaluations", "cost").filter(
        (pl.col("cost") < before).fill_null(True)
    )
