"""Judge a deck: the two engines against each other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ibis2spice.check.verdicts import ENGINE_TOLERANCE, Verdict, unfinished
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.diagnostics import InputError, Log, SimulatorError
from ibis2spice.execution import execute
from ibis2spice.hspice.deck import Run
from ibis2spice.hspice.opening import DeckOptions
from ibis2spice.results.comparison import swing_of


def check_deck(path: Path, options: DeckOptions, timeout: float) -> Verdict:
    log = Log()
    verdict = Verdict(str(path), None, None, "pass")
    try:
        errors = [error for run in options.open(path, log).runs() for error in _errors(run, timeout, log)]
        if not errors:
            verdict = replace(verdict, status="skipped", reason="there is no analysis that both engines run")
        else:
            error, name = max(errors)
            verdict = replace(verdict, engine_error=error)
            if error > ENGINE_TOLERANCE:
                verdict = replace(
                    verdict, status="fail", reason=f"the engines differ by {error:.2%} of the swing of {name}"
                )
    except (InputError, SimulatorError) as error:
        verdict = unfinished(verdict, error, log)
    return replace(verdict, diagnostics=tuple(log))


def _errors(run: Run, timeout: float, log: Log) -> Iterator[tuple[float, str]]:
    run = replace(run, jobs=tuple(job for job in run.jobs if job.kind != "noise"))
    if run.jobs:
        results = [execute(run, engine, timeout) for engine in ("reference", "ngspice")]
        log.extend(diagnostic for result in results for diagnostic in result.diagnostics)
        for job, ours, theirs in zip(run.jobs, results[0].analyses, results[1].analyses):
            step = job.analysis.step if isinstance(job.analysis, Transient) else 0.0
            # Only node voltages count: the current into a capacitor jumps, and decibels of next to nothing are noise.
            names = [probe.name for probe in job.everything if probe.name[0] == "v"]
            floor = 0.01 * max((float(np.abs(ours[name]).max()) for name in names), default=0.0)
            yield from ((_error(name, ours, theirs, step, floor), name) for name in names)


def _error(name: str, ours: Waveforms, theirs: Waveforms, step: float, floor: float) -> float:
    """A node that hardly moves is measured against `floor`, a hundredth of the circuit's largest voltage."""
    a, b = ours[name], theirs[name]
    swing = max(swing_of(name, a), floor)
    if not step:
        return float(np.abs(a - b).max() / swing)
    gap = np.abs(np.interp(theirs.x, ours.x, a) - b)
    # At a jump, such as a receiver's output makes, the engines may be a tenth of a step apart.
    early, late = (np.interp(theirs.x + shift, ours.x, a) for shift in (-step / 10, step / 10))
    jumping = np.abs(late - early) > 0.2 * swing
    outside = np.maximum(np.maximum(b - np.maximum(early, late), np.minimum(early, late) - b), 0)
    return float(np.where(jumping, outside, gap).max() / swing)
