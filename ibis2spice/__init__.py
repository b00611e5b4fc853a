"""Convert IBIS models for ngspice, and cross-check the result.

The names in `__all__` are the public API. Everything in the subpackages is internal, and may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ibis2spice.diagnostics import Diagnostic, Ibis2SpiceError, InputError, SimulatorError, UnsupportedError
from ibis2spice.version import VERSION

if TYPE_CHECKING:
    from ibis2spice.check.verdicts import Verdict
    from ibis2spice.tasks.checking import cross_check
    from ibis2spice.tasks.converting import Library, convert
    from ibis2spice.tasks.diagnosis import doctor
    from ibis2spice.tasks.listing import contents

__version__ = VERSION
__all__ = [
    "Diagnostic",
    "Ibis2SpiceError",
    "InputError",
    "Library",
    "SimulatorError",
    "UnsupportedError",
    "Verdict",
    "contents",
    "convert",
    "cross_check",
    "doctor",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "Library": "tasks.converting",
    "Verdict": "check.verdicts",
    "contents": "tasks.listing",
    "convert": "tasks.converting",
    "cross_check": "tasks.checking",
    "doctor": "tasks.diagnosis",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ibis2spice' has no attribute '{name}'")
        return getattr(importlib.import_module(f"ibis2spice.{_HOMES[name]}"), name)
