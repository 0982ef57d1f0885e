"""Refuses a swarm that would not fit in memory, before the system has to kill it."""

import contextlib
import functools
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from permswarm.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def _memory_limit() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def _too_large(size: int) -> InputError:
    return InputError(
        f"this solver needs {size / 2**30:.1f} GB or more for this instance, which does not fit "
        "in memory; use fewer particles or another solver"
    )


def require_memory(size: int) -> None:
    if size > _memory_limit():
        raise _too_large(size)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `np.zeros`. The pages are not touched, so a whole state can be sized up before use."""
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    require_memory(size)
    try:
        return np.zeros(shape, dtype)
    except MemoryError:
        raise _too_large(size) from None
