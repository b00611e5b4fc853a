"""What loads the pad in every state: clamps, terminators and C_comp."""

from __future__ import annotations

from dataclasses import replace

from ibis2spice.base.diagnostics import InputError
from ibis2spice.buffers.blocks.netlist import BufferNetlist
from ibis2spice.buffers.tables.iv_curves import against_ground, extrapolate
from ibis2spice.circuit.composites import charge_store
from ibis2spice.circuit.elements import Behavioural, Capacitor, Element, Resistor
from ibis2spice.circuit.expressions import GROUND, Lookup, Voltage, call


def add_clamps(netlist: BufferNetlist) -> None:
    buffer = netlist.buffer
    clamps = {key: buffer.curves[key] for key in ("pc", "gc") if key in buffer.curves}
    scales = {key: buffer.options.scales.get(key, 1.0) for key in clamps}
    if netlist.powers_itself and len(clamps) > 1:
        both = against_ground([replace(curve, amps=scales[key] * curve.amps) for key, curve in clamps.items()])
        source = Behavioural("clamps", (netlist.pad, GROUND), "i", both.expression(netlist.pad, GROUND))
        netlist.add("[Power Clamp] and [Gnd Clamp]", [source])
    else:
        for key, curve in clamps.items():
            netlist.table(key, "", curve, scales[key])
    for key, keyword in (("pc", "ttpower"), ("gc", "ttgnd")):
        if key in clamps and (transit := buffer.figure(keyword)):
            curve, scale = clamps[key], scales[key]
            # The stored charge is TT times the diode's forward current, which is the table's part beyond the rail.
            ends = (netlist.pad, netlist.rail(key))
            across = Voltage(*ends[:: -1 if curve.below_rail else 1])
            at_rail = float(extrapolate(curve.volts[:1] * 0, curve.volts, curve.amps)[0])
            forward = Lookup(call("min", across, 0.0), curve.volts, curve.amps - at_rail)
            netlist.add(f"[{keyword.upper()}]", charge_store(keyword, ends, scale * transit * forward))


def add_terminators(netlist: BufferNetlist) -> None:
    rgnd, rpower, rac, cac = (netlist.buffer.figure(keyword) for keyword in ("rgnd", "rpower", "rac", "cac"))
    if (rac is None) != (cac is None) or any(ohms is not None and ohms <= 0 for ohms in (rgnd, rpower)):
        raise InputError(
            "bad-terminator", "[Rac] and [Cac] go together, and a resistance is above zero", netlist.buffer.model.where
        )
    elements: list[Element] = [
        Resistor(f"r_{key}", (netlist.pad, netlist.rail(key)), ohms)
        for key, ohms in (("gc", rgnd), ("pc", rpower))
        if ohms
    ]
    if cac:
        elements.append(Resistor("rac", (netlist.pad, "ac_node"), rac or 1e-6))
        elements.append(Capacitor("cac", ("ac_node", netlist.rail("gc")), cac))
    netlist.add("Terminator", elements)


def capacitors(netlist: BufferNetlist) -> list[Element]:
    buffer, shares = netlist.buffer, netlist.buffer.options.c_comp_shares
    parts = buffer.capacitance if shares is None else {key: share * buffer.c_comp for key, share in shares.items()}
    return [
        Capacitor("comp" if key == GROUND else f"comp_{key}", (netlist.pad, netlist.rail(key)), farads)
        for key, farads in parts.items()
        if farads
    ]
