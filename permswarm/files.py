"""Stored files: a reader finds the old content or the new, and a fault destroys nothing."""

import contextlib
import fnmatch
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from permswarm.errors import InputError, RunError

PARTIAL = ".partial"
# Windows cannot replace a file while another process, such as a virus scanner, has it open.
_PAUSES = (0.01, 0.05, 0.2, 1.0) if os.name == "nt" else ()


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextlib.contextmanager
def _atomically(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{os.urandom(8).hex()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _move(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file of a results folder."""
    try:
        with _atomically(path) as file:
            yield file
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror or error}). What was stored before is whole; "
            "make room or allow writing there, and run the same command again"
        ) from None


def is_stream(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def write_file(path: Path, content: bytes) -> None:
    """Write where the user asked. A pipe or a device is written to, and a link is followed."""
    try:
        with path.open("wb") if is_stream(path) else _atomically(path.resolve()) as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); choose another place") from None


def unreadable(path: Path, error: OSError) -> RunError:
    """Word a fault of the machine, such as too many open files, which says nothing of the file."""
    return RunError(
        f"cannot read {path} ({error.strerror or error}). It is left as it is; "
        "mend the cause, and run the same command again"
    )


def files_in(folder: Path, pattern: str) -> list[Path]:
    """List by name. Unlike `glob`, never take a folder that cannot be read for an empty one."""
    try:
        return [folder / name for name in sorted(fnmatch.filter(os.listdir(folder), pattern))]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise unreadable(folder, error) from None


def read_stored(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
