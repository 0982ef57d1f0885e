"""Gives a user's function, compiled or plain, the signature that kernels call."""

import ctypes
import math
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from permswarm.jit import Ints, address_of, kernel
from permswarm.problems.objective import COST_SIGNATURE, Tables, make_tables


class ObjectiveFailed(Exception):
    """Leaves a kernel when the user's function has raised or has given NaN."""


def _cost(value: float, sign: float) -> float:
    return math.inf if math.isinf(value) else sign * value


class PythonFunction:
    """Calls back into the interpreter for each evaluation."""

    failures: type[Exception] = ObjectiveFailed

    def __init__(self, function: Callable[..., Any], data: tuple, size: int, sign: float) -> None:
        self._function, self._data, self._sign = function, data, sign
        self._vector = ctypes.c_int32 * size
        self._failure = threading.local()
        self._callback = self._evaluate  # kept, since the tables hold only its address
        self.address = address_of(_cost_from_python, COST_SIGNATURE)
        self.tables = make_tables(variant=id(self._callback))

    def _evaluate(self, solution_at: int) -> float:
        solution = np.frombuffer(memoryview(self._vector.from_address(solution_at)), np.int32)
        try:
            value = as_number(self._function(solution.astype(np.int64), *self._data))
        except BaseException as error:  # it cannot pass through machine code
            self._failure.last = (solution.tolist(), error)
            return math.nan
        return _cost(value, self._sign)

    def failure(self, error: Exception) -> tuple[list[int], BaseException]:
        """Give the solution on which the function failed, and what it raised."""
        # With nothing noted, Ctrl-C arrived just outside the `try`.
        return vars(self._failure).pop("last", ([], KeyboardInterrupt()))


def as_number(value: Any) -> float:
    if isinstance(value, str | bytes) or not hasattr(value, "__float__") or np.ndim(value):
        raise TypeError(f"the objective must return one number, not {value!r:.80}")
    if math.isnan(value):
        raise ValueError("the objective returned NaN; return infinity for an infeasible solution")
    return float(value)


@intrinsic
def _call_back(typing_context: Any, function_at: Any, argument: Any) -> Any:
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
    cost = _call_back(tables.variant, solution.ctypes.data)
    if math.isnan(cost):
        raise ObjectiveFailed
    return cost


class CompiledFunction:
    """Calls a numba function from machine code.

    Its arguments wait in a buffer whose address stands in the tables. They keep their own types,
    and only a small adapter is compiled for them.
    """

    failures: type[Exception] = Exception

    def __init__(self, function: Any, data: tuple, size: int, sign: float) -> None:
        self._function, self._data = function, data
        declared = types.int64[:] if function._can_compile else function.signatures[0][0]
        self._last = np.zeros(size, str(getattr(declared, "dtype", "int64")))
        held = (self._last, sign, data)
        held_type = numba.typeof(held)
        self._adapter = _adapter(function, held_type)
        self.address = address_of(self._adapter, COST_SIGNATURE)
        context = self._adapter.targetctx
        buffer = np.zeros(context.get_abi_sizeof(context.get_value_type(held_type)) // 8 + 1)
        self.tables = make_tables(variant=buffer.ctypes.data)
        _hold(buffer, held, True)
        weakref.finalize(self, _hold, buffer, held, False)

    def failure(self, error: Exception) -> tuple[list[int], BaseException]:
        """Machine code has no traceback, so repeat the call in the interpreter to get one."""
        try:
            as_number(self._function.py_func(self._last.copy(), *self._data))
        except Exception as repeated:
            return self._last.tolist(), repeated
        is_nan = isinstance(error, ObjectiveFailed)
        return self._last.tolist(), ValueError("the objective returned NaN") if is_nan else error


_compiled_cost = numba.njit(_cost)


def _adapter(function: Any, held_type: Any) -> Any:
    def cost(solution: Ints, tables: Tables) -> float:
        last, sign, data = _load(tables.variant, held_type)
        # The function gets a copy, which it may change or keep.
        argument = np.empty(len(last), last.dtype)
        for i in range(len(last)):
            argument[i] = last[i] = solution[i]
        value = np.float64(function(argument, *data) + 0.0)
        if math.isnan(value):
            raise ObjectiveFailed
        return _compiled_cost(value, sign)

    return numba.njit(COST_SIGNATURE)(cost)


@intrinsic
def _load(typing_context: Any, address: Any, held_type: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer_type = context.get_value_type(signature.return_type).as_pointer()
        held = builder.load(builder.inttoptr(arguments[0], pointer_type))
        context.nrt.incref(builder, signature.return_type, held)
        return held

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
