"""Newton's method on  (G + weight C) x + f(x) = C past,  in which a part of x is given.

Its damping is by the natural monotonicity test: Deuflhard, Newton Methods for Nonlinear Problems, 2004, chapter 3.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, entry, inner, record
from ibis2spice.reference.kernel.lu import FAILED, SOLVED, Matrix, factor, solve
from ibis2spice.reference.kernel.tape import evaluate

# Newton's method ends when no unknown moves by more than this share of itself, plus a floor for those near zero.
# The share is far below a time step's usual tolerance, so that what is left does not pass for an error of the step.
_RELATIVE_TOLERANCE = 1e-6
# A damped step shrinks to 1e-12 of itself at most.
_MOST_HALVINGS = 40

UNKNOWN = record(place=INDEX, floor=float, known=float, start=float, step=float)
"""Its place among the values, the floor of its tolerance, and its equation's right-hand side without f."""

TERM = record(row=INDEX, place=INDEX, factor=float)
"""A multiple of a value, in an equation."""

INPUT = record(row=INDEX, place=INDEX, g=float, c=float)
"""An entry of G and C in the column of a given value."""

SLOPE = record(row=INDEX, entry=INDEX, place=INDEX, unknown=INDEX, factor=float)
"""A multiple of the value at `place` is the derivative of an equation by the value at `unknown`."""


class Equations(NamedTuple):
    matrix: Matrix
    unknowns: Array
    inputs: Array
    storage: Array
    """C, as terms."""
    tape: Array
    """Finds the values that `terms` and `slopes` use."""
    terms: Array
    """f."""
    slopes: Array
    right: Array
    solution: Array
    is_linear: bool


@entry
def assemble(equations: Equations, values: Array, weight: float, past: Array) -> None:
    """The linear part. The rate of change of a value is `weight` times itself, less its `past`."""
    entries, unknowns = equations.matrix.entries, equations.unknowns
    for p in range(len(entries)):
        entries[p].linear = entries[p].g + weight * entries[p].c
    for k in range(len(unknowns)):
        unknowns[k].known = 0.0
    for k in range(len(equations.storage)):
        term = equations.storage[k]
        unknowns[term.row].known += term.factor * past[term.place]
    for k in range(len(equations.inputs)):
        given = equations.inputs[k]
        unknowns[given.row].known -= (given.g + weight * given.c) * values[given.place]


@inner
def _linearise(equations: Equations, values: Array, segments: Array) -> None:
    """The matrix and the right-hand side, with the tangents of f added."""
    entries, right = equations.matrix.entries, equations.right
    evaluate(equations.tape, values, segments)
    for p in range(len(entries)):
        entries[p].value = entries[p].linear
    for k in range(len(right)):
        right[k] = equations.unknowns[k].known
    for k in range(len(equations.terms)):
        term = equations.terms[k]
        right[term.row] -= term.factor * values[term.place]
    for k in range(len(equations.slopes)):
        slope = equations.slopes[k]
        derivative = slope.factor * values[slope.place]
        entries[slope.entry].value += derivative
        right[slope.row] += derivative * values[slope.unknown]


@entry
def newton(equations: Equations, values: Array, segments: Array, iterations: int, damped: bool) -> int:
    """Solve the assembled equations, from the guess in `values` and into them. Returns SOLVED, FAILED or NO_ROOM."""
    for _ in range(iterations):
        _linearise(equations, values, segments)
        outcome = factor(equations.matrix)
        if outcome != SOLVED:
            return outcome
        solve(equations.matrix, equations.right, equations.solution)
        finite, settled = _move(equations, values)
        if not finite:
            return FAILED
        if settled or equations.is_linear:
            return SOLVED
        if damped:
            _damp(equations, values, segments)
    return FAILED


@inner
def _move(equations: Equations, values: Array) -> tuple[bool, bool]:
    """Go to the solution. Returns whether it is finite, and whether it was within the tolerance already."""
    total, settled = 0.0, True
    for k in range(len(equations.unknowns)):
        unknown, new = equations.unknowns[k], equations.solution[k]
        unknown.start = values[unknown.place]
        unknown.step = new - unknown.start
        values[unknown.place] = new
        total += new
        settled &= abs(unknown.step) < _RELATIVE_TOLERANCE * abs(new) + unknown.floor
    return math.isfinite(total), settled


@inner
def _damp(equations: Equations, values: Array, segments: Array) -> None:
    """Shorten the step until the residual, seen through the old Jacobian, gets smaller."""
    unknowns, squared_length, share = equations.unknowns, 0.0, 1.0
    for k in range(len(unknowns)):
        squared_length += unknowns[k].step * unknowns[k].step
    for _ in range(_MOST_HALVINGS):
        _linearise(equations, values, segments)
        if _squared_residual(equations, values) < squared_length:
            return
        share /= 2
        for k in range(len(unknowns)):
            values[unknowns[k].place] = unknowns[k].start + share * unknowns[k].step


@inner
def _squared_residual(equations: Equations, values: Array) -> float:
    matrix, total = equations.matrix, 0.0
    for k in range(len(matrix.columns)):
        for p in range(matrix.columns[k].first, matrix.columns[k].end):
            equations.right[matrix.entries[p].row] -= matrix.entries[p].value * values[equations.unknowns[k].place]
    solve(matrix, equations.right, equations.solution)
    for k in range(len(matrix.columns)):
        total += equations.solution[k] * equations.solution[k]
    return total
