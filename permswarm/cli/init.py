"""`permswarm init`."""

from pathlib import Path
from typing import Annotated

import typer

from permswarm.cli.options import option
from permswarm.errors import InputError, unknown

_TEMPLATE = Path(__file__).with_name("study_template.toml")


def init(
    file: Annotated[Path, typer.Argument(help="The study file to write.")] = Path("study.toml"),
    like: Annotated[str | None, option("Copy this built-in study.", metavar="STUDY")] = None,
) -> None:
    """Write a commented study file to start from."""
    source = _TEMPLATE
    if like is not None:
        from permswarm.cluster.study.study_file import built_in_studies

        if like not in built_in_studies():
            raise InputError(unknown("built-in study", like, built_in_studies()))
        source = built_in_studies()[like]
    try:
        with file.open("x", encoding="utf-8") as study:
            study.write(source.read_text(encoding="utf-8"))
    except FileExistsError:
        raise InputError(f"{file} exists already; give another name") from None
    except OSError as error:
        raise InputError(f"cannot write {file} ({error.strerror}); give another path") from None
    print(f"wrote {file}; edit it, then: permswarm run {file}")
