"""Stimuli as functions of time, with the times at which they have corners."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable

from ibis2spice.circuit.stimuli import Formula, Pulse, Pwl, Sine, Stimulus
from ibis2spice.reference.compiler import Compiler


def interpolate(times: list[float] | tuple[float, ...], values: list[float] | tuple[float, ...], t: float) -> float:
    after = bisect_right(times, t)
    if after in (0, len(times)):
        return values[after and -1]
    share = (t - times[after - 1]) / (times[after] - times[after - 1])
    return values[after - 1] + share * (values[after] - values[after - 1])


def _one_period(p: Pulse) -> tuple[float, ...]:
    return 0.0, p.rise, p.rise + p.width, p.rise + p.width + p.fall


def function_of_time(stimulus: Stimulus) -> Callable[[float], float]:
    match stimulus:
        case Pwl(times, values):
            return lambda t: interpolate(times, values, t)
        case Pulse(initial, pulsed, delay, period=period):
            times, values = _one_period(stimulus), (initial, pulsed, pulsed, initial)
            return lambda t: interpolate(times, values, (t - delay) % period) if t > delay else initial
        case Sine(offset, amplitude, frequency, delay, damping, phase):

            def sine(t: float) -> float:
                t = max(t - delay, 0.0)
                angle = 2 * math.pi * frequency * t + math.radians(phase)
                return offset + amplitude * math.exp(-damping * t) * math.sin(angle)

            return sine
        case Formula(value):
            compiler = Compiler(lambda quantity, name: -1, derivatives=False)
            function = compiler.function(compiler.term(value)[0])
            return lambda t: function([], t)
    raise TypeError(stimulus)


def corners(stimulus: Stimulus, stop: float) -> list[float]:
    match stimulus:
        case Pwl():
            return list(stimulus.times)
        case Pulse(delay=delay, period=period):
            periods = range(math.ceil((stop - delay) / period))
            return [delay + n * period + offset for n in periods for offset in _one_period(stimulus)]
        case Sine():
            return [stimulus.delay]
        case Formula():
            return list(stimulus.corners)
    raise TypeError(stimulus)
