"""A shaper whose edges are known becomes its K waveforms, worked out beforehand.

From one edge to the next, K depends only on the edge's direction and on the time since the edge before. A pattern has
few such shapes. They lie side by side in one table, and two more give each edge's number and its shape's place:

    K = shapes(t + shift(floor(number(t))))
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from ibis2spice.base.units import Array, engineering
from ibis2spice.circuit.elements import Element, Response, Shaper, Source, Transition
from ibis2spice.circuit.expressions import GROUND, Expr, Lookup, call, renamed
from ibis2spice.circuit.netlist import Circuit, Place, revised
from ibis2spice.ngspice.formulas import thinned
from ibis2spice.ngspice.passes.known import KnownSignals
from ibis2spice.ngspice.passes.marks import Marks, corners, strides
from ibis2spice.ngspice.passes.time_tables import in_pieces
from ibis2spice.ngspice.passes.traces import Trace, combined

# Times that differ by less than this share of the faster transition are alike.
_SAME_TIME = 1e-4
# A shift may be off by so many such ticks, which is 0.03% of an edge.
_SHIFT_TICKS = 3
# A time step may cut off a corner of K by this share of its swing. The pad's capacitance smooths K further.
_K_CUT = 0.005
# Even where K is straight the pad is not, so a step may move K by about this share at most.
_K_STRIDE = 0.07
# A jump of K, times how late its time point is, may be this share of the transition's duration.
_K_JUMP = 3e-4

Shape = tuple[Array, Array]


def schedule_shapers(circuit: Circuit, known: KnownSignals, step: float) -> tuple[Circuit, list[Marks]]:
    """Also gives the times at which these waveforms need a time point, if the steps are as long as `step`."""
    marks: list[Marks] = []

    @cache
    def marks_of(transition: Transition) -> list[Marks]:
        table = transition.time, transition.value
        return [corners(*table, _K_CUT, step), strides(*table, _K_STRIDE, step)]

    @cache
    def scheduled(node: str, response: Response, starts_high: bool, edges: bytes) -> list[Element]:
        times = np.frombuffer(edges) + response.delay
        if not times.size or not (np.ptp(response.rise.value) or np.ptp(response.fall.value)):
            level = float((response.rise if starts_high else response.fall).value[-1])
            return [Source(f"v{node}'held", (node, GROUND), "v", level, note=f"{node} never changes")]
        in_turn = (response.fall, response.rise) if starts_high else (response.rise, response.fall)
        for k, transition in enumerate(in_turn):
            marks.extend(each.repeated(times[k::2]) for each in marks_of(transition))
            marks.append(_restarts(transition, times[k::2], step))
        note = f"{node} for the edges that this deck's sources give in its first {engineering(known.stop, 's')}"
        return _waveform(node, response, starts_high, times, note)

    def change(element: Element, place: Place) -> list[Element]:
        if not isinstance(element, Shaper) or not (
            drive := known.edges(renamed(element.drive, place.node, place.name))
        ):
            return [element]
        edges = bool(drive.first[0]), drive.times[1:-1].tobytes()
        return [part for output in zip(element.nodes, element.responses) for part in scheduled(*output, *edges)]

    return revised(circuit, change), marks


def _restarts(transition: Transition, starts: Array, step: float) -> Marks:
    """K jumps where a transition starts again before it has ended."""
    jumps = np.abs(np.interp(np.diff(starts), transition.time, transition.value) - transition.value[-1])
    allowed = _K_JUMP * transition.duration
    large = jumps * step > allowed
    return Marks(starts[1:][large], allowed / jumps[large])


def _waveform(node: str, response: Response, starts_high: bool, times: Array, note: str) -> list[Element]:
    longest = float(max(response.rise.time[-1], response.fall.time[-1]))
    tick = _SAME_TIME * min(response.rise.duration, response.fall.duration, longest)
    spread = tick * np.arange(len(times))
    times = np.maximum.accumulate(times - spread) + spread  # a tick apart at least, so that rounding cannot join them
    gaps = np.minimum(np.diff(times, prepend=-math.inf), longest)
    rising = np.arange(len(times)) % 2 == starts_high
    keys = list(zip(rising.tolist(), (np.ceil(gaps / tick - 0.5) * tick).tolist()))
    without_delay = replace(response, delay=0.0)
    shapes = {key: _shape(without_delay, *key, longest) for key in dict.fromkeys(keys)}
    first_use = {key: k for k, key in reversed(list(enumerate(keys)))}
    points = np.array([2 + len(shapes[key][0]) * (first_use[key] == k) for k, key in enumerate(keys)])

    def piece(time: Expr, start: float, own: slice) -> Expr:
        bounds = np.r_[times[own], times[own.stop - 1] + longest] - start
        # Each shape has room for the longest time that it must last, and a margin against rounding at both ends.
        rooms = dict.fromkeys(keys[own], longest)
        for key, lasts in zip(keys[own], np.diff(bounds).tolist()):
            rooms[key] = max(rooms[key], lasts)
        x, y, places, place = [], [], {}, 0.0
        for key, room in rooms.items():
            since, k = shapes[key]
            x += [place - longest / 4, *(place + since), place + room + longest / 4]
            y += [k[0], *k, k[-1]]
            places[key], place = place, place + room + longest
        shifts = np.array([places[key] for key in keys[own]]) - bounds[:-1]
        # Before the first edge and after the last, the time stands still. So the numbers stay within their table.
        held = call("min", call("max", time, bounds[0]), bounds[-1])
        numbers = np.arange(len(bounds), dtype=float)
        shift = Lookup(
            call("floor", Lookup(held, bounds, numbers)), np.r_[-1, numbers], np.r_[shifts[0], shifts, shifts[-1]]
        )
        distinct, where = np.unique(x, return_index=True)
        return Lookup(held + shift, distinct, np.array(y)[where])

    return in_pieces(node, times, points, _SHIFT_TICKS * tick, piece, note)


@lru_cache(maxsize=1024)
def _shape(response: Response, rising: bool, gap: float, longest: float) -> Shape:
    """K after an edge that comes `gap` after the one before, by the rule of `Shaper`."""
    latest, earlier = (response.rise, response.fall) if rising else (response.fall, response.rise)
    new = Trace.through(*_shortened(latest, response.tolerance), longest)
    time, value = _shortened(earlier, response.tolerance)
    old = Trace.through(time - gap, value, longest)

    def of(function: str, *arguments: Trace | float) -> Trace:
        found = combined(function, *(a if isinstance(a, Trace) else Trace.steady(a, longest) for a in arguments))
        assert found
        return found

    total = of("-", of("+", new, old), float(latest.value[0]))
    lowest, highest = of("min", 0.0, of("min", new, old)), of("max", 1.0, of("max", new, old))
    k = of("max", lowest, of("min", highest, total))
    return k.times, np.r_[k.first, k.last[-1]]


@lru_cache(maxsize=256)
def _shortened(transition: Transition, tolerance: float) -> Shape:
    return thinned(transition.time, transition.value, tolerance)
