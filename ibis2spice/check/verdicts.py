"""The outcome of a check, and the limits that it is held to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ibis2spice.diagnostics import Diagnostic

Status = Literal["fail", "bad-data", "skipped", "pass"]
STATUSES: tuple[Status, ...] = ("fail", "bad-data", "skipped", "pass")
"""Worst first."""

REPLAY_TOLERANCE = 0.01
RAMP_TOLERANCE = 0.05
ENGINE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Verdict:
    """Errors are worst differences as fractions of the swing, or None where they do not apply."""

    file: str
    model: str | None
    corner: str | None
    status: Status
    reason: str = ""
    data_error: float | None = None
    replay_error: float | None = None
    engine_error: float | None = None
    unused_table_error: float | None = None
    """The replay error of the V-T tables that Ku and Kd were not taken from. It does not decide the status."""
    diagnostics: tuple[Diagnostic, ...] = ()
