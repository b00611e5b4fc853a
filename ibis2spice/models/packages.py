"""The package between a die pad and its pin."""

from __future__ import annotations

from ibis2spice.circuit.elements import Capacitor, Element, Inductor, Resistor, Source
from ibis2spice.circuit.expressions import GROUND
from ibis2spice.diagnostics import InputError
from ibis2spice.ibis.records import Component, Pin
from ibis2spice.models.corners import column


def lumped_values(component: Component, pin: Pin | None, corner: str) -> tuple[float, float, float]:
    """R, L and C: the pin's own, or those of [Package] where it has none."""
    values = []
    for letter in "rlc":
        own: float | None = getattr(pin, letter, None)
        if own is None and f"{letter}_pkg" not in component.package:
            message = f"component {component.name} has no {letter.upper()}_pkg in [Package]"
            raise InputError("missing-package", message, component.where)
        values.append(component.package[f"{letter}_pkg"].at(column(corner, "package")) if own is None else own)
    return values[0], values[1], values[2]


def lumped(name: str, die: str, pin: str, ohms: float, henries: float, farads: float) -> list[Element]:
    """R and L in series from the die, and C at the pin."""
    middle = f"{name}_mid" if ohms and henries else pin if ohms else die
    elements: list[Element] = []
    if ohms:
        elements.append(Resistor(f"r{name}", (die, middle), ohms))
    if henries:
        elements.append(Inductor(f"l{name}", (middle, pin), henries))
    if not elements:
        elements.append(Source(f"v{name}", (die, pin), "v"))
    return elements + ([Capacitor(f"c{name}", (pin, GROUND), farads)] if farads else [])
