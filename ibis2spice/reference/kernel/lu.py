"""Sparse LU factors, column by column. Their pattern and pivots are kept for as long as the pivots stay large enough.

Sources:
- Each column from a sparse triangular solve: Gilbert and Peierls, SIAM J. Sci. Stat. Comput. 9(5), 1988.
- Factoring again on the same pattern: Davis and Palamadai Natarajan, ACM Trans. Mathematical Software 37(3), 2010.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ibis2spice.base.units import Array
from ibis2spice.reference.kernel.jit import INDEX, inner, record

SOLVED, FAILED, NO_ROOM = range(3)

# A pivot is kept while it is this share of the largest that could take its place.
_SMALLEST_PIVOT = 0.01

ENTRY = record(row=INDEX, value=float, factored=float, linear=float, g=float, c=float)
"""Of the matrix: its value now and in the factors, that without the nonlinear elements, and its share of G and C."""

COLUMN = record(first=INDEX, end=INDEX, upper=INDEX, lower=INDEX, lower_end=INDEX, pivot=INDEX, inverse=float)
"""Its range of entries; its ranges of factors, U and then L, with a gap of one; its pivot's row and reciprocal."""

FACTOR = record(index=INDEX, value=float)
"""The index is an earlier column for U, and a row for L."""

ROW = record(work=float, pivot_of=INDEX, reached=bool, queue=INDEX)
"""`work` is zero, and `reached` false, between columns. `queue` is a list of rows, which only borrows the space."""

PROGRESS = record(pivoted=int, current=bool, factorings=int, pivotings=int)
"""How many columns have a pattern and a pivot, and whether the factors are those of the values in `factored`."""


class Matrix(NamedTuple):
    entries: Array
    columns: Array
    rows: Array
    factors: Array
    progress: Array


@inner
def factor(matrix: Matrix) -> int:
    progress = matrix.progress[0]
    if progress.current and _unchanged(matrix.entries):
        return SOLVED
    progress.current = False
    progress.factorings += 1
    for k in range(len(matrix.columns)):
        column, is_new = matrix.columns[k], k >= progress.pivoted
        if is_new and not _find_pattern(matrix, k):
            return NO_ROOM
        _eliminate(matrix, column)
        if is_new or not _pivot_holds(matrix, column):
            _choose_pivot(matrix, k)
            progress.pivoted = k + 1  # the later columns' patterns depend on this choice
            progress.pivotings += 1
        if not _divide_by_pivot(matrix, column):
            progress.pivoted = k
            return FAILED
    progress.current = True
    return SOLVED


@inner
def solve(matrix: Matrix, right: Array, solution: Array) -> None:
    """This uses up `right`."""
    columns, factors = matrix.columns, matrix.factors
    for k in range(len(columns)):
        column = columns[k]
        solution[k] = value = right[column.pivot]
        for p in range(column.lower, column.lower_end):
            right[factors[INDEX(p)].index] -= factors[INDEX(p)].value * value
    for k in range(len(columns) - 1, -1, -1):
        column = columns[INDEX(k)]
        solution[INDEX(k)] = value = solution[INDEX(k)] * column.inverse
        for p in range(column.upper, column.lower - 1):
            solution[factors[INDEX(p)].index] -= factors[INDEX(p)].value * value


@inner
def _unchanged(entries: Array) -> bool:
    p = 0
    while p < len(entries) and entries[p].value == entries[p].factored:
        p += 1
    return p == len(entries)


@inner
def _is_pivot(matrix: Matrix, row: int, before: int) -> bool:
    k = matrix.rows[row].pivot_of
    return k < before and matrix.columns[k].pivot == row


@inner
def _reach(rows: Array, row: int, count: int) -> int:
    if rows[row].reached:
        return count
    rows[row].reached, rows[count].queue = True, row
    return count + 1


@inner
def _reach_all(matrix: Matrix, k: int) -> tuple[int, int]:
    """Queue the rows that column k has or gains. Returns their number, and the first column that acts on it."""
    rows, columns = matrix.rows, matrix.columns
    count, done, earliest = 0, 0, k
    for p in range(columns[k].first, columns[k].end):
        count = _reach(rows, matrix.entries[p].row, count)
    while done < count:
        row = rows[done].queue
        done += 1
        if _is_pivot(matrix, row, k):
            earlier = rows[row].pivot_of
            earliest = min(earliest, earlier)
            for p in range(columns[earlier].lower, columns[earlier].lower_end):
                count = _reach(rows, matrix.factors[p].index, count)
    return count, earliest


@inner
def _find_pattern(matrix: Matrix, k: int) -> bool:
    """False if the factors may have no room for it. The gap before L holds one of the rows that may be the pivot."""
    rows, columns, factors = matrix.rows, matrix.columns, matrix.factors
    column = columns[k]
    column.upper = at = np.int64(columns[k - 1].lower_end) if k else 0
    if at + len(rows) + 1 > len(factors):
        return False
    count, earliest = _reach_all(matrix, k)
    for earlier in range(earliest, k):
        if rows[columns[earlier].pivot].reached:
            factors[at].index = earlier
            at += 1
    column.lower = at + 1
    for place in range(count):
        row = rows[place].queue
        rows[row].reached = False
        if not _is_pivot(matrix, row, k):
            factors[at].index = row
            at += 1
    column.lower_end = at
    return True


@inner
def _eliminate(matrix: Matrix, column: Any) -> None:
    """Find the column of U, and leave the rest of the column in the rows' `work`."""
    rows, factors = matrix.rows, matrix.factors
    for p in range(column.first, column.end):
        entry = matrix.entries[INDEX(p)]
        rows[entry.row].work = entry.factored = entry.value
    for p in range(column.upper, column.lower - 1):
        earlier = matrix.columns[factors[INDEX(p)].index]
        factors[INDEX(p)].value = value = rows[earlier.pivot].work
        rows[earlier.pivot].work = 0.0
        for q in range(earlier.lower, earlier.lower_end):
            rows[factors[INDEX(q)].index].work -= factors[INDEX(q)].value * value


@inner
def _pivot_holds(matrix: Matrix, column: Any) -> bool:
    largest = 0.0
    for p in range(column.lower, column.lower_end):
        largest = max(largest, abs(matrix.rows[matrix.factors[INDEX(p)].index].work))
    return abs(matrix.rows[column.pivot].work) >= _SMALLEST_PIVOT * largest


@inner
def _choose_pivot(matrix: Matrix, k: int) -> None:
    """Move the row with the largest value into the gap."""
    rows, factors, column = matrix.rows, matrix.factors, matrix.columns[k]
    if column.lower > column.lower_end:
        return
    gap = factors[column.lower - 1]
    for p in range(column.lower, column.lower_end):
        if abs(rows[factors[p].index].work) > abs(rows[gap.index].work):
            gap.index, factors[p].index = factors[p].index, gap.index
    column.pivot = gap.index
    rows[column.pivot].pivot_of = k


@inner
def _divide_by_pivot(matrix: Matrix, column: Any) -> bool:
    """Find the column of L. False if the matrix is singular."""
    if column.lower > column.lower_end:  # no row is left to be the pivot
        return False
    rows = matrix.rows
    pivot = rows[column.pivot].work
    rows[column.pivot].work = 0.0
    column.inverse = inverse = 1 / pivot
    for p in range(column.lower, column.lower_end):
        below = matrix.factors[INDEX(p)]
        below.value = rows[below.index].work * inverse
        rows[below.index].work = 0.0
    return math.isfinite(pivot) and math.isfinite(inverse)
