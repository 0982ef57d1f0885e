"""The disk cache of compiled kernels.

numba's own cache misses an edit to a callee in another file, raises where no folder is writable,
and lets several processes compile and index the same function at once. This one does none of that.
"""

import contextlib
import functools
import getpass
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from permswarm\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(caching.NullCache):
    """One file for each function, signature, processor and state of the source."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = Path(function.__code__.co_filename)
        self._folder = cache_folder() if self._source.is_file() else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self._folder is None:
            return None
        try:
            payload = pickle.loads(self._path(sig, target_context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return compiler.CompileResult._rebuild(target_context, *payload)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self._folder is None or cres.library.has_dynamic_globals:
            return
        path = self._path(sig, cres.codegen)
        partial = path.with_suffix(f".{os.urandom(8).hex()}")
        # A full disk only costs a compilation next time.
        with contextlib.suppress(OSError):
            try:
                partial.write_bytes(serialize.dumps(cres._reduce()))
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    @contextlib.contextmanager
    def one_process_at_a_time(self) -> Iterator[None]:
        """Let one worker compile while the others wait to load its result."""
        with contextlib.ExitStack() as held:
            # Without a lock (Windows, some network disks) each worker compiles for itself.
            with contextlib.suppress(OSError, ImportError):
                if self._folder is not None:
                    import fcntl

                    lock = held.enter_context((self._folder / f"{self._name}.lock").open("w"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _path(self, signature: Any, codegen: Any) -> Path:
        assert self._folder is not None
        identity = (
            str(signature),
            codegen.magic_tuple(),
            source_digest(self._source),
            numba.__version__,
            numba.config.BOUNDSCHECK,
            sys.version_info[:2],
        )
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        return self._folder / f"{self._name}-{digest}.nbc"


@functools.cache
def cache_folder() -> Path | None:
    """Return the first folder that can hold the cache, or None to compile in every process."""
    for candidate in _candidate_folders():
        with contextlib.suppress(OSError):
            candidate.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is code: never take it from a folder that another user made.
            if hasattr(os, "getuid") and candidate.stat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
    return None


def _candidate_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "permswarm"
    yield platformdirs.user_cache_path("permswarm") / "kernels"
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"permswarm-kernels-{user}"


def source_digest(source: Path) -> str:
    """Hash a module together with every permswarm module that it imports, however indirectly."""
    reached, waiting = {source, Path(__file__)}, [source]
    while waiting:
        for imported in _read_module(waiting.pop())[1] - reached:
            reached.add(imported)
            waiting.append(imported)
    return hashlib.sha256(b"".join(sorted(_read_module(path)[0] for path in reached))).hexdigest()


@functools.cache
def _read_module(path: Path) -> tuple[bytes, frozenset[Path]]:
    """Return a module's hash and the files of its top-level `from permswarm.x import y` lines."""
    text = path.read_text(encoding="utf-8")
    candidates = []
    for module, names in _IMPORT.findall(text):
        base = _PACKAGE.joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256(text.encode()).digest(), frozenset(filter(Path.is_file, candidates))
