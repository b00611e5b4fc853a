"""How far a signal must go back before that is a turn, and not noise."""

from __future__ import annotations

import numpy as np

from ibis2spice.base.diagnostics import Log
from ibis2spice.base.units import Array, engineering
from ibis2spice.eyes.curve import Curve

# As shares of the swing: the least turn that counts; noise that deserves a warning; and the most that is allowed for.
_LEAST_TURN, _MUCH_NOISE, _MOST_TURN = 0.005, 0.05, 0.15
# Noise turns many times in a bit, and every few samples. Its peaks are so many of its usual turns.
_TURNS_IN_A_BIT, _SAMPLES_IN_A_TURN, _NOISE_PEAK = 4, 6, 4.5
# Ringing is foretold by its last two steps to within this share of a step. That is tried on so many samples.
_FORETOLD, _TRIED = 0.1, 100_000
_ONE_LEVEL = 1.5


def least_turn(curve: Curve, bit: float, name: str, log: Log) -> float:
    swing = float(np.ptp(curve.levels))
    if (noise := min(_noise(curve, bit), _MOST_TURN * swing)) <= _LEAST_TURN * swing:
        return _LEAST_TURN * swing
    message = f"{name} has noise, so a turn of less than {engineering(noise, 'V', 3)} is not counted"
    (log.warn if noise > _MUCH_NOISE * swing else log.note)("noise", message)
    return noise


def _noise(curve: Curve, bit: float) -> float:
    """From peak to peak."""
    steps = np.diff(curve.volts)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(steps[moving] > 0)]
    if len(turns) < max(_TURNS_IN_A_BIT * (curve.end - curve.start) / bit, len(moving) / _SAMPLES_IN_A_TURN, 4):
        return 0.0
    if _is_ringing(steps[moving[:_TRIED]]):
        return 0.0
    return _NOISE_PEAK * float(np.median(np.abs(np.diff(curve.volts[turns]))))


def _is_ringing(steps: Array) -> bool:
    """A damped sine obeys a recurrence of second order. Edges do not, so the fit keeps to the half that it suits best."""
    if np.median(np.abs(steps)) < _ONE_LEVEL * np.abs(steps).min():  # a converter's last bit goes to and fro
        return False
    before, after = np.column_stack((steps[:-2], steps[1:-1])), steps[2:]
    missed = np.abs(before).sum(axis=1) + np.abs(after)
    for _ in range(3):
        kept = missed <= np.median(missed)
        missed = np.abs(before @ np.linalg.lstsq(before[kept], after[kept], rcond=None)[0] - after)
    return bool(np.median(missed) < _FORETOLD * np.median(np.abs(after)))
