"""How a failure of the user's function is worded."""

import contextlib
import textwrap
import traceback
from pathlib import Path

from permswarm.errors import RunError

COUNTED_INFEASIBLE = "solutions whose evaluation fails count as infeasible. The first: "


class ObjectiveError(RunError):
    """The user's objective raised or gave NaN. The message holds its traceback."""


class CountedInfeasible(UserWarning):
    """An evaluation failed, and the run goes on as the user asked."""


def described(role: str, solution: list[int], cause: BaseException) -> str:
    where = f" on {textwrap.shorten(str(solution), 200)}" if solution else ""
    return f"the {role} failed{where}\n{_users_traceback(cause)}"


def _users_traceback(error: BaseException) -> str:
    whole = traceback.TracebackException.from_exception(error)
    whole.__context__ = None
    ours = str(Path(__file__).parent.parent)
    whole.stack[:] = [
        frame
        for frame in whole.stack
        if not frame.filename.startswith(ours + "/") and frame.filename != contextlib.__file__
    ]
    return "".join(whole.format()).rstrip()
