"""One time step: the second-order backward formula with a variable step, and its local error.

Sources:
- The backward formulas: Gear, Numerical Initial Value Problems in Ordinary Differential Equations, 1971.
- With a variable step, and the error from the predictor's miss: Brayton, Gustavson and Hachtel, Proc. IEEE 60(1), 1972.
"""

from __future__ import annotations

from typing import Any

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, inner, record

# The local error, as a share of the predictor's miss: for backward Euler, and for the first step of second order,
# whose predictor is still a straight line. After that the share follows from the steps.
_EULER_SHARE, _STARTING_SHARE = 0.5, 0.2
# That share is small for a step far shorter than the last, which is right only for a smooth signal. A corner may come
# out of a line at any time, so with lines the share stays near that of even steps.
_CORNER_SHARE = 0.15
# A signal that has hardly moved has no range to measure the error by. So it is given a share of its level, and a floor.
_LEVEL_SHARE = 0.05
_TINY_ERROR = 1e-15  # keeps a division by zero away when nothing moves
# Steps that differ by less than this share are the same but for rounding. With one weight, they share their factors.
_SAME_STEP = 1e-9

TRACK = record(place=INDEX, value=float, slope=float, bend=float, guess=float, low=float, high=float, floor=float)
"""A value at the last time point, its divided differences, and its range. An infinite floor leaves it unwatched."""


@inner
def predict(tracks: Array, pace: Any, h: float, values: Array, past: Array, has_lines: bool) -> float:
    """Set the guesses, the pasts and the weight for a step. Returns the share of a miss that is the step's error."""
    h1, h2 = pace.last_step, pace.step_before
    lean = h / (h + h1) if pace.smooth > 0 else 0.0  # zero for backward Euler
    weight = (1 + lean) / h
    if abs(weight - pace.weight) > _SAME_STEP * weight:
        pace.weight = weight
    by_slope = h if pace.smooth >= 0 else 0.0
    by_bend = h * (h + h1) if pace.smooth > 1 else 0.0
    for k in range(len(tracks)):
        track = tracks[k]
        values[track.place] = track.guess = track.value + by_slope * track.slope + by_bend * track.bend
        past[track.place] = pace.weight * track.value + lean * track.slope
    if pace.smooth > 1:
        return max(1 / (1 + weight * (h + h1 + h2)), _CORNER_SHARE if has_lines else 0.0)
    return _STARTING_SHARE if pace.smooth > 0 else _EULER_SHARE if pace.smooth == 0 else 0.0


@inner
def largest_miss(tracks: Array, values: Array) -> float:
    """Of the guesses, as a share of each signal's range."""
    largest = _TINY_ERROR
    for k in range(len(tracks)):
        track = tracks[k]
        value = values[track.place]
        scale = max(track.high, value) - min(track.low, value) + _LEVEL_SHARE * abs(value) + track.floor
        largest = max(largest, abs(value - track.guess) / scale)
    return largest


@inner
def remember(tracks: Array, pace: Any, h: float, values: Array) -> None:
    """Take an accepted step into the tracks."""
    per_step, per_two_steps = 1 / h, 1 / (h + pace.last_step)
    for k in range(len(tracks)):
        track = tracks[k]
        value = values[track.place]
        slope = (value - track.value) * per_step
        track.value, track.slope, track.bend = value, slope, (slope - track.slope) * per_two_steps
        track.low, track.high = min(track.low, value), max(track.high, value)
    pace.last_step, pace.step_before = h, pace.last_step
