"""The results folder: its layout, its Arrow schemas and how to read it.

    manifest.json          the format version, the resolved study, library versions, hardware
    runs/NNNNNN.arrow      one row a run
    traces/NNNNNN.arrow    the progress of the runs in the file of the same number
    checkpoints/*.npz      the state of runs that have not finished

A part's traces are written before its runs, so a run counts as stored once it has a row in `runs`.
"""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa

from permswarm.errors import InputError
from permswarm.files import files_in, read_stored, unreadable

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
RUN_KEY = ["instance", "solver", "run"]

RUNS = pa.schema(
    [
        ("instance", pa.string()),
        ("problem", pa.string()),
        ("solver", pa.string()),
        ("run", pa.int32()),
        ("seed", pa.int64()),
        ("value", pa.float64()),  # null if the run failed or found nothing feasible
        ("solution", pa.list_(pa.int32())),
        ("evaluations", pa.int64()),
        ("seconds", pa.float64()),
        ("objective", pa.string()),
        ("maximize", pa.bool_()),
        ("size", pa.int32()),
        ("best_known", pa.float64()),
        ("islands", pa.int32()),
        ("nodes", pa.list_(pa.string())),  # the addresses of the nodes that finished the run
        ("error", pa.string()),
        ("revision", pa.int32()),  # of the solver that finished the run; since format 2
    ]
)

TRACES = pa.schema(
    [
        ("instance", pa.string()),
        ("solver", pa.string()),
        ("run", pa.int32()),
        ("island", pa.int32()),
        ("evaluations", pa.int64()),  # of this island alone
        ("seconds", pa.float64()),
        ("best", pa.float64()),
        ("mean", pa.float64()),
        ("velocity", pa.float64()),
        ("generation", pa.int64()),
        # Set-based solvers: the shares of a new position's elements, by where they came from.
        ("from_velocity", pa.float64()),
        ("from_position", pa.float64()),
        ("from_elsewhere", pa.float64()),
        # Set only in a row that records a migrant's arrival.
        ("epoch", pa.int64()),
        ("source", pa.int32()),
        ("migrant", pa.float64()),
        ("accepted", pa.bool_()),
    ]
)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        version = int(manifest["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a results folder: it has no {MANIFEST}") from None
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); restore it from a copy") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format {version}, and this permswarm reads up to {FORMAT_VERSION}; "
            "upgrade permswarm"
        )
    return dict(manifest)


def part_files(folder: Path, table: str) -> list[Path]:
    """List the files of the table "runs" or "traces", oldest first."""
    return files_in(folder / table, "[0-9]*.arrow")


def read_part(path: Path) -> pa.Table:
    content = read_stored(path)
    try:
        table = pa.ipc.open_file(content).read_all()
        table.validate(full=True)
    except (OSError, ValueError, pa.ArrowException) as error:
        remedy = (
            "to keep its runs without their traces"
            if path.parent.name == "traces"
            else "and run the study again to repeat the runs that it held"
        )
        raise InputError(
            f"{path} is damaged ({error}); restore it, or delete it {remedy}"
        ) from None
    return table


def in_present_format(runs: pa.Table) -> pa.Table:
    """Give runs of format 1 their revision: every solver was then at its first."""
    if "revision" in runs.column_names:
        return runs
    return runs.append_column("revision", pa.repeat(pa.scalar(1, pa.int32()), len(runs)))
