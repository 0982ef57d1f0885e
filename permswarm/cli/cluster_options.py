"""The options of the commands that run on Ray."""

from pathlib import Path
from typing import Annotated

import typer

StudyArgument = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A TOML file, or a built-in study: see `permswarm studies`."
    ),
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The results folder; by default results/NAME.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Actors to use; by default one a CPU.")
]
AddressOption = Annotated[
    str | None, typer.Option(metavar="RAY", help="Join a Ray cluster: HOST:PORT, or auto.")
]
RunsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Runs to make, in place of the study's.")
]
InstancesOption = Annotated[
    str | None, typer.Option(metavar="A,B", help="Only these of the study's instances.")
]
SolversOption = Annotated[
    str | None, typer.Option(metavar="A,B", help="Only these of the study's solvers.")
]
