"""A card, and the spelling of names in the subcircuit that holds it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ibis2spice.circuit import elements as el
from ibis2spice.circuit.expressions import GROUND, Expr
from ibis2spice.circuit.stimuli import Stimulus
from ibis2spice.ngspice import breakpoints
from ibis2spice.ngspice.formulas import formula
from ibis2spice.ngspice.names import Names


@dataclass(frozen=True)
class Card:
    macro: str
    fields: dict[str, Any]
    note: str = ""


def plain_card(name: str, nodes: Sequence[str], value: str) -> Card:
    return Card("plain", {"name": name, "nodes": nodes, "value": value})


class Scope:
    """The spelling of names inside one subcircuit, or at the top level."""

    def __init__(
        self,
        names: Names,
        subcircuits: dict[el.Subcircuit, str],
        elements: Sequence[el.Element],
        ports: Sequence[str] = (),
        *,
        in_library: bool,
    ) -> None:
        self.names, self.subcircuits, self._in_library = names, subcircuits, in_library
        self.ticks: dict[breakpoints.Helper, None] = {}
        self._taken = Names()
        self.models: dict[el.ModelCard, str] = {}
        self.elements = elements
        self._uses = Counter([*ports, *(node for element in elements for node in set(element.nodes))])
        self.uses_clock = False

    def node(self, name: str) -> str:
        return name if name == GROUND else self.names.path(name)

    def nodes(self, element: el.Element) -> list[str]:
        return [self.node(name) for name in element.nodes]

    def name(self, letter: str, name: str) -> str:
        """The card's name. Sources and instances are spelt alike in every scope, so that paths can reach them."""
        if letter == "X":
            return self.names(name)
        wish = name if name[0].upper() == letter else f"{letter}_{name}"
        spelling = self.names(wish) if letter == "V" else self._taken(wish)
        return letter + spelling[1:]

    def source(self, path: str) -> str:
        *instances, leaf = path.split(".")
        return ".".join(["v"] * bool(instances) + [*map(self.names, instances), self.name("V", leaf)])

    def helper(self, name: str) -> str:
        """A stem for the nodes and cards that make up one element."""
        return self.names(f"{name}\0")

    def formula(self, expr: Expr) -> str:
        return formula(expr, self.node, self.source, self.clock)

    def clock(self) -> str:
        """The time in a transient analysis, and -1 in any other. ngspice's own `time` is the swept value in `.dc`."""
        self.uses_clock = True
        return f"v({self.helper('clock')})"

    def keep_corners(self, stimulus: Stimulus) -> None:
        """Stimuli with the same corners share their helpers."""
        for helper in breakpoints.helpers(stimulus, any_step=self._in_library):
            self.ticks[helper] = None

    def is_loaded(self, node: str) -> bool:
        """Whether anything but expressions may draw on the node."""
        return self._uses[node] > 1

    def model(self, card: el.ModelCard) -> str:
        if card not in self.models:
            self.models[card] = self.names.fresh(f"{card.name}_model" if card.name[0].isdigit() else card.name)
        return self.models[card]
