"""Problems whose objective is a user's own function."""

import contextlib
import copy
import functools
import math
import numbers
import statistics
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np
from numba.core.errors import NumbaError
from numpy.typing import ArrayLike

from permswarm.errors import InputError
from permswarm.jit import Floats, Ints, address_of
from permswarm.problems import noise
from permswarm.problems.constraints import DEAREST_FEASIBLE, constrained_cost, joined_tables
from permswarm.problems.failures import (
    COUNTED_INFEASIBLE,
    CountedInfeasible,
    ObjectiveError,
    described,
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
OnError = Literal["raise", "infeasible"]


class UserProblem(Problem):
    kind = "custom"
    _function: Any
    _data: tuple[Any, ...]
    delta: Callable[..., float] | None
    _draws: int
    _is_noisy = _has_warned = False

    def __init__(
        self,
        function: Callable[..., float],
        size: int,
        *,
        data: Any = (),
        maximize: bool = False,
        constraints: Sequence[Callable[..., float]] = (),
        delta: Callable[..., float] | None = None,
        costly: bool = False,
        on_error: OnError = "raise",
        noisy: bool | int = False,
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
        if on_error not in ("raise", "infeasible"):
            raise InputError(f'on_error must be "raise" or "infeasible", not {on_error!r:.80}')
        if not isinstance(noisy, numbers.Integral | np.bool_) or noisy < 0:
            raise InputError(f"noisy must be True, False or a number of draws, not {noisy!r:.80}")
        if delta is not None and not callable(delta):
            raise InputError(f"delta must be a function, not {delta!r:.80}")
        in_full = "constraints" if self.constraints else "costly=True" if costly else None
        if delta is not None and in_full:
            message = f"with {in_full} each move is evaluated in full, so delta is not used"
            warnings.warn(message, stacklevel=2 + self.binary)
        self.delta = None if in_full else delta
        self.costly, self.forgives = bool(costly), on_error == "infeasible"
        self._draws = int(noisy) * (noise.DRAWS if isinstance(noisy, bool | np.bool_) else 1)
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
            places = (1 if self.binary else 2) * role.startswith("delta")
            try:
                bound[role] = bind(function, data, self.size, sign, places, self.forgives)
            except (NumbaError, ValueError) as error:
                call = f"{_name(function)}({('solution', 'bits, i', 'order, i, j')[places]}, *data)"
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

    def move_cost(self) -> tuple[int, Tables] | None:
        last = list(self._bound.values())[-1]
        return (last.address, last.tables) if self.delta else None

    def violations(self, solution: ArrayLike) -> dict[str, float]:
        """Give the size of each violation, by the name of its constraint."""
        if not self.constraints:
            return {}
        sizes = zip(self._constraint_names(), self._call(self.checked(solution), 1), strict=True)
        return {name: size for name, size in sizes if size > 0}

    def parts(self, solution: Ints) -> Floats:
        return np.array(self._call(solution, 0))

    def _call(self, solution: Ints, first: int, end: int | None = None) -> list[float]:
        """Call some of the objective, which is number 0, and the constraints."""
        functions = list(self._bound.values())[first : end or 1 + len(self.constraints)]
        with self.reporting_failures():
            return [cost_at(each.address, solution, each.tables) for each in functions]

    def confirmed(self, solution: Ints, cost: float) -> float:
        if not self._draws and not self._shows_noise(solution, cost):
            return cost
        draws = [self._call(solution, 0, 1)[0] for _ in range(self._draws or noise.DRAWS)]
        mean = statistics.fmean([*filter(math.isfinite, draws)] or [cost])
        if not self._draws:
            warnings.warn(
                f"{self.name} gives one solution different values, so the answer has the mean of "
                f"{noise.DRAWS} further calls and not its best draw; pass noisy=True to say so",
                stacklevel=3,
            )
        return mean

    def _shows_noise(self, solution: Ints, cost: float) -> bool:
        if self.costly:
            return False
        watch = next(iter(self._bound.values())).watch
        if not watch.has_watched:
            with contextlib.suppress(ObjectiveError):
                self._is_noisy |= noise.differ(self._call(solution, 0, 1)[0], cost)
        return self._is_noisy or watch.has_seen_noise

    def as_costly(self) -> Self:
        twin = copy.copy(self)
        vars(twin).pop("digest", None)
        twin.costly, twin.delta = True, None
        return twin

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
            raise ObjectiveError(described(role, solution, cause)) from cause
        if self.forgives and not self._has_warned:
            self._warn_of_the_first_failure()

    def _warn_of_the_first_failure(self) -> None:
        for role, function in self._bound.items():
            if not self._has_warned and (failure := function.forgiven()):
                self._has_warned = True
                message = COUNTED_INFEASIBLE + described(role, *failure)
                warnings.warn(message, CountedInfeasible, stacklevel=1)

    def content(self) -> tuple[Floats | str, ...]:
        """A fingerprint cannot see everything, so take a few of the function's values too."""
        parts = [f"{self.binary} {self.maximize}", fingerprint((self._function, self._data))]
        parts += [fingerprint(self.constraints)] if self.constraints else []
        parts += [fingerprint(self.delta)] if self.delta else []
        options = {"costly": self.costly, "forgives": self.forgives, "draws": self._draws}
        parts += [f"{option} {given}" for option, given in options.items() if given]
        if self.costly or self._draws:
            return tuple(parts)
        rng = np.random.RandomState(0)  # its stream is the same in every numpy version
        probes = [self._probe(rng.permutation(self.size)) for _ in range(_PROBES)]
        values = [self._value_as_text(probe) for probe in probes]
        repeated = [*map(self._value_as_text, probes[:2])]
        pairs = [pair for pair in zip(values, repeated, strict=False) if all(pair)]
        self._is_noisy |= any(noise.differ(*map(float, pair)) for pair in pairs)  # type: ignore[arg-type]
        return *parts, *(filter(None, values) if repeated == values[:2] else ())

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


class PermutationProblem(UserProblem):
    """Minimise, or maximise, `function(order, *data)` over the permutations of 0..size-1.

    `order` is an int64 array. A function compiled with `numba.njit` runs at compiled speed.
    Infinity means infeasible; NaN or an exception stops the run, unless `on_error="infeasible"`.
    Each of the `constraints` is called alike and gives the size of its violation, which is 0 or
    less if it is satisfied. A `costly` function is never called twice for one solution, and is
    searched with a model of its values. The answer to a `noisy` one has the mean of 20 further
    calls as its value, or of as many as `noisy` says. `delta(order, i, j, *data)` gives the change
    in value if the items at places i < j are swapped, and makes swaps the only move.

    `size` is the number of items, `data` is passed to each of the functions, `maximize` prefers
    high values, and `name` is the label in results, by default the function's.
    """


class BinaryProblem(UserProblem):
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
        costly: bool = False,
        on_error: OnError = "raise",
        noisy: bool | int = False,
        name: str | None = None,
    ) -> None:
        super().__init__(
            function,
            size,
            data=data,
            maximize=maximize,
            constraints=constraints,
            delta=delta,
            costly=costly,
            on_error=on_error,
            noisy=noisy,
            name=name,
        )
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
