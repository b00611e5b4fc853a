"""Models converted under one set of options, each only once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ibis2spice.base.diagnostics import Location, Log
from ibis2spice.buffers.assembly import BufferCircuit, convert_model, convert_pair
from ibis2spice.buffers.options import BufferOptions
from ibis2spice.circuit.elements import Subcircuit
from ibis2spice.ibis.records import DiffPin, Model
from ibis2spice.interconnect.attachments import ModelFiles

Die = tuple[BufferCircuit, Subcircuit]


class DieCache:
    """`owner` names the library, for subcircuits that are only parts of its own.

    `ready` holds models that were converted elsewhere, with what was said of them.
    """

    def __init__(
        self,
        options: BufferOptions,
        model_files: ModelFiles,
        log: Log,
        owner: str = "",
        ready: Mapping[Location, tuple[BufferCircuit, Log]] | None = None,
    ) -> None:
        self.options, self._model_files, self._log, self._owner = options, model_files, log, owner
        self._ready = {} if ready is None else ready
        self._made: dict[object, Die] = {}

    def single(self, model: Model, switch_on: bool | None = None, *, reference_port: bool = False) -> Die:
        """`switch_on` is the state of a series switch, unless the user has chosen one."""
        key = model.where, model.inverting, switch_on, reference_port
        ready = self._ready.get(model.where)
        if ready and switch_on is None and not reference_port and ready[0].buffer.model.inverting == model.inverting:
            self._log.extend(ready[1])
            return self._once(key, model, lambda: ready[0])
        options = replace(self.options, reference_port=reference_port)
        if options.extras.switch_on is None:
            options = replace(options, extras=replace(options.extras, switch_on=switch_on))
        return self._once(key, model, lambda: convert_model(model, options, self._model_files, self._log))

    def pair(
        self, models: tuple[Model, Model], pair: DiffPin, own_ports: frozenset[str], *, reference_port: bool
    ) -> Die:
        key = (models[0].where, models[1].where, pair.vdiff, pair.delay, own_ports, reference_port)
        options = replace(self.options, reference_port=reference_port)
        return self._once(
            key,
            models[0],
            lambda: convert_pair(models, pair, options, self._model_files, self._log, own_ports=own_ports),
        )

    @property
    def made(self) -> list[Die]:
        return list(self._made.values())

    def _once(self, key: object, model: Model, make: Callable[[], BufferCircuit]) -> Die:
        if key not in self._made:
            file, converted = Path(model.where.file), make()
            name = f"{self._owner or file.stem}_{model.name}_{self.options.corner}" + "_die" * bool(self._owner)
            self._made[key] = converted, converted.subcircuit(name, (f"From {file.name}, line {model.where.line}",))
        return self._made[key]
