"""Expressions as a tape of instructions, and tables as straight segments.

Every number of a circuit has a place in one array of values: unknowns, inputs, constants and the results on the way.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, entry, inner, record

INSTRUCTION = record(operation=INDEX, result=INDEX, a=INDEX, b=INDEX, c=INDEX)
"""`result`, `a`, `b` and `c` are places among the values. A look-up keeps the segment that it last used in `c`."""

SEGMENT = record(start=float, end=float, x=float, y=float, slope=float)
"""A line through (x, y). A table's first start and last end are NaN, which no argument passes."""

LOOKUP, COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, IF, MIN, MAX = range(10)
LESS, NOT_MORE, EQUAL, UNEQUAL, AND, OR = range(10, 16)
ABS, FLOOR, CEIL, MODULO, SQRT, EXP, LN, POW, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH = range(16, 33)


@inner
def located(segments: Array, last_used: int, argument: float) -> Any:
    """The segment that holds the argument. It is seldom far from the last, however long the table."""
    at = np.uint64(last_used)
    while argument < segments[at].start:
        at -= np.uint64(1)
    while argument >= segments[at].end:
        at += np.uint64(1)
    return at


@inner
def along(segment: Any, argument: float) -> float:
    return segment.y + segment.slope * (argument - segment.x)


@entry
def evaluate(tape: Array, values: Array, segments: Array) -> None:
    """A look-up gives two results: its value, and in the next place its slope."""
    for k in range(len(tape)):
        step = tape[k]
        a = values[step.a]
        if step.operation == LOOKUP:
            step.c = located(segments, step.c, a)
            segment = segments[step.c]
            values[step.result] = along(segment, a)
            values[step.result + 1] = segment.slope
        elif step.operation == IF:
            values[step.result] = values[step.b] if a != 0 else values[step.c]
        else:
            values[step.result] = _arithmetic(step.operation, a, values[step.b])


@inner
def _arithmetic(operation: int, a: float, b: float) -> float:
    if operation == COPY:
        return a
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == NEGATE:
        return -a
    if operation == MIN:
        return a if a < b else b
    if operation == MAX:
        return a if a > b else b
    if operation <= OR:
        return 1.0 if _holds(operation, a, b) else 0.0
    return _function(operation, a, b)


@inner
def _holds(operation: int, a: float, b: float) -> bool:
    if operation == LESS:
        return a < b
    if operation == NOT_MORE:
        return a <= b
    if operation == EQUAL:
        return a == b
    if operation == UNEQUAL:
        return a != b
    if operation == AND:
        return a != 0 and b != 0
    return a != 0 or b != 0


@inner
def _function(operation: int, a: float, b: float) -> float:
    if operation == ABS:
        return abs(a)
    if operation == FLOOR:
        return np.floor(a)
    if operation == CEIL:
        return np.ceil(a)
    if operation == MODULO:
        return a % b
    if operation == SQRT:
        return math.sqrt(a)
    if operation == EXP:
        return math.exp(a)
    if operation == LN:
        return math.log(a)
    if operation == POW:
        return a**b
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == TAN:
        return math.tan(a)
    if operation == ASIN:
        return math.asin(a)
    if operation == ACOS:
        return math.acos(a)
    if operation == ATAN:
        return math.atan(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    return math.tanh(a)
