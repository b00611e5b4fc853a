"""Assemble the subcircuit of a buffer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ibis2spice.circuit.elements import (
    Behavioural,
    Capacitor,
    Comparator,
    Element,
    Resistor,
    Shaper,
    Source,
    Subcircuit,
    Transition,
)
from ibis2spice.circuit.expressions import GROUND, Expr, Voltage, call, is_high
from ibis2spice.diagnostics import Log
from ibis2spice.ibis.records import Model
from ibis2spice.models.buffer import TABLES, Buffer, at_corner, thresholds
from ibis2spice.models.options import BufferOptions
from ibis2spice.models.responses import response
from ibis2spice.models.switching import Edge, extract

_LOGIC_LOW, _LOGIC_HIGH = 0.2, 0.8


@dataclass(frozen=True, eq=False)
class Converted:
    """A buffer's circuit, with the data that it was made from. The ports are named for their roles."""

    buffer: Buffer
    edges: tuple[Edge, ...]
    ports: tuple[str, ...]
    elements: tuple[Element, ...]

    def subcircuit(self, name: str, header: tuple[str, ...] = ()) -> Subcircuit:
        return Subcircuit(name, self.ports, self.elements, (*header, *self.description()))

    def description(self) -> Iterator[str]:
        buffer, model = self.buffer, self.buffer.model
        yield f"Model {model.name}, type {model.type}, corner {buffer.options.corner}"
        roles = {
            "pad": "the die pad",
            "in": f"logic input of 0 or 1 V; {0 if model.inverting else 1} V drives high",
            "en": f"logic input of 0 or 1 V; {0 if model.active_low else 1} V enables the driver",
            "rx": "the receiver's logic output" + ("; 0.5 V while undefined" if buffer.kind.drives else ""),
            **{key: f"{TABLES[key]} rail, nominally {volts:g} V" for key, volts in buffer.rails.items()},
        }
        yield from (f"  {port:4}{roles[port]}" for port in self.ports)
        for edge in self.edges:
            lines = ", ".join(str(trace.where.line) for trace in edge.used)
            yield f"{'Rising' if edge.rising else 'Falling'} edge from {edge.method} (line {lines})"


def convert_model(model: Model, options: BufferOptions, log: Log) -> Converted:
    buffer = at_corner(model, options, log)
    kind = buffer.kind
    edges = tuple(extract(buffer, rising, log) for rising in (True, False)) if kind.drives else ()
    ports = ("pad", *kind.logic_ports, *(kind.rails if options.external_supply else ()))
    rails, supplies = _rails(buffer)
    elements = [*supplies]
    if edges:
        elements += _switching(buffer, *edges)
    elements += _currents(buffer, rails)
    elements += _capacitors(buffer, rails)
    elements.append(Resistor("leak", ("pad", GROUND), 1e12, note="A pad that nothing drives still has a DC voltage"))
    if kind.receiver:
        elements += _receiver(buffer, log)
    return Converted(buffer, edges, ports, tuple(elements))


def _rails(buffer: Buffer) -> tuple[dict[str, str], list[Element]]:
    """The node of each rail, and the sources that a self-powered buffer needs."""
    if buffer.options.external_supply:
        stand_in = {"pu": "pc", "pd": "pu" if buffer.kind.drives else "gc"}
        return {GROUND: GROUND} | {k: k if k in buffer.kind.rails else stand_in[k] for k in TABLES}, []
    nodes = {0.0: GROUND}
    for key, volts in buffer.rails.items():
        nodes.setdefault(volts, key)
    sources: list[Element] = [Source(node, (node, GROUND), "v", v) for v, node in nodes.items() if node != GROUND]
    return {GROUND: GROUND} | {key: nodes[volts] for key, volts in buffer.rails.items()}, _titled("Supply", sources)


def _titled(note: str, elements: list[Element]) -> list[Element]:
    return [replace(element, note=note) for element in elements[:1]] + elements[1:]


def _logic(node: str, negated: bool) -> Expr:
    return call("<", Voltage(node), 0.5) if negated else is_high(Voltage(node))


def enabled(buffer: Buffer) -> Expr:
    return _logic("en_state", buffer.model.active_low)


