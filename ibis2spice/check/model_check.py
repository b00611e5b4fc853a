"""Judge one model at one corner: against itself, against its tables, and on two engines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ibis2spice.check.benches import Bench, load_bench, replay_bench
from ibis2spice.check.verdicts import ENGINE_TOLERANCE, RAMP_TOLERANCE, REPLAY_TOLERANCE, Verdict, unfinished
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.diagnostics import InputError, Log, SimulatorError
from ibis2spice.engines import simulate
from ibis2spice.models.buffer_circuit import Converted, as_measured, bare
from ibis2spice.models.final_stages import has_subcircuit
from ibis2spice.models.options import EdgeOptions
from ibis2spice.models.packed import Packed
from ibis2spice.models.surroundings import Surroundings
from ibis2spice.models.traces import DATA_TOLERANCE, Trace, first_passing, table_traces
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


def check_model(packed: Packed, engine: str = "ngspice", timeout: float = 120) -> Verdict:
    """With the reference solver as the engine there is no second opinion, and so no engine error."""
    log, model, surroundings = Log(), packed.model, packed.surroundings
    verdict, run = Verdict(model.where.file, model.name, packed.options.corner, "pass"), runner(log, timeout)
    try:
        converted = packed.convert(log)
        verdict = judge(verdict, converted, run, engine, log)
        if verdict.replay_error is not None and has_subcircuit(converted.buffer) and converted.buffer.c_comp:
            verdict = replace(verdict, stage_error=stage_error(converted, surroundings, run, engine))
            if (verdict.stage_error or 0) > REPLAY_TOLERANCE:
                message = (
                    f"with its subcircuit, {model.name} misses its V-T tables by {verdict.stage_error:.1%} of the swing"
                )
                hint = f"If they were measured with that subcircuit in place, run: ibis2spice deembed FILE -m {model.name} -o OUT.ibs"
                log.warn("not-de-embedded", message, model.where, hint)
    except (InputError, SimulatorError) as error:
        verdict = unfinished(verdict, error, log)
    return replace(verdict, diagnostics=tuple(log))


def runner(log: Log, timeout: float) -> Runner:
    def run(bench: Bench, engine: str) -> Waveforms:
        save = (*bench.probes, *bench.logic_probes)
        return simulate(engine, bench.circuit, bench.analysis, log, save=save, timeout=timeout)

    return run


def stage_error(converted: Converted, surroundings: Surroundings, run: Runner, engine: str) -> float:
    """How far the model, with its subcircuit, is from its tables."""
    whole = as_measured(converted, surroundings)
    return max(r.error for r in replay(whole, [t for edge in whole.edges for t in edge.used], run, engine))


def replays_of(converted: Converted, run: Runner, engine: str) -> list[Replay]:
    """Every usable table, and the ramps in use."""
    buffer = converted.buffer
    if not converted.stages:
        return []
    if not buffer.model.schedule:
        used = [trace for edge in converted.edges for trace in edge.used]
        traces = used + [t for edge in converted.edges for t in edge.tables if t.usable and t not in used]
        return replay(bare(buffer, converted.stages, Log()), traces, run, engine)
    # The stages are models of the file, and are replayed as such. The tables at the top describe their sum.
    traces = (
        [t for rising in (True, False) for t in table_traces(buffer, rising, EdgeOptions(), Log()) if t.usable]
        if buffer.curves.keys() & {"pu", "pd"}
        else []
    )
    return replay(bare(buffer, converted.stages, Log()), traces, run, engine)


def replay(converted: Converted, traces: Sequence[Trace], run: Runner, engine: str) -> list[Replay]:
    used = [trace for edge in converted.edges for trace in edge.used]
    if not traces:
        return []
    bench = replay_bench(converted, converted.subcircuit("model"), traces)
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


def judge(verdict: Verdict, converted: Converted, run: Runner, engine: str, log: Log) -> Verdict:
    tables = [trace for edge in converted.edges for trace in edge.tables if not converted.buffer.model.schedule]
    replays = replays_of(converted, run, engine)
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
        bench = load_bench(converted, converted.subcircuit("model"))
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
