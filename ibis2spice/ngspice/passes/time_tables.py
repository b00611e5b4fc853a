"""Tables against time, of any length, at a cost for each step that hardly grows with it.

ngspice bisects a B source's `pwl()`. But it reads one in a time that is quadratic in its length, and keeps eleven digits.
So a long table is cut into pieces. Each counts time from its own start, and is a current that is zero outside its turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.circuit.elements import Behavioural, Element, Resistor
from ibis2spice.circuit.expressions import GROUND, Expr, Lookup, OwnTime, call

# Every piece costs a little in every iteration. The sum of that and of the reading is least where a piece's points are
# the geometric mean of all points and this number.
_BALANCE = 4000
# ngspice walks a table's points recursively, on its stack.
_MOST_POINTS = 30_000
# A piece spans no more than so many of the shortest time that it must resolve.
_WIDEST_SPAN = 1e9

Piece = Callable[[Expr, float, slice], Expr]
"""Takes the time since a start, that start, and which of the entries belong to the piece."""


def in_pieces(node: str, times: Array, points: Array, resolution: float, piece: Piece, note: str = "") -> list[Element]:
    """Sets the node's voltage. Entry k holds from `times[k]` on, and takes `points[k]` points of a table."""
    firsts = list(_firsts(times, points, resolution))
    starts = [float(f"{times[first]:.11g}") for first in firsts]
    elements: list[Element] = []
    for number, (first, end) in enumerate(pairwise([*firsts, len(times)])):
        value = piece(OwnTime() - starts[number], starts[number], slice(first, end))
        if end < len(times):
            value = call("if", call("<", OwnTime(), starts[number + 1]), value, 0.0)
        if number:
            value = call("if", call("<", OwnTime(), starts[number]), 0.0, value)
        elements.append(Behavioural(f"b{node}'{number}", (GROUND, node), "i", value))
    return [replace(elements[0], note=note), *elements[1:], Resistor(f"r{node}'", (node, GROUND), 1.0, noisy=False)]


def tabulated(node: str, times: Array, values: Array, resolution: float, note: str = "") -> list[Element]:
    """Straight lines between the points, with the end values held."""
    span = float(times[-1] - times[0])
    x, y = np.r_[times[0] - span, times, times[-1] + span], np.r_[values[0], values, values[-1]]

    def piece(time: Expr, start: float, own: slice) -> Expr:
        with_neighbours = slice(own.start, own.stop + 2)
        return Lookup(time, x[with_neighbours] - start, y[with_neighbours])

    return in_pieces(node, times, np.ones(len(times)), resolution, piece, note)


def _firsts(times: Array, points: Array, resolution: float) -> Iterator[int]:
    total = np.cumsum(points)
    most = min(math.sqrt(_BALANCE * max(total[-1], _BALANCE)), _MOST_POINTS)
    first = 0
    while first < len(times):
        yield first
        by_size = np.searchsorted(total, total[first] + most)
        by_span = np.searchsorted(times, times[first] + _WIDEST_SPAN * resolution)
        first = max(int(min(by_size, by_span)), first + 1)
