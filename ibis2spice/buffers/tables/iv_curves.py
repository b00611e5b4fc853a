"""I-V curves: the current into the pad, against the voltage between the pad and a rail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.expressions import GROUND, Expr, Lookup, Voltage

# Telling two clamp tables that were cut from one sweep.
_LARGEST_OVERRUN = 1  # volts by which the power clamp's table may run on, level, past its rail
_LEAKAGE = 1e-5  # amperes: less at the seam is no termination, and may as well count twice
_SEAM_TOLERANCE = 0.1  # the share by which the two tables' currents may differ there
_SAME_VOLTAGE = 1e-6  # volts: a row this close to the seam gives way to the seam's own

# Far is so many times a table's span. An end is flat if twice as far gives less than so many times the current.
_FAR, _FLAT = 3, 1.5
_VOLT_DECIMALS = 9  # rows of two tables that differ only by rounding become one
_SMOOTH_PARTS = 6  # of each interval: straight lines then miss the curve by about 1/36 of what they did


@dataclass(frozen=True, eq=False)
class IvCurve:
    """`below_rail` marks a table whose voltage is rail minus pad, as a pullup's is."""

    volts: Array
    amps: Array
    rail: str
    rail_voltage: float
    below_rail: bool

    def __call__(self, pad: Array) -> Array:
        """The current into the pad, with the rail at its nominal voltage."""
        return extrapolate(
            self.rail_voltage - pad if self.below_rail else pad - self.rail_voltage, self.volts, self.amps
        )

    @property
    def pad_voltages(self) -> Array:
        return self.rail_voltage - self.volts if self.below_rail else self.rail_voltage + self.volts

    def expression(self, pad: str, rail: str, shift: Expr | float = 0.0) -> Expr:
        """The current from pad to rail. `shift` moves the curve up the pad's voltage."""
        across = Voltage(rail, pad) + shift if self.below_rail else Voltage(pad, rail) - shift
        return Lookup(across, *self._homing)

    @cached_property
    def _homing(self) -> tuple[Array, Array]:
        """Far beyond any real voltage, a flat end turns into a line through the point of least current.

        Newton's method may fling a pad there, and would then jump from one flat end to the other for ever.
        """
        volts, amps, reach = self.volts, self.amps, _FAR * np.ptp(self.volts)
        least = volts[np.abs(amps) == np.abs(amps).min()]
        for far in (least[len(least) // 2] + np.array([1, 2]) * way for way in (-reach, reach)):
            there, further = extrapolate(far, self.volts, self.amps)
            if there and further / there < _FLAT:
                volts, amps = np.r_[volts, far], np.r_[amps, there, 2 * there]
        order = np.argsort(volts)
        return volts[order], amps[order]


def against_ground(curves: Sequence[IvCurve]) -> IvCurve:
    """The sum of the curves against the pad's own voltage, with their rails at their nominal voltages."""
    volts = np.unique(np.concatenate([curve.pad_voltages for curve in curves]).round(_VOLT_DECIMALS))
    return IvCurve(volts, np.sum([curve(volts) for curve in curves], axis=0), GROUND, 0.0, below_rail=False)


def extrapolate(at: Array, x: Array, y: Array) -> Array:
    """Piecewise-linear interpolation that continues the end segments."""
    below = np.minimum(at - x[0], 0) * (y[1] - y[0]) / (x[1] - x[0])
    above = np.maximum(at - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.interp(at, x, y) + below + above


def extended(volts: Array, amps: Array, *, below_rail: bool, clamp: bool) -> tuple[Array, Array]:
    """The table with ends that are safe to continue in straight lines.

    An end that slopes the wrong way would continue as a negative resistance, so it is held level. So is the
    inner end of a clamp that stops at or before its own rail: a diode that is off stays off.
    """
    direction = -1 if below_rail else 1
    if direction * (amps[1] - amps[0]) < 0:
        volts, amps = np.r_[volts[0] - 1, volts], np.r_[amps[0], amps]
    if clamp and volts[-1] < 0:
        volts, amps = np.r_[volts, 0.0], np.r_[amps, 0.0]
    if direction * (amps[-1] - amps[-2]) < 0 or (clamp and volts[-1] <= 0):
        volts, amps = np.r_[volts, volts[-1] + 1], np.r_[amps, amps[-1]]
    return volts, amps


def joined(power: IvCurve, ground: IvCurve) -> tuple[IvCurve, IvCurve] | None:
    """Clamps that were cut from one sweep at the supply, made to add up to that sweep; None for any others.

    With on-die termination both tables end on the same current, which would count twice if each went on.
    """
    seam = np.array(power.rail_voltage)
    shared = float(power(seam))
    stops_there = np.all(power.amps[power.volts >= 0] == shared) and power.volts[-1] <= _LARGEST_OVERRUN
    if not stops_there or abs(shared) < _LEAKAGE or abs(ground(seam) - shared) > _SEAM_TOLERANCE * abs(shared):
        return None
    end = power.rail_voltage - ground.rail_voltage
    below = ground.volts < end - _SAME_VOLTAGE
    volts, amps = np.r_[ground.volts[below], end, end + 1], np.r_[ground.amps[below], ground(seam), ground(seam)]
    return replace(power, amps=power.amps - shared), replace(ground, volts=volts, amps=amps)


def refined(x: Array, factor: int) -> Array:
    """The grid with each interval cut into equal parts."""
    return np.interp(np.arange((len(x) - 1) * factor + 1) / factor, np.arange(len(x)), x)


def smoothed(volts: Array, amps: Array) -> tuple[Array, Array]:
    """The table sampled from a smooth curve through its points, which does not overshoot them.

    The curve is PCHIP: Fritsch and Butland, SIAM J. Sci. Stat. Comput. 5(2), 1984.
    """
    from scipy.interpolate import PchipInterpolator

    fine = refined(volts, _SMOOTH_PARTS)
    return fine, PchipInterpolator(volts, amps)(fine)
