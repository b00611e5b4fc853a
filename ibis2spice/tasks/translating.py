"""An HSPICE deck or library to ngspice text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ibis2spice.circuit.netlist import Circuit
from ibis2spice.diagnostics import Diagnostic, Log
from ibis2spice.files import StrPath, refuse_overwrite, write_whole
from ibis2spice.hspice.deck import Deck, Job, Run
from ibis2spice.hspice.library import exports
from ibis2spice.hspice.opening import DeckOptions
from ibis2spice.ngspice.commands import commands
from ibis2spice.ngspice.engine import check_models
from ibis2spice.ngspice.render import Netlist
from ibis2spice.ngspice.script import Script
from ibis2spice.version import VERSION


@dataclass(frozen=True)
class Translation:
    """One text for a library or a single run; otherwise one for each run, in order."""

    netlists: tuple[str, ...]
    is_library: bool
    diagnostics: tuple[Diagnostic, ...]
    inputs: tuple[Path, ...]

    def write(self, path: StrPath) -> list[Path]:
        """Several netlists are numbered: `out_1.cir`, `out_2.cir`. Returns the paths."""
        target, count = Path(path), len(self.netlists)
        paths = [target] if count == 1 else [target.with_stem(f"{target.stem}_{k + 1}") for k in range(count)]
        for each in paths:
            refuse_overwrite(each, self.inputs)
        for each, text in zip(paths, self.netlists):
            write_whole(each, text)
        return paths


def translate(deck: StrPath, *, deck_options: DeckOptions | None = None) -> Translation:
    """Text that `ngspice -b` runs from any folder. A file with no analysis becomes a library."""
    log = Log()
    opened = (deck_options or DeckOptions()).open(deck, log)
    is_library = not opened.has_analysis
    texts = [_library(opened, log)] if is_library else [text for run in opened.runs() for text in _decks(run, log)]
    return Translation(tuple(texts), is_library, tuple(log), (Path(deck), *opened.workshop.finder.found))


def _library(deck: Deck, log: Log) -> str:
    found = exports(deck)
    netlist = Netlist(found.elements, found.subcircuits)
    check_models(Circuit("", (*found.elements, *(e for s in found.subcircuits for e in s.elements))), log)
    header = [f"Translated by ibis2spice {VERSION} from {deck.path.name}"]
    header += [f"Define .param {name} before use" for name in found.open_parameters]
    return netlist.library(header, found.global_nodes)


def _decks(run: Run, log: Log) -> Iterator[str]:
    """Analyses share a deck where they share a circuit."""
    groups: list[tuple[Circuit, list[Job]]] = []
    for job in run.jobs:
        for circuit in job.circuits:
            if groups and not job.points and groups[-1][0] is circuit:
                groups[-1][1].append(job)
            else:
                groups.append((circuit, [job]))
    for circuit, jobs in groups:
        check_models(circuit, log)
        netlist = Netlist(circuit.elements)
        lines = [line for job in jobs for line in _analysis(job, circuit, netlist, log)]
        yield netlist.deck(circuit, [".control", *lines, "if $?batchmode", "quit", "end", ".endc"])


def _analysis(job: Job, circuit: Circuit, netlist: Netlist, log: Log) -> Iterator[str]:
    steps = commands(job.analysis, circuit, netlist.top, job.start)
    kind = "op" if job.points or (len(steps) > 1 and job.kind != "noise") else job.kind
    axis = {"tran": "time", "dc": f'"{getattr(job.analysis, "source", "v")[0]}-sweep"', "op": "0"}.get(
        kind, "frequency"
    )
    for step in steps:
        yield step
        if kind == "noise":
            yield "setplot previous"
        printed = [probe for probe in job.probes if probe.printed]
        yield from Script(netlist.top, kind, axis).lines(job.measurements, printed, log)
