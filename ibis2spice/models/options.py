"""The choices that a user has about a buffer. The names follow the B element's keywords."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class EdgeOptions:
    """How the Ku and Kd of one direction are found."""

    tables: int | None = None
    """Use the first two waveforms, the first, or with 0 the ramp. None takes the best data that there is."""
    tune: float = 0.1
    """With one waveform or a ramp, the part of the edge in which the other device turns off."""
    time_scale: float = 1.0
    cut_start: float | None = 0.0
    """Seconds taken off the start of the tables; None takes off their dead time."""
    cut_end: float | None = 0.0
    """Seconds taken off the end of the tables; None takes off their flat tail."""


@dataclass(frozen=True)
class BufferOptions:
    corner: str = "typ"
    external_supply: bool = False
    rise: EdgeOptions = EdgeOptions()
    fall: EdgeOptions = EdgeOptions()
    scales: Mapping[str, float] = field(default_factory=dict)
    """Factors on the currents of `pu`, `pd`, `pc` and `gc`. Ku and Kd come from the unscaled tables."""
    supply_scales: Mapping[str, float] = field(default_factory=dict)
    """How strongly the currents of `pu` and `pd` follow a change in an external supply."""
    c_comp_shares: Mapping[str, float] | None = None
    """The parts of C_comp that go to each rail, in place of the file's own arrangement."""
    smooth_curves: bool = False
