"""Gives a user's function, compiled or plain, the signature that kernels call."""

import ctypes
import math
import threading
import weakref
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted
from numba.np.unsafe.ndarray import to_fixed_tuple

from permswarm.jit import Ints, address_of, copy, kernel
from permswarm.jit.pointers import array_at
from permswarm.problems.noise import NoiseWatch
from permswarm.problems.objective import COST_SIGNATURE, Tables, make_tables


class ObjectiveFailed(Exception):
    """Leaves a kernel when the user's function has raised or has given NaN."""


Failure = tuple[list[int], BaseException]
# In place of the sign that turns a value into a cost: a violation is taken as it is.
AS_GIVEN = 0.0


def bind(
    function: Any, data: tuple, size: int, sign: float, places: int, forgives: bool
) -> "PythonFunction | CompiledFunction":
    """A delta is handed, as its solution, 64-bit numbers and then the `places` that a move changes.

    One that `forgives` gives infinity where it fails, and keeps its first failure.
    """
    kind = CompiledFunction if is_jitted(function) else PythonFunction
    return kind(function, data, size, sign, places, forgives)


def _cost(value: float, sign: float) -> float:
    if sign == AS_GIVEN:
        return value
    return math.inf if math.isinf(value) else sign * value


class PythonFunction:
    """Calls back into the interpreter for each evaluation."""

    def __init__(
        self, function: Any, data: tuple, size: int, sign: float, places: int, forgives: bool
    ) -> None:
        self._function, self._data, self._sign = function, data, sign
        self._forgives, self.watch = forgives, NoiseWatch()
        self._forgiven: Failure | None = None
        self._vector: Any = ctypes.c_int64 * (size + places) if places else ctypes.c_int32 * size
        self._size = size
        self._failure = threading.local()
        # Kept, since the tables hold only its address.
        self._callback = self._evaluate_move if places else self._evaluate
        self.address = address_of(_cost_from_python, COST_SIGNATURE)
        self.tables = make_tables(variant=id(self._callback))

    def _evaluate(self, solution_at: int) -> float:
        solution = np.frombuffer(memoryview(self._vector.from_address(solution_at)), np.int32)
        try:
            value = as_number(self._function(solution.astype(np.int64), *self._data))
        except BaseException as error:  # it cannot pass through machine code
            if self._forgives and isinstance(error, Exception):
                self._forgiven = self._forgiven or (solution.tolist(), error)
                return math.inf
            self._failure.last = (solution.tolist(), error)
            return math.nan
        if self.watch.calls_left > 0:
            self.watch.note(solution.tobytes(), value)
        return _cost(value, self._sign)

    def _evaluate_move(self, move_at: int) -> float:
        held = np.frombuffer(memoryview(self._vector.from_address(move_at)), np.int64)
        solution, places = held[: self._size], held[self._size :].tolist()
        try:
            value = as_number(self._function(solution.copy(), *places, *self._data))
        except BaseException as error:
            self._failure.last = (solution.tolist(), error)
            return math.nan
        return _cost(value, self._sign)

    def has_failed(self) -> bool:
        return hasattr(self._failure, "last")

    def failure(self, error: Exception) -> Failure:
        """Give the solution on which the function failed, and what it raised."""
        # With nothing noted, Ctrl-C arrived just outside the `try`.
        return vars(self._failure).pop("last", ([], KeyboardInterrupt()))

    def forgiven(self) -> Failure | None:
        return self._forgiven


def as_number(value: Any) -> float:
    if isinstance(value, str | bytes) or not hasattr(value, "__float__") or np.ndim(value):
        raise TypeError(f"the objective must return one number, not {value!r:.80}")
    if math.isnan(value):
        raise ValueError("the objective returned NaN; return infinity for an infeasible solution")
    return float(value)


