"""What an analysis gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ibis2spice.base.diagnostics import InputError, nearest
from ibis2spice.base.units import Array


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Signals against one axis, as numpy arrays by name: `v(out)`, `i(v1)`."""

    analysis: str
    """`op`, `dc`, `ac`, `noise` or `tran`."""
    axis: str
    """`time`, `frequency` or the swept name."""
    x: Array
    signals: Mapping[str, Array]
    axis_digits: int | None = None
    """How many digits a file kept of the axis, where that is few enough to matter."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The values that a sweep has in this run, where the source tells them."""

    def __getitem__(self, name: str) -> Array:
        key = name.lower().replace(" ", "")
        if key == self.axis:
            return self.x
        for candidate in (key, f"v({key})"):
            if candidate in self.signals:
                return self.signals[candidate]
        for own in (own for own in self.signals if own.replace(" ", "") == key):
            return self.signals[own]
        raise InputError("unknown-signal", f"there is no signal {name}", hint=nearest(key, self.signals))
