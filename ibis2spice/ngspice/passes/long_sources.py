"""A long PWL source becomes a table that is bisected, so that it costs no more as the run gets longer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ibis2spice.circuit.elements import Element, Source
from ibis2spice.circuit.expressions import Voltage
from ibis2spice.circuit.netlist import Circuit, substituted
from ibis2spice.circuit.stimuli import Formula, Pwl
from ibis2spice.ngspice.breakpoints import is_long_pattern
from ibis2spice.ngspice.cards import Corners
from ibis2spice.ngspice.passes.marks import Marks, corners
from ibis2spice.ngspice.passes.time_tables import tabulated

# With fewer points, ngspice's search through a source and its helpers costs less than a step of a small circuit.
_LONG = 1000
# Where there is no pattern to put breakpoints by, a step may cut off a corner by this share of the swing.
_CUT = 1e-4
# Times are kept to this share of the shortest stretch.
_RESOLUTION = 1e-3


def tabulate_long_sources(circuit: Circuit, step: float) -> tuple[Circuit, list[Marks]]:
    """Also gives the corners that no breakpoint is put on, if the steps are as long as `step`."""
    marks: list[Marks] = []

    def change(source: Element) -> list[Element]:
        if not (isinstance(source, Source) and isinstance(pwl := source.stimulus, Pwl) and len(pwl.times) > _LONG):
            return [source]
        times, values, node = np.array(pwl.times), np.array(pwl.values), f"{source.name}'wave"
        # In amperes the table would be lost in ngspice's tolerance for volts.
        scale = float(np.abs(values).max()) or 1.0
        parts = tabulated(node, times, values / scale, _RESOLUTION * float(np.diff(times).min()))
        if is_long_pattern(pwl):
            parts.append(Corners(f"{source.name}'corners", (), pwl))
        else:
            marks.append(corners(times, values, _CUT, step))
        return [replace(source, stimulus=Formula(scale * Voltage(node))), *parts]

    return replace(circuit, elements=substituted(circuit.elements, change)), marks
