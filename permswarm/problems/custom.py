"""Problems whose objective is a user's own function."""

import contextlib
import functools
import numbers
import textwrap
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from permswarm.errors import InputError, RunError
from permswarm.jit import Floats
from permswarm.problems.fingerprint import fingerprint
from permswarm.problems.objective import Tables
from permswarm.problems.problem import Problem
from permswarm.problems.user_function import CompiledFunction, PythonFunction

_LARGEST_SIZE = 10_000_000
_PROBES = 4


class ObjectiveError(RunError):
    """The user's objective raised or gave NaN. The message holds its traceback."""


class _UserProblem(Problem):
    kind = "custom"
    _function: Any
    _data: tuple[Any, ...]

    def __init__(
        self,
        function: Callable[..., float],
        size: int,
        *,
        data: Any = (),
        maximize: bool = False,
        name: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"the objective must be a function, not {function!r:.80}")
        if not isinstance(size, numbers.Integral) or not 1 <= int(size) <= _LARGEST_SIZE:
            raise InputError(f"size must be a whole number from 1 to {_LARGEST_SIZE}, not {size!r}")
        self.objective = getattr(function, "__name__", "objective").strip("<>")
        super().__init__(name or self.objective, int(size), integral=False)
        self.maximize = bool(maximize)
        self._function = function
        self._data = data if type(data) is tuple else (data,)

    @functools.cached_property
    def _bound(self) -> PythonFunction | CompiledFunction:
        # Arrays that came through Ray are read-only, which the user's function need not expect.
        data = tuple(
            item.copy() if isinstance(item, np.ndarray) and not item.flags.writeable else item
            for item in self._data
        )
        arguments = (self._function, data, self.size, -1.0 if self.maximize else 1.0)
        if not is_jitted(self._function):
            return PythonFunction(*arguments)
        try:
            return CompiledFunction(*arguments)
        except (NumbaError, ValueError) as error:
            raise InputError(
                f"numba cannot compile {self.objective}(solution, *data) to return one number; "
                f"mend it, or drop its @njit to run it as plain Python:\n{error}"
            ) from None

    @functools.cached_property
    def address(self) -> int:
        return self._bound.address

    def build_tables(self) -> Tables:
        return self._bound.tables

    def cost_kernel(self) -> Any:
        return self._function

    @contextlib.contextmanager
    def reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except self._bound.failures as error:
            solution, cause = self._bound.failure(error)
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise ObjectiveError(
                f"the objective {self.objective} failed on "
                f"{textwrap.shorten(str(solution), 200)}\n{_users_traceback(cause)}"
            ) from cause

    def content(self) -> tuple[Floats | str, ...]:
        """A fingerprint cannot see everything, so take a few of the function's values too."""
        parts = [f"{self.binary} {self.maximize}", fingerprint((self._function, self._data))]
        rng = np.random.RandomState(0)  # its stream is the same in every numpy version
        for _ in range(_PROBES):
            with contextlib.suppress(ObjectiveError):
                parts.append(f"{self.evaluate(self._probe(rng.permutation(self.size))):.9g}")
        return tuple(parts)

    def _probe(self, permutation: Any) -> Any:
        return permutation

    def __getstate__(self) -> dict[str, Any]:
        # Another machine lacks the source text, so it could not work out the digest.
        known = {"digest": self.digest} if "digest" in vars(self) else {}
        return super().__getstate__() | known


def _users_traceback(error: BaseException) -> str:
    described = traceback.TracebackException.from_exception(error)
    described.__context__ = None
    ours = str(Path(__file__).parent.parent)
    described.stack[:] = [
        frame
        for frame in described.stack
        if not frame.filename.startswith(ours + "/") and frame.filename != contextlib.__file__
    ]
    return "".join(described.format()).rstrip()


class PermutationProblem(_UserProblem):
    """Minimise, or maximise, `function(order, *data)` over the permutations of 0..size-1.

    `order` is an int64 array. A function compiled with `numba.njit` runs at compiled speed.
    Infinity means infeasible; NaN or an exception stops the run.
    """


class BinaryProblem(_UserProblem):
    """Minimise, or maximise, `function(bits, *data)` over vectors of `size` zeros and ones.

    With `max_selected`, solvers try only vectors with at most that many ones.
    Otherwise as `PermutationProblem`.
    """

    binary = True

    def __init__(
        self,
        function: Callable[..., float],
        size: int,
        *,
        data: Any = (),
        maximize: bool = False,
        max_selected: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(function, size, data=data, maximize=maximize, name=name)
        is_count = isinstance(max_selected, numbers.Integral) and int(max_selected) >= 0
        if max_selected is not None and not is_count:
            raise InputError(f"max_selected must be a whole number from 0, not {max_selected!r}")
        self.max_selected = max_selected

    def weight_limit(self) -> tuple[Floats, float, bool] | None:
        if self.max_selected is None:
            return None
        return np.ones(self.size), float(self.max_selected), False

    def evaluate(self, solution: Any) -> float:
        if self.max_selected is not None and self.checked(solution).sum() > self.max_selected:
            return self.to_value(np.inf)
        return super().evaluate(solution)

    def content(self) -> tuple[Floats | str, ...]:
        return *super().content(), str(self.max_selected)

    def _probe(self, permutation: Any) -> Any:
        most = self.size if self.max_selected is None else self.max_selected
        return permutation < min(most, 1 + permutation[0] // 2)
