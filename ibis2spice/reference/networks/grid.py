"""The even grid on which networks are convolved: a first guess from the edges, and a finer one if the run needs it."""

from __future__ import annotations

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.edges import fastest_edge
from ibis2spice.circuit.elements import Network
from ibis2spice.reference.system import System

# The grid has so many points in the fastest edge of all, but at first no more than so many in a step.
_GRID_PER_EDGE, _MOST_GRID_PER_STEP = 30, 20
# A source's edge has corners, which a buffer's has not. For it that step is first cut, by no more than so many times.
_STEPS_PER_SOURCE_EDGE, _MOST_CUTS = 80, 8
# It is too coarse if a wave moves by the first share of the largest swing from point to point, and then aims at the second.
_TOO_COARSE, _AIM = 0.15, 0.04
# It is made no finer than this many seconds, nor so fine that the run has more than so many points.
_FINEST, _MOST_POINTS = 1e-12, 2e7
_ON_GRID = 1e-4  # of a step
_LEAST_SWING = 1e-6  # volts; anything less may be rounding


class Grid:
    """It watches the waves that enter the networks. `step` is None if there are none."""

    def __init__(self, system: System, analysis: Transient, step: float | None = None) -> None:
        self._system, self._analysis = system, analysis
        self.places = [wave for ports in system.ports if isinstance(ports.element, Network) for wave in ports.incident]
        self.step = (step or self._first_guess()) if self.places else None
        self._last = np.zeros((int(analysis.uic), len(self.places)))  # with UIC, a network starts empty
        self._low, self._high, self._move = np.full(len(self.places), np.inf), np.full(len(self.places), -np.inf), 0.0

    def _first_guess(self) -> float:
        elements, step = self._system.elements, self._analysis.step
        step = min(step, max(fastest_edge(elements, buffers=False) / _STEPS_PER_SOURCE_EDGE, step / _MOST_CUTS))
        return min(step, max(fastest_edge(elements) / _GRID_PER_EDGE, step / _MOST_GRID_PER_STEP))

    def watch(self, times: Array, waves: Array) -> None:
        if self.step is None or not len(times):
            return
        self._low, self._high = np.minimum(self._low, waves.min(axis=0)), np.maximum(self._high, waves.max(axis=0))
        points = times / self.step
        on_grid = np.concatenate([self._last, waves[np.abs(points - np.round(points)) < _ON_GRID]])
        self._move, self._last = max(self._move, np.abs(np.diff(on_grid, axis=0)).max(initial=0.0)), on_grid[-1:]

    @property
    def _share(self) -> float:
        return self._move / max(float((self._high - self._low).max(initial=0.0)), _LEAST_SWING)

    @property
    def is_too_coarse(self) -> bool:
        return self.step is not None and self.step > _FINEST and self._share > _TOO_COARSE

    def finer(self) -> Grid | None:
        """None if it need not be, or cannot."""
        if self.step is None or not self.is_too_coarse:
            return None
        step = max(self.step * _AIM / self._share, _FINEST, self._analysis.stop / _MOST_POINTS)
        return Grid(self._system, self._analysis, step) if step < self.step else None
