"""Takes a pickled study of any size to the head node, where one request holds at most 100 MiB."""

import shutil
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from permswarm.cluster.jobs.client import JobClient, new_job_id

_FILE = "study.zst"
# Ray copies a job's own files to every node, so only a small study travels among them.
_BYTES_WITH_THE_JOB = 4 * 2**20
_BYTES_A_PIECE = 32 * 2**20


def submit(
    client: JobClient,
    name: str,
    study: bytes,
    folder: str,
    workers: int | None,
    report: Callable[[str], None],
) -> str:
    """Start a study's job, with this package, and give the job's name."""
    job_id, content = new_job_id(name), _compressed(study)
    upload, files = f".upload-{job_id}", {_FILE: content}
    if len(content) > _BYTES_WITH_THE_JOB:
        files = {}
        for number, start in enumerate(range(0, len(content), _BYTES_A_PIECE)):
            report(f"sending the study: {start / 1e6:.0f} of {len(content) / 1e6:.0f} MB")
            # Ray knows a working folder by its content, and this one is emptied: make it unique.
            piece = f"{number:06d}-{job_id}"
            part = {piece: content[start : start + _BYTES_A_PIECE]}
            client.errand(["keep", folder, upload, piece], part, f"store the study in {folder}")
    metadata = {"permswarm_study": name, "permswarm_folder": folder}
    arguments = [folder, str(workers or 0), upload]
    client.start_script("launch.py", arguments, job_id, files, metadata, with_package=True)
    return job_id


def _compressed(content: bytes) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, "zstd") as stream:
        stream.write(content)
    return bytes(sink.getvalue())


def take_delivery(upload: Path) -> bytes:
    """Give the pickled study to its job on the head node, and delete the pieces."""
    pieces = [Path(_FILE)] if Path(_FILE).exists() else sorted(upload.iterdir())
    content = b"".join(piece.read_bytes() for piece in pieces)
    shutil.rmtree(upload, ignore_errors=True)
    return bytes(pa.CompressedInputStream(pa.BufferReader(content), "zstd").read())
