"""How large an input may be. The limits turn a runaway into a quick refusal."""

from __future__ import annotations

from dataclasses import dataclass

from ibis2spice.base.diagnostics import InputError, Location

_LIMITS = {
    "levels of nesting": 60,
    "lines": 5e6,
    "included files": 1e4,
    "elements": 5e6,
    "runs": 1e4,
    "points": 2e6,
    "time steps": 1e9,
}


@dataclass(frozen=True)
class Limits:
    factor: float = 1.0

    def check(self, what: str, count: float, where: Location | None) -> None:
        if not count <= (limit := _LIMITS[what] * self.factor):
            message = f"this makes {count:.6g} {what}, and the limit is {limit:.6g}"
            raise InputError("too-large", message, where, "If that is meant, raise all limits with --limits FACTOR.")
