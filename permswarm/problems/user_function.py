"""Gives a user's function, compiled or plain, the signature that kernels call."""

import ctypes
import math
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from permswarm.jit import Ints, address_of, kernel, stack_array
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
        self._callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(self._evaluate)
        self.address = address_of(_cost_from_python, COST_SIGNATURE)
        self.tables = make_tables(variant=ctypes.cast(self._callback, ctypes.c_void_p).value or 0)

    def _evaluate(self, solution_at: int, cost_at: int) -> None:
        solution = np.frombuffer(memoryview(self._vector.from_address(solution_at)), np.int32)
        try:
            value = as_number(self._function(solution.astype(np.int64), *self._data))
            ctypes.c_double.from_address(cost_at).value = _cost(value, self._sign)
        except BaseException as error:  # it cannot pass through machine code
            self._failure.last = (solution.tolist(), error)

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
def _call_back(typing_context: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = arguments[0].type
        callback = ir.FunctionType(ir.VoidType(), [word, word]).as_pointer()
        builder.call(builder.inttoptr(arguments[0], callback), arguments[1:])

    return types.void(types.intp, types.uintp, types.uintp), generate


@kernel
def _cost_from_python(solution: Ints, tables: Tables) -> float:
    cost = stack_array(1, np.float64)
    cost[0] = math.nan
    _call_back(tables.variant, solution.ctypes.data, cost.ctypes.data)
    if math.isnan(cost[0]):
        raise ObjectiveFailed
    return cost[0]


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
