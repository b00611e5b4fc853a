"""Convert IBIS models for ngspice, and cross-check the result.

The names in `__all__` are the public API. Everything in the subpackages is internal, and may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ibis2spice.diagnostics import Diagnostic, Ibis2SpiceError, InputError, SimulatorError, UnsupportedError
from ibis2spice.version import VERSION

if TYPE_CHECKING:
    from ibis2spice.batches import Batch
    from ibis2spice.check.verdicts import Verdict
    from ibis2spice.circuit.waveforms import Waveforms
    from ibis2spice.hspice.opening import DeckOptions
    from ibis2spice.models.options import Emphasis, ModelOptions
    from ibis2spice.results.reading import read_waveforms
    from ibis2spice.tasks.checking import cross_check
    from ibis2spice.tasks.comparing import compare
    from ibis2spice.tasks.converting import Library, convert
    from ibis2spice.tasks.deembedding import deembed
    from ibis2spice.tasks.diagnosis import doctor
    from ibis2spice.tasks.listing import contents
    from ibis2spice.tasks.running import Simulation, run
    from ibis2spice.tasks.translating import translate

__version__ = VERSION
__all__ = [
    "Batch",
    "DeckOptions",
    "Diagnostic",
    "Emphasis",
    "Ibis2SpiceError",
    "InputError",
    "Library",
    "ModelOptions",
    "Simulation",
    "SimulatorError",
    "UnsupportedError",
    "Verdict",
    "Waveforms",
    "compare",
    "contents",
    "convert",
    "cross_check",
    "deembed",
    "doctor",
    "read_waveforms",
    "run",
    "translate",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "Batch": "batches",
    "DeckOptions": "hspice.opening",
    "Emphasis": "models.options",
    "Library": "tasks.converting",
    "ModelOptions": "models.options",
    "Simulation": "tasks.running",
    "Verdict": "check.verdicts",
    "Waveforms": "circuit.waveforms",
    "compare": "tasks.comparing",
    "contents": "tasks.listing",
    "convert": "tasks.converting",
    "cross_check": "tasks.checking",
    "deembed": "tasks.deembedding",
    "doctor": "tasks.diagnosis",
    "read_waveforms": "results.reading",
    "run": "tasks.running",
    "translate": "tasks.translating",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ibis2spice' has no attribute '{name}'")
        return getattr(importlib.import_module(f"ibis2spice.{_HOMES[name]}"), name)
