"""Comparators and shapers: their arrays for the kernel, and their states at rest."""

from __future__ import annotations

import math

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import Transition
from ibis2spice.circuit.expressions import GROUND, Time
from ibis2spice.reference.compiler import Layout, Tape, held_ends
from ibis2spice.reference.kernel.events import COMPARATOR, DRIVE_THRESHOLD, EDGES_IN_EFFECT, OUTPUT, TRANSITION, Events
from ibis2spice.reference.kernel.tape import evaluate

# A table has a mark each time that its value has moved this far. A step may pass one mark, but not two.
_CHANGE_PER_STEP = 0.04
# The first mark comes much sooner, and may not be passed, so that a step ends where the dead time does.
_FIRST_CHANGE = _CHANGE_PER_STEP / 20
# The time of the edges before the run: every transition has ended since.
_LONG_AGO = -1e30
_FIRST_ROOM = 4  # for each output's edges; it doubles whenever more are waiting


def _tables(layout: Layout, transition: Transition) -> tuple[int, int, float]:
    """The marks are times between which the value moves by a fixed amount, so that no step jumps over a feature."""
    travel = np.r_[0, np.cumsum(np.abs(np.diff(transition.value)))]
    changes = np.r_[_FIRST_CHANGE, np.arange(1, travel[-1] / _CHANGE_PER_STEP) * _CHANGE_PER_STEP]
    marks = np.asarray(np.interp(changes, travel, transition.time))
    limits = np.r_[marks[0], np.r_[marks, math.inf, math.inf][2:]]
    values = layout.lookup_table(held_ends(Time(), transition.time, transition.value))
    return values, layout.table(marks, 0.0, limits, 0.0), transition.value[0]


class Logic:
    def __init__(self, layout: Layout) -> None:
        system, tape = layout.system, Tape(layout)

        def place(node: str) -> int:
            return layout.place() if node == GROUND else layout.signal("v", node)

        comparators = [
            (place(c.nodes[0]), tape.term(c.signal)[0], c.low, c.high, 0.0, False) for c in system.comparators
        ]
        shaped = [(node, s.drive, response) for s in system.shapers for node, response in zip(s.nodes, s.responses)]
        outputs = [
            (place(node), tape.term(drive)[0], response.delay, EDGES_IN_EFFECT, EDGES_IN_EFFECT, False, False)
            for node, drive, response in shaped
        ]
        transitions = [transition for _, _, response in shaped for transition in (response.fall, response.rise)]
        tables = {transition: _tables(layout, transition) for transition in dict.fromkeys(transitions)}
        self.events = Events(
            tape.finish(),
            np.array(comparators, COMPARATOR),
            np.array(outputs, OUTPUT),
            np.array([tables[transition] for transition in transitions], TRANSITION).reshape(-1, 2),
            np.full((len(outputs), _FIRST_ROOM), _LONG_AGO),
        )
        self.shortest_edge = min((transition.duration for transition in tables), default=math.inf)
        self._starting_levels = np.array([c.starting_level for c in system.comparators])
        self._held_low = np.array([c.starts_low for c in system.comparators], dtype=bool)

    def settle(self, values: Array, segments: Array) -> bool:
        """Take the states that a DC solution implies. True if they were these already."""
        comparators, outputs = self.events.comparators, self.events.outputs
        evaluate(self.events.tape, values, segments)
        comparators["before"] = signals = values[comparators["signal"]]
        implied, driven = signals > self._starting_levels, values[outputs["drive"]] > DRIVE_THRESHOLD

        def is_at_rest() -> bool:
            same_states = np.array_equal(comparators["is_high"], implied & ~self._held_low)
            return same_states and np.array_equal(outputs["is_high"], driven)

        if is_at_rest():
            self._held_low[:] = False
        settled = is_at_rest()
        comparators["is_high"] = implied & ~self._held_low
        outputs["is_high"] = outputs["starts_high"] = driven
        return settled

    def make_room(self) -> None:
        """Two copies of a ring are a ring of twice its length."""
        self.events = self.events._replace(edges=np.tile(self.events.edges, 2))
