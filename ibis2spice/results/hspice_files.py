"""Waveforms to and from HSPICE's recordings, and its table of measurements (.mt0)."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ibis2spice.base.diagnostics import InputError, Location, printable
from ibis2spice.base.version import VERSION
from ibis2spice.circuit.runs import MEASURE_DIGITS
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.results.recordings import Recording, column_counts

_ANALYSES = {"tran": (1, "TIME"), "ac": (2, "HERTZ"), "dc": (3, "VOLTS")}
_PART_CODES = {"m": 1, "r": 2, "i": 3, "p": 4, "db": 5}


def from_recording(recording: Recording) -> list[Waveforms]:
    kind = next((name for name, (code, _) in _ANALYSES.items() if code == recording.types[0]), "dc")
    axis = {"tran": "time", "ac": "frequency"}.get(kind, recording.names[0].lower())
    counts = column_counts(recording.types, recording.magnitudes)
    digits = 7 if recording.binary or recording.version == "2001" else 5
    found = []
    for table, values in zip(recording.tables, recording.sweep_values):
        signals = {}
        for name, code, count, at in list(zip(recording.names, recording.types, counts, np.cumsum([0, *counts])))[1:]:
            # The closing bracket is left off, and older versions give a node's bare name.
            spelt = name.lower() + ")" * (name.count("(") - name.count(")"))
            spelt = f"v({spelt})" if "(" not in name and code == 1 else spelt
            signals[spelt] = table[:, at] + 1j * table[:, at + 1] if count == 2 else table[:, at]
        swept = dict(zip(map(str.lower, recording.sweep_names), values))
        found.append(Waveforms(kind, axis, table[:, 0], signals, digits, swept))
    return found


def to_recording(
    runs: Sequence[tuple[Mapping[str, float], Waveforms]], title: str, version: str, *, binary: bool
) -> Recording:
    first = runs[0][1]
    code, axis = _ANALYSES[first.analysis]
    if first.analysis == "dc":
        axis = {"v": "VOLTS", "i": "AMPS"}.get(first.axis[0], first.axis)
    types = [code]
    for name, values in first.signals.items():
        base = 8 if re.match(r"i\w*\(", name) else 1
        part = re.match(r"[vi](db|[mrip])\(", name)
        plain = first.analysis != "ac" or np.iscomplexobj(values)
        types.append(base if plain else base + _PART_CODES[part[1] if part else "m"])
    tables = []
    for _, waves in runs:
        signals = [waves.signals[name] for name in first.signals]
        columns = [part for s in signals for part in ((s.real, s.imag) if np.iscomplexobj(s) else (s,))]
        tables.append(np.column_stack([waves.x, *columns]))
    names = (axis, *(name.removesuffix(")") for name in first.signals))
    points = tuple(tuple(point.values()) for point, _ in runs)
    stamp = f"{'':25}ibis2spice {VERSION}"  # no date, so that the same deck gives the same bytes
    return Recording(
        version, binary, printable(title), tuple(types), names, tuple(tables), tuple(runs[0][0]), points, 0, stamp
    )


def as_text(measured: float | None, digits: int) -> str:
    return "failed" if measured is None else f"{measured: .{digits - 1}e}"


def write_measures(title: str, rows: Sequence[Mapping[str, float | None]], digits: int, swept: Collection[str]) -> str:
    """Each row ends in `temper` and `alter#`. They and the swept names tell the rows apart, and so lose no digits."""
    labels = {*swept, "temper", "alter#"}
    column_digits = {name: max(digits, MEASURE_DIGITS) if name in labels else digits for name in rows[0]}

    def wrapped(words: list[str]) -> list[str]:
        return ["".join(f" {word:16}" for word in words[i : i + 4]) for i in range(0, len(words), 4)]

    lines = [
        f"$DATA1 SOURCE='ibis2spice' VERSION='{VERSION}'",
        f".TITLE '{printable(title).lower()}'",
        *wrapped(list(rows[0])),
    ]
    for row in rows:
        lines += wrapped([as_text(row.get(name), count) for name, count in column_digits.items()])
    return "\n".join(lines) + "\n"


def read_measures(text: str, file: str) -> list[dict[str, float | None]]:
    words = " ".join(line for line in text.splitlines() if not line.upper().startswith(("$", ".TITLE"))).lower().split()
    count = words.index("alter#") + 1 if "alter#" in words else 0
    try:
        values = [None if word == "failed" else float(word) for word in words[count:]]
        if not count or not values or len(values) % count or not all(v is None or math.isfinite(v) for v in values):
            raise ValueError
    except ValueError:
        raise InputError("bad-waveform-file", "this table of measurements is damaged", Location(file)) from None
    return [dict(zip(words[:count], values[i : i + count])) for i in range(0, len(values), count)]
