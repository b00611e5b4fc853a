"""The receiver and its thresholds."""

from __future__ import annotations

from functools import reduce

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.buffers.blocks.netlist import K_OFF, BufferNetlist
from ibis2spice.buffers.tables.buffer import Buffer
from ibis2spice.circuit.elements import Behavioural, Comparator, Controlled, Element, Resistor
from ibis2spice.circuit.expressions import GROUND, Expr, Voltage, as_expr, call
from ibis2spice.ibis.corners import column
from ibis2spice.ibis.records import DiffPin, Model
from ibis2spice.interconnect.attachments import RAIL_TERMINALS

_DEFAULT_VDIFF = 0.2
_SUPPLIES = {
    "power_clamp_ref": ("power clamp reference", "voltage range"),
    "pullup_ref": ("pullup reference", "voltage range"),
    "gnd_clamp_ref": ("gnd clamp reference",),
    "pulldown_ref": ("pulldown reference",),
    "ext_ref": ("external reference",),
}


def thresholds(buffer: Buffer, log: Log) -> tuple[float, float]:
    """The levels at which a change is certain. [Receiver Thresholds] beats [Model Spec], which beats [Model]."""
    model, corner = buffer.model, buffer.options.corner
    given = {name: value.typ for name, value in model.groups.get("receiver thresholds", {}).items()}
    if {"vth", "vinh_ac", "vinl_ac"} <= given.keys():
        centre = given["vth"] + _sensitivity(model) * _supply_change(buffer)
        return centre - abs(given["vinl_ac"]), centre + abs(given["vinh_ac"])
    if given.keys() & {"vth", "vinh_ac", "vinl_ac"}:
        message = (
            f"[Receiver Thresholds] of {model.name} needs Vth, Vinh_ac and Vinl_ac; Vinl and Vinh are used instead"
        )
        log.warn("default-threshold", message, model.where)
    defaults = {"vinl": -1.475, "vinh": -1.165} if buffer.kind.ecl else {"vinl": 0.8, "vinh": 2.0}
    found = model.specified(column(corner))
    if {"vinh+", "vinh-", "vinl+", "vinl-"} <= found.keys():
        found |= {"vinh": found["vinh+"], "vinl": found["vinl-"]}
    for name in sorted(defaults.keys() - found.keys()):
        message = f"model {model.name} has no {name.capitalize()}; the IBIS default of {defaults[name]} V is used"
        log.warn("default-threshold", message, model.where)
    low, high = (found.get(name, default) for name, default in defaults.items())
    if low > high:
        log.warn("threshold-order", f"Vinl of {model.name} is above its Vinh; they are swapped", model.where)
    return min(low, high), max(low, high)


def _sensitivity(model: Model) -> float:
    given = model.groups.get("receiver thresholds", {})
    if not {"vth", "vinh_ac", "vinl_ac", "threshold_sensitivity"} <= given.keys():
        return 0.0
    if given["threshold_sensitivity"].typ and not model.reference_supply:
        raise InputError(
            "missing-value", "Threshold_sensitivity needs a Reference_supply", given["threshold_sensitivity"].where
        )
    return given["threshold_sensitivity"].typ


def _supply_change(buffer: Buffer) -> float:
    """How far the supply that Vth follows is, at this corner, from its typ voltage."""
    model, chosen = buffer.model, buffer.options.extras.vref
    keyword = next((name for name in _SUPPLIES.get(model.reference_supply, ()) if name in model.values), None)
    if model.reference_supply == "ext_ref" and (chosen is not None or buffer.options.reference_port):
        if keyword is None:
            message = f"model {model.name} has no [External Reference], at which its Vth holds"
            raise InputError("missing-supply", message, model.where)
        if chosen is not None and not buffer.options.reference_port:
            return chosen - model.values[keyword].typ
    return (buffer.figure(keyword) or 0.0) - model.values[keyword].typ if keyword else 0.0


def threshold_drift(netlist: BufferNetlist) -> Expr | float:
    """How far the thresholds have moved with a supply that the circuit sets."""
    buffer, sensitivity = netlist.buffer, _sensitivity(netlist.buffer.model)
    key = RAIL_TERMINALS.get(buffer.model.reference_supply)
    if sensitivity and key and buffer.options.moving_rails:
        return sensitivity * (Voltage(netlist.rail(key)) - buffer.rails[key])
    if sensitivity and not key and buffer.options.reference_port:
        return sensitivity * (Voltage(netlist.reference()) - (buffer.figure("external reference") or 0.0))
    return 0.0


def differential_threshold(buffer: Buffer, pair: DiffPin | None) -> float:
    given = buffer.model.groups.get("receiver thresholds", {}).get("vdiff_ac")
    return abs(given.typ) if given else pair.vdiff if pair else _DEFAULT_VDIFF


def driving(netlist: BufferNetlist) -> Expr | None:
    """1 from enabling until the devices are off again, and otherwise 0; None for a buffer with no driver."""
    if not netlist.buffer.kind.drives:
        return None
    if not netlist.devices:
        return as_expr(netlist.enabled)
    factors: list[Expr] = [Voltage(node) for node in netlist.devices]
    strongest = reduce(lambda a, b: call("max", a, b), factors)
    return call("if", netlist.enabled, 1.0, call(">", strongest, K_OFF))  # ngspice works out both sides of an `||`


def receiver(signal: Expr, low: float, high: float, busy: Expr | None, *, inverting: bool) -> list[Element]:
    note = f"The receiver switches at {high:g} V going up and {low:g} V going down"
    if inverting:
        signal, low, high = -signal, -high, -low
    if busy is None:
        return [Comparator("rx", ("rx",), signal, low, high, note=note)]
    # Driving sets one comparator and clears the other. Their mean is 0.5 V until the pad is seen outside the band.
    flag = [
        Behavioural("busy", (GROUND, "busy"), "i", busy),
        Resistor("busy_load", ("busy", GROUND), 1.0, noisy=False),
    ]
    busy = Voltage("busy")  # exactly 0 or 1, so it needs no threshold
    return [
        *flag,
        Comparator("rx_set", ("rx_set",), call("if", busy, high + 1, signal), low, high, note=note),
        Comparator("rx_clear", ("rx_clear",), call("if", busy, low - 1, signal), low, high),
        *(Controlled(f"{node}_share", (GROUND, "rx_mean"), "i", Voltage(node), 0.5) for node in ("rx_set", "rx_clear")),
        Resistor("rx_mean_load", ("rx_mean", GROUND), 1.0, noisy=False),
        Controlled("rx", ("rx", GROUND), "v", Voltage("rx_mean"), 1.0),
    ]
