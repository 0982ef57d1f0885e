"""The argument and options of every command that loads an instance.

Each option is named after the keyword of `load` that it fills, and defaults to None.
"""

import contextlib
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from permswarm.cli.options import option

if TYPE_CHECKING:
    from permswarm import Problem

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A file, FILE#K for the K-th instance in it, or a name from `permswarm instances`.",
    ),
]
ProblemOption = Annotated[
    str | None,
    option(
        "tsp, qap, lop, flowshop or knapsack, if the file leaves it open.",
        "--problem",
        metavar="KIND",
    ),
]
ObjectiveOption = Annotated[
    str | None,
    option("For a flow shop: makespan (default) or flowtime.", "--objective", metavar="NAME"),
]
CapacityOption = Annotated[
    float | None, option("A knapsack's capacity.", "--capacity", metavar="C")
]
MetricOption = Annotated[
    str | None,
    option(
        "For points: euclidean, great-circle or a TSPLIB distance type.", "--metric", metavar="NAME"
    ),
]
JobsInOption = Annotated[
    str | None,
    option("Whether a table's jobs are its rows or columns.", "--jobs-in", metavar="WHERE"),
]
SheetOption = Annotated[
    str | None, option("The sheet of an xlsx workbook.", "--sheet", metavar="NAME")
]
EncodingOption = Annotated[
    str | None, option("The file's code page, such as cp1250.", "--encoding", metavar="NAME")
]
DecimalOption = Annotated[
    str | None,
    option("point or comma, if a number like 1,234 is ambiguous.", "--decimal", metavar="MARK"),
]


_KEYWORDS = (
    "problem",
    "objective",
    "capacity",
    "metric",
    "jobs_in",
    "sheet",
    "encoding",
    "decimal",
)


def load_instance(context: typer.Context) -> "Problem":
    """Load a command's INSTANCE with those of these options that the command has."""
    from permswarm.problems.loading import load

    # What a user's module prints must not mix with the result.
    with contextlib.redirect_stdout(sys.stderr):
        return load(
            context.params["instance"], **{key: context.params.get(key) for key in _KEYWORDS}
        )
