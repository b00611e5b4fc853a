"""How fast a circuit's signals are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ibis2spice.circuit.elements import Behavioural, Comparator, Coupling, Element, Semiconductor, Shaper, Source
from ibis2spice.circuit.expressions import GROUND, Current, Voltage, walk
from ibis2spice.circuit.stimuli import Formula, Pulse, Pwl, Sine
from ibis2spice.circuit.topology import NodeGroups, expressions

# An edge is timed from 20% to 80% of its swing, as in IBIS's [Ramp]. That covers 60% of it.
EDGE_START, EDGE_END, EDGE_SHARE = 0.2, 0.8, 0.6
_USUAL_OHMS = 50.0


def fastest_edge(flat: Sequence[Element], *, buffers: bool = True) -> float:
    """The time for a full swing at the steepest slope of any source or buffer. Logic inputs do not count."""
    uses = Counter(node for element in flat for node in element.nodes)
    times = [math.inf]
    for element in flat:
        if isinstance(element, Shaper) and buffers:
            # The slower of a buffer's two transitions is the nearer to the edge at its pad.
            times += [max(r.rise.duration, r.fall.duration) / EDGE_SHARE for r in element.responses]
        elif isinstance(element, Source) and uses[element.nodes[0]] > 1:
            match element.stimulus:
                case Pulse(rise=rise, fall=fall):
                    times += [rise, fall]
                case Sine(frequency=frequency):
                    times.append(0.5 / abs(frequency))  # from trough to crest
                case Formula(edge=edge):
                    times.append(edge)
                case Pwl(x, y) if np.ptp(y):
                    times.append(float(np.ptp(y) / np.abs(np.diff(y) / np.diff(x)).max()))
    return min(times)


def smallest_swing(flat: Sequence[Element]) -> float:
    """Of any source, in volts. A current is taken across 50 ohms, and buffers swing by about a volt."""
    swings = [1.0]
    for source in (element for element in flat if isinstance(element, Source)):
        match source.stimulus:
            case Pulse(initial, pulsed):
                swing = abs(pulsed - initial)
            case Sine(amplitude=amplitude):
                swing = 2 * abs(amplitude)
            case Formula():
                swing = source.stimulus.swing
            case Pwl(values=values):
                swing = float(np.ptp(values))
            case _:
                continue
        swings.append(swing * (_USUAL_OHMS if source.quantity == "i" else 1.0))
    return min(filter(None, swings))


def has_formulas(flat: Sequence[Element]) -> bool:
    """Whether the deck has expressions of its own, or diodes: these may make edges that no source has."""
    return any(isinstance(element, Behavioural | Semiconductor) and element.where for element in flat)


def has_transistors(flat: Sequence[Element]) -> bool:
    return any(isinstance(element, Semiconductor) and element.letter != "d" for element in flat)


def reaching(flat: Sequence[Element], target: Element) -> list[Element]:
    """The elements whose signals can get to the target: not through a logic input, and not by way of a steady supply."""
    steady = {GROUND} | {
        element.nodes[0]
        for element in flat
        if isinstance(element, Source)
        and element.quantity == "v"
        and not element.stimulus
        and element.nodes[1] == GROUND
    }
    groups = NodeGroups()
    for element in flat:
        read = [] if isinstance(element, Comparator | Shaper) else [p for e in expressions(element) for p in walk(e)]
        nodes = [
            *element.nodes,
            *(node for part in read if isinstance(part, Voltage) for node in (part.plus, part.minus)),
        ]
        others = [part.element for part in read if isinstance(part, Current)]
        others += element.inductors if isinstance(element, Coupling) else ()
        for item in [f"node {node}" for node in nodes if node not in steady] + others:
            groups.join(item, element.name)
    return [element for element in flat if groups.root(element.name) == groups.root(target.name)]
