"""A `.dc` over temperature, a parameter or `.data`: the operating point of each of its circuits."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ibis2spice.base.diagnostics import Log, SimulatorError
from ibis2spice.base.swept import SweptRecord, has_swept, values_of
from ibis2spice.base.units import Array
from ibis2spice.circuit.analyses import DcSweep, OperatingPoint
from ibis2spice.circuit.elements import Capacitor, Coupling, Element, Inductor, Line, Resistor, Semiconductor, Source
from ibis2spice.circuit.netlist import Circuit, substituted
from ibis2spice.circuit.runs import Stretch, SweptCircuits
from ibis2spice.jobs.engines import simulate

T = TypeVar("T")

# What has no effect on an operating point.
_NOT_AT_DC: dict[type[Element], tuple[str, ...]] = {
    Resistor: ("warmer",),
    Capacitor: ("farads", "initial"),
    Inductor: ("henries", "initial"),
    Coupling: ("factor",),
    Source: ("ac", "stimulus"),
    Line: ("impedance", "delay"),
}
# The parameters of junction capacitances that the front end moves with temperature. A diode's recombination current,
# ISR, depends on them too.
_JUNCTION_CHARGES = {
    "d": ("cjo", "vj", "m", "cjp", "php", "mjsw", "tt"),
    "m": ("tcj", "tcjsw", "tcjswg", "tpb", "tpbsw", "tpbswg"),
}


def operating_points(
    engine: str, circuits: SweptCircuits, log: Log, save: Collection[str], timeout: float
) -> dict[str, Array]:
    """Whatever cannot be solved together is solved point by point, in order, which also finds the words for a failure."""
    signals = {name: np.empty(len(circuits)) for name in save}
    left: list[int] = []
    for stretch in circuits.stretches:
        whole = len(circuits.stretches) == 1
        found = _together(engine, stretch, log, save, timeout, whole=whole) if len(stretch.places) > 1 else None
        if found is None:
            left += stretch.places
            continue
        for name, values in signals.items():
            values[list(stretch.places)] = found[name]
    for place in sorted(left):
        waves = simulate(engine, circuits[place], OperatingPoint(), log, save=save, timeout=timeout)
        for name, values in signals.items():
            values[place] = waves.signals[name][0]
    return signals


def _together(
    engine: str, stretch: Stretch, log: Log, save: Collection[str], timeout: float, *, whole: bool
) -> Mapping[str, Array] | None:
    """Only a `whole` sweep starts each point from the last. A part of one might hold on to a state that it never had."""
    circuit = _at_dc(stretch.circuit)
    if not circuit.varies(circuit.whole):
        return simulate(engine, circuit.whole, OperatingPoint(), log, save=save, timeout=timeout).signals
    if whole and (sweep := _source_sweep(circuit)):
        try:
            return simulate(engine, circuit.at(0), sweep, log, save=save, timeout=timeout).signals
        except SimulatorError:
            return None
    if engine != "ngspice":
        return None
    from ibis2spice.ngspice.sweeps import swept_points

    return swept_points(circuit, log, save, timeout, from_last=whole)


def _at_dc(circuit: SweptRecord[Circuit]) -> SweptRecord[Circuit]:
    """All that does not count at DC keeps its value of the first point."""

    def first(value: T) -> T:
        return SweptRecord(value).at(0)

    def change(element: Element) -> list[Element]:
        if not circuit.varies(element):
            return [element]
        if isinstance(element, Semiconductor):
            given = dict(element.model.parameters)
            charges = () if "isr" in given else _JUNCTION_CHARGES.get(element.letter, ())
            given |= {name: first(given[name]) for name in charges if name in given}
            return [replace(element, model=replace(element.model, parameters=tuple(given.items())))]
        fixed = {name: first(getattr(element, name)) for name in _NOT_AT_DC.get(type(element), ())}
        return [replace(element, **fixed)]

    whole = circuit.whole
    return SweptRecord(replace(whole, elements=substituted(whole.elements, change), initial=first(whole.initial)))


def _source_sweep(circuit: SweptRecord[Circuit]) -> DcSweep | None:
    """If all that changes is the value of one source."""
    changing = [element for element in circuit.whole.elements if circuit.varies(element)]
    if len(changing) != 1 or has_swept(replace(circuit.whole, elements=())):
        return None
    (source,) = changing
    return DcSweep(source.name, tuple(values_of(source.dc).tolist())) if isinstance(source, Source) else None