@intrinsic
def call_back(typing_context: Any, function_at: Any, argument: Any) -> Any:
    """Call a Python function of an int, and give its float, or NaN if it raised.

    A ctypes callback would print and then lose a Ctrl-C that arrives outside the function's `try`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        cost = cgutils.alloca_once_value(builder, context.get_constant(types.float64, math.nan))
        lock = python.gil_ensure()
        number = python.long_from_ulonglong(arguments[1])
        result = python.call_function_objargs(
            builder.inttoptr(arguments[0], python.pyobj), [number]
        )
        with builder.if_else(cgutils.is_null(builder, result)) as (raised, returned):
            with raised:
                python.err_clear()
            with returned:
                builder.store(python.float_as_double(result), cost)
                python.decref(result)
        python.decref(number)
        python.gil_release(lock)
        return builder.load(cost)

    return types.float64(types.intp, types.uintp), generate


@kernel
def _cost_from_python(solution: Ints, tables: Tables) -> float:
    cost = call_back(tables.variant, solution.ctypes.data)
    if math.isnan(cost):
        raise ObjectiveFailed
    return cost


class CompiledFunction:
    """Calls a numba function from machine code.

    Its arguments wait in a buffer whose address stands in the tables. They keep their own types,
    and only a small adapter is compiled for them.
    """

    def __init__(
        self, function: Any, data: tuple, size: int, sign: float, places: int, forgives: bool
    ) -> None:
        self._function, self._data, self._is_delta = function, data, places > 0
        self.watch = NoiseWatch()  # it sees none of these calls
        declared = types.int64[:] if function._can_compile else function.signatures[0][0]
        self._last = np.zeros(size, str(getattr(declared, "dtype", "int64")))
        self._called = np.zeros(1, bool)  # whether a call is under way, or has raised
        self._forgiven = np.full(size if forgives else 1, -1)
        held = (self._last, self._called, sign, data, self._forgiven)
        held_type = numba.typeof(held)
        if places:
            self._adapter = _delta_adapter(function, held_type, places)
        else:
            self._adapter = (_forgiving_adapter if forgives else _adapter)(function, held_type)
        self.address = address_of(self._adapter, COST_SIGNATURE)
        context = self._adapter.targetctx
        buffer = np.zeros(context.get_abi_sizeof(context.get_value_type(held_type)) // 8 + 1)
        self.tables = make_tables(variant=buffer.ctypes.data)
        _hold(buffer, held, True)
        weakref.finalize(self, _hold, buffer, held, False)

    def has_failed(self) -> bool:
        return bool(self._called[0])

    def failure(self, error: Exception) -> Failure:
        """Machine code has no traceback, so repeat the call in the interpreter to get one."""
        self._called[0] = False
        if self._is_delta:
            is_nan = isinstance(error, ObjectiveFailed)
            return [], ValueError("the delta returned NaN") if is_nan else error
        is_nan = isinstance(error, ObjectiveFailed)
        return self._repeat(
            self._last, ValueError("the objective returned NaN") if is_nan else error
        )

    def forgiven(self) -> Failure | None:
        if self._forgiven[0] < 0:
            return None
        return self._repeat(self._forgiven, ValueError("the function raised or returned NaN"))

    def _repeat(self, solution: Any, otherwise: Exception) -> Failure:
        try:
            as_number(self._function.py_func(solution.astype(self._last.dtype), *self._data))
        except Exception as repeated:
            return solution.tolist(), repeated
        return solution.tolist(), otherwise


_compiled_cost = numba.njit(_cost)


def _adapter(function: Any, held_type: Any) -> Any:
    def cost(solution: Ints, tables: Tables) -> float:
        last, called, sign, data, _ = _borrow(tables.variant, held_type)
        # The function gets a copy, which it may change or keep.
        argument = np.empty(len(last), last.dtype)
        for i in range(len(last)):
            argument[i] = last[i] = solution[i]
        called[0] = True
        value = np.float64(function(argument, *data) + 0.0)
        if math.isnan(value):
            raise ObjectiveFailed
        called[0] = False
        return _compiled_cost(value, sign)

    return numba.njit(COST_SIGNATURE)(cost)


def _forgiving_adapter(function: Any, held_type: Any) -> Any:
    strict = _adapter(function, held_type)

    def cost(solution: Ints, tables: Tables) -> float:
        try:
            return strict(solution, tables)
        except Exception:
            _, called, _, _, forgiven = _borrow(tables.variant, held_type)
            called[0] = False
            if forgiven[0] < 0:
                copy(solution, forgiven)
            return math.inf

    return numba.njit(COST_SIGNATURE)(cost)


def _delta_adapter(function: Any, held_type: Any, places: int) -> Any:
    def cost(solution: Ints, tables: Tables) -> float:
        last, called, sign, data, _ = _borrow(tables.variant, held_type)
        # No copy here, which would take longer than the delta.
        held = array_at(solution.ctypes.data, len(last) + places, np.int64)
        move = to_fixed_tuple(held[len(last) :], places)
        called[0] = True
        value = np.float64(function(held[: len(last)], *(move + data)) + 0.0)
        if math.isnan(value):
            raise ObjectiveFailed
        called[0] = False
        return _compiled_cost(value, sign)

    return numba.njit(COST_SIGNATURE)(cost)


@intrinsic
def _borrow(typing_context: Any, address: Any, held_type: Any) -> Any:
    """Load what `_hold` keeps. Arrays come without an owner, so nothing counts references."""

    def disowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            parts = enumerate(kind)
            values = [
                disowned(context, builder, k, builder.extract_value(value, i)) for i, k in parts
            ]
            return context.make_tuple(builder, kind, values)
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        context.nrt.incref(builder, kind, value)
        return value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer_type = context.get_value_type(signature.return_type).as_pointer()
        held = builder.load(builder.inttoptr(arguments[0], pointer_type))
        return disowned(context, builder, signature.return_type, held)

    return held_type.instance_type(types.int64, held_type), generate


@intrinsic
def _store_or_release(typing_context: Any, address: Any, held: Any, store: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], arguments[1].type.as_pointer())
        with builder.if_else(arguments[2]) as (storing, releasing):
            with storing:
                context.nrt.incref(builder, held, arguments[1])
                builder.store(arguments[1], pointer)
            with releasing:
                context.nrt.decref(builder, held, builder.load(pointer))

    return types.void(types.uintp, held, types.boolean), generate


@numba.njit
def _hold(buffer: Any, held: Any, store: bool) -> None:
    _store_or_release(buffer.ctypes.data, held, store)
