"""Runs the real `permswarm` command in a process of its own."""

import json
import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "permswarm"]
COMPILING = "compiling kernels for"


def permswarm(*arguments, status=0, env=None, cwd=None, timeout=300):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=timeout,
    )
    # Whether a run has to compile depends on the tests before it.
    done.all_stderr, lines = done.stderr, done.stderr.splitlines(keepends=True)
    done.stderr = "".join(line for line in lines if not line.startswith(COMPILING))
    assert done.returncode == status, done.stdout + done.stderr
    if status == 2:
        assert "Traceback" not in done.stderr
    return done


def permswarm_json(*arguments, **options):
    return json.loads(permswarm(*arguments, "--json", **options).stdout)
