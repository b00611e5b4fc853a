"""Signals that are known for the whole run, and exact arithmetic on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.arithmetic import apply

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True, eq=False)
class Trace:
    """Straight stretches from time zero on. Each begins at `first` and ends at `last`, so there may be jumps."""

    times: Array
    """The stretches' bounds, strictly rising."""
    first: Array
    last: Array

    @classmethod
    def through(cls, times: Array, values: Array, stop: float) -> Trace:
        """Straight lines between the points, with the end values held."""
        bounds = np.unique(np.r_[0.0, times[(times > 0) & (times < stop)], stop])
        levels = np.interp(bounds, times, values)
        return cls(bounds, levels[:-1], levels[1:])

    @classmethod
    def steady(cls, value: float, stop: float) -> Trace:
        return cls(np.array([0.0, stop]), np.array([value], float), np.array([value], float))

    @classmethod
    def steps(cls, times: Array, levels: Array) -> Trace:
        """A level for each stretch. Neighbours that are equal become one."""
        new = np.r_[True, levels[1:] != levels[:-1]]
        return cls(np.r_[times[:-1][new], times[-1]], levels[new] * 1.0, levels[new] * 1.0)

    @property
    def is_stepped(self) -> bool:
        return bool((self.first == self.last).all())

    @property
    def constant(self) -> float | None:
        return float(self.first[0]) if self.is_stepped and not np.ptp(self.first) else None

    def split(self, times: Array) -> Trace:
        """The same signal on bounds that include its own."""
        k = np.searchsorted(self.times, times[:-1], side="right") - 1
        slope = (self.last - self.first)[k] / np.diff(self.times)[k]
        first = self.first[k] + slope * (times[:-1] - self.times[k])
        return Trace(times, first, self.last[k] - slope * (self.times[k + 1] - times[1:]))

    def zeros(self) -> Array:
        """Where it changes its sign within a stretch."""
        k = np.flatnonzero(self.first * self.last < 0)
        moments = self.times[k] + np.diff(self.times)[k] * self.first[k] / (self.first[k] - self.last[k])
        return np.minimum(moments, self.times[k + 1])


def aligned(traces: Sequence[Trace], more: Array | Sequence[float] = ()) -> list[Trace]:
    times = np.unique(np.concatenate([more, *(trace.times for trace in traces)]))
    return [trace.split(times) for trace in traces]


def combined(function: str, *arguments: Trace) -> Trace | None:
    """A function of an expression, on traces. None if the result is not made of straight stretches."""
    traces = aligned(arguments)
    if function in (*_COMPARISONS, "min", "max"):
        a, b = traces
        traces = aligned(traces, Trace(a.times, a.first - b.first, a.last - b.last).zeros())
    times = traces[0].times
    if function in _COMPARISONS or all(trace.is_stepped for trace in traces):
        found = Trace.steps(times, apply(function, *((trace.first + trace.last) / 2 for trace in traces)))
    elif _stays_straight(function, traces):
        found = Trace(times, apply(function, *(t.first for t in traces)), apply(function, *(t.last for t in traces)))
    else:
        return None
    return found if np.isfinite(found.first).all() and np.isfinite(found.last).all() else None


def _stays_straight(function: str, traces: Sequence[Trace]) -> bool:
    match function:
        case "*":
            return any(trace.is_stepped for trace in traces)
        case "/":
            return traces[1].is_stepped
        case "if":
            return traces[0].is_stepped
    return function in ("+", "-", "neg", "min", "max")
