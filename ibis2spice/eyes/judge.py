"""Whether a signal passes, and its figures."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.base.units import Array, engineering
from ibis2spice.circuit.crossings import crossings
from ibis2spice.eyes import violations as rules
from ibis2spice.eyes.bits import Bits, nearest
from ibis2spice.eyes.criteria import Criteria, Limit, Receiver
from ibis2spice.eyes.curve import Curve
from ibis2spice.eyes.noise import least_turn
from ibis2spice.eyes.runs import Run, followed
from ibis2spice.eyes.timing import Clock, setups_and_holds
from ibis2spice.eyes.violations import Violation

_MOST_LISTED = 1000
# Most data sheets allow a pin at least this many volts beyond its rails.
_USUAL_LIMIT = 0.3
_STILL_VOLTS = 1e-5
# A long shelf, or a distorted duty cycle, is free of crossings too, so the eye may be a narrower gap between them. That is
# not so if the wider gap is right for all but this share of the edges.
_GAPS_TRIED, _FEW_BITS = 3, 0.2
# An edge of the data that has no edge of the clock within so many bits is not timed.
_CLOCKED_WITHIN = 2


@dataclass(frozen=True)
class Eye:
    """A signal's verdict and figures, in volts and seconds. A figure that has no meaning is None: see `reasons`.

    Crossings are those of the middle of the thresholds.
    """

    corner: str
    """Of a link; otherwise empty."""
    height: float | None
    """The opening at the middle of the width; zero for a closed eye."""
    width: float | None
    jitter: float | None
    """Peak to peak."""
    overshoot: float | None
    undershoot: float | None
    """How far a link goes beyond its steady high and low levels."""
    flight_min: float | None
    flight_max: float | None
    """To the crossing, of all edges. A link's count from when the driver passes its measuring level in its test load."""
    margin_high: float | None
    margin_low: float | None
    """The least by which a bit stays beyond its threshold, from its first peak until the next edge sets off."""
    thresholds: tuple[float, float]
    centre: float
    """When the middle of the first bit arrives."""
    signal: str = ""
    parameters: Mapping[str, float | str | None] = field(default_factory=dict)
    """The values that a sweep has here."""
    passed: bool = True
    violations: tuple[Violation, ...] = ()
    """In order of time; of each rule, the first thousand."""
    violation_counts: Mapping[str, int] = field(default_factory=dict)
    highest: float | None = None
    lowest: float | None = None
    slew_min: float | None = None
    slew_max: float | None = None
    """Between the thresholds, in V/s."""
    flight_first: float | None = None
    flight_settled: float | None = None
    """The earliest that an edge leaves the old threshold, and the latest that one is beyond the new one for good."""
    setup: float | None = None
    hold: float | None = None
    crosstalk_near: float | None = None
    crosstalk_far: float | None = None
    """The most that a link's aggressors move its driver and its receiver while it is still."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """For each figure that is None, why."""


FIGURES = (
    *("margin_high", "margin_low", "highest", "lowest", "overshoot", "undershoot", "height", "width", "jitter"),
    *("slew_min", "slew_max", "flight_first", "flight_min", "flight_max", "flight_settled", "setup", "hold"),
    *("crosstalk_near", "crosstalk_far"),
)
NOT_ASKED = {
    "no clock is given": ("setup", "hold"),
    "no source is given": ("flight_first", "flight_min", "flight_max", "flight_settled"),
    "only a link knows its steady levels": ("overshoot", "undershoot"),
    "no aggressors are driven": ("crosstalk_near", "crosstalk_far"),
}
QUIET = "the signal is quiet"
Figures = dict[str, float | str]
"""Each is a number, or the reason why there is none."""


@dataclass(frozen=True, eq=False)
class Subject:
    """A signal, with all that it is judged by."""

    name: str
    curve: Curve
    receiver: Receiver
    criteria: Criteria
    bits: Bits | None
    """None for one that should stay quiet."""
    legs: Sequence[Curve] = ()
    """The two pins of a pair."""
    clock: Clock | None = None


def judge(subject: Subject, log: Log, known: Mapping[str, float | str] | None = None, **labels: Any) -> Eye:
    """`known` has figures that were found elsewhere, and `labels` the eye's corner, signal and parameters."""
    curve, receiver, pins = subject.curve, subject.receiver, subject.legs or [subject.curve]
    figures: Figures = {name: reason for reason, names in NOT_ASKED.items() for name in names}
    figures |= {"highest": float(curve.volts.max()), "lowest": float(curve.volts.min()), **(known or {})}
    found = list(rules.beyond_limits(pins, receiver))
    _warn_of_missing_limits(pins, receiver, log)
    if subject.bits is None:
        centre = (curve.start + curve.end) / 2
        found += _quiet(curve, receiver, figures)
        if np.ptp(curve.volts) < _STILL_VOLTS:
            hint = "Do the other drivers switch? Many models are enabled by 0 V."
            log.warn("no-noise", f"{subject.name} does not move at all", hint=hint)
    else:
        centre, broken = _switching(subject, subject.bits, figures, log)
        found += broken
    if subject.clock:
        found += _timing(subject, subject.clock, figures, log)
    reasons = {name: why for name in FIGURES if isinstance(why := figures.get(name, QUIET), str)}
    numbers: dict[str, Any] = {name: None if name in reasons else figures[name] for name in FIGURES}
    return Eye(
        **{"corner": "", **labels},
        **numbers,
        thresholds=(receiver.low, receiver.high),
        centre=centre,
        passed=not found,
        violations=_listed(found),
        violation_counts=dict(Counter(violation.rule for violation in found).most_common()),
        reasons=reasons,
    )


