"""Comparators and shapers, as state that changes at events."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, entry, inner, record
from ibis2spice.reference.kernel.tape import along, located

# A shaper's drive goes from 0 to 1, and switches half-way.
DRIVE_THRESHOLD = 0.5
# An output's value rests on its last two edges.
EDGES_IN_EFFECT = 2

COMPARATOR = record(node=INDEX, signal=INDEX, low=float, high=float, before=float, is_high=bool)
"""`before` is its signal at the last time point."""

OUTPUT = record(node=INDEX, drive=INDEX, delay=float, taken=int, passed=int, starts_high=bool, is_high=bool)
"""One output of a shaper. Of the edges that it has `taken`, those that have not `passed` still wait out the delay."""

TRANSITION = record(segment=INDEX, mark=INDEX, first_value=float)
"""The segments last used of its two tables: of its value, and of how far a step may go."""


class Events(NamedTuple):
    tape: Array
    """Finds the comparators' signals and the shapers' drives."""
    comparators: Array
    outputs: Array
    transitions: Array
    """For each output, the falling and the rising one."""
    edges: Array
    """For each output, a ring of times with the delay added. Its length is a power of two."""


@inner
def _edge(events: Events, k: int, number: int) -> float:
    return events.edges[k, INDEX(number & (events.edges.shape[1] - 1))]


@inner
def _edges_by(events: Events, k: int, t: float) -> int:
    count = events.outputs[k].passed
    while count < events.outputs[k].taken and _edge(events, k, count) <= t:
        count += 1
    return count


@inner
def _transition(events: Events, k: int, number: int) -> Any:
    """The one that an edge starts."""
    return events.transitions[k, INDEX((number + 1 + events.outputs[k].starts_high) & 1)]


@inner
def _since_edge(events: Events, segments: Array, k: int, number: int, t: float) -> float:
    transition, elapsed = _transition(events, k, number), t - _edge(events, k, number)
    transition.segment = located(segments, transition.segment, elapsed)
    return along(segments[transition.segment], elapsed)


@entry
def set_outputs(events: Events, values: Array, segments: Array, t: float) -> None:
    for k in range(len(events.comparators)):
        values[events.comparators[k].node] = events.comparators[k].is_high
    for k in range(len(events.outputs)):
        latest = _edges_by(events, k, t) - 1
        new, old = _since_edge(events, segments, k, latest, t), _since_edge(events, segments, k, latest - 1, t)
        both = new + old - _transition(events, k, latest).first_value
        values[events.outputs[k].node] = max(min(0.0, new, old), min(max(1.0, new, old), both))


@inner
def shapers_horizon(events: Events, segments: Array, t: float, instant: float) -> float:
    """The latest time that a step from t may reach. A mark within an instant counts as passed."""
    limit = math.inf
    for k in range(len(events.outputs)):
        output = events.outputs[k]
        if output.passed < output.taken:
            limit = min(limit, _edge(events, k, output.passed))
        for number in range(output.passed - EDGES_IN_EFFECT, output.passed):
            transition, start = _transition(events, k, number), _edge(events, k, number)
            transition.mark = located(segments, transition.mark, t + instant - start)
            limit = min(limit, start + segments[transition.mark].y)
    return limit


@inner
def _switches(comparator: Any, signal: float) -> bool:
    return signal < comparator.low if comparator.is_high else signal > comparator.high


@inner
def first_crossing(events: Events, values: Array) -> float:
    """How far through a step the first comparator switches; 1 if none does."""
    first = 1.0
    for k in range(len(events.comparators)):
        comparator = events.comparators[k]
        before, after = comparator.before, values[comparator.signal]
        if _switches(comparator, after):
            level = comparator.low if comparator.is_high else comparator.high
            first = min(first, max((level - before) / (after - before), 0.0) if after != before else 0.0)
    return first


@inner
def take_events(events: Events, values: Array, t: float) -> bool:
    """Of an accepted step. True if a comparator switched."""
    switched = False
    for k in range(len(events.comparators)):
        comparator = events.comparators[k]
        comparator.before = values[comparator.signal]
        if _switches(comparator, comparator.before):
            comparator.is_high, switched = not comparator.is_high, True
    for k in range(len(events.outputs)):
        output = events.outputs[k]
        if (values[output.drive] > DRIVE_THRESHOLD) != output.is_high:
            output.is_high = not output.is_high
            events.edges[k, output.taken & (events.edges.shape[1] - 1)] = t + output.delay
            output.taken += 1
        output.passed = _edges_by(events, k, t)
    return switched


@inner
def edges_are_full(events: Events) -> bool:
    waiting = 0
    for k in range(len(events.outputs)):
        waiting = max(waiting, events.outputs[k].taken - events.outputs[k].passed)
    return waiting + EDGES_IN_EFFECT >= events.edges.shape[1]
