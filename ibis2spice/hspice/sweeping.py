"""The circuits of a sweep, elaborated once for all the points at which only values differ."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ibis2spice.base.diagnostics import InputError
from ibis2spice.base.swept import PointsPart, SweptRecord, swept
from ibis2spice.circuit.elements import Element
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.runs import Stretch, SweptCircuits
from ibis2spice.hspice.assembly import Assembly
from ibis2spice.hspice.elaboration import NOT_AT_ONCE, Built
from ibis2spice.hspice.statements.options import Settings
from ibis2spice.hspice.syntax.body import Body

Point = Mapping[str, float]


@dataclass
class _Group:
    """Points that have not been seen to differ in more than values."""

    places: list[int]
    tried: bool = False
    assembly: Assembly | None = None
    """With swept numbers. None if the points must be assembled one by one."""
    built: Built = field(default_factory=dict)
    """What the cards gave that could be built for all of them."""
    circuit: SweptRecord[Circuit] | None = None
    flat: SweptRecord[list[Element]] | None = None


class SweptAssemblies:
    """`assemble` is given swept numbers first. Each fault is left for the point that has it to report."""

    def __init__(self, points: Sequence[Point], assemble: Callable[[Point, Built, int | None], Assembly]) -> None:
        self._points, self._assemble = points, assemble
        self._groups: dict[int, tuple[_Group, int]] = {}
        self._places = {tuple(point.items()): place for place, point in enumerate(points)}
        self._group(list(range(len(points))))

    def _group(self, places: list[int]) -> None:
        group = _Group(places, tried=len(places) == 1)
        self._groups |= {place: (group, row) for row, place in enumerate(places)}

    def _settled(self, place: int) -> tuple[_Group, int]:
        """The point's group, and its row there."""
        while not (group := self._groups[place][0]).tried:
            group.tried = True
            rows = [self._points[each] for each in group.places]
            try:
                assembly = self._assemble({n: swept([row[n] for row in rows]) for n in rows[0]}, group.built, None)
                group.circuit, group.flat = SweptRecord(assembly.circuit), SweptRecord(assembly.flat.elements)
                group.assembly = assembly
            except PointsPart as parting:
                for side in (parting.holds, ~parting.holds):
                    self._group(np.array(group.places)[side].tolist())
            except (InputError, *NOT_AT_ONCE):
                pass
        return self._groups[place]

    def at(self, point: Point, top: Body, settings: Settings) -> Assembly:
        """`top` and `settings` are those of the point."""
        group, row = self._settled(self._places[tuple(point.items())])
        if not (group.assembly and group.circuit and group.flat):
            return self._assemble(point, group.built, row)
        flat = copy.copy(group.assembly.flat)
        flat.elements = group.flat.at(row)
        flat.by_name = {element.name: element for element in flat.elements}
        circuit = group.circuit.at(row)
        top.scope.given["temper"] = circuit.temperature
        return replace(group.assembly, circuit=circuit, top=top, settings=settings, flat=flat)

    def circuits(self) -> SweptCircuits:
        stretches = []
        for place, point in enumerate(self._points):
            group, row = self._settled(place)
            if not group.circuit or not group.assembly:
                stretches.append(Stretch((place,), SweptRecord(self._assemble(point, group.built, row).circuit)))
            elif row == 0:
                stretches.append(Stretch(tuple(group.places), group.circuit))
        return SweptCircuits(tuple(stretches))
