"""An eye diagram as a density: how many bits pass through each cell. Every bit is in it, and every sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ibis2spice.base.units import Array

_COLUMNS, _ROWS = 240, 360
_BITS_AT_ONCE = 4096
_HEADROOM = 0.02


@dataclass(frozen=True, eq=False)
class Density:
    counts: Array
    """By row, from the lowest, and by column."""
    extent: tuple[float, float, float, float]
    """Left, right, bottom and top."""


def folded(time: Array, volts: Array, bit: float, centre: float) -> Density:
    """Two bits wide, with time zero at `centre`, the middle of one bit, and at that of every other."""
    margin = _HEADROOM * float(np.ptp(volts)) or 1.0
    bottom, top = float(volts.min()) - margin, float(volts.max()) + margin
    slot = bit / _COLUMNS
    first, end = math.floor((time[0] - centre) / slot), math.ceil((time[-1] - centre) / slot)
    changes = np.zeros((_ROWS + 1) * _COLUMNS, int)
    for start in range(first, end, _BITS_AT_ONCE * _COLUMNS):
        slots = np.arange(start, min(start + _BITS_AT_ONCE * _COLUMNS, end) + 1)
        low, high = _ranges(time, volts, centre + slot * slots)
        for level, above, sign in ((low, 0, 1), (high, 1, -1)):
            rows = ((level - bottom) / (top - bottom) * _ROWS).astype(int) + above
            changes += sign * np.bincount(rows * _COLUMNS + slots[:-1] % _COLUMNS, minlength=len(changes))
    counts = changes.reshape(-1, _COLUMNS).cumsum(axis=0)[:-1]
    return Density(np.tile(counts, 2), (-bit, bit, bottom, top))


def _ranges(time: Array, volts: Array, borders: Array) -> tuple[Array, Array]:
    """The lowest and the highest value between each border and the next."""
    first, end = time.searchsorted(borders[0]), time.searchsorted(borders[-1])
    near = slice(max(first - 1, 0), end + 1)
    at_borders = np.interp(borders, time[near], volts[near])
    low, high = np.minimum(at_borders[1:], at_borders[:-1]), np.maximum(at_borders[1:], at_borders[:-1])
    slots = borders.searchsorted(time[first:end], "right") - 1
    np.minimum.at(low, slots, volts[first:end])
    np.maximum.at(high, slots, volts[first:end])
    return low, high
