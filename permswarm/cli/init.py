"""`permswarm init`."""

from pathlib import Path
from typing import Annotated

import typer

from permswarm.errors import InputError

_TEMPLATE = Path(__file__).with_name("study_template.toml")


def init(
    file: Annotated[Path, typer.Argument(help="The study file to write.")] = Path("study.toml"),
) -> None:
    """Write a commented study file to start from."""
    try:
        with file.open("x", encoding="utf-8") as study:
            study.write(_TEMPLATE.read_text(encoding="utf-8"))
    except FileExistsError:
        raise InputError(f"{file} exists already; give another name") from None
    except OSError as error:
        raise InputError(f"cannot write {file} ({error.strerror}); give another path") from None
    print(f"wrote {file}; edit it, then: permswarm run {file}")
