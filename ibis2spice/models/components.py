"""Pins of a component: their buffers, their package, and the rails between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ibis2spice.circuit.elements import Behavioural, Element, Instance, Resistor, Source
from ibis2spice.circuit.expressions import GROUND, Voltage
from ibis2spice.diagnostics import InputError, UnsupportedError, nearest
from ibis2spice.ibis.reader import IbisFile
from ibis2spice.ibis.records import Attachment, Component, DiffPin, Model, Pin, SeriesPin, Terminal
from ibis2spice.models import packages
from ibis2spice.models.buffer import TABLES
from ibis2spice.models.buffer_circuit import Converted
from ibis2spice.models.corners import column
from ibis2spice.models.dies import Die, Dies
from ibis2spice.models.surroundings import Surroundings, attached

NO_PACKAGE, TYPICAL, PER_PIN, BEST = range(4)
SUPPLIES = ("POWER", "GND")
_IDLE_OHMS = 50.0
_RAIL_TERMINALS = {"pullup_ref": "pu", "pulldown_ref": "pd", "power_clamp_ref": "pc", "gnd_clamp_ref": "gc"}


@dataclass(frozen=True)
class Choices:
    corner: str = "typ"
    package: int = BEST
    package_file: str | None = None
    interconnect: str | None = None
    """An [Interconnect Model Group]; by default the first."""
    selections: Mapping[str, str] = field(default_factory=dict)
    """The model for a selector, or for one pin; by default a selector's first."""
    external_supply: bool = False


def find_pin(component: Component, name: str) -> Pin:
    """By its name, or else by its signal's."""
    keys: tuple[Callable[[Pin], str], ...] = (lambda pin: pin.name, lambda pin: pin.signal)
    for key in keys:
        if found := [pin for pin in component.pins if key(pin).lower() == name.lower()]:
            return found[0]
    hint = nearest(name, [key(pin) for key in keys for pin in component.pins])
    raise InputError("unknown-pin", f"component {component.name} has no pin '{name}'", component.where, hint)


def linked(component: Component, pins: Sequence[Pin], *, pairs: bool = True) -> list[Pin]:
    """The pins with all that [Series Pin Mapping] and [Diff Pin] tie to them. A pair's true pin comes first."""
    by_name, found = {pin.name: pin for pin in component.pins}, list(pins)
    ties = [(s.pin, s.pin2, s.where) for s in component.series_pins]
    ties += [(d.pin, d.inverting_pin, d.where) for d in component.diff_pins if pairs]
    for pin in found:
        for *ends, where in (tie for tie in ties if pin.name in tie[:2] and pin.model.upper() not in SUPPLIES):
            for end in (end for end in ends if end not in by_name):
                raise InputError("unknown-pin", f"component {component.name} has no pin '{end}'", where)
            found += [by_name[end] for end in ends if by_name[end] not in found]
    inverting = {pair.inverting_pin for pair in component.diff_pins}
    return sorted(found, key=lambda pin: pin.name in inverting and len(pins) == 1)


def is_signal(component: Component, pin: Pin) -> bool:
    """The pins of a passive part have no model of their own."""
    in_series = any(pin.name in (s.pin, s.pin2) for s in component.series_pins)
    return pin.has_model or (in_series and pin.model.upper() not in SUPPLIES)


