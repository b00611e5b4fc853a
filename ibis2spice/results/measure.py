"""Take measurements from waveforms. Both engines' results go through this same code.

`ngspice/control/meter.py` writes the same steps into a translated deck. Change the two together.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ibis2spice.base.diagnostics import Log
from ibis2spice.base.units import Array
from ibis2spice.circuit.arithmetic import evaluate
from ibis2spice.circuit.crossings import crossings
from ibis2spice.circuit.expressions import GROUND, Current, Expr, Parameter, Time, Voltage
from ibis2spice.circuit.measurements import (
    SAME_PLACE,
    SAME_PLACE_NEAR_ZERO,
    SAME_VALUE,
    Derived,
    Interval,
    Measurement,
    Method,
    Mismatch,
    Moment,
    Sample,
    Statistic,
    in_working_order,
    parts,
)
from ibis2spice.circuit.waveforms import Waveforms


class _Failed(Exception):
    """What was to be measured did not happen."""


def needed_signals(things: Sequence[object]) -> set[str]:
    leaves = [part for thing in things for part in parts(thing)]
    nodes = {f"v({node})" for leaf in leaves if isinstance(leaf, Voltage) for node in (leaf.plus, leaf.minus)}
    return nodes | {f"i({leaf.element})" for leaf in leaves if isinstance(leaf, Current)}


def signal(expr: Expr, waves: Waveforms, results: Mapping[str, float | None] | None = None) -> Array:
    def leaf(part: Expr) -> Array | float:
        match part:
            case Voltage() | Current() if waves.analysis == "noise":
                raise _Failed("a noise analysis has no voltages or currents, only onoise and inoise")
            case Voltage(plus, minus):
                volts = waves.signals[f"v({plus})"]
                return volts if minus == GROUND else volts - waves.signals[f"v({minus})"]
            case Current(element):
                return waves.signals[f"i({element})"]
            case Time():
                return waves.x if waves.analysis == "tran" else 0.0
            case Parameter(name) if name in waves.signals:
                return waves.signals[name]
            case Parameter(name) if results and (value := results.get(name)) is not None:
                return value
        raise _Failed(f"it uses {getattr(part, 'name', part)}, which has no value")

    return np.broadcast_to(evaluate(expr, leaf), waves.x.shape)


def measure(taken: Sequence[tuple[Measurement, Waveforms]], log: Log) -> dict[str, float | None]:
    """Results by name, in the given order; None for one that failed. Of two with one name, the later counts."""
    chosen = {measurement.name: (measurement, waves) for measurement, waves in taken}
    results: dict[str, float | None] = {}
    for measurement in in_working_order([measurement for measurement, _ in chosen.values()]):
        try:
            with np.errstate(all="ignore"):
                value = _Meter(chosen[measurement.name][1], results).take(measurement.method)
            if not math.isfinite(value):
                raise _Failed("its value is not finite")
            results[measurement.name] = value
        except _Failed as reason:
            log.warn("measure-failed", f"measurement {measurement.name} failed: {reason}", measurement.where)
            results[measurement.name] = None
    return {name: results[name] for name in chosen}


class _Meter:
    def __init__(self, waves: Waveforms, results: Mapping[str, float | None]) -> None:
        self._waves, self._results = waves, results
        in_order = bool((waves.x[1:] >= waves.x[:-1]).all())  # a DC sweep may run downwards
        self._order = slice(None) if in_order else np.argsort(waves.x, kind="stable")
        self._x = waves.x[self._order]

    def _signal(self, expr: Expr) -> Array:
        return signal(expr, self._waves, self._results)

    def _number(self, expr: Expr | None, default: float = 0.0) -> float:
        return default if expr is None else float(self._signal(expr)[-1])

    def _slack(self, x: float) -> float:
        return SAME_PLACE * abs(x) + SAME_PLACE_NEAR_ZERO * (abs(self._x[0]) + abs(self._x[-1]))

    def _inside(self, x: float) -> float:
        low, high = self._x[0], self._x[-1]
        if not low - self._slack(low) <= x <= high + self._slack(high):
            raise _Failed(f"{x:g} is outside the run, which goes from {low:g} to {high:g}")
        return float(min(max(x, low), high))

    def _moment(self, moment: Moment) -> float:
        if isinstance(moment, Expr):
            return self._number(moment)
        level = self._signal(moment.level)
        above = self._signal(moment.signal) - level
        above = np.where(np.isfinite(above), above, np.nan)  # no crossing lies on a step to or from infinity
        places, rising = crossings(self._waves.x, above * (np.abs(above) > SAME_VALUE * np.abs(level)))
        wanted = {"rise": rising, "fall": ~rising, "cross": np.ones_like(rising)}[moment.direction]
        start, end = self._number(moment.start, -math.inf), self._number(moment.end, math.inf)
        places = places[wanted & (places >= start - self._slack(start)) & (places <= end + self._slack(end))]
        if len(places) < abs(moment.count):
            raise _Failed(f"the signal has {len(places)} crossings of the kind asked for ({moment.direction})")
        return float(places[moment.count - (moment.count > 0)])

    def _window(self, start: Expr | None, end: Expr | None) -> Array:
        """The time points between the ends, and the ends. A window that runs past the run stops with it."""
        low, high = self._number(start, self._x[0]), self._number(end, self._x[-1])
        # Time runs one way. A sweep may run downwards, and its window may then be written so.
        if self._waves.analysis == "tran" and low > high + self._slack(high):
            raise _Failed(f"its window starts at {low:g} s, which is after its end at {high:g} s")
        low, high = sorted((low, high))
        low, high = self._inside(max(low, self._x[0])), self._inside(min(high, self._x[-1]))
        between = (self._x > low + self._slack(low)) & (self._x < high - self._slack(high))
        return np.r_[low, self._x[between], high]

    def _at(self, expr: Expr, x: Array | float) -> Array:
        return np.asarray(np.interp(x, self._x, self._signal(expr)[self._order]))

    def take(self, method: Method) -> float:
        match method:
            case Derived(value):
                return self._number(value)
            case Interval(start, end):
                return self._moment(end) - self._moment(start)
            case Sample(wanted, moment, slope):
                x = self._moment(moment)
                if wanted is None:
                    return x
                return self._slope(wanted, self._inside(x)) if slope else float(self._at(wanted, self._inside(x)))
            case Statistic(function, wanted, start, end):
                window = self._window(start, end)
                return _statistic(function, window, self._at(wanted, window))
            case Mismatch():
                return self._mismatch(method)

    def _slope(self, expr: Expr, x: float) -> float:
        """The slopes of the steps, taken to hold at their middles."""
        widths = np.diff(self._x)
        if not widths.any():
            raise _Failed("a slope needs two points")
        slopes = np.diff(self._signal(expr)[self._order])[widths > 0] / widths[widths > 0]
        return float(np.interp(x, (self._x[:-1] + widths / 2)[widths > 0], slopes))

    def _mismatch(self, method: Mismatch) -> float:
        x = np.unique(self._window(method.start, method.end))
        measured, calculated = self._at(method.measured, x), self._at(method.calculated, x)
        counted = (np.abs(measured) >= method.ignore_below) & (np.abs(measured) <= method.ignore_above)
        if not counted.any():
            raise _Failed("no point lies between YMIN and YMAX")
        measured, calculated = measured[counted], calculated[counted]
        size = np.maximum(np.abs(measured), method.floor)
        logarithmic = np.log(np.abs(measured / calculated)) / np.abs(np.log(size))
        errors = logarithmic if method.function == "err3" else (measured - calculated) / size
        return float(np.abs(errors).mean() if method.function == "err2" else np.sqrt((errors**2).mean()))


def _statistic(function: str, x: Array, y: Array) -> float:
    """Integrals are exact for straight lines between the points."""
    a, b, span = y[:-1], y[1:], x[-1] - x[0]
    figures: dict[str, Callable[[], float]] = {
        "min": y.min,
        "max": y.max,
        "pp": lambda: np.ptp(y),
        "min_at": lambda: _first_peak(x, -y),
        "max_at": lambda: _first_peak(x, y),
        "integ": lambda: (np.diff(x) * (a + b) / 2).sum(),
        "avg": lambda: figures["integ"]() / span if span else y[0],
        "rms": lambda: np.sqrt((np.diff(x) * (a * a + a * b + b * b) / 3).sum() / span) if span else abs(y[0]),
    }
    return float(figures[function]())


def _first_peak(x: Array, y: Array) -> float:
    peak = y.max()
    return float(x[np.argmax(y >= peak - SAME_VALUE * abs(peak))]) if np.isfinite(peak) else math.nan
