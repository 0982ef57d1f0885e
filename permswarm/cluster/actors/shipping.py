"""Pickles a problem or a solver so that it opens on a node that has none of the user's files."""

import functools
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from permswarm.errors import InputError
from permswarm.problems.user_modules import is_users_file


def packed(item: Any, name: str) -> bytes:
    from ray import cloudpickle

    own = _users_modules()
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = bytes(cloudpickle.dumps(item))
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to other processes ({error}); its code and data may not "
            "hold an open file, a lock or the like"
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    # Pickling a solver imports the modules that it would import only when it runs.
    return content if _users_modules() <= own else packed(item, name)


def _users_modules() -> set[ModuleType]:
    return {module for module in list(sys.modules.values()) if _is_the_users(module)}


def _is_the_users(module: Any) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = vars(module).get("__file__") or ""
    if not file.endswith(".py") or not is_users_file(file):
        return False
    path = Path(file)
    depth = module.__name__.count(".") + (path.name == "__init__.py")
    root = path.parents[min(depth, len(path.parents) - 1)]
    return path.relative_to(root).as_posix() not in _installed_in(root)


@functools.cache
def _installed_in(folder: Path) -> frozenset[str]:
    """List what `pip install --target` has put there, as sites with shared software do."""
    records = (record.read_text(errors="replace") for record in folder.glob("*.dist-info/RECORD"))
    return frozenset(line.split(",")[0] for record in records for line in record.splitlines())
