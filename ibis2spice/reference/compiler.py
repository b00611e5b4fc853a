"""Compile expressions, with their derivatives, into one Python function.

Only numbers, indices and the fixed texts below enter the generated source, never a name from a file.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np

from ibis2spice.circuit.expressions import Call, Current, Expr, Lookup, Number, Time, Voltage

# For each function: its value, and its derivative by each argument. {0} and {1} are arguments, {v} the value.
_RULES: dict[str, tuple[str, ...]] = {
    "+": ("{0} + {1}", "1.0", "1.0"),
    "-": ("{0} - {1}", "1.0", "-1.0"),
    "*": ("{0} * {1}", "{1}", "{0}"),
    "/": ("{0} / ({1} or 1e-32)", "1.0 / ({1} or 1e-32)", "-{v} / ({1} or 1e-32)"),
    "neg": ("-{0}", "-1.0"),
    **{test: (f"1.0 if {{0}} {test} {{1}} else 0.0",) for test in ("<", "<=", ">", ">=", "==", "!=")},
    "&&": ("1.0 if {0} and {1} else 0.0",),
    "||": ("1.0 if {0} or {1} else 0.0",),
    "min": ("{0} if {0} < {1} else {1}", "{0} < {1}", "{0} >= {1}"),
    "max": ("{0} if {0} > {1} else {1}", "{0} > {1}", "{0} <= {1}"),
    "abs": ("abs({0})", "1.0 if {0} >= 0 else -1.0"),
    "sgn": ("float(({0} > 0) - ({0} < 0))",),
    "floor": ("float(m.floor({0}))",),
    "ceil": ("float(m.ceil({0}))",),
    "sqrt": ("m.sqrt(max({0}, 0.0))", "0.5 / ({v} or 1e-6)"),
    # Past any current that a circuit can carry, the exponential goes on as its tangent, and so cannot overflow.
    "exp": ("m.exp(min({0}, 200.0)) * (1.0 + max({0} - 200.0, 0.0))", "m.exp(min({0}, 200.0))"),
    "ln": ("m.log(max({0}, 1e-300))", "1.0 / ({0} or 1e-6)"),
    "pow": ("(abs({0}) or 1e-100) ** {1}", "{1} * {v} / ({0} or 1e-100)", "{v} * m.log(abs({0}) or 1.0)"),
    "sin": ("m.sin({0})", "m.cos({0})"),
    "cos": ("m.cos({0})", "-m.sin({0})"),
    "tan": ("m.tan({0})", "1.0 + {v} * {v}"),
    "asin": ("m.asin(max(-1.0, min(1.0, {0})))", "max(1.0 - {0} * {0}, 1e-12) ** -0.5"),
    "acos": ("m.acos(max(-1.0, min(1.0, {0})))", "-(max(1.0 - {0} * {0}, 1e-12) ** -0.5)"),
    "atan": ("m.atan({0})", "1.0 / (1.0 + {0} * {0})"),
    "sinh": ("m.sinh({0})", "m.cosh({0})"),
    "cosh": ("m.cosh({0})", "m.sinh({0})"),
    "tanh": ("m.tanh({0})", "1.0 - {v} * {v}"),
}

Term = tuple[str, dict[int, str]]
"""A value, and its derivative by each unknown, as Python text."""


class Compiler:
    """`unknown` gives the index of a node's voltage or a source's current; ground is negative."""

    def __init__(self, unknown: Callable[[str, str], int], *, derivatives: bool) -> None:
        self._unknown, self._derivatives = unknown, derivatives
        self._lines: list[str] = []
        self._names: dict[str, Any] = {"m": math, "bisect": bisect_right}

    def function(self, result: str) -> Callable[[list[float], float], Any]:
        """A function of the unknowns `x` and the time `t`."""
        source = "\n    ".join(["def evaluate(x, t):", *self._lines, f"return {result}"])
        exec(compile(source, "<behavioural sources>", "exec"), self._names)
        return self._names["evaluate"]

    def term(self, expr: Expr) -> Term:
        match expr:
            case Number(value):
                return f"({float(value)!r})", {}
            case Time():
                return "t", {}
            case Current(element):
                return self._variable(self._unknown("i", element))
            case Voltage(plus, minus):
                high, low = (self._variable(self._unknown("v", node)) for node in (plus, minus))
                return high if low[0] == "0.0" else self._apply(_RULES["-"], [high, low])
            case Lookup():
                return self._lookup(expr)
            case Call("if", arguments):
                (test, _), (a, da), (b, db) = map(self.term, arguments)
                slopes = {i: self._let(f"{da.get(i, 0.0)} if {test} else {db.get(i, 0.0)}") for i in da | db}
                return self._let(f"{a} if {test} else {b}"), slopes
            case Call(function, arguments):
                return self._apply(_RULES[function], [self.term(a) for a in arguments])
        raise TypeError(expr)

    def _variable(self, index: int) -> Term:
        return ("0.0", {}) if index < 0 else (f"x[{index}]", {index: "1.0"} if self._derivatives else {})

    def _let(self, text: str) -> str:
        self._lines.append(f"v{len(self._lines)} = {text}")
        return f"v{len(self._lines) - 1}"

    def _apply(self, rule: tuple[str, ...], terms: list[Term]) -> Term:
        arguments = [value for value, _ in terms]
        value = self._let(rule[0].format(*arguments))
        sums: dict[int, list[str]] = {}
        for partial, (_, slopes) in zip(rule[1:], terms):
            for index, slope in slopes.items():
                sums.setdefault(index, []).append(f"({partial.format(*arguments, v=value)}) * {slope}")
        return value, {index: self._let(" + ".join(parts)) for index, parts in sums.items()}

    def _lookup(self, lookup: Lookup) -> Term:
        argument = self.term(lookup.argument)
        slopes = np.diff(lookup.y) / np.diff(lookup.x)
        name = f"table{len(self._names)}"
        self._names[name] = list(zip(lookup.x.tolist(), lookup.y.tolist(), slopes.tolist()))
        self._names[name + "_knots"] = lookup.x[1:-1].tolist()
        self._lines.append(f"x0, y0, slope = {name}[bisect({name}_knots, {argument[0]})]")
        return self._apply(("y0 + slope * ({0} - x0)", "slope"), [argument])
