"""Changes settings for as long as Ray needs to read them, and puts them back."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping


def _set(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextlib.contextmanager
def with_environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set environment variables, or unset those given as None."""
    before = {name: os.environ.get(name) for name in values}
    _set(values)
    try:
        yield
    finally:
        _set(before)


@contextlib.contextmanager
def without_lines_on_stderr(holding: bytes) -> Iterator[None]:
    """Hold back standard error, that of compiled code too, and then pass on the other lines."""
    with tempfile.TemporaryFile() as held, open(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            held.seek(0)
            real.writelines(line for line in held if holding not in line)
