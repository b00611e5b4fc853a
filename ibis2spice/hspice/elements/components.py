"""`.ibis`, in its two forms, and `.ebd`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from ibis2spice.base.diagnostics import InputError
from ibis2spice.buffers.tables.buffer import TABLES
from ibis2spice.circuit.elements import Element
from ibis2spice.circuit.netlist import rewired
from ibis2spice.components.boards import BoardBuilder
from ibis2spice.components.packaging import BEST, NO_PACKAGE, PackageOptions
from ibis2spice.components.parts import Part
from ibis2spice.components.pins import is_signal, switch_state
from ibis2spice.components.supplies import DeckNodes, NodeNamer
from ibis2spice.hspice.elements.buffers import Quiet, buffer_options, dies_for, open_ibis, supplies
from ibis2spice.hspice.elements.context import ElementContext
from ibis2spice.hspice.elements.model_files import DeckFiles
from ibis2spice.hspice.syntax.arguments import Arguments
from ibis2spice.hspice.syntax.body import Body
from ibis2spice.hspice.syntax.cards import Card
from ibis2spice.ibis.records import Pin

_SUFFIXES = ("", "_i", "_o", "_en", "_outofin", "_ext", *(f"_{rail}" for rail in TABLES))


class _Statement:
    """What the forms share."""

    def __init__(self, context: ElementContext, default_package: int, *, on_board: bool = False) -> None:
        self.context, self.args = context, (args := context.arguments())
        if context.multiplier != 1:
            raise args.unsupported(f"{context.name} under an M factor")
        log = Quiet(context.log) if (quiet := args.flag("nowarn")) else context.log
        self.name = args.next("the instance's name").word.strip()
        self.file, self.files = open_ibis(context, args), DeckFiles(context.deck)
        self.powered = args.choice("power", ("on", "off"), "on") == "on"
        texts = context.conditions.settings.texts
        options = buffer_options(context, args, log, texts.get("ebdtyp", "typ") if on_board else "typ")
        options = replace(options, external_supply=not on_board, ideal_rails=self.powered)
        self.dies = dies_for(context, options, quiet=quiet)
        package_file, package_model, group = args.text("pkgfile"), args.text("pkgmodel"), args.text("interconnect")
        detailed = package_file or package_model or group
        package_file = package_file or texts.get("pkgmap")
        package = int(
            args.choice("package", ("0", "1", "2", "3"), str(BEST if package_file or detailed else default_package))
        )
        if detailed and package != BEST:
            raise args.error(f"with package={package}, pkgfile=, pkgmodel= and interconnect= would have no effect")
        self.package_options = PackageOptions(
            texts.get("pkgtyp", options.corner).lower(),
            package,
            package_file,
            group,
            _selections(args),
            not self.powered,
            package_model,
            args.text("switch_state"),
        )

    def part(self, node: NodeNamer, choose: Callable[[Sequence[Pin]], Sequence[Pin]], deck: DeckNodes) -> list[Element]:
        args, options = self.args, self.package_options
        component = self.file.components.get(args.text("component") or "", args.where, self.context.log)
        known = [
            *self.file.selectors,
            *(item.name for item in component.pins),
            *(d.name for d in component.pdn_domains),
        ]
        for selector in (key for key in options.selections if key.lower() not in map(str.lower, known)):
            raise args.error(f"mod_sel names {selector}, which is no selector or pin")
        switch_state(component, options.switch_state)
        args.done()
        self.built = Part(self.file, component, options, self.files, self.dies, node, f"{self.name}'", deck)
        part = self.built.build(choose(component.pins))
        elements = list(part.elements)
        for pin, buffer in part.buffers.items() if self.powered else ():
            elements += supplies(buffer, {rail: node(pin, rail) for rail in TABLES}, args)
        return _lowered(elements)


def _selections(args: Arguments) -> dict[str, str]:
    text, pair = args.text("mod_sel") or "", r"([^\s,=]+)\s*=\s*([^\s,=]+)"
    if re.sub(pair, "", text).strip(", \t"):
        raise args.error("mod_sel is a list of SELECTOR=MODEL")
    return dict(re.findall(pair, text))


def _lowered(elements: Sequence[Element]) -> list[Element]:
    return [rewired(element, str.lower, str.lower) for element in elements]


def statements_for(subcircuit: str, home: Body) -> list[Card]:
    return [
        card
        for card in home.named(".ibis")
        if any(t.key == "subname" and t.word.strip() == subcircuit for t in card.tokens)
    ]


def component(context: ElementContext) -> list[Element]:
    """The later form. Only pins whose nodes the deck mentions are built, so a large part costs little."""
    if subname := next((token.word.strip() for token in context.card.tokens if token.key == "subname"), None):
        context.body.definition(subname, context.card.where)  # its buffers go into that subcircuit
        return []
    statement = _Statement(context, BEST)

    def node(pin: Pin, role: str) -> str:
        drives = statement.built.drives(pin)
        suffix = {"pad": "", "die": "_o" if drives else "_i", "in": "_i", "rx": "_outofin"}.get(role, f"_{role}")
        return f"{statement.name}_{pin.name}{suffix}".lower()

    def mentioned(pins: Sequence[Pin]) -> list[Pin]:
        names = context.deck.words
        found = [
            p
            for p in pins
            if is_signal(statement.built.component, p)
            and any(f"{statement.name}_{p.name}{s}".lower() in names for s in _SUFFIXES)
        ]
        if not found and not any(deck.wired(node(pin, "pad")) for pin in pins if pin.is_supply):
            message = f"nothing is connected to {statement.name}, whose pins are nodes such as {statement.name}_{pins[0].name if pins else 1}"
            context.log.warn("unused-component", message, context.card.where)
        return found

    deck = DeckNodes(context.deck.words.__contains__, context.deck.wired.__contains__, context.deck.fed.__contains__)
    elements = statement.part(node, mentioned, deck)
    if unused := statement.built.unused_supplies():
        names = " ".join(pin.name for pin in unused[:8]) + " ..." * (len(unused) > 8)
        message = f"the deck feeds supply pins of {statement.name} that its buffers do not use: {names}"
        hint = "With power=on, the default, they have ideal rails of their own. Give power=off."
        context.log.warn("unused-supply", message, context.card.where, hint * statement.powered)
    return elements


def buffered(context: ElementContext, ports: Sequence[str], body: Sequence[Element]) -> tuple[Element, ...]:
    """The 2001 form: a buffer goes between each signal pin of a subcircuit and its body, which gets `bufn_N` instead."""
    statement = _Statement(context, NO_PACKAGE)
    statement.args.take("subname")
    positions: dict[Pin, int] = {}

    def node(pin: Pin, role: str) -> str:
        drives = statement.built.drives(pin)
        if role == ("in" if drives else "rx"):
            return f"bufn_{positions[pin] + 1}"
        own = f"{statement.name}_{pin.signal}_{'outofin' if role == 'rx' else role}".lower()
        return ports[positions[pin]] if role == "pad" else own

    def signal_pins(pins: Sequence[Pin]) -> list[Pin]:
        if len(pins) != len(ports):
            raise InputError(
                "pin-count", f"the component has {len(pins)} pins, and the subcircuit {len(ports)}", context.card.where
            )
        positions.update({pin: k for k, pin in enumerate(pins)})
        return [pin for pin in pins if is_signal(statement.built.component, pin)]

    def among(names: set[str]) -> Callable[[str], bool]:
        return lambda name: name in ports or name.startswith("bufn_") or name in names

    deck = DeckNodes(among(context.deck.words), among(context.deck.wired), among(context.deck.fed))
    buffers = statement.part(node, signal_pins, deck)
    inner = {ports[k]: f"bufn_{k + 1}" for pin, k in positions.items() if pin.has_model}
    moved = [rewired(element, lambda name: inner.get(name, name)) for element in body]
    return (*moved, *(replace(element, where=context.card.where) for element in buffers))


def board(context: ElementContext) -> list[Element]:
    """Pin 7 of board NAME is node NAME_pin_7. Only the nets whose pins the deck mentions are built."""
    statement = _Statement(context, BEST, on_board=True)
    args, boards = statement.args, statement.file.boards
    if not statement.powered:
        raise args.unsupported("power=off on a board")
    chosen = boards.get(args.text("model") or next(iter(boards), ""), args.where, context.log)
    args.done()
    prefix = f"{statement.name}_"
    named = [pin for pin in chosen.signals if f"{prefix}pin_{pin}".lower() in context.deck.words]
    if not (nets := [pin for pin in named if chosen.signals[pin].upper() != "NC"]):
        raise args.error(
            f"nothing is connected to this board, whose pins are nodes such as {prefix}pin_{next(iter(chosen.signals), 1)}"
        )
    layout = BoardBuilder(chosen, statement.package_options, statement.files, statement.dies, prefix).build(nets)
    fed = {chosen.plane(pin) for pin in named if f"{prefix}pin_{pin}".lower() in context.deck.wired}
    for plane in sorted(layout.planes.keys() - fed):
        hint = f"The file gives no voltage for it. Connect node {layout.planes[plane].lower()}."
        raise InputError("unfed-rail", f"nothing feeds the board's plane {plane}", args.where, hint)
    return _lowered(layout.elements)
