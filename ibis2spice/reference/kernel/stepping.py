"""The loop over time.

The step follows an estimate of the local error. It lands on the corners of sources and on the moments at which
comparators switch, and the formula restarts at first order there.

Step control: Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, 1993, II.4 and III.5.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.delays import Delays, lines_horizon, samples_are_full, send_waves, set_arrivals
from ibis2spice.reference.kernel.echoes import Echoes, set_echoes, take_waves
from ibis2spice.reference.kernel.events import (
    Events,
    edges_are_full,
    first_crossing,
    set_outputs,
    shapers_horizon,
    take_events,
)
from ibis2spice.reference.kernel.formula import largest_miss, predict, remember
from ibis2spice.reference.kernel.jit import entry, inner, record
from ibis2spice.reference.kernel.lu import FAILED, NO_ROOM
from ibis2spice.reference.kernel.newton import Equations, assemble, newton
from ibis2spice.reference.kernel.tape import evaluate

# Why the loop returns.
PAUSED, STALLED, LAST_CORNER, BLOCK_ENDED, FACTORS_FULL, SAMPLES_FULL, EDGES_FULL = range(7)

# A step aims half an instant past a crossing. It is accepted within so many, as the crossing is only an estimate.
_LATE_INSTANTS = 1.5
# Multiples of the shortest step. Up to the first, a step is taken whatever its error; the second can still be refused.
_FORCED, UNFORCED = 2, 4
# A time that falls short of a grid point by this share of a step is on it, but for rounding.
_ON_GRID = 1e-5

_SAFETY = 0.85  # aim below the step that the error allows, so that few steps are refused
_MOST_GROWTH = 2.3  # the formula is stable while each step is less than 1 + sqrt(2) times the last
_MOST_SHRINKING = 0.1  # the estimate of the error does not hold for a very different step
_RETREAT = 5  # divides a step on which Newton's method fails, as that gives no error to go by
_LEAST_ROUNDED = 0.55  # of a step is left when its end is rounded; over a half, so that steps can still grow

# Newton iterations.
_STEP_ITERATIONS = 12  # few: a shorter step is the better cure
_JUMP_ITERATIONS = 100  # damped, within an instant, where a shorter step would not make a jump smaller

PACE = record(
    # What is set for the run. With networks, the longest step is that of their grid.
    longest=float,
    first=float,
    instant=float,
    shortest=float,
    tolerance=float,
    # The time, the step to try next, and whether that is aimed at a crossing.
    now=float,
    wish=float,
    aimed=bool,
    # The formula: the last two steps, how many there have been since a corner, and the weight of C.
    last_step=float,
    step_before=float,
    smooth=int,
    weight=float,
    # The numbers of the next corner, of the lines' latest sample and of the last grid point.
    corner=int,
    sample=int,
    grid_point=int,
    # How many rows of results are filled, and how many steps were tried.
    filled=int,
    attempts=int,
)


class Run(NamedTuple):
    pace: Array
    values: Array
    segments: Array
    time: int
    """The place of the time among the values."""
    stimuli: Array
    """The tape that sets the sources."""
    corners: Array
    """The next few."""
    tracks: Array
    past: Array
    saved: Array
    """The places of the values that go into each row of `results`."""
    results: Array


@entry
def advance(run: Run, equations: Equations, events: Events, delays: Delays, echoes: Echoes) -> int:
    """Go on until Python has to act, or for as many attempts as `results` has rows. Returns the reason."""
    pace = run.pace[0]
    for _ in range(len(run.results)):
        while run.corners[pace.corner] <= pace.now + pace.shortest / 2:
            pace.corner += 1
            if pace.corner == len(run.corners):
                return LAST_CORNER
        if samples_are_full(delays, pace.sample):
            return SAMPLES_FULL
        if edges_are_full(events):
            return EDGES_FULL
        t = _next_time(run, events, delays, len(echoes.ports) > 0)
        h = t - pace.now
        share = predict(run.tracks, pace, h, run.values, run.past, len(delays.ways) > 0)
        _set_inputs(run, events, delays, echoes, t)
        outcome = _solve(run, equations, h)
        if outcome == NO_ROOM:
            return FACTORS_FULL
        if outcome == FAILED:
            if h <= _FORCED * pace.shortest:
                return STALLED
            pace.wish, pace.aimed = max(h / _RETREAT, pace.shortest), False
            continue
        error = share * largest_miss(run.tracks, run.values) / pace.tolerance
        if _is_too_long(pace, h, error) or _passes_a_crossing(run, events, h):
            continue
        _accept(run, delays, t)
        _choose_step(pace, h, error, take_events(events, run.values, t), t == run.corners[pace.corner])
        if len(echoes.ports) and t >= (pace.grid_point + 1 - _ON_GRID) * pace.longest:
            pace.grid_point += 1
            if take_waves(echoes, run.values, pace.grid_point):
                return BLOCK_ENDED
    return PAUSED


@inner
def _next_time(run: Run, events: Events, delays: Delays, on_grid: bool) -> float:
    pace = run.pace[0]
    now, corner = pace.now, run.corners[pace.corner]
    t = now + min(pace.wish, pace.longest)
    if not pace.aimed and pace.wish > pace.instant:
        t = _rounded(pace, t)
    t = min(t, max(shapers_horizon(events, run.segments, now, pace.instant), now + pace.instant))
    t = min(t, max(lines_horizon(delays, now, t, pace.sample), now + pace.shortest))
    if on_grid:
        t = min(t, max((pace.grid_point + 1) * pace.longest, now + pace.shortest))
    if corner <= t + pace.shortest / 2:
        return corner
    return min(t, (now + corner) / 2)  # leave no sliver before the corner


@inner
def _rounded(pace: Any, t: float) -> float:
    """A time not long before t that is a multiple of the longest step, or of its half, its quarter and so on.

    So steps repeat, and can share their factors; and nets that are simulated apart share most of their time points.
    """
    earliest, unit = pace.now + _LEAST_ROUNDED * (t - pace.now), pace.longest
    units = (t + pace.shortest / 2) / unit
    while np.floor(units) * unit < earliest:
        unit, units = unit / 2, units * 2
    return np.floor(units) * unit


@inner
def _set_inputs(run: Run, events: Events, delays: Delays, echoes: Echoes, t: float) -> None:
    pace = run.pace[0]
    run.values[run.time] = t
    evaluate(run.stimuli, run.values, run.segments)
    set_outputs(events, run.values, run.segments, t)
    set_arrivals(delays, run.values, t, pace.sample)
    set_echoes(echoes, run.values, pace.grid_point, t / pace.longest - pace.grid_point)


@inner
def _solve(run: Run, equations: Equations, h: float) -> int:
    pace = run.pace[0]
    pace.attempts += 1
    assemble(equations, run.values, pace.weight, run.past)
    for iterations, damped in ((_STEP_ITERATIONS, False), (_JUMP_ITERATIONS, True)):
        outcome = newton(equations, run.values, run.segments, iterations, damped)
        if outcome != FAILED or h > pace.instant + pace.shortest / 2:
            break
        for k in range(len(equations.unknowns)):  # these have the first tracks
            run.values[run.tracks[k].place] = run.tracks[k].value
    return outcome


@inner
def _allowed_growth(pace: Any, error: float) -> float:
    """The error grows with the cube of the step, or with its square while the formula restarts."""
    if error * (_MOST_GROWTH / _SAFETY) ** 3 < 1:
        return _MOST_GROWTH
    return min(_SAFETY * math.pow(error, -1 / 3 if pace.smooth > 1 else -1 / 2), _MOST_GROWTH)


@inner
def _is_too_long(pace: Any, h: float, error: float) -> bool:
    """If so, this sets the step to try instead."""
    if error <= 1 or h <= _FORCED * pace.shortest:
        return False
    pace.wish, pace.aimed = max(h * max(_allowed_growth(pace, error), _MOST_SHRINKING), pace.shortest), False
    return True


@inner
def _passes_a_crossing(run: Run, events: Events, h: float) -> bool:
    """If so, this aims the next step at it."""
    pace = run.pace[0]
    evaluate(events.tape, run.values, run.segments)
    share = first_crossing(events, run.values)
    if (1 - share) * h <= pace.instant * _LATE_INSTANTS:
        return False
    pace.wish, pace.aimed = share * h + pace.instant / 2, True
    return True


@inner
def _accept(run: Run, delays: Delays, t: float) -> None:
    pace = run.pace[0]
    remember(run.tracks, pace, t - pace.now, run.values)
    pace.now = t
    pace.sample += 1
    send_waves(delays, run.values, t, pace.sample)
    for k in range(len(run.saved)):
        run.results[pace.filled, k] = run.values[run.saved[k]]
    pace.filled += 1


@inner
def _choose_step(pace: Any, h: float, error: float, switched: bool, on_corner: bool) -> None:
    """After an accepted one."""
    pace.aimed = False
    if switched:
        pace.wish, pace.smooth = pace.instant, -2  # one step takes the jump, and the next finds the new slope
    elif error > 1:
        pace.wish, pace.smooth = UNFORCED * pace.shortest, -1
    elif on_corner and pace.smooth >= 0:
        pace.wish, pace.smooth = max(h, pace.first), 0
    else:
        pace.wish = h * _allowed_growth(pace, error) if pace.smooth >= 0 else h
        pace.smooth += 1
