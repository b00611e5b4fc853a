"""IBIS files to an ngspice library."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ibis2spice.circuit.elements import Instance, Subcircuit
from ibis2spice.diagnostics import Diagnostic, InputError, Location, Log, nearest
from ibis2spice.files import StrPath, as_paths
from ibis2spice.ibis.reader import IbisFile
from ibis2spice.ibis.records import Component, Pin
from ibis2spice.models.buffer_circuit import convert_model
from ibis2spice.models.corners import expand_corners
from ibis2spice.models.options import BufferOptions
from ibis2spice.models.packages import lumped, lumped_values
from ibis2spice.ngspice.render import Netlist
from ibis2spice.tasks.selection import Progress, select_models
from ibis2spice.version import VERSION


@dataclass(frozen=True)
class LibraryEntry:
    """A subcircuit of a library. `ports` lists roles, in the subcircuit's order."""

    name: str
    model: str
    corner: str
    ports: tuple[str, ...]
    component: str | None = None
    pin: str | None = None


@dataclass(frozen=True)
class Library:
    """ngspice text. A model with a fault is left out, and named by an error among the diagnostics."""

    text: str
    subcircuits: tuple[LibraryEntry, ...]
    diagnostics: tuple[Diagnostic, ...]


@dataclass(frozen=True)
class _Job:
    file: IbisFile
    model: str
    component: Component | None = None
    pin: Pin | None = None


def convert(
    files: StrPath | Sequence[StrPath],
    models: Sequence[str] = (),
    corners: Sequence[str] = ("typ",),
    *,
    external_supply: bool = False,
    component: str | None = None,
    pins: Sequence[str] = (),
    package: bool | None = None,
    progress: Progress | None = None,
) -> Library:
    """Convert the named models, or all of them. With `component` or `pins`, convert pins with their package."""
    log = Log()
    opened = [IbisFile(path) for path in as_paths(files)]
    for file in opened:
        log.extend(file.log)
    by_pin = component is not None or bool(pins)
    if by_pin:
        jobs = list(_pin_jobs(opened, component, pins, models, log))
    else:
        jobs = [_Job(file, name) for file, name in select_models(opened, models)]
    wanted = expand_corners(corners)
    builder = _Builder(external_supply, by_pin if package is None else package, log)
    for done, job in enumerate(jobs):
        for corner in wanted:
            with log.collecting():
                builder.add(job, corner)
        if progress:
            progress(done + 1, len(jobs))
    if not builder.entries:
        raise (
            InputError.of(log.errors)
            if log.errors
            else InputError("no-models", "there is no model to convert", Location(str(opened[0].path)))
        )
    netlist = Netlist((), list(builder.entries))
    header = [f"Made by ibis2spice {VERSION} from {', '.join(file.path.name for file in opened)}"]
    entries = tuple(replace(entry, name=netlist.titles[subcircuit]) for subcircuit, entry in builder.entries.items())
    return Library(netlist.library(header), entries, tuple(log))


def _pin_jobs(
    files: list[IbisFile], name: str | None, pins: Sequence[str], models: Sequence[str], log: Log
) -> Iterator[_Job]:
    known = [(file, found) for file in files for found in file.components]
    if name is None and len(known) != 1:
        hint = "Name one with --component. " + nearest("", [found for _, found in known])
        raise InputError("which-component", "the pins of which component?", Location(str(files[0].path)), hint)
    file, name = next(((f, found) for f, found in known if name in (None, found)), (files[0], name or ""))
    component = file.components.get(name, log=log)
    chosen = [find_pin(component, pin) for pin in pins] or [pin for pin in component.pins if pin.has_model]
    unused = set(models)
    for pin in chosen:
        if not pin.has_model:
            raise InputError("no-model", f"pin {pin.name} is {pin.model}, and has no buffer", pin.where)
        offered = list(file.selectors.get(pin.model).models) if pin.model in file.selectors else [pin.model]
        picked = [model for model in models if model in offered or model == pin.model]
        unused -= set(picked)
        if picked or pins or not models:
            yield from (_Job(file, model, component, pin) for model in picked or offered[:1])
    for model in sorted(unused):
        raise InputError(
            "unknown-model", f"no chosen pin takes model '{model}'", component.where, nearest(model, file.models)
        )


def find_pin(component: Component, name: str) -> Pin:
    """By its name, or else by its signal's."""
    keys: tuple[Callable[[Pin], str], ...] = (lambda pin: pin.name, lambda pin: pin.signal)
    for key in keys:
        if found := [pin for pin in component.pins if key(pin).lower() == name.lower()]:
            return found[0]
    hint = nearest(name, [key(pin) for key in keys for pin in component.pins])
    raise InputError("unknown-pin", f"component {component.name} has no pin '{name}'", component.where, hint)


class _Builder:
    def __init__(self, external_supply: bool, package: bool, log: Log) -> None:
        self._external, self._package, self._log = external_supply, package, log
        self._dies: dict[tuple[IbisFile, str, str], Subcircuit] = {}
        self.entries: dict[Subcircuit, LibraryEntry] = {}

    def add(self, job: _Job, corner: str) -> None:
        file, pin = job.file, job.pin
        model = file.model(job.model, pin.where if pin else None, self._log)
        name = f"{file.path.stem}_{model.name}_{corner}"
        if (key := (file, model.name, corner)) not in self._dies:
            converted = convert_model(model, BufferOptions(corner, self._external), self._log)
            header = (f"From {file.path.name}, line {model.where.line}",)
            self._dies[key] = converted.subcircuit(name + "_die" * bool(self._package and not pin), header)
        subcircuit = self._dies[key]
        component = job.component or (_component_of(file, model.name) if self._package else None)
        if component:
            name = f"{file.path.stem}_{component.name}_{pin.name}_{model.name}_{corner}" if pin else name
            subcircuit = self._packaged(name, subcircuit, component, pin, corner)
        self.entries[subcircuit] = LibraryEntry(
            name, model.name, corner, subcircuit.ports, component.name if component else None, pin.name if pin else None
        )

    def _packaged(self, name: str, die: Subcircuit, component: Component, pin: Pin | None, corner: str) -> Subcircuit:
        title = f"Pin {pin.name} ({pin.signal}) of {component.name}" if pin else f"A typical pin of {component.name}"
        if not self._package:
            return Subcircuit(name, die.ports, (Instance("xdie", die.ports, die),), (title + ", without its package",))
        if pin and component.package_model:
            message = f"[Package Model] of {component.name} is not used; the pin's own R, L and C are"
            self._log.warn("lumped-package", message, component.features["package model"])
        package = lumped("pkg", "die", "pad", *lumped_values(component, pin, corner))
        elements = (Instance("xdie", ("die", *die.ports[1:]), die), *package)
        return Subcircuit(name, die.ports, elements, (title + ", with its package: pad is the pin",))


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
