"""HSPICE's built-in functions, spelt out in the circuit's own, which mean what they do in C.

One definition serves constants, which are folded at once, and values that are only known while the circuit runs.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ibis2spice.base.swept import Swept, at_once, point_by_point
from ibis2spice.circuit import arithmetic
from ibis2spice.circuit.expressions import Expr, call

Value = float | Expr


def fold(function: str, *arguments: Value) -> Value:
    constant = not any(isinstance(argument, Expr) for argument in arguments)
    if constant and any(isinstance(argument, Swept) for argument in arguments):
        return at_once(arithmetic.FUNCTIONS[function], *arguments)
    if function == "if" and not isinstance(arguments[0], Expr):
        return arguments[1 if arguments[0] else 2]
    if not constant:
        return call(function, *arguments)
    return float(arithmetic.apply(function, *arguments))


def _size(x: Value) -> Value:
    """|x|. A simulator starts with every voltage at zero, where roots and logarithms have no slope."""
    return fold("max", fold("abs", x), 1e-30) if isinstance(x, Expr) else abs(x)


def _signed(function: Callable[[Value], Value]) -> Callable[[Value], Value]:
    """HSPICE extends sqrt and the logarithms to negative numbers as odd functions."""
    return lambda x: _sign(1.0, x) * function(_size(x))


def _sign(size: Value, of: Value) -> Value:
    return fold("if", fold("<", of, 0.0), -fold("abs", size), fold("abs", size))


def _int(x: Value) -> Value:
    return fold("if", fold("<", x, 0.0), fold("ceil", x), fold("floor", x))


def _pow(base: Value, exponent: Value) -> Value:
    """The exponent is cut to an integer."""
    whole = _int(exponent)
    if isinstance(base, Expr) and whole in (1, 2, 3):
        return base if whole == 1 else base * base if whole == 2 else base * base * base
    odd = fold("!=", whole, 2 * fold("floor", whole / 2))
    return fold("if", odd, _sign(1.0, base), 1.0) * fold("pow", _size(base), whole)


def _power(base: Value, exponent: Value) -> Value:
    """`**` keeps a fractional exponent, unless the base is negative."""
    if not isinstance(exponent, Expr | Swept) and exponent.is_integer():
        return _pow(base, exponent)
    return fold("if", fold("<", base, 0.0), _pow(base, exponent), fold("pow", _size(base), exponent))


def _log10(x: Value) -> Value:
    if isinstance(x, Expr) or x <= 0:
        return fold("ln", x) / math.log(10)
    return point_by_point(lambda each: (math.log10(each),), x)[0]


def _plain(function: str) -> Callable[..., Value]:
    return lambda *arguments: fold(function, *arguments)


def _nominal(*arguments: Value) -> Value:
    """Outside a Monte Carlo run, a distribution is its nominal value."""
    return arguments[0]


_ONE = (
    "neg",
    "abs",
    "sgn",
    "floor",
    "ceil",
    "exp",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
)
_TWO = ("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=", "&&", "||", "min", "max")

BUILTINS: dict[str, tuple[tuple[int, ...], Callable[..., Value]]] = {
    **{name: ((1,), _plain(name)) for name in _ONE},
    **{name: ((2,), _plain(name)) for name in _TWO},
    "if": ((3,), _plain("if")),
    "!": ((1,), lambda x: fold("==", x, 0.0)),
    "%": ((2,), lambda x, y: x - y * _int(fold("/", x, y))),
    "**": ((2,), _power),
    "pow": ((2,), _pow),
    "pwr": ((2,), lambda x, y: _sign(1.0, x) * fold("pow", _size(x), y)),
    "sqrt": ((1,), _signed(_plain("sqrt"))),
    "log": ((1,), _signed(_plain("ln"))),
    "log10": ((1,), _signed(_log10)),
    "db": ((1,), _signed(lambda x: 20 * _log10(x))),
    "int": ((1,), _int),
    "nint": ((1,), lambda x: _int(x + _sign(0.5, x))),
    "sign": ((2,), _sign),
    "par": ((1,), _nominal),
    "gauss": ((3, 4), _nominal),
    "agauss": ((3, 4), _nominal),
    "unif": ((2, 3), _nominal),
    "aunif": ((2, 3), _nominal),
    "limit": ((2,), _nominal),
}
"""For each name: the numbers of arguments that it takes, and its value."""
