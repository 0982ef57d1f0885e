"""The entry point of a submitted study: `python launch.py FOLDER WORKERS UPLOAD`, on the head."""

import contextlib
import os
import re
import sys
from pathlib import Path


def rays_python() -> str:
    """Find the interpreter of Ray's workers, which need not be the first on the PATH."""
    pid = os.getppid()
    # The raylet is an ancestor of this process, and its command line names that interpreter.
    with contextlib.suppress(OSError, ValueError):
        while pid > 1:
            process = Path("/proc", str(pid))
            found = re.search(r"--python_worker_command=(\S+)", (process / "cmdline").read_text())
            if found and os.access(found[1], os.X_OK):
                return found[1]
            pid = int((process / "stat").read_text().rpartition(")")[2].split()[1])
    return sys.executable


if __name__ == "__main__":
    python = rays_python()
    os.execv(python, [python, "-u", "-m", "permswarm", "run-submitted", *sys.argv[1:]])
