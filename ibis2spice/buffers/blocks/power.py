"""What a buffer does to external rails, and they to it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ibis2spice.base.diagnostics import InputError
from ibis2spice.base.units import Array
from ibis2spice.buffers.blocks.netlist import BufferNetlist
from ibis2spice.buffers.tables.buffer import Buffer
from ibis2spice.buffers.tables.responses import later, response
from ibis2spice.buffers.tables.switching import Edge
from ibis2spice.buffers.tables.vt_curves import VtCurve
from ibis2spice.circuit.elements import Behavioural, Capacitor, Controlled, Resistor, Shaper, Source, Transition
from ibis2spice.circuit.expressions import GROUND, Expr, Lookup, Voltage, call
from ibis2spice.ibis.corners import column

# Points on which the pre-driver's current is worked out: twice the rows that a table may have.
_GRID_POINTS = 2000
# Less than this is no current.
_LEAST_AMPS = 1e-9
# A current at rest of this share of the peak is a sign that the tables do not belong together.
_OFFSET_SHARE = 0.5
# The supply current moves the pad far less than Ku does, so its table may be thinned ten times as much.
_SENSITIVITY = 0.1
# A rail's level is its mean over this time, which must exceed its inductance times the negative conductance on it.
_LEVEL_SECONDS, _LEVEL_OHMS = 1e-8, 1e3


def steadying(
    netlist: BufferNetlist, stage: Buffer, key: str, k: Expr, transitions: Sequence[Transition]
) -> Expr | float:
    """What to add to a device's rail, so that while K is below zero the device sees its level and not its bounce.

    Such a K stands for charge coupled in from the gate. Taken as it is, it would be a negative resistance, and behind
    a package's inductance a rail with no capacitance would run away.
    """
    if not netlist.buffer.options.moving_rails or all(transition.value.min() >= 0 for transition in transitions):
        return 0.0
    curve = stage.curves[key]
    rail = netlist.rail(curve.rail, stage)
    level = f"{rail}_level"
    if not any(element.name == level for element in netlist.elements):
        mean = [
            Controlled(level, (GROUND, level), "i", Voltage(rail), 1 / _LEVEL_OHMS),
            Resistor(f"{level}_load", (level, GROUND), _LEVEL_OHMS, noisy=False),
            Capacitor(f"{level}_store", (level, GROUND), _LEVEL_SECONDS / _LEVEL_OHMS),
            Source(f"{level}_nominal", (level, GROUND), "i", curve.rail_voltage / _LEVEL_OHMS),
        ]
        netlist.add(f"How far {rail} is from nominal, without its bounce, for a K below zero", mean)
    return call("if", call("<", k, 0.0), Voltage(level, rail) + curve.rail_voltage, 0.0)


def modulation(netlist: BufferNetlist, stage: Buffer, key: str, steadied: Expr | float) -> Expr | float:
    """The factor on a device's current when its rail moves: Isso(droop) / Isso(0), and `spu_scal` or `spd_scal`."""
    options = netlist.buffer.options
    factor: Expr | float = 1.0
    if not options.moving_rails:
        return factor
    table = stage.model.tables.get(f"isso {key}") or netlist.buffer.model.tables.get(f"isso {key}")
    if table and stage.kind.ecl:
        netlist.log.warn("power-data-unused", f"[ISSO {key.upper()}] of an ECL model is not used", table.where)
    elif table:
        volts, amps = table.at(column(options.corner))
        if not (nominal := float(np.interp(0, volts, amps))):
            raise InputError("bad-isso", f"[ISSO {key.upper()}] gives no current at 0 V", table.where)
        droop = (Voltage(netlist.rail(key, stage)) + steadied - stage.rails[key]) * (-1 if key == "pu" else 1)
        shares = np.maximum(amps / nominal, 0)
        factor = Lookup(droop, np.r_[volts[0] - 1, volts, volts[-1] + 1], np.r_[shares[0], shares, shares[-1]])
    if gain := options.supply_scales.get(key):
        across = Voltage(netlist.rail("pu", stage), netlist.rail("pd", stage)) + steadied * (1 if key == "pu" else -1)
        supply = across / (stage.rails["pu"] - stage.rails["pd"])
        factor = factor * (1 + gain * (supply - 1))
    return factor


