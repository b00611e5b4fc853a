"""The fields of the two elements that SPICE lacks, the comparator and the shaper, built of switches and timers."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ibis2spice.base.units import engineering
from ibis2spice.circuit.elements import Comparator, Shaper, Transition
from ibis2spice.ngspice.formulas import number, operand, table, thinned
from ibis2spice.ngspice.scope import Card, Scope

# A switch's step control lets its control voltage overshoot the threshold by 0.05 V: with this gain, by 50 uV of signal.
_SWITCH_GAIN = 1000.0
# The control voltage is a current into this resistor, which `templates/elements.j2` holds.
_SENSE_OHMS = 1000.0
# With no hysteresis at all, rounding could flip the switch in every iteration. This is 1 uV of signal.
_LEAST_BAND = 1e-3
# The starting state is forced by a control voltage well outside the band: so many bands, and so many volts more.
_PUSH_BANDS, _PUSH_VOLTS = 5, 100

# `templates/elements.j2` holds it too. A timer of 100 ps a volt then takes 1 mA, far above ngspice's `abstol`.
_TIMER_FARADS = 1e-13
# A timer discharges with a time constant of its unit over this, so that even a short bit finds it at zero.
_RESET_SPEED = 20.0
# The unit is at least the longest table over this. A shorter one would make the reset, and so the step, needlessly fast.
_MOST_UNITS = 5000
# Past its tables a timer levels off, which gives it an operating point. The time constant is the longest table over this.
_LEVELLING_SPEED = 2
# The resistor that gives a timer a DC path has a time constant of so many tables, and so slows it by about 1e-6.
_LEAK_TABLES = 1e6
# K is written to the decimals and digits that keep rounding far below the tolerance of its thinning.
_TIME_DECIMALS, _K_DECIMALS, _K_DIGITS = 6, 7, 6

# A mark is a switch that puts a time point where a transition has made these shares of its swing.
_MARK_SHARES = (0.03, 0.3, 0.6, 0.9)
# Each mark costs time points, so one that follows another within this share of the transition is left out.
_MARK_SPACING = 0.25
# A mark is armed again when its timer falls below this. It is above zero, which a discharging timer never reaches.
_MARK_RESET = 0.1

# Newton iterations in which the logic and the pads come to rest at DC. ngspice allows 100 in all.
_SETTLING_ITERATIONS = 30


def comparator_card(comparator: Comparator, scope: Scope) -> Card:
    fields = {
        "n": scope.helper(comparator.name),
        "out": {"node": scope.node(comparator.nodes[0]), "stiff": scope.is_loaded(comparator.nodes[0])},
        "signal": scope.formula(comparator.signal),
        "wait": _SETTLING_ITERATIONS * comparator.starts_low,
    }
    return Card("comparator", fields | comparator_fields(comparator))


def shaper_card(shaper: Shaper, scope: Scope) -> Card:
    outputs = [(scope.helper(node), scope.node(node)) for node in shaper.nodes]
    return Card("shaper", shaper_fields(shaper, scope.helper(shaper.name), scope.formula(shaper.drive), outputs))


def comparator_fields(comparator: Comparator) -> dict[str, Any]:
    band = max(_SWITCH_GAIN * (comparator.high - comparator.low) / 2, _LEAST_BAND)
    return {
        "middle": operand(round((comparator.low + comparator.high) / 2, 12)),
        "start": operand(round(comparator.starting_level, 12)),
        "gain": number(_SWITCH_GAIN / _SENSE_OHMS),
        "band": f"{band:.10g}",
        "filter": f"{comparator.resolution / _SENSE_OHMS:.1g}",
        "push": f"{(_PUSH_BANDS * band + _PUSH_VOLTS) / _SENSE_OHMS:.4g}",
    }


def shaper_fields(shaper: Shaper, name: str, drive: str, outputs: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """`outputs` has a stem and a node for each response. Like `name` and `drive`, they are spelt for ngspice."""
    transitions = [t for response in shaper.responses for t in (response.rise, response.fall)]
    longest = max(float(max(r.rise.time[-1], r.fall.time[-1])) + r.delay for r in shaper.responses)
    # The timers count in units of the fastest transition, which sets how quickly they must reset.
    unit = float(f"{max(min(t.duration for t in transitions), longest / _MOST_UNITS):.1e}")
    ease = float(f"{_LEVELLING_SPEED * unit / longest:.1e}")
    rate, top = _TIMER_FARADS / unit, math.ceil(longest / unit + 1 / ease + 1)
    # ngspice works a condition out again for each derivative, so one on several nodes gets a node of its own.
    gate = ""
    if not re.fullmatch(r"\(v\(\w+\) [<>] 0.5\)", drive):
        drive, gate = f"(v({name}_gate) > 0.5)", drive
    return {
        "n": name,
        "gate": gate,
        "drive": drive,
        "idle": drive.translate(str.maketrans("<>", "><")),
        "unit": engineering(unit, "s"),
        "rate": f"{rate:.10g}",
        "reset": f"{rate * _RESET_SPEED:.10g}",
        "top": number(top),
        "ceiling": f"{rate * ease * top:.10g}",
        "ease": f"{rate * ease:.10g}",
        "leak": f"{_LEAK_TABLES * longest / _TIMER_FARADS:.0e}",
        "outputs": [
            {
                "n": stem,
                "node": node,
                "rise": _points(response.rise, unit, response.tolerance),
                "fall": _points(response.fall, unit, response.tolerance),
                "low": operand(response.rise.value[0]),
                "high": operand(response.fall.value[0]),
                "delay": f"{response.delay:.7g}" if response.delay else "",
            }
            for (stem, node), response in zip(outputs, shaper.responses)
        ],
        "marks": [
            (timer, f"{(mark + _MARK_RESET) / 2:.4g}", f"{(mark - _MARK_RESET) / 2:.4g}")
            for timer in ("rise", "fall")
            for mark in _marks([(getattr(r, timer), r.delay) for r in shaper.responses], unit)
        ],
    }


def _points(transition: Transition, unit: float, tolerance: float) -> str:
    """With a flat stretch at each end, as `pwl()` goes on along its first and last segments."""
    x, y = thinned(transition.time / unit, transition.value, tolerance)
    readings = np.r_[-1, np.round(x, _TIME_DECIMALS), math.ceil(x[-1]) + 1]
    return table(readings, np.r_[y[0], np.round(y, _K_DECIMALS), y[-1]], _K_DIGITS)


def _marks(transitions: list[tuple[Transition, float]], unit: float) -> list[float]:
    """Timer readings at which the transitions have come so far, before and after their delays."""
    wishes = []
    for transition, delay in transitions:
        reach = np.abs(transition.value - transition.value[0])
        times = [transition.time[np.argmax(reach > share * min(reach.max(), 1))] for share in _MARK_SHARES]
        wishes += [((t + shift) / unit, transition.duration / unit) for t in times for shift in {0, delay}]
    marks = [_MARK_RESET]
    for reading, duration in sorted(wishes):
        if reading > marks[-1] + _MARK_SPACING * duration:
            marks.append(reading)
    return marks[1:]
