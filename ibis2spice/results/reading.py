"""Read a waveform file of any kind that we know, told apart by its content."""

from __future__ import annotations

import numpy as np

from ibis2spice.base.files import StrPath, read_bytes, read_text
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.results.csv_reading import read_csv
from ibis2spice.results.hspice_files import from_recording, read_measures
from ibis2spice.results.raw_files import read_raw
from ibis2spice.results.recordings import is_recording, read_recording


def read_waveforms(path: StrPath) -> list[Waveforms]:
    """HSPICE's .tr0, .ac0, .sw0 or .mt0, an ngspice raw file, or CSV. There is one entry for each run or sweep point.

    Each row of a .mt0 is a run with one point, and a failed measurement is NaN.
    """
    data, file = read_bytes(path), str(path)
    if is_recording(data):
        return from_recording(read_recording(data, file))
    if data.startswith(b"Title:") and b"\nVariables:" in data:
        return read_raw(data, file)
    text = read_text(path)
    if not text.startswith("$DATA"):
        return read_csv(text, file)
    rows = read_measures(text, file)
    return [
        Waveforms("op", "", np.zeros(1), {name: np.array([value], dtype=float) for name, value in row.items()})
        for row in rows
    ]
