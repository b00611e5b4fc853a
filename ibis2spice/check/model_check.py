"""Judge one model at one corner: against itself, against its tables, and on two engines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ibis2spice.check.benches import Bench, load_bench, replay_bench
from ibis2spice.check.verdicts import ENGINE_TOLERANCE, RAMP_TOLERANCE, REPLAY_TOLERANCE, Verdict, unfinished
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Subcircuit
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.diagnostics import InputError, Log, SimulatorError
from ibis2spice.engines import simulate
from ibis2spice.ibis.records import Model
from ibis2spice.models.buffer_circuit import Converted, convert_model
from ibis2spice.models.options import BufferOptions
from ibis2spice.models.traces import DATA_TOLERANCE, Trace, first_passing
from ibis2spice.units import Array


class Runner(Protocol):
    def __call__(self, bench: Bench, engine: str) -> Waveforms: ...


@dataclass(frozen=True, eq=False)
class Replay:
    """A trace with the simulation of it, in the trace's own time."""

    trace: Trace
    used: bool
    time: Array
    volts: Array

    @property
    def error(self) -> float:
        trace = self.trace
        if trace.given:
            return float(np.abs(np.interp(trace.time, self.time, self.volts) - trace.volts).max() / trace.swing)
        levels = trace.volts[0] + np.array([0.2, 0.8]) * (trace.volts[-1] - trace.volts[0])
        start, end = (first_passing(self.time, self.volts, level) for level in levels)
        return float(np.nan_to_num(abs((end - start) / trace.edge_time - 1), nan=1.0))

    @property
    def passes(self) -> bool:
        return self.error <= (REPLAY_TOLERANCE if self.trace.given else RAMP_TOLERANCE)


def check_model(model: Model, corner: str, engine: str = "ngspice", timeout: float = 120) -> Verdict:
    """With the reference solver as the engine there is no second opinion, and so no engine error."""
    log = Log()
    verdict = Verdict(model.where.file, model.name, corner, "pass")

    def run(bench: Bench, engine: str) -> Waveforms:
        save = (*bench.probes, *bench.logic_probes)
        return simulate(engine, bench.circuit, bench.analysis, log, save=save, timeout=timeout)

    try:
        converted = convert_model(model, BufferOptions(corner), log)
        verdict = judge(verdict, converted, converted.subcircuit("model"), run, engine, log)
    except (InputError, SimulatorError) as error:
        verdict = unfinished(verdict, error, log)
    return replace(verdict, diagnostics=tuple(log))


def replay(converted: Converted, subcircuit: Subcircuit, run: Runner, engine: str) -> list[Replay]:
    used = [trace for edge in converted.edges for trace in edge.used]
    traces = used + [t for edge in converted.edges for t in edge.tables if t.usable and t not in used]
    if not traces:
        return []
    bench = replay_bench(converted, subcircuit, traces)
    step, stop = bench.analysis.step, bench.analysis.stop
    # A slow buffer may turn off a thousand times faster than it turns on. One short step for all of its tables
    # would be wasted, so they are covered by ever longer runs with ever longer steps.
    times, volts, covered = [], [], -1.0
    while covered < stop:
        end = stop if stop < 2500 * step else min(bench.start + 1500 * step, stop)
        found = run(replace(bench, analysis=Transient(step, end)), engine)
        times.append(found.x[found.x > covered] - bench.start)
        volts.append(np.array([found[probe][found.x > covered] for probe in bench.probes]))
        covered, step = end, min(8 * step, stop / 1000)
    return [Replay(t, t in used, np.concatenate(times), v) for t, v in zip(traces, np.concatenate(volts, axis=1))]


def engine_error(bench: Bench, ours: Waveforms, theirs: Waveforms) -> float:
    errors = []
    for probe in bench.probes:
        difference = np.interp(ours.x, theirs.x, theirs[probe]) - ours[probe]
        errors.append(np.abs(difference).max() / max(np.ptp(ours[probe]), 1e-3))
    # A logic output jumps, so it counts by the share of the time in which the engines disagree.
    grid = np.linspace(0, bench.analysis.stop, 20001)
    for probe in bench.logic_probes:
        errors.append(np.abs(np.interp(grid, theirs.x, theirs[probe]) - np.interp(grid, ours.x, ours[probe])).mean())
    return float(max(errors))


def both_engines(bench: Bench, run: Runner) -> tuple[Waveforms, Waveforms]:
    """The reference solver's result and ngspice's. A difference that a shorter step removes is not the model's."""

    def with_step(factor: float) -> Bench:
        return replace(bench, analysis=replace(bench.analysis, step=factor * bench.analysis.step))

    # The reference solver controls its error tightly, and needs less help from a short step.
    pair = run(with_step(20), "reference"), run(bench, "ngspice")
    if engine_error(bench, *pair) > ENGINE_TOLERANCE / 2:
        strict = replace(with_step(2), circuit=replace(bench.circuit, options={"reltol": 1e-5}))
        pair = run(strict, "reference"), run(with_step(0.1), "ngspice")
    return pair


def judge(
    verdict: Verdict, converted: Converted, subcircuit: Subcircuit, run: Runner, engine: str, log: Log
) -> Verdict:
    tables = [trace for edge in converted.edges for trace in edge.tables]
    replays = replay(converted, subcircuit, run, engine)
    verdict = replace(
        verdict,
        data_error=max((trace.data_error for trace in tables), default=None),
        replay_error=max((r.error for r in replays if r.used), default=None),
        unused_table_error=max((r.error for r in replays if not r.used), default=None),
    )
    for unused in (r for r in replays if not r.used and r.error > 5 * REPLAY_TOLERANCE):
        message = f"{verdict.model} at {verdict.corner} misses this unused table by {unused.error:.1%} of its swing"
        log.warn("unused-table-missed", message, unused.trace.where)
    missed = [r for r in replays if r.used and not r.passes]
    for edge in converted.edges:
        if edge.contradiction and any(r.trace in edge.used for r in missed):
            return replace(verdict, status="bad-data", reason=f"line {edge.used[0].where.line}: {edge.contradiction}")
    if engine != "reference":
        bench = load_bench(converted, subcircuit)
        error = engine_error(bench, *both_engines(bench, run))
        verdict = replace(verdict, engine_error=error)
        if error > ENGINE_TOLERANCE:
            return replace(verdict, status="fail", reason=f"the engines differ by {error:.2%} of the swing")
    worst = max(tables, key=lambda trace: trace.data_error, default=None)
    if worst and worst.data_error > DATA_TOLERANCE:
        return replace(verdict, status="bad-data", reason=f"line {worst.where.line}: {worst.disagreement}")
    for r in missed:
        return replace(verdict, status="fail", reason=f"line {r.trace.where.line}: the replay is off by {r.error:.2%}")
    return verdict
