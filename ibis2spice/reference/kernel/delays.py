"""The lossless line: each end receives the wave that entered the other end one delay ago.

Sources:
- The method of characteristics: Branin, "Transient analysis of lossless transmission lines", Proc. IEEE 55(11), 1967.
- The choice between two curvatures is the minmod limiter, as in Harten and Osher, SIAM J. Numer. Anal. 24(2), 1987.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, inner, record

# A step that spans more recorded points than this is searched for detail.
_MANY_POINTS = 4
# Detail is a peak between the step's ends: the wave's range is more than this multiple of their difference.
_PEAK_RATIO = 1.05
# A ripple below this share of the wave, plus these volts, is numerical noise, and not worth shorter steps.
_NOISE_SHARE, _NOISE_VOLTS = 1e-4, 1e-9

WAY = record(incident=INDEX, outgoing=INDEX, delay=float, arriving=int)
"""One direction of a line: the places of the waves at its start and end, and the next sample to come out of it."""

SAMPLE = record(time=float, wave=float, slope=float, bend=float)
"""With the first and second divided differences that end at it."""


class Delays(NamedTuple):
    ways: Array
    samples: Array
    """For each way, a ring of the samples that are under way. Its length is a power of two."""


@inner
def _sample(delays: Delays, k: int, number: int) -> Any:
    return delays.samples[k, INDEX(number & (delays.samples.shape[1] - 1))]


@inner
def _first_after(delays: Delays, k: int, t: float, latest: int) -> int:
    """The first sample that comes out later than t, or else the latest."""
    number, entered = delays.ways[k].arriving, t - delays.ways[k].delay
    while number < latest and _sample(delays, k, number).time <= entered:
        number += 1
    return number


@inner
def set_arrivals(delays: Delays, values: Array, t: float, latest: int) -> None:
    """Interpolate with the gentler of the two neighbouring curvatures, so that a corner does not ring."""
    for k in range(len(delays.ways)):
        number, entered = _first_after(delays, k, t, latest), t - delays.ways[k].delay
        before, after = _sample(delays, k, number - 1), _sample(delays, k, number)
        left, right = after.bend, _sample(delays, k, min(number + 1, latest)).bend
        bend = 0.0 if left * right <= 0 else left if abs(left) < abs(right) else right
        slope = after.slope + bend * (entered - after.time)
        values[delays.ways[k].outgoing] = before.wave + (entered - before.time) * slope


@inner
def send_waves(delays: Delays, values: Array, t: float, number: int) -> None:
    """Record an accepted time point."""
    for k in range(len(delays.ways)):
        new, last, way = _sample(delays, k, number), _sample(delays, k, number - 1), delays.ways[k]
        new.time, new.wave = t, values[way.incident]
        new.slope = (new.wave - last.wave) / (t - last.time)
        new.bend = (new.slope - last.slope) / (t - _sample(delays, k, number - 2).time)
        way.arriving = _first_after(delays, k, t, number)


@inner
def samples_are_full(delays: Delays, latest: int) -> bool:
    oldest = latest
    for k in range(len(delays.ways)):
        oldest = min(oldest, delays.ways[k].arriving - 1)
    return latest + 1 - oldest >= delays.samples.shape[1]


@inner
def lines_horizon(delays: Delays, t: float, wish: float, latest: int) -> float:
    """How far a step may go: one delay, and not over detail that took many steps when it entered."""
    limit = math.inf
    for k in range(len(delays.ways)):
        way = delays.ways[k]
        limit = min(limit, t + way.delay)
        first, last = way.arriving, _first_after(delays, k, wish, latest)
        if last - first > _MANY_POINTS and _has_detail(delays, k, first - 1, last - 1):
            limit = min(limit, _sample(delays, k, (first + last) // 2).time + way.delay)
    return limit


@inner
def _has_detail(delays: Delays, k: int, first: int, last: int) -> bool:
    low = high = start = _sample(delays, k, first).wave
    for number in range(first + 1, last + 1):
        wave = _sample(delays, k, number).wave
        low, high = min(low, wave), max(high, wave)
    ends = abs(_sample(delays, k, last).wave - start)
    return high - low > _PEAK_RATIO * ends + _NOISE_SHARE * abs(start) + _NOISE_VOLTS
