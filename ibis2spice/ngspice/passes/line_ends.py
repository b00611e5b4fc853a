"""Short steps while an edge comes out of a line, and only then.

No source announces such an edge, and ngspice controls the error of charges and fluxes only. So each end of a line gets a
gauge, which loads nothing: an inductor that carries a copy of its voltage, less any bias.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ibis2spice.circuit.edges import EDGE_SHARE, fastest_edge, has_formulas, has_transistors, smallest_swing
from ibis2spice.circuit.elements import (
    Capacitor,
    Controlled,
    Element,
    Inductor,
    Line,
    Network,
    Resistor,
    Shaper,
    Transition,
)
from ibis2spice.circuit.expressions import GROUND, Voltage
from ibis2spice.circuit.netlist import Circuit

# With so many steps, none need be shorter: in a source's edge, which has corners; in a buffer's; and from 20% to 80% of
# the quickest K, as one of a buffer's edges may be much faster than the other.
_STEPS_PER_CORNERED_EDGE, _STEPS_PER_SMOOTH_EDGE, _STEPS_PER_K = 80, 20, 7
# A K with a long tail may still start steeply. So many stretches of this share of it are tried.
_STRETCHES, _STRETCH = 30, 0.3
# ngspice lets a step miss a corner by 9% of the signal times TRTOL. So TRTOL is cut by this factor, and CHGTOL raised
# by it: the smallest charges keep their allowance, or a nonlinear circuit would crawl.
_TIGHTENING = 100
_CHGTOL = 1e-14
# A gauge is exact in proportion to its signal, down to this share of the smallest swing that any source has.
_FAINTEST = 0.05
# It forgets a level within so many edges or steps. It smooths a jump over this share of an edge, or no step would do.
_MEMORY, _SMOOTHING = 20, 1e-4
_SIEMENS = 1e-6


def gauge_line_ends(circuit: Circuit, flat: Sequence[Element], step: float) -> Circuit:
    """Transistors are too slow for such tolerances. With those, the front end has cut the step of the whole run."""
    lines = [element for element in flat if isinstance(element, Line | Network)]
    if not lines or has_transistors(flat):
        return circuit
    edge, cornered = fastest_edge(flat), fastest_edge(flat, buffers=False)
    if has_formulas(flat):
        edge, cornered = min(edge, step), min(cornered, step)
    responses = [response for element in flat if isinstance(element, Shaper) for response in element.responses]
    quickest = min((_steepest(k) for response in responses for k in (response.rise, response.fall)), default=math.inf)
    fine = min(cornered / _STEPS_PER_CORNERED_EDGE, edge / _STEPS_PER_SMOOTH_EDGE, quickest / _STEPS_PER_K)
    if math.isinf(edge) or step <= fine:
        return circuit
    trtol = float(circuit.options.get("trtol", 1.0)) / _TIGHTENING
    chgtol = _CHGTOL / trtol
    henries = chgtol / (_SIEMENS * _FAINTEST * smallest_swing(flat))
    ohms = henries / (_SMOOTHING * edge)
    farads = _MEMORY * max(edge, step) / ohms
    gauges: list[Element] = []
    ends = dict.fromkeys(pair for line in lines for pair in zip(line.nodes[::2], line.nodes[1::2]))
    for number, end in enumerate(ends, 1):
        name, note = f"gauge'{number}", "Gauges that load nothing: they shorten the step as an edge leaves a line"
        gauges += [
            Controlled(f"g{name}", (GROUND, name), "i", Voltage(*end), _SIEMENS, note=note * (number == 1)),
            Resistor(f"r{name}", (name, GROUND), _rounded(ohms), noisy=False),
            Inductor(f"l{name}", (name, f"{name}'plate"), _rounded(henries)),
            Capacitor(f"c{name}", (f"{name}'plate", GROUND), _rounded(farads)),
        ]
    options = {**circuit.options, "trtol": trtol, "chgtol": chgtol}
    return replace(circuit, elements=(*circuit.elements, *gauges), options=options)


@lru_cache(maxsize=256)
def _steepest(k: Transition) -> float:
    """How long 20% to 80% would take at the slope of its steepest stretch, or does take if that is less."""
    reach = np.maximum.accumulate(np.abs(k.value - k.value[0]))
    if not (stretch := _STRETCH * min(float(reach[-1]), 1.0)):
        return math.inf
    starts = np.linspace(0, reach[-1] - stretch, _STRETCHES)[1:]
    times = np.interp(starts + stretch, reach, k.time) - np.interp(starts, reach, k.time)
    return min(k.duration, float(times.min()) * EDGE_SHARE / _STRETCH)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
