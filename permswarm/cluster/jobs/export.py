"""Prints a results folder as text: `python export.py FOLDER AFTER`, on the head node.

A job's log is the one way back through the Jobs API. This needs only the standard library.
"""

import base64
import hashlib
import sys
from pathlib import Path

BYTES_A_JOB = 48 * 2**20


def export(folder: Path, after: str) -> None:
    """Print the files whose names sort after `after`, as many as one log should hold."""
    # Runs sort before traces, so even a live folder gives no run without its trace.
    files = sorted([*folder.glob("manifest.json"), *folder.glob("*/[0-9]*.arrow")])
    size = 0
    for path in files:
        name = path.relative_to(folder).as_posix()
        if name <= after:
            continue
        if size > BYTES_A_JOB:
            print("@more")
            return
        content = path.read_bytes()
        size += len(content)
        digest = hashlib.sha256(content).hexdigest()
        print("@file", name, digest, base64.b64encode(content).decode())
    print("@end")


if __name__ == "__main__":
    export(Path(sys.argv[1]).expanduser(), sys.argv[2])
