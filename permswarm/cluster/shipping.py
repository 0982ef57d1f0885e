"""Pickles a problem so that it opens on a node that has none of the user's files."""

import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

from permswarm.errors import InputError


def packed(item: Any, name: str) -> bytes:
    from ray import cloudpickle

    own = [module for module in list(sys.modules.values()) if _is_the_users(module)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(item))
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to other processes ({error}); its objective and data may not "
            "hold an open file, a lock or the like"
        ) from None
    finally:
        for module in set(own):
            cloudpickle.unregister_pickle_by_value(module)


_INSTALLED = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("platstdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
    str(Path(__file__).parent.parent) + "/",
)


def _is_the_users(module: Any) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = vars(module).get("__file__") or ""
    return file.endswith(".py") and not file.startswith(_INSTALLED) and "-packages" not in file
