"""Keep the results of a transient run in bounded memory, and bring those of its parts onto one axis of time."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.thinning import FAN, thin

# So many values, of time and signals together, are kept as they are: 400 MB.
MOST_VALUES = 50_000_000
# A run has this share of them from its start, and the rest as it goes on. One that is ahead of that is thinned.
_AT_START = 0.2
# A signal may then be off by the first of these shares of its range that saves enough. Past the last, memory grows.
_TOLERANCES = (1e-6, 1e-5, 1e-4, 2e-4, 5e-4, 1e-3)
_ROUNDING = 1e-12  # of a signal's level: a range that is smaller is no movement
_MERGED_AT_ONCE = 1_000_000  # values


class Recording:
    def __init__(self, names: Sequence[str], stop: float, most_values: float = MOST_VALUES) -> None:
        self.names, self._stop, self._most_rows = names, stop, most_values / (len(names) + 1)
        self._columns = [array("d") for _ in range(len(names) + 1)]  # these grow in place, with no second copy
        self._low, self._high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        self.tolerance = 0.0
        """How far straight lines between the kept points may be from the others, as a share of each signal's range."""

    def add(self, rows: Array) -> None:
        """Each row holds a time and the signals."""
        if not len(rows):
            return
        columns = np.ascontiguousarray(rows.T)
        self._low = np.minimum(self._low, columns[1:].min(axis=1))
        self._high = np.maximum(self._high, columns[1:].max(axis=1))
        room = self._most_rows * (_AT_START + (1 - _AT_START) * rows[-1, 0] / self._stop) - len(self._columns[0])
        if len(rows) > room:
            columns = columns.compress(self._kept(columns[0], np.array(rows[:, 1:], order="C"), room), axis=1)
        for column, values in zip(self._columns, columns):
            column.frombytes(values.tobytes())

    def _kept(self, times: Array, signals: Array, room: float) -> Array:
        fans, kept = np.zeros(len(self.names), FAN), np.zeros(len(times), bool)
        for tolerance in _TOLERANCES:
            fans["tolerance"] = tolerance * (self._high - self._low) + _ROUNDING * np.abs(self._high)
            thin(times, signals, fans, kept)
            if kept.sum() <= room:
                break
        self.tolerance = max(self.tolerance, tolerance)
        return kept

    def arrays(self) -> tuple[Array, dict[str, Array]]:
        times, *signals = map(np.frombuffer, self._columns)
        return times, dict(zip(self.names, signals))


def merged(parts: Sequence[Recording], stop: float, most_values: float = MOST_VALUES) -> Recording:
    """On the time points of them all. A signal that several have is their sum."""
    if len(parts) == 1:
        return parts[0]
    arrays = [part.arrays() for part in parts]
    column = {name: k for k, name in enumerate(dict.fromkeys(name for part in parts for name in part.names), 1)}
    whole, every_time = Recording(list(column), stop, most_values), np.unique(np.concatenate([t for t, _ in arrays]))
    length = _MERGED_AT_ONCE // (len(column) + 1) + 1
    for first in range(0, len(every_time), length):
        at = every_time[first : first + length]
        columns = np.zeros((len(column) + 1, len(at)))
        columns[0] = at
        for times, signals in arrays:
            start, end = np.searchsorted(times, at[[0, -1]])
            near = slice(max(start - 1, 0), end + 1)
            for name, values in signals.items():
                columns[column[name]] += np.interp(at, times[near], values[near])
        whole.add(columns.T)
    whole.tolerance += max(part.tolerance for part in parts)
    return whole
