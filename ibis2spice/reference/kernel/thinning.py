"""Leave out the time points that straight lines between the others stand in for.

This is the fan method: Gardenhire, "Redundancy reduction, the key to adaptive telemetry", National Telemetering
Conference, 1964.
"""

from __future__ import annotations

import math

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import entry, inner, record

FAN = record(tolerance=float, least=float, most=float)
"""For one signal: the slopes of the lines from the last kept point that pass near enough to all points since."""


@entry
def thin(times: Array, rows: Array, fans: Array, kept: Array) -> None:
    """Mark the rows to keep. The first and the last are among them."""
    anchor = 0
    for row in range(len(times)):
        kept[row] = row == 0 or row == len(times) - 1
        if row > anchor + 1 and not _is_inside(fans, rows[anchor], rows[row], times[row] - times[anchor]):
            anchor = row - 1
            kept[anchor] = True
        if row > anchor:
            _narrow(fans, rows[anchor], rows[row], times[row] - times[anchor], row == anchor + 1)


@inner
def _is_inside(fans: Array, start: Array, end: Array, span: float) -> bool:
    inside = True
    for k in range(len(fans)):
        inside &= fans[k].least * span <= end[k] - start[k] <= fans[k].most * span
    return inside


@inner
def _narrow(fans: Array, start: Array, end: Array, span: float, is_first: bool) -> None:
    per_span = 1 / span
    for k in range(len(fans)):
        fan, rise = fans[k], end[k] - start[k]
        fan.least = max(-math.inf if is_first else fan.least, (rise - fan.tolerance) * per_span)
        fan.most = min(math.inf if is_first else fan.most, (rise + fan.tolerance) * per_span)
