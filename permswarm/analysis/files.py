"""Writes a table, a plot or a report where the user asked."""

from pathlib import Path

from permswarm.errors import InputError


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); choose another --out") from None
