"""How a failure of the user's function is worded."""

import contextlib
import textwrap
import threading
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
    return f"the {role} failed{where}\n{users_traceback(cause)}"


def users_traceback(error: BaseException) -> str:
    whole = traceback.TracebackException.from_exception(error)
    whole.__context__ = None
    whole.stack[:] = users_frames(whole.stack)
    return "".join(whole.format()).rstrip()


def users_frames(stack: traceback.StackSummary) -> traceback.StackSummary:
    machinery = (f"{Path(__file__).parent.parent}/", contextlib.__file__, threading.__file__)
    return traceback.StackSummary(each for each in stack if not each.filename.startswith(machinery))
