"""The state of unfinished runs on disk: one `.npz` of plain arrays a run, with no pickle."""

import hashlib
import json
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from permswarm.files import replacing
from permswarm.solvers.state import Arrays

CHECKPOINT_VERSION = 1
Key = tuple[str, str, int]


class Checkpoints:
    """An entry is named `ISLAND/ARRAY`; the entries `version` and `run` describe the file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[Key, Path] = {}
        for path in sorted(folder.glob("*.npz")):
            if header := self._read(path, ("run",)):
                self._paths[tuple(json.loads(str(header["run"])))] = path

    def runs(self) -> list[Key]:
        return list(self._paths)

    def save(self, key: Key, islands: list[Arrays]) -> None:
        run = json.dumps(key)
        path = self._folder / f"{hashlib.sha256(run.encode()).hexdigest()[:20]}.npz"
        entries = {
            f"{island}/{name}": array
            for island, arrays in enumerate(islands)
            for name, array in arrays.items()
        }
        with replacing(path) as file:
            np.savez(file, version=CHECKPOINT_VERSION, run=run, **entries)  # type: ignore[arg-type]
        self._paths[key] = path

    def load(self, key: Key) -> list[Arrays] | None:
        if key not in self._paths or not (entries := self._read(self._paths[key])):
            return None
        islands = defaultdict[int, Arrays](dict)
        for name, array in entries.items():
            island, _, array_name = name.partition("/")
            if array_name:
                islands[int(island)][array_name] = array
        return [islands[island] for island in range(len(islands))]

    def discard(self, key: Key) -> None:
        if path := self._paths.pop(key, None):
            path.unlink(missing_ok=True)

    @staticmethod
    def _read(path: Path, names: tuple[str, ...] | None = None) -> Arrays | None:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                if archive["version"] > CHECKPOINT_VERSION:
                    raise ValueError("a later permswarm wrote it")
                return {name: archive[name] for name in names or archive.files}
        # A damaged zip file raises many kinds of error.
        except Exception as error:
            warnings.warn(f"{path} is damaged ({error}); its run starts again", stacklevel=1)
            path.unlink(missing_ok=True)
            return None
