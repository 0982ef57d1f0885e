"""Changes settings for as long as Ray needs to read them, and puts them back."""

import contextlib
import os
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
