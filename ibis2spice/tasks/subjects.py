"""The subcircuits that `convert` can make: of a model, of pins, of a package and of a board."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ibis2spice.circuit.elements import Element, Instance, Subcircuit
from ibis2spice.diagnostics import InputError, Location, Log, nearest
from ibis2spice.finding import Finder
from ibis2spice.hspice.site import Workshop
from ibis2spice.hspice.surroundings import Files
from ibis2spice.ibis.reader import IbisFile
from ibis2spice.ibis.records import Component, Model, Pin
from ibis2spice.limits import Limits
from ibis2spice.models import packages
from ibis2spice.models.boards import BoardBuilder
from ibis2spice.models.buffer_circuit import Converted, convert_model
from ibis2spice.models.components import NO_PACKAGE, Choices, Part
from ibis2spice.models.options import BufferOptions


@dataclass(frozen=True)
class LibraryEntry:
    """A subcircuit of a library. `ports` lists roles in the subcircuit's order; with several pins, as `pad_A1`."""

    name: str
    model: str
    corner: str
    ports: tuple[str, ...]
    component: str | None = None
    pins: tuple[str, ...] = ()


Subject = tuple[Subcircuit, LibraryEntry]


def surroundings(log: Log) -> Files:
    return Files(Workshop(Finder(log), log, Limits()))


class Subjects:
    """Makes subcircuits at one corner. Each model is converted once, however many pins have it."""

    def __init__(self, choices: Choices, options: BufferOptions, files: Files) -> None:
        self._choices, self._options, self._files = choices, options, files
        self._dies: dict[Location, tuple[Converted, Subcircuit]] = {}

    def _die(self, model: Model) -> tuple[Converted, Subcircuit]:
        if model.where not in self._dies:
            file, converted = Path(model.where.file), convert_model(model, self._options, self._files.log)
            name = f"{file.stem}_{model.name}_{self._options.corner}"
            self._dies[model.where] = (
                converted,
                converted.subcircuit(name, (f"From {file.name}, line {model.where.line}",)),
            )
        return self._dies[model.where]

    def _inner_die(self, owner: IbisFile, model: Model) -> tuple[Converted, Subcircuit]:
        """Under a name of this library's own, so that it can stand beside a library of the bare model."""
        key = Location(f"{owner.path} {model.where.file}", model.where.line)
        if key not in self._dies:
            converted, subcircuit = self._die(model)
            self._dies[key] = (
                converted,
                replace(subcircuit, name=f"{owner.path.stem}_{model.name}_{self._options.corner}_die"),
            )
        return self._dies[key]

    def _subject(
        self,
        file: IbisFile,
        title: str,
        about: str,
        ports: Sequence[str],
        elements: Sequence[Element],
        entry: LibraryEntry,
    ) -> Subject:
        name = f"{file.path.stem}_{title}_{self._options.corner}"
        return Subcircuit(name, tuple(ports), tuple(elements), (about,)), replace(entry, ports=tuple(ports))

    def _entry(self, model: str, component: str | None = None, pins: Sequence[str] = ()) -> LibraryEntry:
        return LibraryEntry("", model, self._options.corner, (), component, tuple(pins))

    def model(self, file: IbisFile, name: str) -> Subject:
        model = file.model(name, log=self._files.log)
        if self._choices.package == NO_PACKAGE:
            subcircuit = self._die(model)[1]
            return subcircuit, replace(self._entry(model.name), ports=subcircuit.ports)
        die, component = self._inner_die(file, model)[1], _component_of(file, model.name)
        pads = [port for port in die.ports if port.startswith("pad")]
        elements: list[Element] = [Instance("xdie", tuple(f"die_{p}" if p in pads else p for p in die.ports), die)]
        for pad in pads:
            elements += packages.lumped(f"pkg_{pad}", component, None, self._options.corner, f"die_{pad}", pad)
        about = f"Model {model.name} in the [Package] of {component.name}: pad is the pin"
        return self._subject(file, model.name, about, die.ports, elements, self._entry(model.name, component.name))

    def pins(self, file: IbisFile, component: Component, models: Mapping[Pin, str]) -> Subject:
        first = next(iter(models))

        def node(pin: Pin, role: str) -> str:
            if not pin.has_model:
                return (
                    f"rail_{pin.signal}" if role == "pad" else f"{role}_{pin.name}"
                )  # a supply's pins meet on the board
            return role if len(models) == 1 and pin == first else f"{role}_{pin.name}"

        choices = replace(self._choices, selections={pin.name: model for pin, model in models.items()})
        part = Part(file, component, choices, self._files, lambda model: self._inner_die(file, model), node).build(
            list(models)
        )
        names, model = [pin.name for pin in models], part.model(first).name
        title = (
            f"{component.name}_{first.name}_{model}" if len(models) == 1 else f"{component.name}_{'_'.join(names[:8])}"
        )
        about = f"Pins {' '.join(f'{pin.name} ({pin.signal})' for pin in models)} of {component.name}"
        return self._subject(
            file, title, about, list(part.ports), part.elements, self._entry(model, component.name, names)
        )

    def package(self, file: IbisFile, name: str, pins: Sequence[str]) -> Subject:
        model = file.packages.get(name)
        spelling = {pin.lower(): pin for pin in model.pins}
        for pin in (pin for pin in pins if pin.lower() not in spelling):
            raise InputError(
                "unknown-pin", f"package model {name} has no pin '{pin}'", model.where, nearest(pin, model.pins)
            )
        ends = {pin: (f"die_{pin}", f"pin_{pin}") for pin in [spelling[pin.lower()] for pin in pins] or model.pins}
        ports = [node for die, outside in ends.values() for node in (outside, die)]
        elements = packages.from_model("pkg", model, ends)
        return self._subject(file, name, f"Package model {name}", ports, elements, self._entry(name, None, list(ends)))

    def board(self, file: IbisFile, name: str, nets: Sequence[str], models: Sequence[str]) -> Subject:
        board = file.boards.get(name)
        if self._options.external_supply:
            raise InputError(
                "unsupported", "a board's parts power themselves", board.where, "Leave out --supply external."
            )
        choices = replace(self._choices, selections=dict(model.split("=", 1) for model in models if "=" in model))
        if len(choices.selections) != len(models):
            raise InputError("bad-choice", "for a board, choose models as -m SELECTOR=MODEL", board.where)
        layout = BoardBuilder(board, choices, self._files, lambda model: self._inner_die(file, model)).build(nets)
        return self._subject(
            file, name, f"Board {name}", layout.ports, layout.elements, self._entry(name, None, layout.nets)
        )


def _component_of(file: IbisFile, model: str) -> Component:
    """The component whose [Package] goes with a model, if that is not in doubt."""
    names = {model, *(selector.name for selector in file.selectors.sound() if model in selector.models)}
    components = [file.components.get(name) for name in file.components]
    users = [c for c in components if any(pin.model in names for pin in c.pins)] or components
    if not users or any(c.package != users[0].package for c in users):
        hint = "Name one with --component. " + nearest("", [c.name for c in users])
        raise InputError(
            "which-component", f"which component's package goes with {model}?", Location(str(file.path)), hint
        )
    return users[0]
