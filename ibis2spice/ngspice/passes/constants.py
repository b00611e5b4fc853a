"""Fold what never changes: a constant enable, an ideal rail, and the pullup of a driver that stays off."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ibis2spice.circuit.arithmetic import apply
from ibis2spice.circuit.elements import Behavioural, Comparator, Element, Shaper, Source
from ibis2spice.circuit.expressions import GROUND, Call, Expr, Lookup, Number, Voltage
from ibis2spice.circuit.netlist import Circuit, Place, revised
from ibis2spice.ngspice.passes.known import KnownSignals

_TRUTHS = ("<", "<=", ">", ">=", "==", "!=", "&&", "||")


def fold_constants(circuit: Circuit, known: KnownSignals) -> Circuit:
    # Tables are equal only if they are one object, and instances share a subcircuit only if its elements are equal.
    looking_up = cache(lambda table, argument: replace(table, argument=argument))

    def change(element: Element, place: Place) -> list[Element]:
        if not isinstance(element, Behavioural | Comparator | Shaper):
            return [element]

        def constant(node: str) -> float | None:
            return known.constant(place.node(node))

        def fold(expr: Expr) -> Expr:
            return _folded(expr, constant, looking_up)

        if isinstance(element, Behavioural):
            value = fold(element.value)
            return [] if value == Number(0.0) and element.quantity == "i" else [replace(element, value=value)]
        if isinstance(element, Shaper):
            return [replace(element, drive=fold(element.drive))]
        (node,) = element.nodes
        if place.node(node) != GROUND and (state := constant(node)) is not None:
            return [Source(f"v{element.name}'held", (node, GROUND), "v", state, note=f"{node} never changes")]
        return [replace(element, signal=fold(element.signal))]

    return revised(circuit, change)


def _folded(expr: Expr, constant: Callable[[str], float | None], looking_up: Callable[[Lookup, Expr], Expr]) -> Expr:
    match expr:
        case Voltage(plus, minus):
            high, low = constant(plus), constant(minus)
            if low is None:
                return expr if high is None else high - Voltage(minus)
            return Voltage(plus) - low if high is None else Number(high - low)
        case Lookup():
            argument = _folded(expr.argument, constant, looking_up)
            # ngspice crashes on a table of a constant.
            return (
                Number(float(expr.at(argument.value))) if isinstance(argument, Number) else looking_up(expr, argument)
            )
        case Call(function, arguments):
            return _simplest(Call(function, tuple(_folded(a, constant, looking_up) for a in arguments)))
    return expr


def _simplest(call: Call) -> Expr:
    numbers = [argument.value for argument in call.arguments if isinstance(argument, Number)]
    if len(numbers) == len(call.arguments) and math.isfinite(value := float(apply(call.function, *numbers))):
        return Number(value)
    match call.function, call.arguments:
        case "if", (Number(test), then, otherwise):
            return then if test else otherwise
        case "*", (Number(factor), other) | (other, Number(factor)) if factor in (0, 1):
            return other if factor else Number(0.0)
        case "&&" | "||", (Number(truth), other) | (other, Number(truth)):
            if bool(truth) == (call.function == "||"):
                return Number(float(bool(truth)))
            if isinstance(other, Call) and other.function in _TRUTHS:
                return other
    return call