def _listed(found: Iterable[Violation]) -> tuple[Violation, ...]:
    seen: Counter[str] = Counter()
    listed = []
    for violation in sorted(found, key=lambda violation: violation.time):
        seen[violation.rule] += 1
        listed += [violation] * (seen[violation.rule] <= _MOST_LISTED)
    return tuple(listed)


def _warn_of_missing_limits(pins: Sequence[Curve], receiver: Receiver, log: Log) -> None:
    if receiver.rails is None:
        return
    high = not receiver.above and max(pin.volts.max() for pin in pins) > receiver.rails[1] + _USUAL_LIMIT
    low = not receiver.below and min(pin.volts.min() for pin in pins) < receiver.rails[0] - _USUAL_LIMIT
    if high or low:
        message = (
            f"a signal goes more than {_USUAL_LIMIT} V beyond the rails, and its receiver has no limit to judge that by"
        )
        log.warn("no-limits", message, hint="Give the data sheet's absolute limits as --vmax and --vmin.")


def _quiet(curve: Curve, receiver: Receiver, figures: Figures) -> list[Violation]:
    """It must keep the level that it starts at."""
    sign = 1 if curve.volts[0] > receiver.middle else -1
    own, other = ("margin_high", "margin_low")[::sign]
    _, keep = receiver.towards(sign)
    figures[own], figures[other] = float((sign * curve.volts).min()) - keep, QUIET
    return list(rules.beyond("ringback", curve, -sign, Limit(-keep)))


def _switching(subject: Subject, bits: Bits, figures: Figures, log: Log) -> tuple[float, list[Violation]]:
    """Returns the centre of the first bit, too."""
    curve, receiver = subject.curve, subject.receiver
    if not bits.values.size:
        raise InputError("bad-bit-time", f"{subject.name} holds no whole bit")
    runs = followed(curve, bits, receiver, least_turn(curve, bits.length, subject.name, log))
    found = [violation for run in runs for violation in run.violations]
    if len(runs) == 1:
        log.warn("no-edges", f"{subject.name} never switches", hint="If it should not, judge it with --quiet.")
        found = found or rules.at_times("no-switch", curve, np.array([curve.end]))
    for name, sign in (("high", 1), ("low", -1)):
        margins = [run.margin for run in runs if run.sign == sign and run.margin < math.inf]
        figures[f"margin_{name}"] = min(margins) if margins else f"no whole bit is {name}"
    centre = _opening(curve, bits, runs[1:], receiver, figures)
    if figures["width"] == 0 and not found:
        found += _closing(curve, bits, receiver.middle)
    found += _slews(curve, runs[1:], receiver, figures)
    if bits.launched is not None:
        _flights(runs[1:], bits.launched, figures)
    if subject.criteria.mask:
        centres = centre + bits.length * np.arange(len(bits.values))
        found += rules.mask_hits(curve, receiver.middle, centres, *subject.criteria.mask)
    if subject.legs:
        times = np.array([run.first_pass for run in runs if not math.isnan(run.first_pass)])
        found += rules.bad_crossings(subject.legs, times, receiver)
    return centre, found


def _why_no_crossings(edges: Sequence[Run]) -> str:
    if not edges:
        return "the signal has no edge"
    if any(math.isnan(edge.first_pass) for edge in edges):
        return "an edge never crosses the middle of the thresholds"
    return "ringing crosses the middle of the thresholds again" * any(edge.passes_again for edge in edges)


