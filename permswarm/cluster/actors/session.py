"""Starts or joins Ray, in a way that sends nothing out of the machine and starts anywhere."""

import contextlib
import logging
import os
import secrets
import shutil
import signal
import site
import sys
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import permswarm
from permswarm.cluster.actors.addresses import CONNECT_SECONDS, TOKEN_REMEDY, require_ray_port
from permswarm.cluster.actors.environment import with_environment, without_lines_on_stderr
from permswarm.cluster.actors.quick_start import starting_quickly
from permswarm.cluster.actors.ray_internals import (
    reread_authentication,
    with_constant,
    without_broadcasts,
)
from permswarm.errors import InputError, RunError
from permswarm.machine import available_cpus

PACKAGE = Path(permswarm.__file__).parent
# Ray appends about 70 characters for a socket, whose whole path may have 103.
_LONGEST_TEMP_ROOT = 22

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Ray's compiled core writes what it calls errors, such as a lost node, to the terminal.
    "RAY_BACKEND_LOG_LEVEL": "fatal",
    # Under `uv run`, Ray would copy the project and build a new environment for every worker.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


@dataclass(frozen=True)
class Session:
    # What actors must set, to see the environment that the user has.
    environment: dict[str, str] = field(default_factory=dict)


# The first stands for a Ray that the user's own program has started.
_open_sessions = [Session()]


@contextlib.contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Session]:
    """Use the Ray that this program has started, else the one at `address`, else a private one."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield _open_sessions[-1]
        return
    with contextlib.ExitStack() as cleanup:
        with with_environment(_QUIET):
            import ray

        if address:
            cleanup.callback(ray.shutdown)
        with (
            with_constant("RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
            without_broadcasts(),
            without_lines_on_stderr(b"RAY_BACKEND_LOG_LEVEL"),  # Ray announces this setting
            _keeping_sigterm(),
        ):
            session = _join(address) if address else _start_locally(workers, cleanup)
        _open_sessions.append(session)
        cleanup.callback(_open_sessions.pop)
        yield session


def _start_locally(workers: int | None, cleanup: contextlib.ExitStack) -> Session:
    import ray

    folder = _short_temp_folder()
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    # Without this file in its home, a head node asks cloud metadata addresses where it is.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    home, real_home = "USERPROFILE" if os.name == "nt" else "HOME", os.path.expanduser("~")
    private = {home: str(folder), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    private["PYTHONUSERBASE"] = site.getuserbase()
    # A token of its own keeps the machine's other users out of this Ray.
    private |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    cleanup.callback(reread_authentication)
    cleanup.callback(ray.shutdown, wait_for_processes=True)
    if str(PACKAGE.parent) not in site.getsitepackages():
        # Workers must import this very package, wherever it was found.
        paths = [*filter(None, [os.environ.get("PYTHONPATH")]), str(PACKAGE.parent)]
        private["PYTHONPATH"] = os.pathsep.join(paths)
    with (
        with_environment(_QUIET | private),
        with_constant("ENABLE_RAY_CLUSTER", False),
        starting_quickly(),
    ):
        reread_authentication()
        try:
            ray.init(
                address="local",
                num_cpus=workers or available_cpus(),
                include_dashboard=False,
                logging_level=logging.ERROR,
                log_to_driver=False,
                _temp_dir=str(folder),
            )
        except Exception as error:  # Ray gives up on a busy machine with a bare Exception
            reason = " ".join(str(error).split())
            raise RunError(f"Ray did not start on this machine: {reason}") from error
    return Session({home: real_home})


def _short_temp_folder() -> Path:
    for root in (os.environ.get("RAY_TMPDIR"), tempfile.gettempdir(), "/tmp", "/dev/shm"):
        if root and (len(os.fsencode(root)) <= _LONGEST_TEMP_ROOT or os.name == "nt"):
            with contextlib.suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="ps", dir=root))
    raise RunError(
        f"Ray needs a writable folder whose path has at most {_LONGEST_TEMP_ROOT} characters; "
        "set RAY_TMPDIR to one"
    )


def _join(address: str) -> Session:
    import ray

    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is a Jobs API address: use it with `permswarm submit`, "
            "or give --address the head's own port, such as head:6379"
        )
    if address != "auto":
        require_ray_port(address)
    # A submitted job has brought the package already.
    in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    code = None if in_job else {"py_modules": [str(PACKAGE)], "excludes": ["__pycache__"]}
    patience = {"RAY_py_gcs_connect_timeout_s": str(CONNECT_SECONDS)}
    try:
        with (
            with_environment(_QUIET | patience),
            with_constant("NUM_REDIS_GET_RETRIES", 2),
        ):
            ray.init(address, runtime_env=code, logging_level=logging.ERROR, log_to_driver=False)
    except RunError:
        raise
    except Exception as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {_reason(error)}") from None
    return Session()


def _reason(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    text = " ".join(str(error).split())
    if "mismatch" in text.lower():
        return f"{text}; use the same Ray and Python versions here, or use `permswarm submit`"
    if "token" in text.lower() or "authenticat" in text.lower():
        return f"it refused the connection; {TOKEN_REMEDY}"
    return f"{text}; --address needs a machine of the cluster, `permswarm submit` does not"


@contextlib.contextmanager
def _keeping_sigterm() -> Iterator[None]:
    """`ray.init` installs a handler of its own, which exits at once."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)
