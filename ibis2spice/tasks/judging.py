"""Judge the signals of a deck or a waveform file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ibis2spice.base.diagnostics import Diagnostic, InputError, Location, Log, SimulatorError, nearest
from ibis2spice.base.files import StrPath, is_deck
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.eyes.bits import arrived, recovered, sent_by
from ibis2spice.eyes.criteria import Criteria, Receiver, overruled
from ibis2spice.eyes.judge import Eye, Subject, judge
from ibis2spice.eyes.report import Judged
from ibis2spice.eyes.sources import DeckReceivers, Signal, keeping, nodes_of, spelt_in
from ibis2spice.eyes.timing import Clock
from ibis2spice.hspice.deck_options import DeckOptions
from ibis2spice.jobs.batches import Batch, run_batch
from ibis2spice.jobs.execution import execute, failed_run, fit_ahead
from ibis2spice.links.ends import End, find_end
from ibis2spice.results.reading import read_waveforms

_MOST_UNNAMED = 12
Finder = Callable[[str], Receiver | None]
"""Gives the receiver on a signal."""


@dataclass(frozen=True)
class Judgement(Judged):
    """An eye for each run and each signal."""

    title: str
    eyes: tuple[Eye, ...]
    diagnostics: tuple[Diagnostic, ...]
    _subjects: Sequence[Subject] = field(repr=False)
    _inputs: Sequence[Path] = field(repr=False)


def eye(
    file: StrPath | Waveforms,
    signals: Sequence[str] = (),
    bit_time: float | None = None,
    *,
    criteria: Criteria | None = None,
    receiver: End | None = None,
    corner: str = "typ",
    clock: str | None = None,
    both_edges: bool = False,
    source: str | None = None,
    quiet: bool = False,
    start: float = -math.inf,
    stop: float = math.inf,
    engine: str = "ngspice",
    deck_options: DeckOptions | None = None,
    timeout: float = 3600,
    batch: Batch | None = None,
) -> Judgement:
    """Thresholds and limits come from `criteria`, or else `receiver` at its `corner`, or else the deck's own receiver.

    A `clock` gives setup and hold, and the bit time if there is none. `source` is a signal with the bits as they were
    sent; it gives flight times. A `quiet` signal must keep the level that it starts at.
    """
    criteria, log, signals = criteria or Criteria(), Log(), [signals] if isinstance(signals, str) else list(signals)
    if (both_edges or criteria.setup or criteria.hold) and not clock:
        raise InputError("no-clock", "setup, hold and both edges need a clock", hint="Name it with --clock.")
    if quiet and (clock or source or criteria.mask):
        raise InputError("bad-value", "a quiet signal has no clock, source or mask")
    if not (quiet or (clock if bit_time is None else bit_time > 0)):
        raise InputError("bad-bit-time", "an eye needs a bit time above zero, or a clock", hint="Give --bit-time.")
    others, given = [name for name in (clock, source) if name], receiver and find_end(receiver, "rx", log)
    title, inputs = ("waveforms", []) if isinstance(file, Waveforms) else (Path(file).name, [Path(file)])
    where = Location(str(inputs[0]) if inputs else title)
    if isinstance(file, Waveforms) or not is_deck(Path(file)):
        read = [file] if isinstance(file, Waveforms) else read_waveforms(file)
        runs: list[tuple[Waveforms, list[str], Finder]] = [
            (waves, signals or _unnamed(list(waves.signals), others, where), lambda _: None) for waves in read
        ]
    else:
        runs = list(_simulated(file, signals, others, engine, deck_options or DeckOptions(), timeout, batch, log))
    eyes, subjects = [], []
    for number, (waves, names, own) in enumerate(runs, 1):
        take = partial(Signal.of, waves, window=(start, stop), where=where)
        swept = dict(waves.parameters)
        swept |= {"run": number} if sum(other.parameters == waves.parameters for other, _, _ in runs) > 1 else {}
        for signal in map(take, names):
            model = given.receiver(corner, log, differential=signal.is_pair) if given else own(signal.name)
            levels = overruled(model, criteria, sum(signal.curve.levels) / 2, signal.name, log)
            subject = Subject(signal.name, signal.curve, levels, criteria, None, signal.legs)
            if clock:
                ticks = take(clock)
                at = (None if given else own(ticks.name)) or _clock_levels(ticks, signal, levels)
                subject = replace(subject, clock=Clock.of(ticks.curve, at, ticks.name, log, both_edges=both_edges))
            subjects.append(subject if quiet else _with_bits(subject, bit_time, take(source) if source else None, log))
            eyes.append(judge(subjects[-1], log, signal=signal.name, parameters=swept))
    return Judgement(title, tuple(eyes), tuple(dict.fromkeys(log)), subjects, inputs)


def _clock_levels(clock: Signal, data: Signal, levels: Receiver) -> Receiver:
    """Those of the data, unless only one of the two is a pair."""
    if clock.is_pair == data.is_pair:
        return levels
    middle = 0.0 if clock.is_pair else sum(clock.curve.levels) / 2
    return Receiver.plain(middle, middle)


def _with_bits(subject: Subject, bit_time: float | None, source: Signal | None, log: Log) -> Subject:
    bit = bit_time or (subject.clock.period if subject.clock else math.nan)
    if source:
        sent = sent_by(source.curve, bit, source.name, log)
        return replace(subject, bits=arrived(sent, subject.curve).within(subject.curve))
    receiver = subject.receiver
    return replace(
        subject, bits=recovered(subject.curve, bit, receiver.low_kept, receiver.high_kept, subject.name, log)
    )


def _unnamed(known: Sequence[str], others: Sequence[str], where: Location) -> list[str]:
    """All voltages but the clock and the source."""
    taken = {
        name for other in others for name in (spelt_in(other, known), *(spelt_in(n, known) for n in nodes_of(other)))
    }
    names = [name for name in known if name not in ("v(0)", *taken) and not name.startswith("i(")]
    if not 0 < len(names) <= _MOST_UNNAMED:
        hint = "Name them with -s. " + nearest("", known)
        raise InputError("which-signal", f"which of the {len(names)} signals?", where, hint)
    return names


def _simulated(
    file: StrPath,
    signals: list[str],
    others: list[str],
    engine: str,
    options: DeckOptions,
    timeout: float,
    batch: Batch | None,
    log: Log,
) -> Iterator[tuple[Waveforms, list[str], Finder]]:
    """The first transient of each run. With no names, its signals are the pads of its receivers, or what it probes."""
    deck, plans, chosen = options.open(file, log), [], []
    for run in deck.runs():
        for job in [job for job in run.jobs if job.kind == "tran"][:1]:
            receivers = DeckReceivers(deck, job.circuits[0])
            pads = [pad for pad in receivers.inputs() if not any(receivers.same(pad, other) for other in others)]
            probed = [probe.name for probe in job.probes or job.everything]
            names = signals or pads or _unnamed(probed, others, job.where)
            plans.append(replace(run, jobs=(keeping(job, [*names, *others]),)))
            chosen.append((names, partial(receivers.on, log=log)))
    if not plans:
        raise InputError("no-analysis", "an eye needs a .tran", Location(str(file), 1, deck.title))
    fit_ahead(plans, engine)
    results = run_batch(
        batch or Batch(), partial(execute, engine=engine, timeout=timeout, keep_all=False), plans, failed_run
    )
    log.extend(diagnostic for result in results for diagnostic in result.diagnostics)
    if any(result.failed for result in results):
        raise SimulatorError.of(log.errors)
    yield from ((result.waveforms, *each) for result, each in zip(results, chosen))
