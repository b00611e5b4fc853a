"""An impulse response of any length in bounded room: taps for its head, and decaying exponentials for its slow tail.

The tail comes from the frequency response too, on ever coarser grids. Where exponentials cannot follow it, the head
gets longer, if need be until it covers the run.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import FrequencyResponse
from ibis2spice.reference.networks.impulses import Impulse, impulse_response, two_sided

_SHORTEST_HEAD = 4096  # in steps; a shorter one would save little
# Each coarser grid gives the tail between these of its points: clear of the ringing of its start, and of wrap-around.
_COARSE_FIRST, _COARSE_LAST, _COARSE_PERIOD = 256, 2048, 8192
_FINE_POINTS = 256  # of the taps that follow the head, so many take part in the fit
# The time constants reach from this share of the head to this multiple of the run, with so many in a decade.
_FASTEST, _SLOWEST, _PER_DECADE = 0.1, 3.0, 5
_RANK = 1e-9  # mixes of exponentials that do less than this are left out, as they would need huge weights
# The step response may be off by this share of what the tail adds to it, and by this share of a wave.
_TAIL_TOLERANCE, _WAVE_TOLERANCE = 1e-3, 1e-6
# The timing of what the data has wrapped around is a guess, so it may be off by this share of that.
_WRAPPED_TOLERANCE = 0.5


class Taps(NamedTuple):
    length: int
    """Of the head, in steps: a power of two."""
    taps: Array
    """For the head and as long again, or for the whole run if the head covers it."""
    rates: Array
    weights: Array
    """The tap n steps after the head's end is the sum of weights * exp(-rates * n). Each weight is a matrix."""


@lru_cache(maxsize=16)
def head_and_tail(response: FrequencyResponse, step: float, count: int) -> Taps:
    """For a run of `count` steps."""
    length = _power_of_two(max(_SHORTEST_HEAD, response.duration / step))
    while 2 * length < count:
        if found := _with_tail(response, step, length, count):
            return found
        length *= 2
    taps = impulse_response(response, step, count).taps
    return Taps(_power_of_two(count), taps, np.zeros(0), taps[:0])


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(least))


def _with_tail(response: FrequencyResponse, step: float, length: int, count: int) -> Taps | None:
    """The fit is to the step response, in which errors cannot add up."""
    impulse = impulse_response(response, step, 2 * length)
    shape = impulse.taps.shape[1:]
    fine = np.cumsum(impulse.taps[length:], axis=0).reshape(length, -1)
    times, coarse = _coarse_tail(response, step, impulse, count)
    times, sums = np.r_[np.arange(1, length + 1), times - length], np.vstack([fine, fine[-1] + coarse])
    decades = math.log10(_SLOWEST * count / (_FASTEST * length))
    rates = 1 / np.geomspace(_FASTEST * length, _SLOWEST * count, math.ceil(_PER_DECADE * decades))
    shapes = -np.expm1(-np.outer(times, rates))
    fitted = np.r_[0 : length : length // _FINE_POINTS, length : len(times)]
    areas = np.linalg.lstsq(shapes[fitted], sums[fitted], rcond=_RANK)[0]
    allowed = _TAIL_TOLERANCE * np.abs(sums).max() + _WAVE_TOLERANCE
    if impulse.span > length:
        allowed += _WRAPPED_TOLERANCE * np.abs(impulse.wrapped).max()
    if np.abs(shapes @ areas - sums).max() > allowed:
        return None
    weights = (areas * -np.expm1(-rates)[:, None]).reshape(-1, *shape)
    after_head = np.tensordot(np.exp(-np.outer(np.arange(length), rates)), weights, 1)
    return Taps(length, np.concatenate([impulse.taps[:length], after_head]), rates, weights)


def _coarse_tail(response: FrequencyResponse, step: float, impulse: Impulse, count: int) -> tuple[Array, Array]:
    """Numbers of steps up to `count`, and the sums of so many taps, less those that `impulse` has."""
    start, times, areas = len(impulse.taps), [], []
    while start < count:
        stride = start // _COARSE_FIRST
        points = np.arange(_COARSE_FIRST, min(_COARSE_LAST, math.ceil(count / stride)) + 1)
        taps = two_sided(response, stride * step, _COARSE_PERIOD)[points]
        taps += stride * impulse.wrapped_share(stride * points)[:, None, None] * impulse.wrapped
        times.append(stride * points[1:])
        areas.append((taps[1:] + taps[:-1]).reshape(len(points) - 1, -1) / 2)
        start = stride * _COARSE_LAST
    return np.concatenate(times), np.cumsum(np.vstack(areas), axis=0)