def _opening(curve: Curve, bits: Bits, edges: Sequence[Run], receiver: Receiver, figures: Figures) -> float:
    """The eye is the widest part of a bit in which nothing crosses. Returns its centre in the first bit."""
    if not (reason := _why_no_crossings(edges)):
        due = bits.begins(np.array([edge.first_bit for edge in edges]))
        figures["jitter"] = float(np.ptp(np.array([(edge.first_pass, edge.last_pass) for edge in edges]).T - due))
    else:
        figures["jitter"] = reason
    figures["height"] = figures["width"] = 0.0 if edges else reason
    level = receiver.middle
    phases = np.sort((crossings(curve.time, curve.volts, level)[0] - bits.start) % bits.length)
    gaps = np.diff(phases, append=phases[:1] + bits.length)
    for widest in np.argsort(-gaps)[:_GAPS_TRIED] if edges else ():
        centre = bits.start + float(phases[widest] + gaps[widest] / 2) % bits.length
        centres = centre + bits.length * np.arange(len(bits.values))
        inside = (centres >= curve.start) & (centres <= curve.end)
        ones, zeros = (curve.at(centres[inside & own]) for own in (bits.values, ~bits.values))
        if ones.size and zeros.size and (low := zeros.max()) < level < (high := ones.min()):
            figures["height"], figures["width"] = float(high - low), float(gaps[widest])
            return centre
        if 0 < (ones < receiver.low).sum() + (zeros > receiver.high).sum() <= max(_FEW_BITS * len(edges), 1):
            break  # a stray pulse
    return bits.start + bits.length / 2


def _closing(curve: Curve, bits: Bits, level: float) -> list[Violation]:
    """The crossing that lies nearest to the middle of a bit."""
    times, _ = crossings(curve.time, curve.volts, level)
    return rules.at_times(
        "closed-eye", curve, times[np.argsort(np.abs((times - bits.start) / bits.length % 1 - 0.5))[:1]]
    )


def _slews(curve: Curve, edges: Sequence[Run], receiver: Receiver, figures: Figures) -> list[Violation]:
    """From the level that the old bit had to keep to the one that the new bit must reach."""
    whole = [edge for edge in edges if edge.is_whole_edge]
    volts = np.array([receiver.towards(edge.sign)[0] + receiver.towards(-edge.sign)[1] for edge in whole])
    seconds = np.array([edge.reached - edge.started for edge in whole])
    if receiver.low == receiver.high:
        figures["slew_min"] = figures["slew_max"] = "the two thresholds are one"
    elif not whole or not seconds.all():
        figures["slew_min"] = figures["slew_max"] = "no edge takes a measurable time from one threshold to the other"
    else:
        figures["slew_min"], figures["slew_max"] = float((volts / seconds).min()), float((volts / seconds).max())
    too_slow = (
        seconds * (receiver.high - receiver.low) > receiver.slowest * volts if receiver.low < receiver.high else []
    )
    return rules.at_times("slew", curve, np.array([edge.reached for edge in whole])[too_slow])


def _flights(edges: Sequence[Run], launched: Array, figures: Figures) -> None:
    starts = launched[[edge.first_bit for edge in edges]]

    def flights(moment: str) -> Array:
        return np.array([getattr(edge, moment) for edge in edges]) - starts

    names = NOT_ASKED["no source is given"]
    figures |= dict.fromkeys(names, "the driver does not pass its measuring level in its test load")
    if np.isnan(starts).any():
        return
    reason = _why_no_crossings(edges)
    figures |= dict.fromkeys(names, reason or "a bit does not reach its threshold, or leaves it early")
    if not reason:
        figures |= {"flight_min": float(flights("first_pass").min()), "flight_max": float(flights("last_pass").max())}
    if edges and all(edge.is_whole_edge for edge in edges):
        figures |= {"flight_first": float(flights("started").min()), "flight_settled": float(flights("settled").max())}


def _timing(subject: Subject, clock: Clock, figures: Figures, log: Log) -> list[Violation]:
    found = []
    if subject.bits:
        edges = subject.bits.begins(subject.bits.changes)
        far = edges[
            np.abs(clock.earliest[nearest(clock.earliest, edges)] - edges) > _CLOCKED_WITHIN * subject.bits.length
        ]
        if far.size:
            message = (
                f"{far.size} edges of {subject.name} have no clock near them, the first at {engineering(far[0], 's')}"
            )
            log.warn("unclocked", message)
    setups, holds = setups_and_holds(subject.curve, subject.receiver, clock)
    for rule, times, needed, ticks in (
        ("setup", setups, subject.criteria.setup, clock.earliest),
        ("hold", holds, subject.criteria.hold, clock.latest),
    ):
        side = "before" if rule == "setup" else "after"
        figures[rule] = float(times.min()) if times.min() < math.inf else f"the data changes {side} no clock edge"
        found += rules.at_times(rule, subject.curve, ticks[times < needed])
    return found
