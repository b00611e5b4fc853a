"""From the runs of a link to its verdict and figures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.base.units import engineering
from ibis2spice.buffers.tables.buffer import Buffer
from ibis2spice.circuit.crossings import crossings
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.eyes import tables
from ibis2spice.eyes.bits import Bits, arrived
from ibis2spice.eyes.criteria import Criteria, overruled
from ibis2spice.eyes.curve import Curve
from ibis2spice.eyes.judge import Eye, Subject, judge
from ibis2spice.ibis.corners import column
from ibis2spice.links.decks import LinkSetup
from ibis2spice.links.patterns import Traffic

_NO_SIGNAL_VOLTS = 1e-3
# A pattern has settled if its last round is like one half-way through, within this share of the swing, as an RMS.
_SETTLED, _COMPARED_POINTS = 0.002, 4000
# The last round, after which the driver rests, is not judged. So many before it are.
_ROUNDS_JUDGED = 2
# Levels within this share of the swing are the same: the steady ones behind a capacitor, and the mean once it has charged.
_BLOCKED = 0.03


def timing_load(buffer: Buffer, *, differential: bool) -> dict[str, float]:
    """The model's own Vmeas, Cref, Rref and Vref; or else 50 ohm to `middle`, the usual termination voltage."""
    rails, kind, model = buffer.rails, buffer.kind, buffer.model
    middle = (
        rails["pu"] - 2 if kind.ecl else float(np.mean([rails["pu"]] * kind.pulldown + [rails["pd"]] * kind.pullup))
    )
    given = model.specified(column(buffer.options.corner))
    if "vmeas" not in given or differential or not ((kind.pullup and kind.pulldown) or "rref" in given):
        return {"middle": middle, "rref": 50.0, "cref": 0.0, "vref": middle}
    defaults = {"rref": 1e9, "cref": 0.0, "vref": 0.0, "vmeas": 0.0}
    return {"middle": middle} | {name: given.get(name, default) for name, default in defaults.items()}


@dataclass(frozen=True)
class Received:
    """The run with the link's own pattern."""

    waves: Waveforms
    traffic: Traffic
    bit: float

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.waves.x, self.waves["v(receiver)"])

    @cached_property
    def sent(self) -> Bits:
        bits = self.traffic.bits
        start = float(crossings(self.waves.x, self.waves["v(in)"], 0.5)[0][0]) - self.bit * bits.index("1")
        return Bits(np.array([bit == "1" for bit in bits]), start, self.bit)

    @property
    def is_dead(self) -> bool:
        return bool(np.ptp(self.curve.volts) < _NO_SIGNAL_VOLTS)

    @cached_property
    def bits(self) -> Bits:
        if self.is_dead:
            return self.sent
        bits = arrived(self.sent, self.curve)
        if bits.begins(len(bits.values) - 1) > self.curve.end:
            hint = "Is the channel's delay above 20 ns?"
            raise InputError("too-late", "the last bits had not arrived when the run ended", hint=hint)
        return bits

    def _round_begins(self, number: int) -> float:
        """In the middle of a bit, so that no edge is cut."""
        return float(self.bits.begins(self.traffic.first_bit(number))) - self.bit / 2

    @property
    def judged(self) -> tuple[float, float]:
        """All of a pattern that is sent once."""
        if (last := self.traffic.rounds - 1) == 0:
            return self.curve.start, min(float(self.bits.begins(len(self.bits.values))), self.curve.end)
        return self._round_begins(last - _ROUNDS_JUDGED), self._round_begins(last)

    @property
    def has_settled(self) -> bool:
        if (rounds := self.traffic.rounds) == 1 or self.is_dead:
            return True
        within = np.linspace(0, len(self.traffic.round) * self.bit, _COMPARED_POINTS)
        early, late = (self.curve.at(self._round_begins(n) + within) for n in (rounds // 2 - 1, rounds - 2))
        return bool(np.sqrt(np.mean((late - early) ** 2)) <= _SETTLED * np.ptp(late))


def _own_delays(test: Waveforms, vmeas: float | None) -> tuple[float, float]:
    """From the logic edge to the crossing in the test load: rising, and falling. NaN if there is none."""
    time, volts = test.x, test["v(test)"]
    when, rises = crossings(time, volts, (volts.max() + volts.min()) / 2 if vmeas is None else vmeas)
    fall, rise = crossings(time, test["v(in)"], 0.5)[0]
    up, down = (when[(rises == rising) & (when > edge)] - edge for rising, edge in ((True, rise), (False, fall)))
    return float(next(iter(up), math.nan)), float(next(iter(down), math.nan))


def judged_link(
    setup: LinkSetup, main: Received, test: Waveforms, still: Sequence[Waveforms], criteria: Criteria, log: Log
) -> tuple[Eye, Subject]:
    """`test` starts high, and has the driver in its test load too. In `still`, only the aggressors switch."""
    if main.is_dead and not setup.parameters:
        hint = "An open drain needs --termination. Are the channel's ports right?"
        raise InputError("no-signal", "no signal reaches the receiver", hint=hint)
    low, high = float(main.curve.volts[0]), float(test["v(receiver)"][0])
    own = setup.receiver.receiver(setup.corner, log, differential=setup.differential)
    receiver = overruled(own, criteria, (low + high) / 2, "the receiver", log)
    sent, window = main.sent, main.judged
    launched = sent.begins(np.arange(len(sent.values))) + np.where(
        sent.values, *_own_delays(test, setup.load.get("vmeas"))
    )
    curve = main.curve.between(*window)
    legs = [Curve(main.waves.x, main.waves[f"v({leg})"]).between(*window) for leg in setup.legs]
    subject = Subject(
        "the receiver", curve, receiver, criteria, replace(main.bits, launched=launched).within(curve), legs
    )
    known: dict[str, float | str] = {
        "overshoot": max(float(curve.volts.max()) - high, 0.0),
        "undershoot": max(low - float(curve.volts.min()), 0.0),
    }
    if not main.is_dead and abs(high - low) < _BLOCKED * np.ptp(curve.volts):
        known |= dict.fromkeys(("overshoot", "undershoot"), "the channel blocks DC")
        mean = float(curve.area_up_to(np.array(curve.end))) / (curve.end - curve.start)
        if abs(mean - low) > _BLOCKED * np.ptp(curve.volts):
            message = f"the channel blocks DC, and has not charged: the signal is {engineering(mean - low, 'V', 3)} off its level"
            log.warn(
                "not-charged", message, hint="The verdict is that of a start-up. Use a short pattern and 1 nF or less."
            )
    for name, end in (("crosstalk_near", "v(driver)"), ("crosstalk_far", "v(receiver)")) if still else ():
        known[name] = max(float(np.abs(waves[end] - waves[end][0]).max()) for waves in still)
    eye = judge(subject, log, known, corner=setup.corner, parameters=setup.parameters)
    if not main.has_settled:
        message = f"at {tables.label(eye)} the pattern has not settled after {len(sent.values)} bits"
        log.warn("not-settled", message)
    if not eye.parameters:  # a sweep is there to find what fails
        if not eye.width:
            log.warn(
                "closed-eye", f"at {eye.corner} the eye is not open at the receiver's level of {receiver.middle:.3g} V"
            )
        if not eye.passed:
            log.warn("link-fails", f"at {eye.corner} the link fails: {', '.join(eye.violation_counts)}")
    return eye, subject
