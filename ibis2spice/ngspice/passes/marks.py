"""Time points where a known waveform bends, however long the step is elsewhere.

A source's breakpoints would do, but ngspice 39 searches their list from its start at every step. The step control of
a switch costs the same at any time. It lets the switch's control voltage pass its threshold by 0.05 V at most, and here
that voltage is a sawtooth that climbs to the threshold at each mark.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import Element
from ibis2spice.ngspice.cards import Approach
from ibis2spice.ngspice.formulas import thinned
from ibis2spice.ngspice.passes.time_tables import tabulated

_OVERSHOOT_VOLTS = 0.05
# A step across a corner cuts it off by up to a quarter of the step times the change of slope.
_CORNER_CUT = 0.25
# A switch needs two time points on a tooth to see its slope. So this many switches take the marks in turn.
_SWITCHES = 3
# The sawtooth falls within this share of a slack.
_FALL = 0.02


@dataclass(frozen=True, eq=False)
class Marks:
    times: Array
    slacks: Array
    """How late the time point for each may be."""

    def repeated(self, starts: Array) -> Marks:
        return Marks((starts[:, None] + self.times).ravel(), np.tile(self.slacks, len(starts)))


def corners(times: Array, values: Array, share: float, step: float) -> Marks:
    """The corners that a step could cut off by more than a share of the waveform's swing."""
    tolerance = share * float(np.ptp(values))
    if not tolerance:
        return Marks(np.zeros(0), np.zeros(0))
    span = float(times[-1] - times[0]) + step
    x, y = thinned(np.r_[times[0] - span, times, times[-1] + span], np.r_[values[0], values, values[-1]], tolerance)
    cut = _CORNER_CUT * np.abs(np.diff(np.diff(y) / np.diff(x)))
    sharp = cut * step > tolerance
    return Marks(x[1:-1][sharp], tolerance / cut[sharp])


def strides(times: Array, values: Array, share: float, step: float) -> Marks:
    """Wherever the waveform has moved by another share of its swing, if a step could take it further than that."""
    travel = np.r_[0.0, np.cumsum(np.abs(np.diff(values)))]
    stride = share * float(np.ptp(values))
    reached = np.interp(np.arange(stride / 2, travel[-1], stride), travel, times) if stride else np.zeros(0)
    gaps = np.diff(reached)
    return Marks(reached[:-1][gaps < step], gaps[gaps < step] / 2)


def marker(every: Sequence[Marks], stop: float) -> list[Element]:
    """The sawteeth and switches for all the marks."""
    times, slacks = (np.concatenate([np.zeros(0), *(getattr(m, key) for m in every)]) for key in ("times", "slacks"))
    inside = np.flatnonzero((times > 0) & (times < stop))
    if not inside.size:
        return []
    order = inside[np.argsort(times[inside])]
    times, slacks = _apart(times[order].tolist(), slacks[order].tolist())
    note = "These switch nothing: their step control puts time points where the known waveforms bend"
    elements: list[Element] = []
    for turn in range(min(_SWITCHES, len(times))):
        node, own = f"marks'{turn + 1}", slice(turn, None, _SWITCHES)
        elements += tabulated(node, *_sawtooth(times[own], slacks[own]), _FALL * slacks.min(), note * (not turn))
        elements.append(Approach(f"s{node}", (node,)))
    return elements


def _sawtooth(times: Array, slacks: Array) -> tuple[Array, Array]:
    """Each tooth starts as the last has fallen, and rises by the switch's overshoot within its slack."""
    starts = np.r_[0.0, times + _FALL * slacks]
    bottoms = -_OVERSHOOT_VOLTS * (times - starts[:-1]) / slacks
    return np.c_[starts[:-1], times].ravel(), np.c_[bottoms, 0 * bottoms].ravel()


def _apart(times: list[float], slacks: list[float]) -> tuple[Array, Array]:
    """From the last mark back: one within the slack of the next joins it, and none may be so late as to pass the next."""
    kept = [(times[-1], slacks[-1])]
    for time, slack in zip(times[-2::-1], slacks[-2::-1]):
        following, its_slack = kept[-1]
        if following - time < min(slack, its_slack) / 2:
            kept[-1] = following, min(slack, its_slack)
        else:
            kept.append((time, min(slack, following - time)))
    found = np.array(kept[::-1])
    return found[:, 0], found[:, 1]
