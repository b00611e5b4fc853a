"""A signal against time: straight lines between samples, which need not be evenly spaced."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ibis2spice.base.units import Array

# The levels leave out this share of the time at each extreme. They are found from so many even samples.
_EXTREME_PERCENT, _EVEN_SAMPLES = 2, 20_011
# An edge's body lies between these shares of the swing.
BODY = 0.3, 0.7


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of time, in order."""

    starts: Array
    ends: Array
    high: Array
    """Whether the signal is above a level in each, or else below one."""


@dataclass(frozen=True, eq=False)
class Curve:
    time: Array
    volts: Array

    def __neg__(self) -> Curve:
        return Curve(self.time, -self.volts)

    @property
    def start(self) -> float:
        return float(self.time[0])

    @property
    def end(self) -> float:
        return float(self.time[-1])

    def at(self, times: Array) -> Array:
        return np.interp(times, self.time, self.volts)

    def between(self, start: float, end: float, sign: float = 1.0) -> Curve:
        """With a sample at each end, and upside down for a sign of -1."""
        first, last = self.time.searchsorted(start, "right"), self.time.searchsorted(end)
        near = slice(max(first - 1, 0), max(first, last) + 1)
        at_start, at_end = np.interp((start, end), self.time[near], self.volts[near])
        time = np.concatenate(((start,), self.time[first:last], (end,)))
        return Curve(time, sign * np.concatenate(((at_start,), self.volts[first:last], (at_end,))))

    def backwards(self) -> Curve:
        """Its times are negated."""
        return Curve(-self.time[::-1], self.volts[::-1])

    def area_up_to(self, times: Array) -> Array:
        """The integral from the start. Beyond its ends the signal holds its value."""
        before = np.clip(self.time.searchsorted(times, "right") - 1, 0, len(self.time) - 1)
        return self._areas[before] + (times - self.time[before]) * (self.volts[before] + self.at(times)) / 2

    @cached_property
    def _areas(self) -> Array:
        return np.r_[0.0, np.cumsum(np.diff(self.time) * (self.volts[1:] + self.volts[:-1]) / 2)]

    @cached_property
    def levels(self) -> tuple[float, float]:
        """The low and the high one, roughly. A lone pulse in a long record has its own height."""
        even = self.at(np.linspace(self.start, self.end, _EVEN_SAMPLES))
        low, high = np.percentile(even, (_EXTREME_PERCENT, 100 - _EXTREME_PERCENT))
        if high - low < np.ptp(self.volts) / 4:
            low, high = self.volts.min(), self.volts.max()
        return float(low), float(high)

    def above(self, level: float) -> tuple[Array, Array]:
        """When each stretch at or above a level starts, and when it ends."""
        inside = self.volts >= level
        at = np.flatnonzero(inside[1:] != inside[:-1])
        share = (level - self.volts[at]) / (self.volts[at + 1] - self.volts[at])
        passes = self.time[at] + share * (self.time[at + 1] - self.time[at])
        times = np.concatenate((self.time[:1][inside[:1]], passes, self.time[-1:][inside[-1:]]))
        return times[::2], times[1::2]

    def valid(self, low: float, high: float, low_kept: float | None = None, high_kept: float | None = None) -> Spans:
        """From reaching a level until leaving it, or else until leaving the level that must be kept."""
        highs = self._held(high, high if high_kept is None else high_kept)
        lows = (-self)._held(-low, -low if low_kept is None else -low_kept)
        starts, ends = np.r_[highs[0], lows[0]], np.r_[highs[1], lows[1]]
        order = np.lexsort((ends, starts))
        return Spans(starts[order], ends[order], order < len(highs[0]))

    def _held(self, reached: float, kept: float) -> tuple[Array, Array]:
        (starts, _), (_, ends) = self.above(reached), self.above(kept)
        which, first = np.unique(ends.searchsorted(starts), return_index=True)
        return starts[first], ends[which]

    def transitions(self, low: float, high: float) -> Spans:
        """The whole passages from one level to the other; `high` marks those that rise."""
        spans = self.valid(low, high)
        at = np.flatnonzero(spans.high[1:] != spans.high[:-1])
        return Spans(spans.ends[at], spans.starts[at + 1], spans.high[at + 1])

    @cached_property
    def edges(self) -> Spans:
        """The bodies of its edges, by its own levels."""
        low, high = self.levels
        return self.transitions(low + BODY[0] * (high - low), low + BODY[1] * (high - low))
