"""Simulate a driver, a channel and a receiver, and judge what arrives."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from ibis2spice.base.diagnostics import Diagnostic, InputError, Log, SimulatorError
from ibis2spice.base.files import StrPath
from ibis2spice.base.units import engineering
from ibis2spice.buffers.options import ModelOptions
from ibis2spice.circuit.runs import Run
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.eyes import tables
from ibis2spice.eyes.criteria import Criteria
from ibis2spice.eyes.judge import Eye, Subject
from ibis2spice.eyes.report import Judged
from ibis2spice.hspice.deck import Deck
from ibis2spice.ibis.corners import expand_corners
from ibis2spice.jobs.batches import Batch, run_batch
from ibis2spice.jobs.execution import RunResult, execute, fit_ahead
from ibis2spice.links.channels import Channel, common_values, latest_arrival
from ibis2spice.links.decks import LinkSetup, Sending
from ibis2spice.links.ends import End
from ibis2spice.links.figures import Received, judged_link
from ibis2spice.links.patterns import Traffic
from ibis2spice.links.sweeps import LinkSweep
from ibis2spice.tasks.translating import translate

T = TypeVar("T")
Plan = tuple[LinkSetup, Sending]

# Crosstalk on a still victim is found from so many of the aggressors' bits.
_CROSSTALK_BITS = 140


@dataclass(frozen=True)
class Link(Judged):
    """An eye for each corner of each swept value, and the waveforms that it came from."""

    title: str
    eyes: tuple[Eye, ...]
    waveforms: Mapping[str, Waveforms]
    """In the order of the eyes: `v(in)`, and the die pads as `v(driver)` and `v(receiver)`.

    The key is the corner, or in a sweep such as `series 22 Ω, typ`.
    """
    diagnostics: tuple[Diagnostic, ...]
    _plans: Sequence[Plan] = field(repr=False)
    _subjects: Sequence[Subject] = field(default=(), repr=False)
    _inputs: Sequence[Path] = field(default=(), repr=False)

    def write_decks(self, stem: StrPath) -> list[Path]:
        """STEM_CORNER.sp for HSPICE and STEM_CORNER.cir for ngspice; a sweep's have their values in their names too.

        Returns the paths.
        """
        paths = []
        for setup, sending in self._plans:
            values = (
                f"{name}_{value:g}" if isinstance(value, float) else f"{name}_{value}"
                for name, value in setup.parameters.items()
            )
            deck = Path(f"{stem}_" + re.sub(r"[^\w.+-]", "_", "_".join([*values, setup.corner])) + ".sp")
            paths += [*setup.write(sending, deck), *translate(deck).write(deck.with_suffix(".cir"))]
        return paths


def link(
    driver: End | Sequence[End],
    receiver: End,
    channel: Channel | Sequence[Channel],
    bit_rate: float,
    *,
    pattern: str = "prbs7",
    corners: Sequence[str] = ("typ",),
    series: float | Sequence[float] = 0.0,
    termination: float | Sequence[float | None] | None = None,
    termination_volts: float | None = None,
    options: ModelOptions | None = None,
    criteria: Criteria | None = None,
    aggressors: bool = False,
    engine: str = "ngspice",
    timeout: float = 3600,
    batch: Batch | None = None,
) -> Link:
    """`series` is a resistor at the driver, and `termination` one at the receiver, or between the pins of a pair.

    It leads to `termination_volts`: by default the middle of the driver's supply, or the rail that an open drain or
    source lacks. `options` are for the driver, but `differential` makes pairs of both ends. A list of drivers, channels
    or resistors is a sweep. With `aggressors`, the channel's other conductors carry copies of the link.
    """
    if not 0 < bit_rate < math.inf:
        raise InputError("bad-value", "a bit rate must be above zero")
    log, criteria = Log(), criteria or Criteria()
    if criteria.setup or criteria.hold:
        raise InputError("no-clock", "a link has no clock to give setup and hold", hint="Write a deck, and use eye.")
    sweep = LinkSweep(
        _listed(driver),
        receiver,
        _listed(channel),
        [float(ohms) for ohms in _listed(series)],
        [None if ohms is None else float(ohms) for ohms in _listed(termination)],
        expand_corners(corners),
        termination_volts,
        options or ModelOptions(),
        1 / bit_rate,
        aggressors,
    )
    setups, simulate = list(sweep.setups(log)), partial(_simulate, engine, timeout, batch or Batch(), log)
    traffic = [Traffic.of(pattern, latest_arrival(s.channel) / s.bit, aggressors=aggressors) for s in setups]
    sendings = [[_main(setup, own), *_others(setup, own)] for setup, own in zip(setups, traffic)]
    results = iter(simulate([(setup, sending) for setup, own in zip(setups, sendings) for sending in own]))
    runs = [[next(results) for _ in own] for own in sendings]
    mains = [Received(own[0], sent, sweep.bit) for own, sent in zip(runs, traffic)]
    while again := {
        k: longer for k, main in enumerate(mains) if not main.has_settled and (longer := main.traffic.longer())
    }:
        for k, waves in zip(again, simulate([(setups[k], _main(setups[k], longer)) for k, longer in again.items()])):
            mains[k] = Received(waves, again[k], sweep.bit)
    judged = [judged_link(s, main, own[1], own[2:], criteria, log) for s, main, own in zip(setups, mains, runs)]
    drivers = " or ".join(dict.fromkeys(str(setup.driver) for setup in setups))
    receivers = " or ".join(dict.fromkeys(str(setup.receiver) for setup in setups))
    line = tables.spelt(common_values(sweep.channels), of_link=True)
    speed = f"a clock of {engineering(bit_rate / 2, 'Hz')}" if pattern in ("01", "10") else engineering(bit_rate, "b/s")
    return Link(
        f"{drivers} to {receivers}, {speed}" + f", {line}" * bool(line),
        tuple(eye for eye, _ in judged),
        {tables.label(eye): main.waves for (eye, _), main in zip(judged, mains)},
        tuple(dict.fromkeys(log)),
        [(setup, _main(setup, main.traffic)) for setup, main in zip(setups, mains)],
        [subject for _, subject in judged],
        [Path(end.file) for end in (*sweep.drivers, receiver)],
    )


def _listed(given: T | Iterable[T]) -> list[T]:
    return list(dict.fromkeys(given)) if isinstance(given, Iterable) else [given]


def _main(setup: LinkSetup, traffic: Traffic) -> Sending:
    """The line has time to deliver the last bit."""
    return Sending(traffic.bits, traffic.aggressor_bits, setup.settling + latest_arrival(setup.channel))


def _others(setup: LinkSetup, traffic: Traffic) -> list[Sending]:
    """One edge each way into the test load; and with aggressors, the victim still at each level."""
    rest = math.ceil(setup.settling / setup.bit)
    test = "1" + "0" * rest + "1" * rest
    main = _main(setup, traffic)
    beside = main.aggressor_bits[:_CROSSTALK_BITS]
    still = [replace(main, bits=level * len(beside), aggressor_bits=beside) for level in "01" if setup.aggressors]
    return [Sending(test, "0" * len(test), with_test_load=True), *still]


def _lost(run: Run, error: SimulatorError) -> RunResult:
    raise error


def _simulate(engine: str, timeout: float, batch: Batch, log: Log, plans: Sequence[Plan]) -> list[Waveforms]:
    runs, said = list[Run](), Log()
    with tempfile.TemporaryDirectory(prefix="ibis2spice-") as folder:
        for setup, sending in plans:
            runs += Deck(setup.write(sending, Path(folder) / "link.sp")[0], said).runs()
    fit_ahead(runs, engine)
    results = run_batch(batch, partial(execute, engine=engine, timeout=timeout, keep_all=False), runs, _lost)
    said.extend(diagnostic for result in results for diagnostic in result.diagnostics)
    log.extend(replace(d, where=None) if d.where and d.where.file.startswith(folder) else d for d in said)  # it is gone
    return [
        replace(result.waveforms, signals=dict(zip(setup.signals(sending), result.waveforms.signals.values())))
        for (setup, sending), result in zip(plans, results)
    ]
