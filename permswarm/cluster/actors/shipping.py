"""Pickles a problem so that it opens on a node that has none of the user's files."""

import sys
from types import ModuleType
from typing import Any

from permswarm.errors import InputError
from permswarm.problems.user_modules import is_users_file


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


def _is_the_users(module: Any) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file = vars(module).get("__file__") or ""
    return file.endswith(".py") and is_users_file(file)
