"""Ku and Kd from the subcircuit's own current.

An ideal amplifier drives the subcircuit's inner side so that its pad follows the table, in the table's fixture.
The amplifier's voltage and current are then what the output devices had to give.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ibis2spice.check.benches import fixture_elements
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Controlled, Element, Instance, Source, Subcircuit
from ibis2spice.circuit.expressions import GROUND, Voltage
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.stimuli import Pwl, logic_edges
from ibis2spice.diagnostics import InputError, Location, Log
from ibis2spice.engines import simulate
from ibis2spice.models.buffer import Buffer
from ibis2spice.models.switching import Edge, extract
from ibis2spice.models.traces import Trace
from ibis2spice.units import Array

_GAIN = 1e6


def exact_edges(buffer: Buffer, around: Subcircuit, measured: Mapping[Location, Trace], log: Log) -> tuple[Edge, Edge]:
    """`around` is what stands between the devices and the pad; `measured` has the traces that the pad must follow."""

    def load(trace: Trace, time: Array, volts: Array) -> tuple[Array, Array]:
        target = measured[trace.where]
        followed = {"": target.volts[0] + (volts - trace.volts[0]) * _change(target) / _change(trace)}
        if "pad2" in around.ports:
            other = _opposite(target, list(measured.values()))
            followed["2"] = np.interp(time, other.time, other.volts)
        step = logic_edges([time[1]], start=trace.rising == buffer.model.inverting, edge=time[1])
        elements: list[Element] = [Source("vin", ("in", GROUND), "v", stimulus=step)]
        nodes = {port: port for port in around.ports}
        for side, wanted in followed.items():
            nodes[f"pad{side}"], fixture = fixture_elements(trace.fixture, f"t{side}")
            table = Pwl(tuple(time.tolist()), tuple(wanted.tolist()))
            elements += [
                *fixture,
                Source(f"vtable{side}", (f"table{side}", GROUND), "v", stimulus=table),
                Controlled(f"e{side}", (f"drive{side}", GROUND), "v", Voltage(f"table{side}", f"t{side}"), _GAIN),
                Source(f"vdrive{side}", (f"drive{side}", f"core{side}"), "v"),
            ]
        circuit = Circuit("De-embedding", (*elements, Instance("x1", tuple(nodes.values()), around)))
        found = simulate("reference", circuit, Transient(time[-1] / 500, time[-1]), log)
        # A capacitor's current is constant along each straight piece of the table, and right in its middle.
        middles = np.r_[0.0, (time[1:] + time[:-1]) / 2]
        die, amps = (np.interp(time, middles, np.interp(middles, found.x, found[n])) for n in ("v(core)", "i(vdrive)"))
        return die, amps

    rise, fall = (extract(replace(buffer, capacitance={}), rising, log, load) for rising in (True, False))
    return rise, fall


def _change(trace: Trace) -> float:
    return float(trace.volts[-1] - trace.volts[0])


def _opposite(trace: Trace, traces: list[Trace]) -> Trace:
    for other in traces:
        if other.rising != trace.rising and other.fixture == trace.fixture:
            return other
    raise InputError("no-opposite-table", "a pair needs a rising and a falling table in each fixture", trace.where)
