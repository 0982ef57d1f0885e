"""The entry point of a submitted study: `python launch.py FOLDER WORKERS`, on the head node."""

import os
import re
import sys
from pathlib import Path


def rays_python() -> str:
    """Find the interpreter of Ray's workers, which need not be the first on the PATH."""
    try:
        command = Path("/proc", os.environ["RAY_RAYLET_PID"], "cmdline").read_text()
    except (KeyError, OSError):
        return sys.executable
    found = re.search(r"--python_worker_command=(\S+)", command)
    return found[1] if found and os.access(found[1], os.X_OK) else sys.executable


if __name__ == "__main__":
    python = rays_python()
    os.execv(python, [python, "-u", "-m", "permswarm", "run-submitted", *sys.argv[1:]])
