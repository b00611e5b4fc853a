"""A broken rule, and the rules that need no knowledge of the bits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.eyes.criteria import Limit, Receiver
from ibis2spice.eyes.curve import Curve

# A signal that rests on a limit is not beyond it, whatever the last digits say. In volts.
_ON_THE_LIMIT = 1e-6


@dataclass(frozen=True)
class Violation:
    rule: str
    time: float
    volts: float
    """Where the signal was then; for a rule on the pins of a pair, where that pin was."""


def extreme(rule: str, stretch: Curve, sign: float) -> Violation:
    """At the highest point of a stretch, which is upside down for a sign of -1."""
    at = int(stretch.volts.argmax())
    return Violation(rule, float(stretch.time[at]), sign * float(stretch.volts[at]))


def at_times(rule: str, curve: Curve, times: Array) -> list[Violation]:
    return [Violation(rule, time, volts) for time, volts in zip(times.tolist(), curve.at(times).tolist())]


def beyond_limits(pins: Sequence[Curve], receiver: Receiver) -> Iterator[Violation]:
    for pin in pins:
        for rule, sign, limits in (("overshoot", 1, receiver.above), ("undershoot", -1, receiver.below)):
            yield from dict.fromkeys(v for limit in limits for v in beyond(rule, pin, sign, limit))


def beyond(rule: str, curve: Curve, sign: int, limit: Limit) -> Iterator[Violation]:
    """One for each excursion that is too long, too large or too high."""
    for start, end in zip(*(curve if sign > 0 else -curve).above(limit.level + _ON_THE_LIMIT)):
        stretch = curve.between(start, end, sign)
        area = float(stretch.area_up_to(np.array(end))) - limit.level * (end - start)
        if end - start >= limit.seconds or area > limit.area or stretch.volts.max() > limit.peak + _ON_THE_LIMIT:
            yield extreme(rule, stretch, sign)


def mask_hits(curve: Curve, level: float, centres: Array, width: float, height: float) -> list[Violation]:
    """One for each bit in which the signal is inside the rectangle, at the time when it first is."""
    clear = curve.valid(level - height / 2, level + height / 2)
    enters, leaves = np.r_[curve.start, clear.ends], np.r_[clear.starts, curve.end]
    enters, leaves = np.r_[enters[leaves > enters], np.inf], np.r_[leaves[leaves > enters], np.inf]
    first = enters[leaves.searchsorted(centres - width / 2, "right")]
    hit = first < centres + width / 2
    return at_times("mask", curve, np.maximum(first, centres - width / 2)[hit])


def bad_crossings(pins: Sequence[Curve], times: Array, receiver: Receiver) -> list[Violation]:
    """`times` are those at which the pins of a pair cross."""
    volts = pins[0].at(times)
    return at_times("crossing", pins[0], times[(volts < receiver.crossing[0]) | (volts > receiver.crossing[1])])
