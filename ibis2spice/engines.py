"""The two engines, by name."""

from __future__ import annotations

from collections.abc import Collection

from ibis2spice.circuit.analyses import Analysis
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.diagnostics import InputError, Log, nearest

ENGINES = ("ngspice", "reference")


def simulate(
    engine: str, circuit: Circuit, analysis: Analysis, log: Log, *, save: Collection[str] = (), timeout: float = 600
) -> Waveforms:
    if engine == "ngspice":
        from ibis2spice.ngspice.engine import simulate as run
    elif engine == "reference":
        from ibis2spice.reference.engine import simulate as run
    else:
        raise InputError("unknown-engine", f"there is no engine '{engine}'", hint=nearest(engine, ENGINES))
    return run(circuit, analysis, log, save=save, timeout=timeout)
