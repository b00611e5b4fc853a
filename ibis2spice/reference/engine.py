"""Run an analysis on the reference solver."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ibis2spice.base.diagnostics import Log, SimulatorError, UnsupportedError
from ibis2spice.base.progress import simulated_time
from ibis2spice.base.units import Array, engineering
from ibis2spice.circuit.analyses import Ac, Analysis, DcSweep, Noise, OperatingPoint, Transient
from ibis2spice.circuit.elements import Element, Source
from ibis2spice.circuit.netlist import Circuit, flatten
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.reference.compiler import Layout
from ibis2spice.reference.diodes import expanded
from ibis2spice.reference.kernel.jit import clock
from ibis2spice.reference.networks.grid import Grid
from ibis2spice.reference.parts import Signal, independent_parts, without_idle_logic
from ibis2spice.reference.recording import MOST_VALUES, Recording, merged
from ibis2spice.reference.static import Solver
from ibis2spice.reference.system import System
from ibis2spice.reference.transient import Integrator

# Unless the circuit gives its own: this keeps delays within some 0.3%, however long the analysis's step.
_RELTOL = 1e-4
_STEP_SHARE = 0.3  # of that is allowed in one step


def simulate(
    circuit: Circuit, analysis: Analysis, log: Log, *, save: Collection[str] = (), timeout: float = 600
) -> Waveforms:
    """`save` names the signals that are wanted, such as `v(out)`; by default all are kept."""
    elements = [part for element in flatten(circuit) for part in expanded(element, circuit)]
    wanted = _Wanted(elements, save)
    with np.errstate(all="ignore"):  # Newton's method notices overflow by itself
        match analysis:
            case Noise():
                message = "the reference solver has no .noise"
                raise UnsupportedError("reference-noise", message, hint="Use --engine ngspice.")
            case Transient():
                return _transient(circuit, elements, analysis, wanted, log, timeout)
            case _:
                return _static(circuit, System(elements, wanted.currents), analysis, wanted)


class _Wanted:
    """Node voltages and the currents of independent sources."""

    def __init__(self, elements: Sequence[Element], save: Collection[str]) -> None:
        self._save = set(save)
        self.currents = {
            e.name for e in elements if isinstance(e, Source) and (not save or f"i({e.name})" in self._save)
        }

    def includes(self, signal: Signal) -> bool:
        quantity, name = signal
        if quantity == "v":
            return not self._save or f"v({name})" in self._save
        return quantity == "i" and name in self.currents

    def places(self, system: System) -> dict[str, int]:
        return {"{}({})".format(*signal): place for signal, place in system.unknowns.items() if self.includes(signal)}


def _static(circuit: Circuit, system: System, analysis: OperatingPoint | DcSweep | Ac, wanted: _Wanted) -> Waveforms:
    solver, names = Solver(Layout(system)), wanted.places(system)
    places = list(names.values())
    if isinstance(analysis, DcSweep):
        swept, points = {source.name: place for place, source in system.sources}[analysis.source], list[Array]()
        for value in analysis.values:
            solver.values[swept] = value
            if not points:
                solver.start_from(circuit.guesses)
            solver.operating_point()
            points.append(solver.values[places])
        kind, axis, x, rows = "dc", analysis.source, np.array(analysis.values), np.array(points)
    else:
        solver.start_from(circuit.guesses)
        solver.operating_point()
        kind, axis, x, rows = "op", "", np.zeros(1), solver.values[places][None]
    if isinstance(analysis, Ac):
        kind, axis, x = "ac", "frequency", np.array(analysis.frequencies)
        rows = solver.small_signal(analysis.frequencies, places)
    return Waveforms(kind, axis, x, {"v(0)": np.zeros(len(x), rows.dtype), **dict(zip(names, rows.T.copy()))})


def _transient(
    circuit: Circuit, elements: list[Element], analysis: Transient, wanted: _Wanted, log: Log, timeout: float
) -> Waveforms:
    deadline = clock() + timeout
    systems = [System(part, wanted.currents) for part in _parts(elements, analysis, wanted)]
    kept = _signals_of_each(systems, wanted)
    recordings, columns = list[Recording](), sum(len(names) + 1 for names in kept if names) or 1
    with simulated_time(analysis.stop) as reached:

        def passed(time: float) -> None:
            if clock() > deadline:
                raise SimulatorError("reference-timeout", f"the reference solver did not finish in {timeout:g} s")
            reached((len(recordings) * analysis.stop + time) / len(systems))

        for system, names in zip(systems, kept):
            is_wanted = bool(names) or not (any(kept) or recordings)  # with no signals, the first part gives the time
            room = MOST_VALUES * (len(names) + 1) / columns if is_wanted else 0.0
            recordings.append(_integrated(system, circuit, analysis, names, room, passed, log))
    whole = merged([each for each in recordings if each.names] or recordings[:1], analysis.stop, MOST_VALUES)
    if whole.tolerance:
        share = f"{100 * whole.tolerance:.2g}% of each signal's range"
        log.note(
            "thinned",
            f"to fit in memory, this run keeps fewer time points; straight lines between them are within {share}",
        )
    times, signals = whole.arrays()
    return Waveforms("tran", "time", times, {"v(0)": np.zeros(len(times)), **signals})


def _integrated(
    system: System,
    circuit: Circuit,
    analysis: Transient,
    names: dict[str, int],
    room: float,
    passed: Callable[[float], None],
    log: Log,
) -> Recording:
    """One part, with `room` for so many values. It runs again if its networks' grid proves too coarse."""
    tolerance = _STEP_SHARE * float(circuit.options.get("reltol", _RELTOL / circuit.tightening))
    grid, width = Grid(system, analysis), len(names) + 1
    while True:
        integrator, recording = (
            Integrator(system, analysis, tolerance, grid.step),
            Recording(list(names), analysis.stop, room),
        )
        integrator.start(circuit.initial, circuit.guesses)
        for rows in integrator.rows([*names.values(), *grid.places]):
            grid.watch(rows[:, 0], rows[:, width:])
            if room:
                recording.add(rows[:, :width])
            passed(integrator.now)
        if analysis.cosimulation or not (finer := grid.finer()):  # a program cannot be asked twice
            break
        grid = finer
    if grid.step and grid.is_too_coarse:
        message = f"edges through lossy lines and networks are smeared over {engineering(grid.step, 's', 2)}"
        log.warn("coarse-grid", message, hint="Shorten the run or its step, or use --engine ngspice.")
    return recording


def _parts(elements: list[Element], analysis: Transient, wanted: _Wanted) -> list[list[Element]]:
    """A program in a co-simulation may tie any nets together."""
    if program := analysis.cosimulation:
        read = {("v", node) for node in program.nodes}
        return [without_idle_logic(elements, lambda signal: signal in read or wanted.includes(signal))]
    return independent_parts(without_idle_logic(elements, wanted.includes))


def _signals_of_each(systems: list[System], wanted: _Wanted) -> list[dict[str, int]]:
    """Of a shared source, one part keeps the voltage, and each its share of the current."""
    kept, voltages = [], set[str]()
    for system in systems:
        kept.append({name: place for name, place in wanted.places(system).items() if name not in voltages})
        voltages.update(name for name in kept[-1] if name.startswith("v"))
    return kept
