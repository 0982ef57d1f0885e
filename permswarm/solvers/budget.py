"""When a run ends."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from permswarm.errors import InputError

DEFAULT_SECONDS = 10.0
_LARGEST = 1e18
_LONGEST_FORMULA = 200
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    "sqrt": math.sqrt,
    "log": math.log,
    "log2": math.log2,
}


@dataclass(frozen=True)
class Budget:
    """A run ends at the first limit that it meets. `target` is a value in the problem's sense."""

    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None


def make_budget(
    size: int,
    evaluations: float | str | None = None,
    seconds: float | str | None = None,
    target: float | None = None,
) -> Budget:
    """Check the limits for an instance of this size. With no other limit, time is limited."""
    if target is not None and not math.isfinite(target):
        raise InputError(f"the target must be a finite number, not {target}")
    if evaluations is None and seconds is None:
        seconds = DEFAULT_SECONDS
    count = None if evaluations is None else round(_amount("evaluations", evaluations, size))
    if count == 0:
        raise InputError(f"evaluations = {evaluations!r} is less than one at n = {size}")
    return Budget(count, None if seconds is None else _amount("seconds", seconds, size), target)


def _amount(unit: str, given: float | str, size: int) -> float:
    try:
        amount = _calculate(_parsed(given), size) if isinstance(given, str) else float(given)
    except OverflowError:
        amount = math.inf
    except (SyntaxError, ValueError, TypeError, ZeroDivisionError):
        raise InputError(
            f"{unit} = {given!r:.80} is not a number or arithmetic in n, such as 1000*n**2; "
            f"it may use + - * / // ** ( ) and {', '.join(_FUNCTIONS)}"
        ) from None
    if not 0 < amount <= _LARGEST:
        raise InputError(f"{unit} = {given!r:.80} must be above 0 and at most 1e18 (n is {size})")
    return amount


def _parsed(formula: str) -> ast.expr:
    if len(formula) > _LONGEST_FORMULA:
        raise ValueError(formula)
    return ast.parse(formula.strip().replace("^", "**"), mode="eval").body


def _calculate(node: ast.expr, size: int) -> float:
    """Work in floats, so that a tower of powers overflows at once instead of filling memory."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id="n"):
            return float(size)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_calculate(operand, size))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_calculate(left, size), _calculate(right, size))
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](*(_calculate(argument, size) for argument in args))
    raise ValueError(ast.dump(node))
