"""Setup and hold against a clock or a strobe."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.base.units import Array
from ibis2spice.circuit.crossings import crossings
from ibis2spice.eyes.criteria import Receiver
from ibis2spice.eyes.curve import Curve

_HYSTERESIS = 0.1  # of the clock's swing, to each side
_CUT_EDGES = 2  # the record may start and end within one


@dataclass(frozen=True, eq=False)
class Clock:
    """When each edge that counts passes the middle of the thresholds: first, and last if it does so more than once."""

    curve: Curve
    earliest: Array
    latest: Array

    @classmethod
    def of(cls, curve: Curve, receiver: Receiver, name: str, log: Log, *, both_edges: bool) -> Clock:
        """An edge passes from well below the middle to well above it, or back. So noise makes none."""
        band = _HYSTERESIS * float(np.ptp(curve.levels))
        edges = curve.transitions(receiver.middle - band, receiver.middle + band)
        whole = curve.transitions(receiver.low, receiver.high)
        if len(whole.high) < len(edges.high) - _CUT_EDGES:
            message = (
                f"{len(edges.high) - len(whole.high)} edges of the clock {name} do not pass both thresholds, but count"
            )
            log.warn("weak-clock", message, hint="Judge the clock itself with -s.")
        wanted = edges.high | both_edges
        passes, _ = crossings(curve.time, curve.volts, receiver.middle)
        first, last = passes.searchsorted(edges.starts[wanted]), passes.searchsorted(edges.ends[wanted], "right") - 1
        if not first.size or (first > last).any():
            raise InputError("no-clock", f"the clock {name} has no edge that passes {receiver.middle:.3g} V")
        return cls(curve, passes[first], passes[last])

    @property
    def period(self) -> float:
        """The time from one edge to the next, which pauses between bursts do not lengthen."""
        if (gaps := np.diff(self.earliest)).size < 1:
            raise InputError("no-clock", "the clock has one edge, which gives no bit time", hint="Give --bit-time.")
        usual = float(np.median(gaps))
        runs = gaps[gaps < 1.5 * usual]
        return float(runs[: len(runs) // 2 * 2 or 1].mean())  # as many high halves as low ones


def setups_and_holds(data: Curve, receiver: Receiver, clock: Clock) -> tuple[Array, Array]:
    """For each edge of the clock; infinite where the data does not change before it, or after it, within the record.

    An edge that finds the data at neither level belongs to the nearer valid stretch, and one of its times is negative.
    """
    valid = data.valid(receiver.low, receiver.high, receiver.low_kept, receiver.high_kept)
    if not valid.starts.size:
        return clock.earliest - data.end, data.start - clock.latest
    which = ((valid.ends[:-1] + valid.starts[1:]) / 2).searchsorted((clock.earliest + clock.latest) / 2)
    enters = np.where(valid.starts > data.start, valid.starts, -np.inf)
    leaves = np.where(valid.ends < data.end, valid.ends, np.inf)
    return clock.earliest - enters[which], leaves[which] - clock.latest
