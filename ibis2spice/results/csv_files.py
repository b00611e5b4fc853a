"""Waveforms as CSV: the axis, the signals, and with several runs a last column `run`."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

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
