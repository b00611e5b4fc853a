"""Follow each run of equal bits: its edge, its first peak, what it keeps, and where the next edge sets off.

A run of 0s is turned upside down, so that all code here sees a 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.crossings import crossings
from ibis2spice.eyes.bits import Bits, nearest
from ibis2spice.eyes.criteria import Receiver
from ibis2spice.eyes.curve import BODY, Curve
from ibis2spice.eyes.violations import Violation, extreme

# A signal has stopped rising, and an edge has yet to set off, at these shares of an edge's slope.
_STOPPED, _NOT_SET_OFF = 0.003, 0.03
# An edge sets off at most so many of its bodies before it leaves the threshold. Any earlier fall is ringing or droop.
_LONGEST_LEAD = 4
# Slopes are taken over an edge's body, within these shares of a bit.
_SHORTEST_CHORD, _LONGEST_CHORD = 1e-4, 0.125
_ROUNDING_VOLTS = 1e-9
# A plateau may slope by this share of an edge's slope, if the signal then rises so many times faster again.
_SLOPING, _NEXT_STEP = 0.15, 3
# A signal that leaves its level has drooped out of it, if it then falls at this share of the slope of the edge that
# follows, and has made less than the second share of that fall in its first quarter. Or else that is a shelf of the edge.
_DROOPING, _SHELF = 0.2, 0.75


@dataclass
class Run:
    """Its times are NaN where there is no such moment."""

    sign: int
    first_bit: int
    bits: int
    started: float
    """When the run before left its level, or turned without having reached it."""
    reached: float = math.nan
    peak: float = math.nan
    left: float = math.nan
    set_off: float = math.nan
    """When the next edge does."""
    first_pass: float = math.nan
    last_pass: float = math.nan
    """With `first_pass`, when its edge passes the middle of the thresholds."""
    passes_again: bool = False
    strays: bool = False
    """It leaves its level for good before the next edge sets off."""
    is_whole_edge: bool = False
    """It comes from the other level, and reaches its own within one bit."""
    settled: float = math.nan
    """When it gets to its level for the last time."""
    margin: float = math.nan
    violations: list[Violation] = field(default_factory=list)


class _Follower:
    def __init__(self, curve: Curve, bits: Bits, receiver: Receiver, turn: float) -> None:
        self._curve, self._bits, self._receiver, self._turn = curve, bits, receiver, turn
        self._rise = (BODY[1] - BODY[0]) * float(np.ptp(curve.levels))
        self._bodies = {sign: self._body(sign) for sign in (1, -1)}

    def _body(self, sign: int) -> float:
        edges = self._curve.edges
        times = (edges.ends - edges.starts)[edges.high == (sign > 0)]
        return max(float(np.median(times)) if times.size else self._bits.length, _SHORTEST_CHORD * self._bits.length)

    def _crest(self, stretch: Curve, body: float, flat: float) -> float:
        """When a signal first stops rising: at a peak, or on a plateau."""
        time, volts, chord = stretch.time, stretch.volts, min(body, _LONGEST_CHORD * self._bits.length)
        fallen = np.maximum.accumulate(volts) - volts > self._turn
        top = int(volts[: fallen.argmax() or None].argmax())
        rises, edge = stretch.at(time[:top] + chord) - volts[:top], self._rise * chord / body
        stopped, least = rises <= flat * edge, np.minimum.accumulate(rises)
        steps_again = (least <= _SLOPING * edge) & (rises > _NEXT_STEP * np.maximum(least, 0) + 2 * self._turn)
        if steps_again.any() and not stopped[: steps_again.argmax()].any():
            return float(time[rises[: steps_again.argmax()].argmin()]) + chord / 2
        if not stopped.any():
            return float(time[top])
        first = int(stopped.argmax())
        last = min(int(time.searchsorted(time[first] + chord, "right")), top + 1)
        return float(time[first + volts[first:last].argmax()])

    def outline(self, run: Run, end: float) -> None:
        """`end` lies in the next edge."""
        reach, keep = self._levels(run)
        stretch = self._curve.between(run.started, max(end, run.started), run.sign)
        if (reached := stretch.above(reach)[0]).size:
            run.reached, run.left = float(reached[0]), float(stretch.above(keep)[1][-1])
            run.peak = self._crest(stretch.between(run.reached, run.left), self._bodies[run.sign], _STOPPED)
            body = self._bodies[-run.sign]
            ending = stretch.between(max(run.reached, run.left - _LONGEST_LEAD * body), run.left)
            run.set_off = -self._crest(ending.backwards(), body, _NOT_SET_OFF)
            if (edge := self._late_edge(run)) is not None:
                run.strays, run.set_off, run.left = True, edge, edge
        else:
            run.left = float(stretch.time[stretch.volts.argmax()])
            run.peak = run.set_off = run.left
        middle = run.sign * self._receiver.middle
        passes = stretch.above(middle)[0]
        if run.first_bit and stretch.volts[0] <= middle + _ROUNDING_VOLTS and (own := passes[passes <= run.peak]).size:
            run.first_pass, run.last_pass = float(own[0]), float(own[-1])
            run.passes_again = bool(((passes > run.peak) & (passes < run.set_off)).any())

    def _levels(self, run: Run) -> tuple[float, float]:
        """The first run has no edge, and so nothing to reach but the level that it must keep."""
        reach, keep = self._receiver.towards(run.sign)
        return reach if run.first_bit else keep, keep

    def _late_edge(self, run: Run) -> float | None:
        """When the next edge sets off, if that is not what takes the signal out of its level."""
        length = self._bits.length
        due = min(float(self._bits.begins(run.first_bit + run.bits)), self._curve.end)
        is_early = run.left < due - length / 2
        fall = self._curve.between(run.left, max(min(due + length / 2, self._curve.end), run.left), run.sign)
        arrivals = (-fall).above(self._receiver.towards(-run.sign)[0])[0]
        if not (arrivals := arrivals[arrivals > due - length / 2]).size or arrivals[0] <= run.left:
            is_last = run.first_bit + run.bits == len(self._bits.values)  # or else the next bit is a missed one
            return due - length / 2 if is_early and is_last else None
        fall = fall.between(run.left, float(arrivals[0]))
        time, volts = fall.time, fall.volts
        bulge = volts - np.interp(time, time[[0, -1]], volts[[0, -1]])
        if bulge[knee := int(bulge.argmax())] <= self._turn:  # one edge, however slow
            return None
        if is_early:
            return max(float(time[knee]), due - length / 2)
        drop, lasts = volts[0] - volts[knee], time[knee] - run.left
        is_slow = drop * (time[-1] - time[knee]) < _DROOPING * (volts[knee] - volts[-1]) * lasts
        is_shelf = volts[0] - fall.at(run.left + lasts / 4) > _SHELF * drop
        turns = volts[knee] - volts[: knee + 1].min() > self._turn
        has_knee = min(drop, volts[knee] - volts[-1]) > self._turn
        return float(time[knee]) if has_knee and is_slow and not (is_shelf or turns) else None

    def judge(self, run: Run, before: Run | None, lead: float) -> None:
        """`lead` is how long before a bit's end the next edge may set off."""
        reach, keep = self._levels(run)
        length, begins = self._bits.length, float(self._bits.begins(run.first_bit))
        missed = run.bits if math.isnan(run.reached) else max(math.ceil((run.reached - begins) / length) - 1, 0)
        for start in begins + length * np.arange(min(missed, run.bits)):
            bit = self._curve.between(max(start, self._curve.start), min(start + length, self._curve.end), run.sign)
            run.violations.append(extreme("no-switch", bit, run.sign))
        margins = [run.sign * violation.volts - reach for violation in run.violations]
        if not math.isnan(run.reached):
            if before and not math.isnan(before.reached):
                run.is_whole_edge = not (missed or before.strays)
                run.violations += self._turns_back(run)
            is_cut = begins < self._curve.start or begins + length > self._curve.end
            peak = run.peak if is_cut else min(run.peak, max(run.reached, begins + length - lead))
            kept = self._curve.between(min(peak, run.set_off), max(peak, run.set_off), run.sign)
            if peak < run.set_off:
                margins += [float(kept.volts[0]) - reach, float(kept.volts.min()) - keep]
                run.violations += self._rings_back(kept, keep, run.sign)
            elif not is_cut or run.bits > 1:  # or else its peak may lie outside the record
                margins.append(float(kept.volts.max()) - reach)
            rings = any(violation.rule == "ringback" for violation in run.violations)
            run.settled = float(kept.above(keep)[0][-1]) if rings else run.reached
        run.margin = min(margins, default=math.inf)

    def _turns_back(self, run: Run) -> Iterator[Violation]:
        edge = self._curve.between(run.started, run.reached, run.sign)
        if (fallen := np.maximum.accumulate(edge.volts) - edge.volts > self._turn).any():
            before = slice(int(fallen.argmax()))
            yield extreme("not-monotonic", Curve(edge.time[before], edge.volts[before]), run.sign)

    def _rings_back(self, kept: Curve, keep: float, sign: int) -> Iterator[Violation]:
        """One for each bit, at its deepest point."""
        under = np.flatnonzero(kept.volts < keep - _ROUNDING_VOLTS)
        numbers = (kept.time[under] - self._bits.start) // self._bits.length
        for own in np.split(under, np.flatnonzero(np.diff(numbers)) + 1) if under.size else ():
            yield extreme("ringback", Curve(kept.time[own], -kept.volts[own]), -sign)


