"""Waveforms as CSV: the axis, the signals, and with several runs a last column `run`."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ibis2spice.base.diagnostics import InputError, Location
from ibis2spice.base.units import Array
from ibis2spice.circuit.waveforms import Waveforms

_CELLS_A_PIECE = 10_000


def columns(waves: Waveforms) -> dict[str, Array]:
    """A complex `v(out)` gives `vr(out)` and `vi(out)`."""
    found = {waves.axis: waves.x}
    for name, values in waves.signals.items():
        if not np.iscomplexobj(values):
            found[name] = values
            continue
        head, tail = (name[0], name[1:]) if re.match(r"[vi]\(", name) else (name + "_", "")
        found |= {f"{head}r{tail}": values.real, f"{head}i{tail}": values.imag}
    return found


def csv_pieces(runs: Sequence[Waveforms | None]) -> Iterator[str]:
    """A few rows at a time, since text and Python's floats are far larger than arrays. None is a run with no rows."""
    tables = [columns(waves) if waves else {} for waves in runs]
    names = list(dict.fromkeys(name for table in tables for name in table))
    # A spreadsheet would run a cell that starts like a formula.
    yield _rows([["'" * (name[:1] in "=+-@") + name for name in names] + ["run"] * (len(runs) > 1)])
    most_rows = 1 + _CELLS_A_PIECE // max(len(names), 1)
    for number, (waves, table) in enumerate(zip(runs, tables), 1):
        length = len(waves.x) if waves else 0
        for start in range(0, length, most_rows):
            count = min(most_rows, length - start)
            cells = [table[name][start : start + count].tolist() if name in table else [""] * count for name in names]
            yield _rows(zip(*cells, *[[number] * count] * (len(runs) > 1)))


def _rows(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _is_number(word: str) -> bool:
    return re.fullmatch(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*", word) is not None


def read_csv(text: str, file: str) -> list[Waveforms]:
    """Commas, semicolons, tabs or blanks may separate. Lines above the header are skipped."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    first = next(
        (k for k, (_, line) in enumerate(lines) if _is_number(re.split(r"[;,\s]", line.strip(' \t"'))[0].strip('"'))), 0
    )
    if not first:
        where = Location(file, *lines[0]) if lines else Location(file)
        raise InputError(
            "bad-waveform-file", "this is no waveform file: a CSV needs a header, then rows of numbers", where
        )
    mark = next((mark for mark in ";\t," if mark in lines[first][1].strip()), " ")

    def cells(line: str) -> list[str]:
        row = (
            line.split() if mark == " " else next(csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True))
        )
        while row and not row[-1].strip():
            row.pop()
        return [cell.strip() for cell in row]

    units = first > 1 and all(re.fullmatch(r"[(\[]?(s|hz|v|a)?[)\]]?", c.lower()) for c in cells(lines[first - 1][1]))
    header = lines[first - 1 - units][1].lstrip("#")
    if '"' not in header and mark == ",":  # v(a,b) without quotes
        header = re.sub(r"\w*\([^()]*,[^()]*\)", lambda match: f'"{match[0]}"', header)
    names = [re.sub(r"\s*[(\[](s|hz|v|a)[)\]]$", "", n) if " " in n else n for n in map(str.lower, cells(header))]
    rows = []
    for number, line in lines[first:]:
        row = cells(line)
        if len(row) != len(names) or not all(_is_number(cell) or cell.lower() in ("", "inf", "-inf") for cell in row):
            hint = "A decimal comma needs semicolons between the columns." * (len(row) > len(names))
            raise InputError("bad-waveform-file", f"expected {len(names)} numbers", Location(file, number, line), hint)
        if mark == "," and any("," in cell for cell in row):
            raise InputError(
                "bad-waveform-file",
                "a comma in a number may be decimal or group thousands",
                Location(file, number, line),
            )
        rows.append([float(cell.replace(",", ".") or "nan") for cell in row])
    table = np.array(rows)
    if (axis := next((k for k, name in enumerate(names) if name in ("time", "frequency")), 0)) and "(" in names[0]:
        order = [axis, *(k for k in range(len(names)) if k != axis)]
        names, table = [names[k] for k in order], table[:, order]
    if names[-1] != "run":
        return [_waveforms(names, table)]
    return [_waveforms(names[:-1], table[table[:, -1] == run]) for run in np.unique(table[:, -1])]


def _waveforms(names: list[str], table: Array) -> Waveforms:
    axis = {"t": "time", "hertz": "frequency", "freq": "frequency"}.get(names[0], names[0])
    signals = {name: table[:, k] for k, name in enumerate(names) if k and not np.isnan(table[:, k]).all()}
    for name in [name for name in signals if re.match(r"[vi]r\(", name) and f"{name[0]}i{name[2:]}" in signals]:
        signals[name[0] + name[2:]] = signals.pop(name) + 1j * signals.pop(f"{name[0]}i{name[2:]}")
    return Waveforms({"time": "tran", "frequency": "ac"}.get(axis, "dc"), axis, table[:, 0], signals)
