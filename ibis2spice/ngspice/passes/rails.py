"""A current into an ideal rail may as well go to ground, if nothing reads that rail's current.

A pad's clamps then become one table, and the rail's source often has nothing left to do.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np

from ibis2spice.circuit.elements import Behavioural, Element, Source
from ibis2spice.circuit.expressions import GROUND, Call, Current, Expr, Lookup, Number, Voltage, walk
from ibis2spice.circuit.netlist import Circuit, Place, flatten, revised
from ibis2spice.circuit.topology import expressions
from ibis2spice.ngspice.passes.known import KnownSignals

_VOLT_DECIMALS = 9  # rows of two tables that differ only by rounding become one
_FINE_VOLTS = 1e-6


def ground_rails(circuit: Circuit, known: KnownSignals, observed: Collection[str]) -> Circuit:
    flat = list(flatten(circuit))
    read = {part.element for e in flat for expr in expressions(e) for part in walk(expr) if isinstance(part, Current)}
    sinks = {GROUND} | {
        source.nodes[0]
        for source in flat
        if isinstance(source, Source) and source.quantity == "v" and source.nodes[1] == GROUND
        if source.name not in read and f"i({source.name})" not in observed
        if known.constant(source.nodes[0]) is not None
    }
    # Tables are equal only if they are one object, and instances share a subcircuit only if its elements are equal.
    unshifted, summed = cache(_unshifted), cache(_summed)
    clamps: dict[tuple[str, str], dict[str, Lookup]] = defaultdict(dict)

    def grounded(element: Element, place: Place) -> list[Element]:
        if not (isinstance(element, Behavioural) and element.quantity == "i" and place.node(element.nodes[1]) in sinks):
            return [element]
        pad = element.nodes[0]
        match element.value:
            case Call("*", (factor, Lookup() as table)):
                value: Expr = factor * unshifted(table)
            case Lookup() as table:
                value = table = unshifted(table)
                if table.argument == Voltage(pad) and not _is_fine(table):
                    clamps[place.prefix, pad][element.name] = table
            case _:
                return [element]
        return [replace(element, nodes=(pad, GROUND), value=value)]

    def joined(element: Element, place: Place) -> list[Element]:
        if not isinstance(element, Behavioural):
            return [element]
        if len(tables := clamps[place.prefix, element.nodes[0]]) < 2 or element.name not in tables:
            return [element]
        note = f"{element.note}, and the other tables on {element.nodes[0]} that are always on" * bool(element.note)
        return [replace(element, value=summed(tuple(tables.values())), note=note)] * (
            element.name == next(iter(tables))
        )

    return revised(revised(circuit, grounded), joined)


def _is_fine(table: Lookup) -> bool:
    """Its rows are so close that rounding would move them."""
    return bool(np.diff(table.x).min() < _FINE_VOLTS)


def _unshifted(table: Lookup) -> Lookup:
    """A table of a rail's voltage less the pad's, or the other way round, as one of the pad's."""
    match table.argument:
        case _ if _is_fine(table):
            return table
        case Call("-", (Number(rail), Voltage() as pad)):
            return Lookup(pad, np.round(rail - table.x[::-1], _VOLT_DECIMALS), table.y[::-1])
        case Call("-", (Voltage() as pad, Number(rail))):
            return Lookup(pad, np.round(rail + table.x, _VOLT_DECIMALS), table.y)
    return table


def _summed(tables: tuple[Lookup, ...]) -> Lookup:
    volts = np.unique(np.concatenate([table.x for table in tables]).round(_VOLT_DECIMALS))
    return Lookup(tables[0].argument, volts, np.sum([table.at(volts) for table in tables], axis=0))