def followed(curve: Curve, bits: Bits, receiver: Receiver, turn: float) -> list[Run]:
    """A signal that goes back by no more than `turn` volts has not turned."""
    follower, firsts = _Follower(curve, bits, receiver, turn), [0, *bits.changes.tolist()]
    runs: list[Run] = []
    for first, following, end in zip(
        firsts, [*firsts[1:], len(bits.values)], [*_edges(curve, bits, receiver), curve.end]
    ):
        runs.append(
            Run(1 if bits.values[first] else -1, first, following - first, runs[-1].left if runs else curve.start)
        )
        follower.outline(runs[-1], end)
    leads = {sign: _lead([run for run in runs[:-1] if run.sign == sign], bits) for sign in (1, -1)}
    for before, run in zip([None, *runs], runs):
        follower.judge(run, before, leads[run.sign])
    return runs


def _edges(curve: Curve, bits: Bits, receiver: Receiver) -> Array:
    """For each change, the nearest passing of the middle in its direction; or if there is none, when it was due."""
    due = bits.begins(bits.changes)
    times, rises = crossings(curve.time, curve.volts, receiver.middle)
    found = due.copy()
    for rising in (True, False):
        own, wanted = times[rises == rising], bits.values[bits.changes] == rising
        if own.size:
            found[wanted] = own[nearest(own, due[wanted])]
    return np.where(np.abs(found - due) < bits.length, found, due)


def _lead(runs: list[Run], bits: Bits) -> float:
    leads = [float(bits.begins(run.first_bit + run.bits)) - run.set_off for run in runs if not math.isnan(run.reached)]
    return min(max(min(leads, default=0.0), 0.0), bits.length / 2)