def _unexplained(buffer: Buffer, edge: Edge, vt: VtCurve, time: Array) -> Array:
    """[Composite Current] less what the output stage itself draws from the pullup's rail in that fixture."""
    assert vt.waveform and vt.waveform.composite_current
    times, amps = vt.waveform.composite_current.at(column(buffer.options.corner))
    scale = (buffer.options.rise if edge.rising else buffer.options.fall).time_scale
    total = np.interp(time, (times - vt.waveform.table.rows[0, 0]) * scale, amps)
    die, _ = vt.fixture.die(time, np.interp(time, vt.time, vt.volts))
    same_rail = buffer.rails["pc"] == buffer.rails["pu"]
    farads = buffer.capacitance.get("pu", 0.0) + same_rail * buffer.capacitance.get("pc", 0.0)
    stage = np.interp(time - edge.cut, edge.time, edge.ku) * buffer.current("pu", die) + same_rail * buffer.current(
        "pc", die
    )
    return total + stage + farads * np.gradient(die, time)


def _predriver_current(buffer: Buffer, edge: Edge) -> Transition | None:
    """The mean of the fixtures that have a [Composite Current], by preference those that gave Ku and Kd."""
    measured = _with_current(edge.used) or _with_current(edge.tables)
    if not measured or edge.method == "ramp":
        return None
    time = np.linspace(0, max(vt.time[-1] for vt in measured), _GRID_POINTS)
    amps = np.mean([_unexplained(buffer, edge, vt, time) for vt in measured], axis=0)
    kept = time >= edge.cut
    return Transition(time[kept] - time[kept][0], amps[kept])


def _with_current(vt_curves: Sequence[VtCurve]) -> list[VtCurve]:
    return [vt for vt in vt_curves if vt.waveform and vt.waveform.composite_current]


def add_predriver(
    netlist: BufferNetlist, buffer: Buffer, edges: Sequence[Edge], tag: str, high: Expr, delay: float
) -> None:
    """The pre-driver's and crowbar current, from rail to rail."""
    model, log = buffer.model, netlist.log
    tables = [w.composite_current for w in (*model.rising, *model.falling) if w.composite_current]
    if not tables or not buffer.options.moving_rails:
        return
    rising, falling = (None if buffer.kind.ecl else _predriver_current(buffer, edge) for edge in edges)
    if not (known := rising or falling):
        message = f"[Composite Current] of {model.name} is not used with {'ECL' if buffer.kind.ecl else 'a ramp'}"
        log.warn("power-data-unused", message, tables[0].where)
        return
    if not (rising and falling):
        message = f"{model.name} has no [Composite Current] for its {'falling' if rising else 'rising'} edge"
        log.warn("composite-one-edge", message + ", which draws no pre-driver current", tables[0].where)
    back_to_rest = Transition(known.time[[0, -1]], known.value[[-1, 0]])
    rising, falling = rising or back_to_rest, falling or back_to_rest
    at_rest = float(rising.value[0] + falling.value[-1]) / 2, float(rising.value[-1] + falling.value[0]) / 2
    peak = float(max(np.abs(rising.value).max(), np.abs(falling.value).max()))
    if peak < _LEAST_AMPS:
        return
    if max(map(abs, at_rest)) > _OFFSET_SHARE * peak:
        message = (
            f"[Composite Current] of {model.name} and its I-V tables differ by {max(at_rest, key=abs):.3g} A at rest"
        )
        log.warn("composite-offset", message, tables[0].where)
    rise, fall = _ending_at(rising, at_rest, peak), _ending_at(falling, at_rest[::-1], peak)
    declared = model.groups.get("initial delay", {}).get("i-t")
    dead = declared.at(column(buffer.options.corner)) if declared and not edges[0].cut else 0.0
    node, rails = f"kc{tag}", (netlist.rail("pu", buffer), netlist.rail("pd", buffer))
    shaper = Shaper(node, (node,), high, (later(response(rise, fall, _SENSITIVITY, dead), delay),))
    flow = Behavioural(f"predriver{tag}", rails, "i", peak * Voltage(node) * netlist.enabled)
    netlist.add("[Composite Current], less the output stage's own", [shaper, flow])


def _ending_at(current: Transition, ends: tuple[float, ...], peak: float) -> Transition:
    """The current tilted so that it starts and ends at rest, as a share of the peak."""
    tilt = np.interp(current.time, current.time[[0, -1]], np.array(ends) - current.value[[0, -1]])
    return Transition(current.time, (current.value + tilt) / peak)
