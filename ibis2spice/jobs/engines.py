"""The two engines, by name."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ibis2spice.base.diagnostics import InputError, Log, SimulatorError, nearest
from ibis2spice.circuit.analyses import Analysis, Transient
from ibis2spice.circuit.elements import Instance
from ibis2spice.circuit.expressions import GROUND
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.waveforms import Waveforms

ENGINES = ("ngspice", "reference")


def simulate(
    engine: str,
    circuit: Circuit,
    analysis: Analysis,
    log: Log,
    *,
    save: Collection[str] = (),
    timeout: float = 600,
    as_library: bool = False,
) -> Waveforms:
    """With `as_library`, ngspice gets the circuit as `convert` would write it, and not specialised to its sources."""
    if engine not in ENGINES:
        raise InputError("unknown-engine", f"there is no engine '{engine}'", hint=nearest(engine, ENGINES))
    if engine == "reference":
        from ibis2spice.reference.engine import simulate as on_reference

        return on_reference(circuit, analysis, log, save=save, timeout=timeout)
    from ibis2spice.ngspice.engine import simulate as simulate_as_given
    from ibis2spice.ngspice.passes.pipeline import specialised

    def on_ngspice(given: Circuit) -> Waveforms:
        given = given if as_library else specialised(given, [analysis], save)
        return simulate_as_given(given, analysis, log, save=save, timeout=timeout)

    try:
        return on_ngspice(circuit)
    except SimulatorError as error:
        stuck = (
            error.diagnostics[0].code == "no-operating-point"
            and isinstance(analysis, Transient)
            and not analysis.cosimulation
        )
        if not stuck or not (start := _start(circuit)):
            raise
    log.warn("start-from-reference", "ngspice found no operating point, and starts from the reference solver's")
    return on_ngspice(replace(circuit, initial=start))


def _start(circuit: Circuit) -> dict[str, float]:
    """The voltages at time zero, for the nodes that a subcircuit drives. Nothing if the reference solver cannot tell."""
    try:
        found = simulate("reference", circuit, Transient(1e-15, 1e-15), Log(), timeout=60)
    except (InputError, SimulatorError):
        return {}
    nodes = {node for e in circuit.elements if isinstance(e, Instance) for node in e.nodes} - {GROUND}
    return {node: float(found[f"v({node})"][0]) for node in sorted(nodes)} | dict(circuit.initial)
