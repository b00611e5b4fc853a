"""Cross-check files and folders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ibis2spice.check.model_check import check_model
from ibis2spice.check.verdicts import Verdict
from ibis2spice.diagnostics import InputError, Location
from ibis2spice.files import StrPath
from ibis2spice.ibis.reader import IbisFile
from ibis2spice.ibis.records import Model
from ibis2spice.models.corners import expand_corners
from ibis2spice.tasks.selection import Progress, select_models
from ibis2spice.workers import in_parallel


@dataclass(frozen=True)
class _Job:
    model: Model
    corner: str
    engine: str
    timeout: float


def _run(job: _Job | Verdict) -> Verdict:
    return job if isinstance(job, Verdict) else check_model(job.model, job.corner, job.engine, job.timeout)


def cross_check(
    paths: StrPath | Sequence[StrPath],
    models: Sequence[str] = (),
    corners: Sequence[str] = ("typ",),
    *,
    engine: str = "ngspice",
    jobs: int = 1,
    timeout: float = 120,
    progress: Progress | None = None,
) -> list[Verdict]:
    """A verdict for each model at each corner. Folders are searched for `.ibs` files."""
    work: list[_Job | Verdict] = []
    files = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):  # type: ignore[arg-type]
        if not path.is_dir():
            files.append(IbisFile(path))
            continue
        for found in sorted(p for p in path.rglob("*") if p.suffix.lower() == ".ibs" and p.is_file()):
            try:
                files.append(IbisFile(found))
            except InputError as error:
                work.append(_faulty(str(found), None, None, error))
    work += [_faulty(str(f.path), None, None, InputError.of(f.log.errors)) for f in files if f.log.errors]
    for file, name in select_models(files, models):
        for corner in expand_corners(corners):
            try:
                work.append(_Job(file.models.get(name), corner, engine, timeout))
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
