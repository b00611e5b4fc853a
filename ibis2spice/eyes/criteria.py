"""What a signal is held to: by the user, and by its receiver's model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ibis2spice.base.diagnostics import InputError, Log
from ibis2spice.buffers.blocks.receivers import thresholds
from ibis2spice.buffers.tables.buffer import Buffer
from ibis2spice.ibis.corners import column


@dataclass(frozen=True)
class Criteria:
    """In volts and seconds. Each that is given takes the place of the receiver's own."""

    vinl: float | None = None
    vinh: float | None = None
    vmin: float | None = None
    vmax: float | None = None
    """With `vmin`, the absolute limits. For a pair, they hold for each pin."""
    mask: tuple[float, float] | None = None
    """The width and height of a rectangle in the middle of the eye, which the signal must stay out of."""
    setup: float = 0.0
    hold: float = 0.0
    """With `setup`, the least that is needed against a clock."""

    def __post_init__(self) -> None:
        for low, high, names in (
            (self.vinl, self.vinh, "vinl is above vinh"),
            (self.vmin, self.vmax, "vmin is above vmax"),
        ):
            if low is not None and high is not None and low > high:
                raise InputError("bad-value", names)
        if self.mask and not (self.mask[0] >= 0 and self.mask[1] > 0):
            raise InputError("bad-value", "a mask needs a width and a height")


@dataclass(frozen=True)
class Limit:
    """A signal may pass `level` for so long, by so much area, and as far as `peak`. A low limit is upside down."""

    level: float
    seconds: float = 0.0
    peak: float = math.inf
    area: float = math.inf


@dataclass(frozen=True)
class Receiver:
    """A bit must reach `low` or `high`, which are the AC levels, and then keep the DC level."""

    low: float
    high: float
    low_kept: float
    high_kept: float
    below: tuple[Limit, ...] = ()
    above: tuple[Limit, ...] = ()
    rails: tuple[float, float] | None = None
    slowest: float = math.inf
    """The longest that an edge may take between the AC levels."""
    crossing: tuple[float, float] = (-math.inf, math.inf)
    """Where the two pins of a pair may cross."""

    @classmethod
    def plain(cls, low: float, high: float) -> Receiver:
        return cls(low, high, low, high)

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def towards(self, sign: float) -> tuple[float, float]:
        """The level to reach and the level to keep, for a 1; or with a sign of -1, upside down for a 0."""
        return (self.high, self.high_kept) if sign > 0 else (-self.low, -self.low_kept)


def receiver_of(buffer: Buffer, log: Log, vdiff: float | None = None) -> Receiver:
    """With `vdiff`, of a pair."""
    group = {name: value.typ for name, value in buffer.model.groups.get("receiver thresholds", {}).items()}
    if vdiff is not None:
        kept = min(abs(group.get("vdiff_dc", vdiff)), vdiff)
        crossing = group.get("vcross_low", -math.inf), group.get("vcross_high", math.inf)
        found = Receiver(-vdiff, vdiff, -kept, kept, slowest=group.get("tdiffslew_ac", math.inf), crossing=crossing)
    else:
        found = Receiver.plain(*thresholds(buffer, log))
        if {"vth", "vinh_ac", "vinl_ac"} <= group.keys():
            slack = {n: max(abs(group[f"{n}_ac"]) - abs(group.get(f"{n}_dc", math.inf)), 0.0) for n in ("vinl", "vinh")}
            found = replace(found, low_kept=found.low + slack["vinl"], high_kept=found.high - slack["vinh"])
            found = replace(found, slowest=group.get("tslew_ac", math.inf))
    rails = buffer.rails["gc"], buffer.rails["pc"]
    spec = buffer.model.specified(column(buffer.options.corner))
    return replace(found, below=_limits(spec, "low", rails[0]), above=_limits(spec, "high", rails[1]), rails=rails)


def _limits(spec: dict[str, float], side: str, rail: float) -> tuple[Limit, ...]:
    """The static limit may be passed for D_overshoot_time, up to the dynamic one. Amplitude and area count from the rail."""
    sign, limits = 1 if side == "high" else -1, []
    static, dynamic = spec.get(f"s_overshoot_{side}"), spec.get(f"d_overshoot_{side}")
    if static is not None and dynamic is not None:
        limits.append(Limit(sign * static, spec.get("d_overshoot_time", 0.0), sign * dynamic))
    else:
        limits += [Limit(sign * level) for level in (static, dynamic) if level is not None]
    height, area = (abs(spec.get(f"d_overshoot_{name}_{side[0]}", math.inf)) for name in ("ampl", "area"))
    if min(height, area) < math.inf:
        limits.append(Limit(sign * rail, math.inf, sign * rail + height, area))
    return tuple(limits)


def overruled(receiver: Receiver | None, criteria: Criteria, middle: float, name: str, log: Log) -> Receiver:
    """With no thresholds from anywhere, the `middle` of the signal's swing serves for both."""
    low, high = criteria.vinl, criteria.vinh
    if receiver is None:
        if (low is None) != (high is None):
            raise InputError("no-thresholds", f"{name} has no receiver, and so needs both vinl and vinh")
        if low is None:
            message = f"{name} has no thresholds, and is judged at the middle of its swing, {middle:.3g} V"
            log.warn("no-thresholds", message, hint="Give --vinl and --vinh, or a receiver.")
        receiver = Receiver.plain(middle, middle)
    if low is not None:
        receiver = replace(receiver, low=low, low_kept=low)
    if high is not None:
        receiver = replace(receiver, high=high, high_kept=high)
    if receiver.low_kept > receiver.high_kept:
        raise InputError("bad-value", f"vinl, {receiver.low_kept:g} V, is above vinh, {receiver.high_kept:g} V")
    if criteria.vmin is not None:
        receiver = replace(receiver, below=(Limit(-criteria.vmin),))
    if criteria.vmax is not None:
        receiver = replace(receiver, above=(Limit(criteria.vmax),))
    return receiver
