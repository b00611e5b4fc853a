"""What an independent source does in time."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ibis2spice.circuit.expressions import Expr


@dataclass(frozen=True)
class Pwl:
    """Straight lines between points in strictly rising time, with the end values held."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None = None
    """A time after which the corners, though not the values, tend to repeat: the bit time of a pattern."""


@dataclass(frozen=True)
class Pulse:
    """A trapezoid from `initial` to `pulsed` and back, every `period` from `delay` on.

    The delay may be negative, by less than a period.
    """

    initial: float
    pulsed: float
    delay: float
    rise: float
    fall: float
    width: float
    period: float


@dataclass(frozen=True)
class Sine:
    """offset + amplitude * exp(-damping * t) * sin(2 pi frequency t + phase), with t counted from `delay`."""

    offset: float
    amplitude: float
    frequency: float
    delay: float = 0.0
    damping: float = 0.0
    phase: float = 0.0
    """In degrees."""


@dataclass(frozen=True)
class Formula:
    """An expression of time, with the times at which it has corners."""

    value: Expr
    corners: tuple[float, ...] = ()
    edge: float = math.inf
    """The time for its full swing at its steepest slope."""
    swing: float = 0.0


@dataclass(frozen=True)
class OpenPwl:
    """A Pwl in a library, whose run has no known end and whose parameters may have no values yet."""

    times: tuple[Expr | float, ...]
    values: tuple[Expr | float, ...]
    repeat_from: int | None = None
    """The point that follows the last, for ever."""
    period: Expr | float | None = None
    corners: tuple[Expr | float, ...] = ()
    """Once it repeats, every corner is a whole number of periods from one of these."""


@dataclass(frozen=True)
class External:
    """The value comes from the user's function in a co-simulation."""


Stimulus = Pwl | Pulse | Sine | Formula | OpenPwl | External


def logic_edges(times: list[float], *, start: bool = False, edge: float = 1e-12) -> Pwl:
    """A logic signal of 0 and 1 V whose edges pass a buffer's 0.8 V and 0.2 V thresholds at the given times."""
    points = [(0.0, float(start))]
    for time in times:
        level = points[-1][1]
        points += [(time - 0.8 * edge, level), (time + 0.2 * edge, 1 - level)]
    return Pwl(tuple(t for t, _ in points), tuple(v for _, v in points))
