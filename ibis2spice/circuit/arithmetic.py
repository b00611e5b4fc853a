"""What each function of an expression means, on numbers and on arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ibis2spice.circuit.expressions import Call, Expr, Number

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&&": np.logical_and,
    "||": np.logical_or,
    "if": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sgn": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "real": np.real,
    "imag": np.imag,
    "phase": lambda value: np.angle(value, deg=True),
}


def apply(function: str, *arguments: Any) -> Any:
    """A result that is out of range comes back as infinity or NaN."""
    with np.errstate(all="ignore"):
        return FUNCTIONS[function](*arguments) * 1.0


def evaluate(expr: Expr, leaf: Callable[[Expr], Any]) -> Any:
    """`leaf` gives the values of voltages, currents, time and parameters."""
    if isinstance(expr, Call):
        return apply(expr.function, *(evaluate(argument, leaf) for argument in expr.arguments))
    return expr.value if isinstance(expr, Number) else leaf(expr)
