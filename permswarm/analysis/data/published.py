"""The figures that a study quotes from a paper."""

from collections.abc import Mapping

import polars as pl

from permswarm.analysis.data.columns import CELL

Figures = Mapping[tuple[str, str], dict[str, float]]


def reference_cells(published: Figures) -> pl.DataFrame:
    """List the cells from whose best run the paper measures its ARPD*, with its runs of each."""
    rows = [
        (*cell, figures.get("runs"))
        for cell, figures in published.items()
        if figures.get("arpd") is not None and not figures.get("other_reading")
    ]
    schema = {"instance": pl.String, "solver": pl.String, "their_runs": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def with_papers_reference(
    instances: pl.DataFrame, runs: pl.DataFrame, published: Figures
) -> pl.DataFrame:
    """Keep solvers that the paper lacks from moving `study_best`.

    `reference_values` are the runs that it is taken from, best first, once each of the paper's
    solvers has some. `their_reference_runs` counts the paper's.
    """
    cells = reference_cells(published).join(
        runs.drop_nulls("value").group_by(CELL).agg("value"), on=CELL, how="left"
    )
    held = pl.col("value").list.len()
    found = cells.group_by("instance").agg(
        values=pl.col("value").explode().drop_nulls().sort(),
        complete=held.is_not_null().all(),
        their_runs=pl.col("their_runs").fill_null(held).sum(),
    )
    values = pl.when("maximize").then(pl.col("values").list.reverse()).otherwise("values")
    return instances.join(found, on="instance", how="left", maintain_order="left").select(
        *(name for name in instances.columns if name != "study_best"),
        study_best=pl.coalesce(values.list.first(), "study_best"),
        reference_values=pl.when("complete").then(values),
        their_reference_runs="their_runs",
    )
