"""Cross-check files and folders."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ibis2spice.check.deck_check import check_deck
from ibis2spice.check.model_check import check_model
from ibis2spice.check.verdicts import Verdict
from ibis2spice.diagnostics import InputError, Location, Log
from ibis2spice.files import StrPath, as_paths, read_text
from ibis2spice.hspice.opening import DeckOptions
from ibis2spice.ibis.reader import IbisFile
from ibis2spice.ibis.records import Model
from ibis2spice.models.corners import expand_corners
from ibis2spice.models.options import ModelOptions
from ibis2spice.tasks.selection import Progress, select_models
from ibis2spice.workers import in_parallel


@dataclass(frozen=True)
class _Job:
    model: Model
    corner: str
    engine: str
    timeout: float
    options: ModelOptions | None


@dataclass(frozen=True)
class _DeckJob:
    path: Path
    options: DeckOptions
    timeout: float


def _run(job: _Job | _DeckJob | Verdict) -> Verdict:
    if isinstance(job, _DeckJob):
        return check_deck(job.path, job.options, job.timeout)
    return job if isinstance(job, Verdict) else check_model(job.model, job.corner, job.engine, job.timeout, job.options)


def cross_check(
    paths: StrPath | Sequence[StrPath],
    models: Sequence[str] = (),
    corners: Sequence[str] = ("typ",),
    *,
    engine: str = "ngspice",
    jobs: int = 1,
    timeout: float = 120,
    options: ModelOptions | None = None,
    deck_options: DeckOptions | None = None,
    progress: Progress | None = None,
) -> list[Verdict]:
    """A verdict for each model at each corner, and for each deck. Folders are searched for `.ibs` and `.sp` files."""
    work: list[_Job | _DeckJob | Verdict] = []
    files, deck_options = [], deck_options or DeckOptions()
    for path in as_paths(paths):
        if not path.is_dir():
            if _is_ibis(path):
                files.append(IbisFile(path))
            else:
                list(deck_options.open(path, Log()).runs())  # a fault in a deck that was named is bad input
                work.append(_DeckJob(path, deck_options, timeout))
            continue
        for found in sorted(p for p in path.rglob("*") if p.suffix.lower() in (".ibs", ".sp") and p.is_file()):
            if found.suffix.lower() == ".sp":
                work += [_DeckJob(found, deck_options, timeout)] * (not models)
                continue
            try:
                files.append(IbisFile(found))
            except InputError as error:
                work.append(_faulty(str(found), None, None, error))
    work += [_faulty(str(f.path), None, None, InputError.of(f.log.errors)) for f in files if f.log.errors]
    for file, name in select_models(files, models):
        for corner in expand_corners(corners):
            try:
                work.append(_Job(file.model(name), corner, engine, timeout, options))
            except InputError as error:
                work.append(_faulty(str(file.path), name, corner, error))
    if not work:
        raise InputError("no-models", "there is nothing to check", Location(str(files[0].path)) if files else None)
    verdicts = []
    for verdict in in_parallel(_run, work, jobs):
        verdicts.append(verdict)
        if progress:
            progress(len(verdicts), len(work))
    return _with_reading_notes(verdicts, files)


def _is_ibis(path: Path) -> bool:
    return path.suffix.lower() == ".ibs" or bool(re.search(r"(?im)^\s*\[IBIS[ _]Ver\]", read_text(path)[:20000]))


def _with_reading_notes(verdicts: list[Verdict], files: list[IbisFile]) -> list[Verdict]:
    by_path = {str(file.path): file for file in files}
    noted = []
    for verdict in verdicts:
        file = by_path.get(verdict.file)
        read = [*file.log, *file.models.diagnostics(verdict.model)] if file and verdict.model else []
        noted.append(replace(verdict, diagnostics=tuple(dict.fromkeys((*read, *verdict.diagnostics)))))
    return noted


def _faulty(file: str, model: str | None, corner: str | None, error: InputError) -> Verdict:
    first = error.diagnostics[0]
    reason = f"line {first.where.line}: {first.message}" if first.where and first.where.line else first.message
    return Verdict(file, model, corner, "bad-data", reason, diagnostics=error.diagnostics)
