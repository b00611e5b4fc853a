"""Charts of judged signals, with their thresholds, limits and violations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ibis2spice.base.units import Array, engineering
from ibis2spice.eyes.curve import Curve
from ibis2spice.eyes.judge import Eye, Subject
from ibis2spice.eyes.tables import label, spelt, verdict
from ibis2spice.eyes.violations import Violation
from ibis2spice.plots.charts import Chart, Series, eye_chart

Drawn = tuple[Eye, Subject]

# A waveform is shown for so many bits, of which so many come before the first violation. Several are shown for fewer.
_BITS_SHOWN, _BITS_BEFORE, _BITS_OVERLAID = 10, 3, 6
_GREY, _RED, _ORANGE, _CYAN = 7, 3, 1, 9
_MARKERS = {
    "ringback": "o",
    "not-monotonic": "s",
    "no-switch": "X",
    "overshoot": "^",
    "undershoot": "v",
    "setup": "<",
    "hold": ">",
    "mask": "D",
    "closed-eye": "d",
    "slew": "P",
    "crossing": "*",
}


def eye_charts(eye: Eye, subject: Subject) -> list[Chart]:
    """The eye diagram, and the waveform where it first goes wrong. A quiet signal has only its waveform."""
    start, end = _window(eye, subject, _BITS_SHOWN)
    curves = [
        (subject.name, subject.curve, 0),
        *(("its pins" * (not k), leg, _CYAN) for k, leg in enumerate(subject.legs)),
    ]
    curves += [("clock", subject.clock.curve, _ORANGE)] if subject.clock else []
    series = [_line(name * (len(curves) > 1), curve, start, end, colour) for name, curve, colour in curves[::-1]]
    series += _levels(subject, start, end) + _marks(eye.violations, lambda times: times)
    title = ": ".join(filter(None, (label(eye), verdict(eye))))
    waveform = Chart(title, "s", "V", series, x_range=(start, end), legend_beside=True)
    if subject.bits is None:
        return [waveform]
    bit, curve = subject.bits.length, subject.curve
    opening = (
        f"{engineering(eye.height, 'V', 3)} high, {engineering(eye.width or 0, 's', 3)} wide"
        if eye.height
        else "closed"
    )
    chart = eye_chart(": ".join(filter(None, (label(eye), opening))), curve.time, curve.volts, bit, eye.centre)
    drawn = _levels(subject, -bit, bit) + _marks(
        eye.violations, lambda times: (times - eye.centre + bit / 2) % bit - bit / 2
    )
    if mask := subject.criteria.mask:
        x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) / 2
        drawn.append(Series("", mask[0] * x, subject.receiver.middle + mask[1] * y, colour=_ORANGE))
    return [replace(chart, series=[replace(each, label="") for each in drawn]), waveform]


def overlay(title: str, judged: Sequence[Drawn], worst: Drawn) -> Chart:
    """Each waveform is labelled by its values, and dotted if it fails."""
    start, end = _window(*worst, _BITS_OVERLAID)
    series, broken = [], list[Violation]()
    for number, (eye, subject) in enumerate(judged):
        later = _first_launch(worst[1]) - _first_launch(subject) if eye.corner else 0.0
        name = spelt(eye.parameters, of_link=bool(eye.corner)) + ", fails" * (not eye.passed)
        line = _line(name, subject.curve, start - later, end - later, number + (number >= _RED))
        series.append(replace(line, x=line.x + later, style="-" if eye.passed else ":"))
        broken += [replace(violation, time=violation.time + later) for violation in eye.violations]
    series += _levels(worst[1], start, end) + _marks(broken, lambda times: times)
    return Chart(title, "s", "V", series, x_range=(start, end), legend_beside=True)


def _first_launch(subject: Subject) -> float:
    """The links of a sweep may need different numbers of rounds to settle."""
    launched = subject.bits.launched if subject.bits else None
    return 0.0 if launched is None else float(np.nan_to_num(launched[0]))


def _window(eye: Eye, subject: Subject, count: int) -> tuple[float, float]:
    curve, bits = subject.curve, subject.bits
    if bits is None:
        return curve.start, curve.end
    edges = bits.begins(bits.changes)
    first = eye.violations[0].time if eye.violations else float(next(iter(edges[edges > curve.start]), curve.start))
    before = _BITS_BEFORE * count / _BITS_SHOWN if eye.violations else 0.5
    start = max(min(first - before * bits.length, curve.end - count * bits.length), curve.start)
    return start, min(start + count * bits.length, curve.end)


def _line(name: str, curve: Curve, start: float, end: float, colour: int) -> Series:
    shown = curve.between(max(start, curve.start), min(end, curve.end))
    return Series(name, shown.time, shown.volts, colour=colour)


def _levels(subject: Subject, start: float, end: float) -> list[Series]:
    receiver = subject.receiver
    thresholds = {receiver.low, receiver.high}
    limits = {limit.level for limit in receiver.above} | {-limit.level for limit in receiver.below}
    kept = {receiver.low_kept, receiver.high_kept} - thresholds
    kinds = ("thresholds", thresholds, "--"), ("DC levels", kept, ":"), ("limits", limits, "-.")
    return [
        Series(name * (not k), np.array([start, end]), np.array([volts, volts]), style, _GREY)
        for name, levels, style in kinds
        for k, volts in enumerate(sorted(levels))
    ]


def _marks(broken: Sequence[Violation], place: Callable[[Array], Array]) -> list[Series]:
    series = []
    for rule in dict.fromkeys(violation.rule for violation in broken):
        times, volts = np.array([(v.time, v.volts) for v in broken if v.rule == rule]).T
        series.append(Series(rule, place(times), volts, _MARKERS[rule], _RED))
    return series
