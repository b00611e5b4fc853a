"""A whole circuit, and ways to walk its hierarchy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ibis2spice.circuit.elements import Coupling, Element, Instance, Line, Source, Subcircuit
from ibis2spice.circuit.expressions import GROUND, Expr, renamed


@dataclass(frozen=True)
class Circuit:
    title: str
    elements: tuple[Element, ...]
    global_nodes: frozenset[str] = frozenset()
    temperature: float = 25.0
    nominal_temperature: float = 25.0
    initial: Mapping[str, float] = field(default_factory=dict)
    """Node voltages that hold while a transient analysis finds its starting point."""
    guesses: Mapping[str, float] = field(default_factory=dict)
    """Node voltages from which the search for an operating point starts."""
    options: Mapping[str, float | str] = field(default_factory=dict)
    """Tolerances and the like, by their SPICE names."""
    tightening: float = 1.0
    """By how many times the reference solver is to cut the error of a time step. For ngspice, `options` say that."""


def subcircuits(elements: Iterable[Element]) -> list[Subcircuit]:
    """Every subcircuit in use, each one after those that it uses."""
    found: dict[Subcircuit, None] = {}

    def visit(inner: Iterable[Element]) -> None:
        for element in inner:
            if isinstance(element, Instance) and element.subcircuit not in found:
                visit(element.subcircuit.elements)
                found[element.subcircuit] = None

    visit(elements)
    return list(found)


def all_elements(elements: Sequence[Element]) -> Iterator[Element]:
    """The elements, and then those of each subcircuit in use, once however many instances it has."""
    yield from elements
    for subcircuit in subcircuits(elements):
        yield from subcircuit.elements


def shortest_delay(elements: Sequence[Element]) -> float:
    return min((element.delay for element in all_elements(elements) if isinstance(element, Line)), default=math.inf)


def substituted(elements: Iterable[Element], change: Callable[[Element], Iterable[Element]]) -> tuple[Element, ...]:
    """The elements with each one replaced by what `change` gives, inside subcircuits too."""
    done: dict[Subcircuit, Subcircuit] = {}

    def visit(inner: Iterable[Element]) -> Iterator[Element]:
        for element in inner:
            if not isinstance(element, Instance):
                yield from change(element)
                continue
            if element.subcircuit not in done:
                done[element.subcircuit] = replace(
                    element.subcircuit, elements=tuple(visit(element.subcircuit.elements))
                )
            yield replace(element, subcircuit=done[element.subcircuit])

    return tuple(visit(elements))


def rewired(element: Element, node: Callable[[str], str], name: Callable[[str], str] = str) -> Element:
    """The element with other names for nodes and elements, wherever it mentions them."""
    changes: dict[str, Any] = {"name": name(element.name), "nodes": tuple(map(node, element.nodes))}
    for entry in fields(element):
        if isinstance(value := getattr(element, entry.name), Expr):
            changes[entry.name] = renamed(value, node, name)
    if isinstance(element, Coupling):
        changes["inductors"] = tuple(map(name, element.inductors))
    return replace(element, **changes)


@dataclass(frozen=True)
class Place:
    """The top level or one instance, with the names that its nodes and elements have in the flat circuit."""

    prefix: str
    ports: Mapping[str, str]
    shared: frozenset[str]

    @classmethod
    def top(cls, circuit: Circuit) -> Place:
        return cls("", {}, circuit.global_nodes | {GROUND})

    def node(self, name: str) -> str:
        return name if name in self.shared else self.ports.get(name, self.prefix + name)

    def name(self, name: str) -> str:
        return self.prefix + name

    def inside(self, instance: Instance) -> Place:
        ports = dict(zip(instance.subcircuit.ports, map(self.node, instance.nodes)))
        return Place(f"{self.name(instance.name)}.", ports, self.shared)


def flatten(circuit: Circuit) -> Iterator[Element]:
    """The elements with instances expanded, and inner names prefixed as in `x1.mid`."""

    def expand(elements: Iterable[Element], place: Place) -> Iterator[Element]:
        for element in elements:
            if isinstance(element, Instance):
                yield from expand(element.subcircuit.elements, place.inside(element))
            else:
                yield rewired(element, place.node, place.name) if place.prefix else element

    return expand(circuit.elements, Place.top(circuit))


def revised(circuit: Circuit, change: Callable[[Element, Place], Iterable[Element]]) -> Circuit:
    """As `substituted`, but each instance may change in its own way. Those that end up alike still share."""
    versions: dict[tuple[Subcircuit, tuple[Element, ...]], Subcircuit] = {}

    def visit(elements: Iterable[Element], place: Place) -> Iterator[Element]:
        for element in elements:
            if not isinstance(element, Instance):
                yield from change(element, place)
                continue
            old = element.subcircuit
            inner = tuple(visit(old.elements, place.inside(element)))
            if inner != old.elements:
                element = replace(element, subcircuit=versions.setdefault((old, inner), replace(old, elements=inner)))
            yield element

    return replace(circuit, elements=tuple(visit(circuit.elements, Place.top(circuit))))


def driven_by(circuit: Circuit, source: str) -> Circuit:
    """The circuit in which one top-level source alone has an AC value, of 1."""
    quiet = substituted(circuit.elements, lambda e: [replace(e, ac=0j) if isinstance(e, Source) else e])
    elements = (replace(e, ac=1.0) if isinstance(e, Source) and e.name == source else e for e in quiet)
    return replace(circuit, elements=tuple(elements))
