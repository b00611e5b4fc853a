"""Drop the logic that nothing reads, such as a receiver whose output feeds nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator

from ibis2spice.circuit import elements as el
from ibis2spice.circuit.expressions import GROUND, Current, Voltage, walk
from ibis2spice.circuit.netlist import Circuit, flatten, revised
from ibis2spice.circuit.topology import expressions


def drop_unread(circuit: Circuit, observed: Collection[str]) -> Circuit:
    """`observed` names signals, such as `v(out)`. What joins two nodes, or stores energy, always stays."""
    flat = list(flatten(circuit))
    givers: dict[str, list[el.Element]] = defaultdict(list)
    for element in flat:
        for signal in (f"i({element.name})", *(f"v({node})" for node in element.nodes if node != GROUND)):
            givers[signal].append(element)
    wanted = [*observed, *(f"v({node})" for node in (*circuit.initial, *circuit.guesses))]
    wanted += [f"i({element.name})" for element in flat if not _only_computes(element)]
    kept: set[str] = set()
    while wanted:
        for element in givers.pop(wanted.pop(), ()):
            if element.name not in kept:
                kept.add(element.name)
                wanted += _needs(element)
    if not kept:  # ngspice cannot run an empty circuit
        return circuit
    return revised(circuit, lambda element, place: [element] * (place.name(element.name) in kept))


def _only_computes(element: el.Element) -> bool:
    between_node_and_ground = el.Source | el.Controlled | el.Behavioural | el.Resistor
    return isinstance(element, el.Comparator | el.Shaper) or (
        isinstance(element, between_node_and_ground) and GROUND in element.nodes
    )


def _needs(element: el.Element) -> Iterator[str]:
    yield from (f"v({node})" for node in element.nodes)
    for part in (part for expr in expressions(element) for part in walk(expr)):
        if isinstance(part, Voltage):
            yield from (f"v({part.plus})", f"v({part.minus})")
        elif isinstance(part, Current):
            yield f"i({part.element})"
