"""Copies a job's results from the head node, during the job or after it."""

import base64
import hashlib
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from permswarm import results
from permswarm.cluster.jobs.client import Job, JobClient
from permswarm.errors import InputError, RunError
from permswarm.files import replacing

_ORIGIN = ".pulled-from"
_RESULT_FILE = re.compile(r"manifest\.json|(runs|traces)/\d+\.arrow")
_EXPORT_SECONDS = 300


def pull(client: JobClient, job: Job, folder: Path) -> None:
    _require_no_other_results(job, folder)
    names: list[str] = []
    for name, content in _remote_files(client, job):
        if not names:
            with replacing(folder / _ORIGIN) as file:
                file.write(job.folder.encode())
        with replacing(folder / name) as file:
            file.write(content)
        names.append(name)
    if results.MANIFEST not in names:
        raise RunError(
            f"job {job.id} ({job.status}) has stored nothing in {job.folder}; "
            f"see `permswarm jobs follow {job.id}`"
        )


def _require_no_other_results(job: Job, folder: Path) -> None:
    origin = folder / _ORIGIN
    # A local driver leaves its lock file, and may have added runs that a pull would overwrite.
    is_our_copy = origin.is_file() and origin.read_bytes() == job.folder.encode()
    if is_our_copy and not (folder / ".lock").exists():
        return
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds other files; give --out a new or empty folder")


def _remote_files(client: JobClient, job: Job) -> Iterator[tuple[str, bytes]]:
    after, lines = "", ["@more"]
    while "@more" in lines:
        errand = f"permswarm-pull-{secrets.token_hex(6)}"
        client.start_script("export.py", [job.folder, after], errand)
        client.wait(errand, _EXPORT_SECONDS)
        lines = client.log(errand).splitlines()
        client.forget(errand)
        if "@more" not in lines and "@end" not in lines:
            raise RunError(f"the head node could not read {job.folder}: {''.join(lines[-1:]):.300}")
        for line in lines:
            if line.startswith("@file "):
                _, after, digest, text = line.split(" ", 3)
                content = base64.b64decode(text)
                intact = hashlib.sha256(content).hexdigest() == digest
                if not intact or not _RESULT_FILE.fullmatch(after):
                    raise RunError(f"{after} arrived damaged; pull again")
                yield after, content
