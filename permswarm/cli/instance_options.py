"""The argument and options of every command that loads an instance.

Each option is named after the keyword of `load` that it fills, and defaults to None.
"""

from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A file, FILE#K for the K-th instance in it, or a name from `permswarm instances`.",
    ),
]
ProblemOption = Annotated[
    str | None,
    _option(
        "--problem", "KIND", "tsp, qap, lop, flowshop or knapsack, if the file leaves it open."
    ),
]
ObjectiveOption = Annotated[
    str | None, _option("--objective", "NAME", "For a flow shop: makespan (default) or flowtime.")
]
CapacityOption = Annotated[float | None, _option("--capacity", "C", "A knapsack's capacity.")]
MetricOption = Annotated[
    str | None,
    _option("--metric", "NAME", "For points: euclidean, great-circle or a TSPLIB distance type."),
]
JobsInOption = Annotated[
    str | None, _option("--jobs-in", "WHERE", "Whether a table's jobs are its rows or columns.")
]
SheetOption = Annotated[str | None, _option("--sheet", "NAME", "The sheet of an xlsx workbook.")]
EncodingOption = Annotated[
    str | None, _option("--encoding", "NAME", "The file's code page, such as cp1250.")
]
DecimalOption = Annotated[
    str | None, _option("--decimal", "MARK", "point or comma, if a number like 1,234 is ambiguous.")
]
