"""What feeds the rails of a part's buffers, and what else hangs on its supplies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ibis2spice.base.diagnostics import InputError, Location, Log, nearest
from ibis2spice.buffers.tables.buffer import TABLES, Buffer
from ibis2spice.circuit.elements import Capacitor, Element, Resistor
from ibis2spice.components.packaging import PackageOptions
from ibis2spice.components.rails import BUFFER_TERMINALS, PARTNERS, Buses, Rails, supply_model
from ibis2spice.ibis.corners import column
from ibis2spice.ibis.records import PdnDomain, Pin, Terminal
from ibis2spice.interconnect.paths import supply_short

NodeNamer = Callable[[Pin, str], str]


@dataclass(frozen=True)
class DeckNodes:
    """Which nodes a deck names at all, which it connects something to, and which to more than capacitors."""

    named: Callable[[str], bool]
    wired: Callable[[str], bool]
    fed: Callable[[str], bool]


class Supplies:
    """For rails that the circuit feeds. A library has no `deck`, and makes a port of whatever needs feeding."""

    def __init__(
        self, buses: Buses, rails: Rails, node: NodeNamer, deck: DeckNodes | None, prefix: str, log: Log
    ) -> None:
        self._buses, self.rails, self._node, self._deck, self._prefix, self._log = buses, rails, node, deck, prefix, log
        self._ties: dict[str, Element] = {}
        self._fed_directly: set[str] = set()
        self._needs: dict[str, tuple[str, Location]] = {}
        self.pins = {pin for pin in buses.supplies if self._is_wired(pin)}
        """The supply pins to build."""

    def _is_wired(self, pin: Pin, role: str = "pad") -> bool:
        """A capacitor on a buffer's own rail decouples whatever feeds it, and does not take that supply's place."""
        deck = self._deck
        return deck is not None and (deck.wired if role == "pad" else deck.fed)(self._node(pin, role))

    def is_fed(self, node: str) -> bool:
        return node in self._fed_directly or any(
            self._deck is None or self._is_wired(p) for p in self.rails.feeding(node)
        )

    def is_live(self, node: str) -> bool:
        """Whether a supply pin that is built reaches the node."""
        return not self.pins.isdisjoint(self.rails.feeding(node))

    def need(self, node: str, what: str, where: Location) -> None:
        self._needs.setdefault(node, (what, where))

    def feeds_reference(self, pin: Pin) -> bool:
        node = self.rails.at_buffer(pin.name, "ext")
        return self._deck is not None and (self._is_wired(pin, "ext") or (node is not None and self.is_fed(node)))

    def has_own(self, pin: Pin, key: str) -> bool:
        return self.rails.at_buffer(pin.name, key) is not None or self._is_wired(pin, key)

    def rail(self, pin: Pin, key: str, buffer: Buffer | None, *, needed: bool, true_pin: Pin | None = None) -> str:
        """The node of a buffer's rail. The inverting pin of a pair falls back on the rails of its `true_pin`."""
        own = self._node(pin, key)
        node = self.rails.at_buffer(pin.name, key) or self._unmapped(pin, key, buffer, true_pin)
        if self._deck is None and node == self._node(true_pin or pin, key):
            self._fed_directly.add(node)
        feeding = {supply.model.upper() for supply in self.rails.feeding(node)}
        if needed and buffer and buffer.rails.get(key, 0) > 0 and key in ("pu", "pc") and feeding == {"GND"}:
            message = f"the {TABLES[key]} rail of pin {pin.name} is at {buffer.rails[key]:g} V, and mapped to GND pins"
            raise InputError("bad-mapping", message, pin.where, "In [Pin Mapping], pulldown_ref comes first.")
        if self._deck is None or needed:
            self.pins |= set(self.rails.feeding(node))
        if needed:
            self.need(node, f"the {TABLES.get(key, 'reference')} rail of pin {pin.name}, node {own.lower()}", pin.where)
        if self._deck and self._deck.named(own) and own != node:
            self._ties[own] = supply_short(f"{self._prefix}tie_{pin.name}_{key}", own, node)
        if self._is_wired(pin, key):
            self._fed_directly.add(node)
        return node

    def _unmapped(self, pin: Pin, key: str, buffer: Buffer | None, true_pin: Pin | None) -> str:
        if self._deck is None:
            return self._node(true_pin or pin, key)
        partner = PARTNERS.get(key, key)
        alike = buffer is None or buffer.rails.get(key) == buffer.rails.get(partner)
        for owner in (pin, true_pin or pin):
            for role in (key, partner) if alike else (key,):
                if self._is_wired(owner, role):
                    self._fed_directly.add(self._node(owner, role))
                    return self._node(owner, role)
        # A clamp with a voltage of its own cannot be on the one supply too.
        candidates = {bus for supply, bus in self._buses.home.items() if supply.model.upper() == supply_model(key)}
        is_main = alike or key in ("pu", "pd") or (buffer is not None and not buffer.kind.drives)
        if len(candidates) == 1 and is_main and self.is_fed(node := self.rails.at_bus(bus := candidates.pop())):
            component = self._buses.component
            message = (
                f"{component.name} does not map every buffer to its supplies; {bus} is its only {supply_model(key)}"
            )
            self._log.warn("implied-rail", message + " and is taken", component.where)
            return node
        return self._node(pin, key)

    def terminal(self, terminal: Terminal, pins: dict[str, Pin]) -> str:
        """The node of an interconnect model's rail terminal. A ground may be the model's reference, and must be fed."""
        needed = self._buses.is_ground(terminal)
        if terminal.kind in BUFFER_TERMINALS:
            return self.rail(pins[terminal.entry], BUFFER_TERMINALS[terminal.kind], None, needed=needed)
        if terminal.kind == "pin_rail":
            first, *others = joined = self._buses.pins_at(terminal)
            self.pins |= set(joined)
            node = self._node(first, "pad")
            for pin in (pin for pin in others if self._node(pin, "pad") != node):
                name = f"{self._prefix}rail_{first.name}_{pin.name}"
                self._ties[name] = supply_short(name, self._node(pin, "pad"), node)
            if self._deck is None or any(self._is_wired(p) for p in self._buses.supplies if p.signal == first.signal):
                self._fed_directly.add(node)
        else:
            node = self.rails.at_terminal(terminal)
            self.pins |= set(self.rails.feeding(node))
        if needed:
            self.need(node, f"terminal {terminal.kind} {terminal.entry}", terminal.where)
        return node

    def decoupling(self, options: PackageOptions) -> list[Element]:
        """The [PDN Domain]s between rails that are in use."""
        elements: list[Element] = []
        for number, domain in enumerate(self._buses.component.pdn_domains):
            ends = [self.rails.at_terminal(terminal) for terminal in domain.rails]
            if all(self.is_live(node) for node in ends):
                elements += _pdn_model(f"{self._prefix}pdn{number}", domain, ends, options)
        return elements

    def finish(self) -> list[Element]:
        """The shorts that were needed. A rail that nothing feeds is an error."""
        for node, (what, where) in self._needs.items():
            if self.is_fed(node):
                continue
            if pins := self.rails.feeding(node):
                names = " ".join(self._node(pin, "pad").lower() for pin in pins[:12])
                hint = f"Connect its supply, {pins[0].signal}, at one or more of: {names}"
            else:
                hint = (
                    "Neither [Pin Mapping] nor an interconnect model leads a supply pin there."
                    + " Connect that node, or use power=on." * bool(self._deck)
                )
            raise InputError("unfed-rail", f"nothing feeds {what}", where, hint)
        return list(self._ties.values())

    def unused(self) -> list[Pin]:
        """The POWER pins that the deck feeds, if it feeds no buffer through them; and so too the GND pins."""
        in_use = {pin.model.upper() for node in self._needs for pin in self.rails.feeding(node) if self._is_wired(pin)}
        wired = [pin for pin in self._buses.supplies if self._is_wired(pin) and not self._is_decoupled(pin)]
        return [pin for pin in wired if pin.model.upper() not in in_use]

    def _is_decoupled(self, pin: Pin) -> bool:
        domains = self._buses.component.pdn_domains
        return any(self._buses.signal_of(terminal) == pin.signal for domain in domains for terminal in domain.rails)


def _pdn_model(name: str, domain: PdnDomain, ends: Sequence[str], options: PackageOptions) -> list[Element]:
    """R_pdn and C_pdn in series, and R_leak across both."""
    chosen = options.selected(domain.name) or next(iter(domain.models))
    if chosen not in domain.models:
        message = f"PDN domain {domain.name} has no model '{chosen}'"
        raise InputError("unknown-model", message, domain.where, nearest(chosen, domain.models))
    values = {key: value.at(column(options.corner)) for key, value in domain.models[chosen].items()}
    plate = f"{name}_plate" if values.get("r_pdn") else ends[0]
    elements: list[Element] = [Capacitor(f"c{name}", (plate, ends[1]), values["c_pdn"], note=f"[PDN Model] {chosen}")]
    if values.get("r_pdn"):
        elements.append(Resistor(f"r{name}", (ends[0], plate), values["r_pdn"]))
    if values.get("r_leak"):
        elements.append(Resistor(f"r{name}_leak", tuple(ends), values["r_leak"]))
    return elements
