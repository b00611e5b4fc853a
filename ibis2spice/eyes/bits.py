"""Which bits a signal carries, and when each arrives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.base.units import Array, engineering
from ibis2spice.eyes.curve import Curve

_MOST_BITS = 10_000_000
# The phase is the best of so many, over so many bits. The latency is found from so many edges, up to so many bits.
_PHASES, _PHASE_BITS, _LATENCY_EDGES, _LATEST_BITS = 64, 2000, 40, 1000
# A pattern that repeats matches at several latencies. The first is taken that is this good, against the best.
_GOOD_MATCH = 0.8
# A move by this share of the swing is an edge.
_SURE_MOVE = 0.15
# Nothing has arrived until the signal has moved by this share of its swing.
_AT_REST = 0.1
# A bit between the thresholds is a new one if its mean differs from the last by this share of the swing.
_CHANGE = 0.1
# The bit time is corrected if so many edges drift by this share of a bit, and that at least halves their scatter.
_DRIFT_EDGES, _DRIFT = 20, 0.1
# The bit time is in doubt if this share of the edges lies so far from where bits begin.
_STRAYS, _ASTRAY = 0.2, 0.3
# A bit that the record cuts short by less than this share counts as whole. Of the second share, enough is left to
# tell one that is beyond a threshold.
_WHOLE, _ENOUGH = 0.02, 0.3


@dataclass(frozen=True, eq=False)
class Bits:
    values: Array
    start: float
    """About when the first one's edge passes the middle of the swing."""
    length: float
    launched: Array | None = None
    """For each, the time from which its flight counts."""

    @property
    def changes(self) -> Array:
        """The numbers of the bits that differ from the one before."""
        return np.flatnonzero(self.values[1:] != self.values[:-1]) + 1

    def begins(self, numbers: Array | int) -> Array:
        return self.start + self.length * np.asarray(numbers)

    def within(self, curve: Curve) -> Bits:
        """Those that the record holds whole."""
        first = max(math.ceil((curve.start - self.start) / self.length - _WHOLE), 0)
        kept = slice(first, max(math.floor((curve.end - self.start) / self.length + _WHOLE), first))
        launched = None if self.launched is None else self.launched[kept]
        return Bits(self.values[kept], float(self.begins(first)), self.length, launched)


def arrived(sent: Bits, curve: Curve) -> Bits:
    """The bits that were sent, later by the delay at which the signal's changes match theirs best."""
    (low, high), length, changes = curve.levels, sent.length, sent.changes[:_LATENCY_EDGES]
    times, signs = sent.begins(changes), np.where(sent.values[changes], 1, -1)
    moved = curve.time[np.argmax(np.abs(curve.volts - curve.volts[0]) > _AT_REST * (high - low))]
    lags = -length + np.arange(0, min(curve.end - times[0], _LATEST_BITS * length), length / _PHASES)
    before, at, after = (curve.area_up_to(times[:, None] + lags + shift) for shift in (-length, 0, length))
    moves = signs[:, None] * (after - 2 * at + before) / length
    # Each edge has one vote, so that a stronger part of the pattern does not match better than the right one.
    match = np.clip(moves, -_SURE_MOVE * (high - low), _SURE_MOVE * (high - low)).sum(axis=0)
    good = match >= _GOOD_MATCH * match.max()
    possible = good & (times[0] + lags > moved - length)  # unless the first bits are lost altogether
    first = int(np.argmax(possible if possible.any() else good))
    return replace(
        sent, start=sent.start + float(lags[first + np.argmax(moves[:, first : first + _PHASES].sum(axis=0))])
    )


