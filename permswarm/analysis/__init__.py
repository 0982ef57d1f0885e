"""From results to a paper: summaries, statistical tests, plots and a report.

Each function takes a results folder, a table file, a polars frame, a list of them, or `Results`.
"""

from permswarm.analysis.comparisons import (
    FriedmanResult,
    WilcoxonResult,
    friedman,
    per_instance,
    wilcoxon,
)
from permswarm.analysis.dataset import Results
from permswarm.analysis.plotting import plot
from permswarm.analysis.reporting import report
from permswarm.analysis.sources import load
from permswarm.analysis.summaries import ranking, summary
from permswarm.analysis.traces import success

__all__ = [
    "FriedmanResult",
    "Results",
    "WilcoxonResult",
    "friedman",
    "load",
    "per_instance",
    "plot",
    "ranking",
    "report",
    "success",
    "summary",
    "wilcoxon",
]
