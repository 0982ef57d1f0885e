"""Lets one process at a time write to a results folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from permswarm import results
from permswarm.errors import InputError
from permswarm.files import files_in

# `is_locked` takes the lock for a moment.
_GLANCE_SECONDS = 0.2


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Take a results folder, or a new or empty one. Whether the lock's file stays varies."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = files_in(folder, "[!.]*")
        if present and folder / results.MANIFEST not in present:
            raise InputError(f"{folder} holds other files; give --out a new or empty folder")
        lock.acquire(timeout=_GLANCE_SECONDS)
    except Timeout:
        raise InputError(
            f"another permswarm is running in {folder}; wait for it, or use another --out"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {folder} ({error.strerror}); use another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    try:
        with FileLock(folder / ".lock", blocking=False):
            return False
    except Timeout:
        return True
