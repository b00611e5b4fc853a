"""A number that has a value for each point of a sweep, so that code written for one point does them all at once.

Such code goes through unchanged for as long as all points take the same path. Where they part, or where it needs a
plain number, it is stopped by an exception. So it never gives a result that one of the points alone would not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np

from ibis2spice.base.units import Array

T = TypeVar("T")


class PointsPart(Exception):
    """A condition holds at some points only."""

    def __init__(self, holds: Array) -> None:
        super().__init__()
        self.holds = holds


class NeedsOneValue(Exception):
    """This can only be done point by point."""


def _operator(function: Callable[..., Any], *, reflected: bool = False) -> Callable[[Swept, Any], Any]:
    def method(self: Swept, other: Any) -> Any:
        if not isinstance(other, Swept | float | int):
            return NotImplemented
        return at_once(function, other, self) if reflected else at_once(function, self, other)

    return method


class Swept:
    """It stands in for a float, and is typed as one. Its values are finite, and not all the same."""

    def __init__(self, values: Array) -> None:
        self.values = values

    __add__, __radd__ = _operator(np.add), _operator(np.add, reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, reflected=True)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)
    __array_ufunc__ = None  # numpy's own numbers then leave the operators to us

    def __neg__(self) -> float:
        return at_once(np.negative, self)

    def __abs__(self) -> float:
        return at_once(np.abs, self)

    def __hash__(self) -> int:
        return hash(self.values.tobytes())

    def __bool__(self) -> bool:
        if not self.values.all():
            raise PointsPart(self.values != 0)
        return True

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise NeedsOneValue

    __float__ = __int__ = __index__ = __round__ = __array__ = __format__ = __str__ = _refuse


def swept(values: Sequence[float] | Array) -> Any:
    """A plain float if all the values are the same."""
    array = np.asarray(values, dtype=float)
    if not np.isfinite(array).all():
        raise NeedsOneValue
    return float(array[0]) if (array == array[0]).all() else Swept(array)


def at_once(function: Callable[..., Any], *arguments: Any) -> Any:
    """A function of arrays, on numbers of which at least one is swept."""
    with np.errstate(all="ignore"):
        return swept(function(*(each.values if isinstance(each, Swept) else each for each in arguments)))


def point_by_point(function: Callable[..., tuple[float, ...]], *arguments: float) -> tuple[float, ...]:
    """A function that takes only plain numbers, on numbers that may be swept."""
    columns = [each.values if isinstance(each, Swept) else each for each in arguments]
    if not any(isinstance(column, np.ndarray) for column in columns):
        return function(*arguments)
    rows = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    return tuple(map(swept, zip(*(function(*row) for row in rows))))


def values_of(value: object) -> Array:
    """One for each point, or the only one."""
    return value.values if isinstance(value, Swept) else np.array([value], dtype=float)


def ever(value: float) -> bool:
    """Whether it is other than zero at any point."""
    return isinstance(value, Swept) or bool(value)


def _parts(thing: object) -> Iterator[tuple[Any, Any]]:
    if isinstance(thing, tuple | list):
        yield from enumerate(thing)
    elif isinstance(thing, Mapping):
        yield from thing.items()
    elif is_dataclass(thing):
        yield from ((entry.name, getattr(thing, entry.name)) for entry in fields(thing) if entry.compare)


class SweptRecord(Generic[T]):
    """Records, tuples and dictionaries with swept numbers in them. Points share all the parts that have none."""

    def __init__(self, whole: T) -> None:
        self.whole = whole
        self._swept_parts: dict[int, list[tuple[Any, Any]]] = {}
        self.varies(whole)

    def __reduce__(self) -> tuple[Any, ...]:
        return SweptRecord, (self.whole,)

    def varies(self, part: object) -> bool:
        """For the whole, or anything in it."""
        if isinstance(part, Swept | str | float):
            return isinstance(part, Swept)
        if id(part) not in self._swept_parts:
            self._swept_parts[id(part)] = [(key, inner) for key, inner in _parts(part) if self.varies(inner)]
        return bool(self._swept_parts[id(part)])

    def at(self, point: int) -> T:
        done: dict[int, Any] = {}  # a subcircuit stays one, however many instances it has

        def plain(part: Any) -> Any:
            if isinstance(part, Swept):
                return float(part.values[point])
            if id(part) not in done:
                done[id(part)] = _changed(part, {key: plain(inner) for key, inner in self._swept_parts[id(part)]})
            return done[id(part)]

        return plain(self.whole) if self.varies(self.whole) else self.whole


def has_swept(thing: object) -> bool:
    return SweptRecord(thing).varies(thing)


def _changed(thing: Any, changes: dict[Any, Any]) -> Any:
    if isinstance(thing, tuple | list):
        return type(thing)(changes.get(place, part) for place, part in enumerate(thing))
    return {**thing, **changes} if isinstance(thing, Mapping) else replace(thing, **changes)
