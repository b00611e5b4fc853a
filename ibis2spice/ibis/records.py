"""What an IBIS file says, in SI units. Every record knows its file and line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ibis2spice.diagnostics import Location
from ibis2spice.units import Array

Column = Literal["typ", "min", "max"]
COLUMNS: tuple[Column, ...] = ("typ", "min", "max")


@dataclass(frozen=True)
class Value:
    """A figure with its typ, min and max columns."""

    typ: float
    min: float | None
    max: float | None
    where: Location = field(compare=False)

    def at(self, column: Column) -> float:
        value: float | None = getattr(self, column)
        return self.typ if value is None else value


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of x and its typ, min and max values, in rising x. NaN stands for NA."""

    rows: Array
    where: Location

    def has(self, column: Column) -> bool:
        values = self.rows[:, 1 + COLUMNS.index(column)]
        return int((values == values).sum()) >= 2

    def at(self, column: Column) -> tuple[Array, Array]:
        """The points of one column, or those of typ where it is missing."""
        values = self.rows[:, 1 + COLUMNS.index(column if self.has(column) else "typ")]
        given = values == values
        return self.rows[given, 0], values[given]


@dataclass(frozen=True)
class Waveform:
    """A V-T table. `fixture` holds r_fixture, v_fixture, c_dut and the like."""

    fixture: Mapping[str, float]
    table: Table
    composite_current: Table | None = None


@dataclass(frozen=True)
class Slope:
    """One row of [Ramp]."""

    dv: Value
    dt: Value


@dataclass(frozen=True)
class Ramp:
    rise: Slope | None
    fall: Slope | None
    r_load: float
    where: Location


@dataclass(frozen=True)
class Model:
    """A [Model]. Keys are the file's own names in lower case: `c_comp`, `voltage range`, `gnd clamp`."""

    name: str
    type: str
    where: Location
    inverting: bool = False
    active_low: bool = False
    values: Mapping[str, Value] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    groups: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)
    """Keywords that hold named values, such as [Model Spec] and [C Comp Corner]."""
    ramp: Ramp | None = None
    rising: tuple[Waveform, ...] = ()
    falling: tuple[Waveform, ...] = ()
    features: Mapping[str, Location] = field(default_factory=dict)
    """Keywords that are present, and whose content is not in the fields above."""


@dataclass(frozen=True)
class Pin:
    name: str
    signal: str
    model: str
    r: float | None
    l: float | None  # noqa: E741
    c: float | None
    where: Location

    @property
    def has_model(self) -> bool:
        return self.model.upper() not in ("POWER", "GND", "NC", "NA", "CIRCUITCALL")


@dataclass(frozen=True)
class DiffPin:
    pin: str
    inverting_pin: str
    vdiff: float
    delay: Value
    where: Location


@dataclass(frozen=True)
class SeriesPin:
    pin: str
    pin2: str
    model: str
    group: str | None
    where: Location


@dataclass(frozen=True)
class SetReference:
    """An [Interconnect Model Set], in the given file or else in this one."""

    name: str
    file: str | None
    where: Location


@dataclass(frozen=True)
class Component:
    name: str
    where: Location
    manufacturer: str = ""
    package: Mapping[str, Value] = field(default_factory=dict)
    pins: tuple[Pin, ...] = ()
    diff_pins: tuple[DiffPin, ...] = ()
    series_pins: tuple[SeriesPin, ...] = ()
    package_model: str | None = None
    pin_mapping: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each pin, the bus of each of its rails pd, pu, gc and pc."""
    interconnect_groups: Mapping[str, tuple[SetReference, ...]] = field(default_factory=dict)
    switch_groups: tuple[tuple[bool, tuple[str, ...]], ...] = ()
    """Each allowed state of the series switches: whether the listed groups are on, and those groups."""
    features: Mapping[str, Location] = field(default_factory=dict)


@dataclass(frozen=True)
class Selector:
    """A [Model Selector]: model names with their descriptions. The first is the default."""

    name: str
    models: Mapping[str, str]
    where: Location
