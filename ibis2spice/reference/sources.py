"""Stimuli as expressions of time, with the times at which they have corners."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import chain, count

from ibis2spice.circuit.expressions import Expr, Time, call
from ibis2spice.circuit.stimuli import Formula, Pulse, Pwl, Sine, Stimulus
from ibis2spice.reference.compiler import held_ends


def _one_period(p: Pulse) -> tuple[float, ...]:
    return 0.0, p.rise, p.rise + p.width, p.rise + p.width + p.fall


def function_of_time(stimulus: Stimulus) -> Expr:
    match stimulus:
        case Pwl(times, values):
            return held_ends(Time(), times, values)
        case Pulse(initial, pulsed, delay, period=period):
            phase = call("%", Time() - delay, period)
            pulse = held_ends(phase, _one_period(stimulus), (initial, pulsed, pulsed, initial))
            return call("if", call(">", Time(), delay), pulse, initial)
        case Sine(offset, amplitude, frequency, delay, damping, degrees):
            t = call("max", Time() - delay, 0.0)
            wave = amplitude * call("sin", 2 * math.pi * frequency * t + math.radians(degrees))
            return offset + (call("exp", -damping * t) * wave if damping else wave)
        case Formula(value):
            return value
    raise TypeError(stimulus)


def corners(stimulus: Stimulus) -> Iterable[float]:
    """In order, and perhaps without end."""
    match stimulus:
        case Pwl():
            return stimulus.times
        case Pulse(delay=delay, period=period):
            within = [offset for offset in _one_period(stimulus) if offset < period]
            starts = chain([delay], (delay + n * period for n in count(1)))
            return (start + offset for start in starts for offset in within)
        case Sine():
            return [stimulus.delay]
        case Formula():
            return sorted(stimulus.corners)
    raise TypeError(stimulus)
