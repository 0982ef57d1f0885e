"""`permswarm report`: one HTML file with the verdict, tables, plots and settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from permswarm.cli.display import warn
from permswarm.cli.options import option
from permswarm.cli.selection import Alpha, Rope, with_results

if TYPE_CHECKING:
    from permswarm.analysis import Results


@with_results
def report(
    results: "Results",
    out: Annotated[
        Path | None,
        option("By default report.html, in the folder if it is a whole study.", metavar="FILE"),
    ] = None,
    alpha: Alpha = 0.05,
    rope: Rope = None,
) -> None:
    """Write the verdict, tables, plots and settings to one HTML file, and print its path."""
    from permswarm import analysis
    from permswarm.analysis.data.origins import whole_folder

    if out is None:
        # A report of a part of a study must not replace that of the whole.
        out = (whole_folder(results) or Path()) / "report.html"
    written = analysis.report(results, out, alpha=alpha, rope=rope)
    warn(results.notes)
    print(written)
