"""Problems whose objective is a user's own function."""

import contextlib
import functools
import numbers
import textwrap
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import ArrayLike

from permswarm.errors import InputError, RunError
from permswarm.jit import Floats, address_of
from permswarm.problems.constraints import (
    DEAREST_FEASIBLE,
    constrained_cost,
    joined_tables,
    noting_parts,
)
from permswarm.problems.fingerprint import fingerprint
from permswarm.problems.objective import COST_SIGNATURE, Tables, cost_at
from permswarm.problems.problem import Problem
from permswarm.problems.user_function import (
    AS_GIVEN,
    CompiledFunction,
    ObjectiveFailed,
    PythonFunction,
    bind,
)

_LARGEST_SIZE = 10_000_000
_PROBES = 4


class ObjectiveError(RunError):
    """The user's objective raised or gave NaN. The message holds its traceback."""


class _UserProblem(Problem):
    kind = "custom"
    _function: Any
    _data: tuple[Any, ...]
    delta: Callable[..., float] | None = None

    def __init__(
        self,
        function: Callable[..., float],
        size: int,
        *,
        data: Any = (),
        maximize: bool = False,
        constraints: Sequence[Callable[..., float]] = (),
        name: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"the objective must be a function, not {function!r:.80}")
        listed: Any = [constraints] if callable(constraints) else constraints or ()
        if not isinstance(listed, Iterable) or not all(map(callable, listed := tuple(listed))):
            raise InputError(f"constraints must be a list of functions, not {constraints!r:.80}")
        self.constraints = tuple(listed)
        if listed:
            self.dearest_feasible = DEAREST_FEASIBLE
        if not isinstance(size, numbers.Integral) or not 1 <= int(size) <= _LARGEST_SIZE:
            raise InputError(f"size must be a whole number from 1 to {_LARGEST_SIZE}, not {size!r}")
        self.objective = _name(function)
        super().__init__(name or self.objective, int(size), integral=False)
        self.maximize = bool(maximize)
        self._function = function
        self._data = data if type(data) is tuple else (data,)

    def _roles(self) -> dict[str, tuple[Any, float]]:
        """Give each of the user's functions, under its name in messages, with its sign."""
        sign = -1.0 if self.maximize else 1.0
        roles = {f"objective {self.objective}": (self._function, sign)}
        for name, constraint in zip(self._constraint_names(), self.constraints, strict=True):
            roles[f"constraint {name}"] = constraint, AS_GIVEN
        return roles | ({f"delta {_name(self.delta)}": (self.delta, sign)} if self.delta else {})

    def _constraint_names(self) -> list[str]:
        names = [_name(constraint) for constraint in self.constraints]
        return [name + f"[{k}]" * (names.count(name) > 1) for k, name in enumerate(names)]

    @functools.cached_property
    def _bound(self) -> dict[str, PythonFunction | CompiledFunction]:
        # Arrays that came through Ray are read-only, which the user's function need not expect.
        data = tuple(
            item.copy() if isinstance(item, np.ndarray) and not item.flags.writeable else item
            for item in self._data
        )
        bound = {}
        for role, (function, sign) in self._roles().items():
            of_a_flip = role.startswith("delta")
            try:
                bound[role] = bind(function, data, self.size, sign, of_a_flip)
            except (NumbaError, ValueError) as error:
                call = f"{_name(function)}({'bits, i' if of_a_flip else 'solution'}, *data)"
                raise InputError(
                    f"numba cannot compile {call} to return one number; "
                    f"mend it, or drop its @njit to run it as plain Python:\n{error}"
                ) from None
        return bound

    @functools.cached_property
    def address(self) -> int:
        if self.constraints:
            return address_of(constrained_cost, COST_SIGNATURE)
        return next(iter(self._bound.values())).address

    def build_tables(self) -> Tables:
        functions = list(self._bound.values())[: 1 + len(self.constraints)]
        return joined_tables(functions) if self.constraints else functions[0].tables

    def cost_kernel(self) -> Any:
        return self._function

    def flip_cost(self) -> tuple[int, Tables] | None:
        last = list(self._bound.values())[-1]
        return (last.address, last.tables) if self.delta else None

    def violations(self, solution: ArrayLike) -> dict[str, float]:
        """Give the size of each violation, by the name of its constraint."""
        if not self.constraints:
            return {}
        tables, parts = noting_parts(self.tables)
        with self.reporting_failures():
            cost_at(self.address, self.checked(solution), tables)
        sizes = zip(self._constraint_names(), parts[1:].tolist(), strict=True)
        return {name: size for name, size in sizes if size > 0}

    @contextlib.contextmanager
    def reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            role = next((role for role, each in self._bound.items() if each.has_failed()), None)
            if role is None and not isinstance(error, ObjectiveFailed):
                raise
            solution, cause = self._bound[role or next(iter(self._bound))].failure(error)
            if role is None or isinstance(cause, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            where = f" on {textwrap.shorten(str(solution), 200)}" if solution else ""
            raise ObjectiveError(f"the {role} failed{where}\n{_users_traceback(cause)}") from cause

    def content(self) -> tuple[Floats | str, ...]:
        """A fingerprint cannot see everything, so take a few of the function's values too."""
        parts = [f"{self.binary} {self.maximize}", fingerprint((self._function, self._data))]
        parts += [fingerprint(self.constraints)] if self.constraints else []
        parts += [fingerprint(self.delta)] if self.delta else []
        rng = np.random.RandomState(0)  # its stream is the same in every numpy version
        probes = [self._probe(rng.permutation(self.size)) for _ in range(_PROBES)]
        values = [self._value_as_text(probe) for probe in probes]
        is_noisy = [*map(self._value_as_text, probes[:2])] != values[:2]
        return *parts, *(() if is_noisy else filter(None, values))

    def _value_as_text(self, solution: Any) -> str | None:
        with contextlib.suppress(ObjectiveError):
            return f"{self.evaluate(solution):.9g}"
        return None

    def _probe(self, permutation: Any) -> Any:
        return permutation

    def __getstate__(self) -> dict[str, Any]:
        # Another machine lacks the source text, so it could not work out the digest.
        known = {"digest": self.digest} if "digest" in vars(self) else {}
        return super().__getstate__() | known


def _name(function: Any) -> str:
    return str(getattr(function, "__name__", "objective")).strip("<>")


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
    Infinity means infeasible; NaN or an exception stops the run. Each of the `constraints` is
    called alike and gives the size of its violation, which is 0 or less if it is satisfied.
    """


class BinaryProblem(_UserProblem):
    """Minimise, or maximise, `function(bits, *data)` over vectors of `size` zeros and ones.

    With `max_selected`, solvers try only vectors with at most that many ones.
    `delta(bits, i, *data)` gives the change in value if bit i flips, for a far faster search.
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
        constraints: Sequence[Callable[..., float]] = (),
        delta: Callable[..., float] | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(
            function, size, data=data, maximize=maximize, constraints=constraints, name=name
        )
        if delta is not None and not callable(delta):
            raise InputError(f"delta must be a function, not {delta!r:.80}")
        if delta is not None and self.constraints:
            warnings.warn(
                "with constraints each move is evaluated in full, so delta is not used",
                stacklevel=2,
            )
        self.delta = None if self.constraints else delta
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