class Part:
    """`node(pin, role)` names the nodes. The roles are a buffer's ports, with `pad` for the pin and `die` for its pad.

    `prefix` keeps the names of two parts in one circuit apart. `used` tells which nodes the world outside has
    a use for; the inverting pin of a pair then keeps its own inputs.
    """

    def __init__(
        self,
        file: IbisFile,
        component: Component,
        choices: Choices,
        surroundings: Surroundings,
        dies: Dies,
        node: Callable[[Pin, str], str],
        prefix: str = "",
        used: Callable[[str], bool] = lambda node: False,
    ) -> None:
        self._file, self.component, self._choices, self._surroundings = file, component, choices, surroundings
        self._dies, self._node, self._prefix, self._used = dies, node, prefix, used
        self._pins = {pin.name: pin for pin in component.pins}
        self.elements: list[Element] = []
        self.buffers: dict[Pin, Converted] = {}
        self.ports: dict[str, None] = {}
        """The nodes that the world outside must reach, in order."""

    def model(self, pin: Pin) -> Model:
        selections = {key.lower(): value for key, value in self._choices.selections.items()}
        chosen = selections.get(pin.name.lower()) or selections.get(pin.model.lower()) or pin.model
        if pin.model in self._file.selectors and chosen != pin.model:
            selector = self._file.selectors.get(pin.model)
            if chosen not in selector.models:
                message = f"selector {selector.name} has no model '{chosen}'"
                raise InputError("unknown-model", message, selector.where, nearest(chosen, selector.models))
        return self._file.model(chosen, pin.where, self._surroundings.log)

    def build(self, pins: Sequence[Pin]) -> Part:
        """A pair is built as one if both of its pins are given."""
        pins = linked(self.component, pins, pairs=False)
        names = {pin.name for pin in pins if pin.has_model}
        pairs = {p.pin: p for p in self.component.diff_pins if {p.pin, p.inverting_pin} <= names}
        inverting = {pair.inverting_pin for pair in pairs.values()}
        self.ports |= {self._node(pin, "pad"): None for pin in pins}
        for pin in pins:
            if pin.model.upper() == "CIRCUITCALL":
                raise UnsupportedError("unsupported", f"pin {pin.name} needs an [External Circuit]", pin.where)
            if pin.name in pairs:
                self._pair(pairs[pin.name])
            elif pin.has_model and pin.name not in inverting:
                self._buffer(pin)
        built = {pin.name for pin in pins}
        for number, series in enumerate(s for s in self.component.series_pins if {s.pin, s.pin2} <= built):
            self._series(number, series)
        ends = {pin.name: (self._node(pin, "die"), self._node(pin, "pad")) for pin in pins}
        self._package(ends | self._supply_pins())
        return self

    def _rail(self, pin: Pin, key: str) -> str:
        """With an external supply, [Pin Mapping] joins rails into buses on the die."""
        buses = self.component.pin_mapping.get(pin.name, {}) if self._choices.external_supply else {}
        bus = buses.get(key) or buses.get({"pc": "pu", "pu": "pc", "gc": "pd", "pd": "gc"}[key])
        return f"{self._prefix}bus_{bus}" if bus else self._node(pin, key)

    def _place(self, die: Die, pin: Pin, second: Pin | None = None) -> None:
        """The ports that end in 2 are the second pin's."""
        nodes = []
        for port in die[1].ports:
            owner, role = (second, port[:-1]) if second and port.endswith("2") else (pin, port)
            nodes.append(
                self._rail(owner, role) if role in TABLES else self._node(owner, "die" if role == "pad" else role)
            )
            if role != "pad" and nodes[-1] == self._node(owner, role):
                self.ports[nodes[-1]] = None
                self.buffers[owner] = die[0]
        self.buffers[pin] = die[0]
        note = f"Pin {pin.name}, {pin.signal}" + (f", and its inverse {second.name}" if second else "")
        self.elements.append(Instance(f"x{self._prefix}die_{pin.name}", tuple(nodes), die[1], note=note))

    def _buffer(self, pin: Pin) -> None:
        die = self._dies.single(self.model(pin))
        if "pad2" in die[1].ports:
            hint = "Such a model belongs in [Diff Pin] or [Series Pin Mapping], and both of its pins must be used."
            raise InputError("two-pads", f"model {pin.model} has two pads, and pin {pin.name} is one", pin.where, hint)
        for pair in (pair for pair in self.component.diff_pins if pin.name in (pair.pin, pair.inverting_pin)):
            message = f"pin {pin.name} is used without the other pin of its pair, and so is single-ended"
            self._surroundings.log.warn("half-a-pair", message, pair.where)
        self._place(die, pin)

    def _pair(self, pair: DiffPin) -> None:
        true, inverse = self._pins[pair.pin], self._pins[pair.inverting_pin]
        own = any(
            self._used(self._node(inverse, role))
            for role in ("in", "en", *TABLES)
            if self._node(inverse, role) != self._node(inverse, "die")
        )
        die = self._dies.pair((self.model(true), self.model(inverse)), pair, own_inputs=own)
        self._place(die, true, inverse)
        if "rx" in die[1].ports and self._used(node := self._node(inverse, "rx")):
            self.elements.append(Behavioural(f"b{node}", (node, GROUND), "v", 1 - Voltage(self._node(true, "rx"))))

    def _series(self, number: int, series: SeriesPin) -> None:
        state = None
        if series.group and self.component.switch_groups:
            listed_are_on, listed = self.component.switch_groups[0]
            state = (series.group in listed) == listed_are_on
        model = self._file.model(
            self._choices.selections.get(series.model, series.model), series.where, self._surroundings.log
        )
        if not model.type.startswith("series"):
            raise InputError("bad-series", f"{model.name} is no Series or Series_switch model", series.where)
        nodes = tuple(self._node(self._pins[name], "die") for name in (series.pin, series.pin2))
        note = f"{model.name} between pins {series.pin} and {series.pin2}"
        self.elements.append(
            Instance(f"x{self._prefix}series{number}", nodes, self._dies.single(model, state)[1], note=note)
        )

    def _supply_pins(self) -> dict[str, tuple[str, str]]:
        """The power and ground pins that feed the buses in use."""
        used = {node for element in self.elements for node in element.nodes}
        ends = {}
        for pin in (pin for pin in self.component.pins if pin.model.upper() in SUPPLIES):
            if (bus := self._rail(pin, "pu" if pin.model.upper() == "POWER" else "pd")) in used:
                ends[pin.name] = bus, self._node(pin, "pad")
                self.ports[ends[pin.name][1]] = None
        return ends

    def _package(self, ends: dict[str, tuple[str, str]]) -> None:
        level, name = self._choices.package, f"{self._prefix}pkg"
        if level == BEST:
            ends = self._interconnect(ends)
        model = (
            packages.find_package_model(self._file, self.component, self._choices.package_file, self._surroundings)
            if level == BEST and ends
            else None
        )
        if model:
            modelled = {pin: nodes for pin, nodes in ends.items() if pin in model.pins}
            self.elements += packages.from_model(name, model, modelled) if modelled else []
            feeds = dict(reversed(modelled.values()))
            for pin in [pin for pin in ends if pin not in modelled and ends[pin][0] in feeds]:
                # A supply pin that the model leaves out is merged into one of the same bus that it has.
                target = modelled.get(model.merged.get(pin, ""), ("", feeds[ends[pin][0]]))[1]
                self._join(f"{name}_{pin}", ends.pop(pin)[1], target)
            ends = {pin: nodes for pin, nodes in ends.items() if pin not in modelled}
        for pin, (die, outside) in ends.items():
            if level == NO_PACKAGE:
                self._join(f"{name}_{pin}", die, outside)
            else:
                own = None if level == TYPICAL else self._pins[pin]
                self.elements += packages.lumped(
                    f"{name}_{pin}", self.component, own, self._choices.corner, die, outside
                )

    def _join(self, name: str, a: str, b: str) -> None:
        if a != b and not any(isinstance(e, Source) and set(e.nodes) == {a, b} for e in self.elements):
            self.elements.append(Source(f"v{name}", (a, b), "v"))

    def _attachments(self) -> list[Attachment]:
        groups, wanted = self.component.interconnect_groups, self._choices.interconnect
        if wanted and wanted not in groups:
            message = f"component {self.component.name} has no [Interconnect Model Group] {wanted}"
            raise InputError("unknown-group", message, self.component.where, nearest(wanted, groups))
        references = groups[wanted] if wanted else next(iter(groups.values()), ())
        files = [self._surroundings.ibis(r.file, r.where) if r.file else self._file for r in references]
        return [model for file, r in zip(files, references) for model in file.interconnect_sets.get(r.name, r.where)]

    def _interconnect(self, ends: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
        """Add the [Interconnect Model]s of these pins. Returns the stretches that they leave to a plain package."""
        models = self._attachments()
        buses = {die for pin, (die, _) in ends.items() if not self._pins[pin].has_model}
        # Which sides of each pin's path a model covers: pin, pad (of the die) and buffer.
        covered: dict[str, set[str]] = {pin: set() for pin in ends}
        chosen = []
        for model in sorted(
            models, key=lambda m: -sum(t.entry in ends and not t.aggressor_only for t in m.terminals.values())
        ):
            sides = {
                (t.entry, t.kind[:-4]) for t in model.terminals.values() if t.kind.endswith("_i/o") and t.entry in ends
            }
            victims = any(
                t.entry in ends and t.kind.endswith("_i/o") and not t.aggressor_only for t in model.terminals.values()
            )
            rails_only = not any(t.kind.endswith("_i/o") for t in model.terminals.values())
            if (victims and not any(side != "pad" and side in covered[pin] for pin, side in sides)) or (
                rails_only and buses
            ):
                chosen.append(model)
                for pin, side in sides:
                    covered[pin].add(side)
        supplied: set[str] = set()
        for number, model in enumerate(chosen):
            name = f"{self._prefix}link{number}"

            def node(terminal: Terminal, name: str = name) -> str:
                return self._terminal(terminal, name, ends, covered, supplied)

            self.elements += attached(name, model, column(self._choices.corner), node, self._surroundings)
        left = {pin: nodes for pin, nodes in ends.items() if "pin" not in covered[pin] and nodes[0] not in supplied}
        return {
            pin: (f"{self._prefix}diepad_{pin}" if covered[pin] else die, outside)
            for pin, (die, outside) in left.items()
        }

    def _terminal(
        self,
        t: Terminal,
        name: str,
        ends: Mapping[str, tuple[str, str]],
        covered: Mapping[str, set[str]],
        supplied: set[str],
    ) -> str:
        side, _, kind = t.kind.partition("_")
        if t.kind == "a_gnd":
            return GROUND
        if kind == "i/o" and t.entry in ends:
            die, outside = ends[t.entry]
            return (
                outside
                if side == "pin"
                else die
                if side == "buffer" or "buffer" not in covered[t.entry]
                else f"{self._prefix}diepad_{t.entry}"
            )
        if kind == "i/o":  # the line of a pin that was not chosen is kept quiet
            node = f"{self._prefix}idle_{side}_{t.entry}"
            if side != "pad" and not any(node in element.nodes for element in self.elements):
                self.elements.append(Resistor(f"r{node}", (node, GROUND), _IDLE_OHMS))
            return node
        return self._rail_terminal(t, side, supplied)

    def _rail_terminal(self, t: Terminal, side: str, supplied: set[str]) -> str:
        if t.kind in _RAIL_TERMINALS and t.entry in self._pins:
            key, pins = _RAIL_TERMINALS[t.kind], [self._pins[t.entry]]
        else:
            labels = {
                pin.name: set(self.component.pin_mapping.get(pin.name, {}).values()) for pin in self._pins.values()
            }
            supplies = (pin for pin in self._pins.values() if not pin.has_model)
            pins = [
                p
                for p in supplies
                if t.entry
                in {"pin_name": {p.name}, "signal_name": {p.signal}, "bus_label": {p.signal} | labels[p.name]}.get(
                    t.qualifier, ()
                )
            ]
            if not pins or not t.kind.endswith("_rail"):
                raise UnsupportedError(
                    "unsupported", f"terminal {t.kind} {t.qualifier} {t.entry} names no supply pin", t.where
                )
            key = "pu" if pins[0].model.upper() == "POWER" else "pd"
        if not self._choices.external_supply:
            # The buffers power themselves, so the interconnect's rails are ideal too.
            node = f"{self._prefix}ideal_{key}"
            volts = next((converted.buffer.rails[key] for converted in self.buffers.values()), 0.0)
            if volts and not any(node in element.nodes for element in self.elements):
                self.elements.append(Source(f"v{node}", (node, GROUND), "v", volts))
            return node if volts else GROUND
        if side != "pin":
            return self._rail(pins[0], key)
        supplied.add(self._rail(pins[0], key))
        for pin in pins:
            self.ports[self._node(pin, "pad")] = None
            self._join(f"{self._prefix}rail_{pin.name}", self._node(pin, "pad"), self._node(pins[0], "pad"))
        return self._node(pins[0], "pad")