def recovered(curve: Curve, length: float, low: float, high: float, name: str, log: Log) -> Bits:
    """From the signal alone. Each bit is told by its mean, or between the thresholds by the way that has moved."""
    if not 2 * length <= curve.end - curve.start <= _MOST_BITS * length:
        span, bit = engineering(curve.end - curve.start, "s"), engineering(length, "s")
        raise InputError("bad-bit-time", f"{name} lasts {span}, which is not from 2 to 10 million bits of {bit}")
    edges = (curve.edges.starts + curve.edges.ends) / 2
    length = _without_drift(edges, length, name, log)
    start = _first_boundary(curve, length, float(edges[0]) if edges.size else curve.start)
    borders = start + length * np.arange(-1, math.floor((curve.end - start) / length + _WHOLE) + 2)
    inside = np.clip(borders, curve.start, curve.end)
    shares = np.diff(inside) / length
    means = np.diff(curve.area_up_to(inside)) / length / np.maximum(shares, _WHOLE)
    kept = (shares > 1 - 2 * _WHOLE) | ((shares > _ENOUGH) & ((means >= high) | (means <= low)))
    start, means = float(borders[:-1][kept][0]), means[kept]
    moves = np.diff(means, prepend=means[0])
    moves[np.abs(moves) < _CHANGE * np.ptp(curve.levels)] = 0
    sure = np.where(means >= high, 1, np.where(means <= low, -1, 0))
    last, following = _latest(sure), _latest(sure[::-1])[::-1]
    sags = (last * following < 0) & (last * (means - (low + high) / 2) > 0)  # as with de-emphasis
    votes = np.where(sure != 0, sure, np.where(sags, last, np.sign(moves)))
    votes[0] = votes[0] or (1 if means[0] > (means.max() + means.min()) / 2 else -1)
    values = _latest(votes) > 0
    off = np.abs(((edges - start) / length + 0.5) % 1 - 0.5)
    if edges.size > 1 and (off > _ASTRAY).mean() > _STRAYS:
        message = (
            f"many edges of {name} lie far from any bit's start, so {engineering(length, 's')} may not be its bit time"
        )
        shortest = engineering(float(np.diff(edges).min()), "s", 3)
        log.warn("bit-time", message, hint=f"Its shortest pulse is {shortest}. A clock has two bits in a period.")
    return Bits(values, start, length)


def _latest(votes: Array) -> Array:
    """Each zero takes the last vote before it."""
    return votes[np.maximum.accumulate(np.where(votes != 0, np.arange(len(votes)), 0))]


def _first_boundary(curve: Curve, length: float, first_edge: float) -> float:
    """The phase is that at which the bits' means differ most, which neither ringing nor noise moves far."""
    count = min(_PHASE_BITS, math.ceil((curve.end - first_edge) / length) + 1)
    starts = first_edge + length * (np.arange(_PHASES) / _PHASES - 1.5)
    means = np.diff(curve.area_up_to(starts[:, None] + length * np.arange(count + 2)), axis=1)
    best = float(starts[np.argmax((np.diff(means, axis=1) ** 2).sum(axis=1))])
    return best - length * math.floor((best - curve.start) / length + _WHOLE)


def _without_drift(edges: Array, length: float, name: str, log: Log) -> float:
    """An oscilloscope's clock is not the transmitter's."""
    if len(edges) < _DRIFT_EDGES:
        return length
    numbers = np.r_[0, np.cumsum(np.round(np.diff(edges) / length))]
    if not numbers[-1]:
        return length
    fitted = float(np.polyfit(numbers, edges - edges[0], 1)[0])
    scatter, left = (np.std(edges - numbers * each) for each in (length, fitted))
    if abs(fitted - length) * numbers[-1] < _DRIFT * length or left > min(scatter / 2, _DRIFT * length):
        return length
    log.note("bit-time-fitted", f"the edges of {name} give a bit time of {engineering(fitted, 's', 7)}, which is used")
    return fitted


def sent_by(source: Curve, length: float, name: str, log: Log) -> Bits:
    """Of a clean signal at the driver. Each edge is launched as it passes the middle of its swing."""
    middle = sum(source.levels) / 2
    bits = recovered(source, length, middle, middle, name, log).within(source)
    if not (changes := bits.changes).size:
        raise InputError("no-edges", f"{name} sends no bits", hint="Judge a signal that should stay still as quiet.")
    passes = np.sort(np.concatenate(source.above(middle)))
    launched = np.full(len(bits.values), np.nan)
    launched[changes] = passes[nearest(passes, bits.begins(changes))]
    return replace(bits, launched=launched)


def nearest(times: Array, wanted: Array) -> Array:
    """The places of those times, which are in order, that lie nearest to the wanted ones."""
    return ((times[1:] + times[:-1]) / 2).searchsorted(wanted)
