"""Simulate an HSPICE deck."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ibis2spice.diagnostics import Diagnostic, InputError, Location, Log
from ibis2spice.execution import RunResult, execute, shown
from ibis2spice.files import StrPath, refuse_overwrite, write_whole
from ibis2spice.hspice.deck import Run
from ibis2spice.hspice.opening import DeckOptions
from ibis2spice.results.csv_files import write_csv
from ibis2spice.tasks.hspice_output import output_files
from ibis2spice.tasks.selection import Progress
from ibis2spice.workers import in_parallel


@dataclass(frozen=True)
class Simulation:
    """The results of a deck: one run for each sweep point and `.alter`, in order."""

    title: str
    runs: tuple[RunResult, ...]
    diagnostics: tuple[Diagnostic, ...]
    _plans: tuple[Run, ...] = field(repr=False)
    _inputs: tuple[Path, ...] = field(repr=False)

    def write_csv(self, path: StrPath) -> None:
        """The first analysis other than `.op`: what the deck prints or probes, or else every node voltage."""
        tables = []
        for plan, result in zip(self._plans, self.runs):
            waves = result.waveforms
            names = [probe.name for probe in shown(plan.jobs[result.analyses.index(waves)])]
            tables.append(
                replace(waves, axis=waves.axis or "point", signals={name: waves.signals[name] for name in names})
            )
        refuse_overwrite(path, self._inputs)
        write_whole(path, write_csv(tables))

    def write_touchstone(self, stem: StrPath) -> list[Path]:
        """The results of `.lin`. The deck may choose a file's name, but never its folder. Returns the paths."""
        files = {}
        for number, (plan, result) in enumerate(zip(self._plans, self.runs), 1):
            for extraction in (job.extraction for job in plan.jobs if job.extraction):
                assert result.network
                name = (extraction.filename or Path(stem).name) + f"_{number}" * (len(self.runs) > 1)
                path = Path(stem).with_name(f"{name}.s{len(extraction.ports)}p")
                refuse_overwrite(path, self._inputs)
                files[path] = result.network.touchstone(extraction.form)
        for path, text in files.items():
            write_whole(path, text, follow_link=False)
        return list(files)

    def write_hspice_files(self, stem: StrPath) -> list[Path]:
        """A listing, and `.mt0`, `.tr0`, `.ac0` and `.sw0` as HSPICE names them. Returns their paths."""
        files = output_files(self.title, list(zip(self._plans, self.runs)), self.diagnostics)
        paths = [Path(f"{stem}{suffix}") for suffix in files]
        for path in paths:
            refuse_overwrite(path, self._inputs)
        for path, content in zip(paths, files.values()):
            write_whole(path, content)
        return paths


def run(
    deck: StrPath,
    engine: str = "ngspice",
    *,
    deck_options: DeckOptions | None = None,
    keep_all: bool = True,
    jobs: int = 1,
    timeout: float = 3600,
    progress: Progress | None = None,
) -> Simulation:
    """Without `keep_all`, only the signals that the deck prints or probes are stored."""
    log = Log()
    opened = (deck_options or DeckOptions()).open(deck, log)
    plans: Sequence[Run] = tuple(opened.runs())
    if not all(plan.jobs for plan in plans):
        hint = "Add .op, .dc, .ac or .tran; or use translate to make a library."
        raise InputError("no-analysis", "the deck has no analysis", Location(str(deck), 1, opened.title), hint)
    results = []
    for result in in_parallel(partial(execute, engine=engine, timeout=timeout, keep_all=keep_all), plans, jobs):
        results.append(result)
        log.extend(result.diagnostics)
        if progress:
            progress(len(results), len(plans))
    return Simulation(
        opened.title, tuple(results), tuple(log), tuple(plans), (Path(deck), *opened.workshop.finder.found)
    )