def _switching(buffer: Buffer, rise: Edge, fall: Edge) -> list[Element]:
    kind, inverting = buffer.kind, buffer.model.inverting
    sensitivity = max(rise.sensitivity, fall.sensitivity)
    ku = Transition(rise.time, rise.ku), Transition(fall.time, fall.ku)
    kd = Transition(rise.time, rise.kd), Transition(fall.time, fall.kd)
    high, low = _logic("in_state", inverting), _logic("in_state", not inverting)
    note = "The input switches at 0.8 V going up and 0.2 V going down"
    limits = _LOGIC_LOW, _LOGIC_HIGH, min(1e-13, *(2e-4 * trace.edge_time for trace in (*rise.used, *fall.used)))
    if not kind.enable:
        tables = {node: k for node, k, has in (("ku", ku, kind.pullup), ("kd", kd, kind.pulldown)) if has}
        responses = tuple(response(*k, sensitivity) for k in tables.values())
        return [
            Comparator("in", ("in_state",), Voltage("in"), *limits, note=note),
            Shaper("k", tuple(tables), high, responses, note="Ku and Kd against the time since each edge"),
        ]
    on = enabled(buffer)
    signal = call("if", on, Voltage("in"), is_high(Voltage("in")))
    elements: list[Element] = [
        Comparator("en", ("en_state",), Voltage("en"), *limits, note="The enable's state"),
        Comparator("in", ("in_state",), signal, *limits, note=note + "; while disabled, at 0.5 V"),
    ]
    # Each device has its own gate, so that disabling turns it off along its own curve, even in mid-edge.
    for node, has, state, k in (("ku", kind.pullup, high, ku), ("kd", kind.pulldown, low, kd[::-1])):
        if has:
            note = f"{node.capitalize()} against the time since its device was turned on or off"
            elements.append(Shaper(node, (node,), call("&&", on, state), (response(*k, sensitivity),), note=note))
    return elements


def _currents(buffer: Buffer, rails: Mapping[str, str]) -> list[Element]:
    options = buffer.options
    elements: list[Element] = []
    for key, curve in buffer.curves.items():
        if not curve.amps.any():
            continue
        current = options.scales.get(key, 1.0) * curve.expression("pad", rails[curve.rail])
        if key in ("pu", "pd"):
            current = Voltage("k" + key[1]) * current
        if options.external_supply and (gain := options.supply_scales.get(key)):
            nominal = buffer.rails["pu"] - buffer.rails["pd"]
            current = (1 + gain * (Voltage(rails["pu"], rails["pd"]) / nominal - 1)) * current
        name = TABLES[key].replace(" ", "_")
        elements.append(Behavioural(name, ("pad", rails[curve.rail]), "i", current, note=f"[{TABLES[key].title()}]"))
    return elements


def _capacitors(buffer: Buffer, rails: Mapping[str, str]) -> list[Element]:
    shares = buffer.options.c_comp_shares
    parts = buffer.capacitance if shares is None else {key: share * buffer.c_comp for key, share in shares.items()}
    capacitors: list[Element] = [
        Capacitor("comp" if key == GROUND else f"comp_{key}", ("pad", rails[key]), farads)
        for key, farads in parts.items()
        if farads
    ]
    return _titled("Die capacitance", capacitors)


def _receiver(buffer: Buffer, log: Log) -> list[Element]:
    low, high = thresholds(buffer, log)
    note = f"The receiver switches at {high:g} V going up and {low:g} V going down"
    pad: Expr = Voltage("pad")
    if buffer.model.inverting:
        pad, low, high = -pad, -high, -low
    if not buffer.kind.drives:
        return [Comparator("rx", ("rx",), pad, low, high, note=note)]
    # Driving sets one comparator and clears the other. Their mean is 0.5 V until the pad is seen outside the band.
    devices = [node for node, has in (("ku", buffer.kind.pullup), ("kd", buffer.kind.pulldown)) if has]
    driving = enabled(buffer)
    for node in devices:
        driving = call("||", driving, call(">", Voltage(node), 0.02))
    return [
        Comparator("rx_set", ("rx_set",), call("if", driving, high + 1, pad), low, high, note=note),
        Comparator("rx_clear", ("rx_clear",), call("if", driving, low - 1, pad), low, high),
        Behavioural("rx", ("rx", GROUND), "v", (Voltage("rx_set") + Voltage("rx_clear")) / 2),
    ]
