"""Rows that a solver is given only once they are violated."""

from __future__ import annotations

import numpy as np

from mktdsl.compiler.problem import Bools, Floats, Ints
from mktdsl.solver.blocks.program import Program

_TOLERANCE = 1e-7
_AT_ONCE = 50
_MANY = 100


def held_back(program: Program) -> Bools:
    """The lazy rows, and all inequalities if there are far more of them than could bind at once."""
    unequal = (program.row_lower < program.row_upper) & ~program.lazy
    count = np.count_nonzero(unequal)
    if count < _MANY:
        return program.lazy
    touched = np.zeros(program.width, dtype=bool)
    touched[program.matrix.indices[np.repeat(unequal, np.diff(program.matrix.indptr))]] = True
    return program.lazy | unequal if count > 5 * np.count_nonzero(touched) else program.lazy


def violated_rows(program: Program, values: Floats, given: Ints) -> Ints:
    """The worst of the violated rows that are not among those `given`."""
    if len(given) == program.height:
        return given[:0]
    matrix = program.matrix
    level = matrix @ values
    miss = np.maximum(program.row_lower - level, level - program.row_upper)
    miss[given] = 0
    rows = np.flatnonzero(miss > _TOLERANCE)
    if len(rows) <= _AT_ONCE:
        return rows
    rows = rows[np.argsort(-miss[rows], kind="stable")]
    # Rows that lead with the same column tend to be mended together, so the worst of each comes first.
    heaviest = _heaviest_columns(program, rows)
    leaders = np.unique(heaviest, return_index=True)[1]
    return np.union1d(rows[leaders], rows[:_AT_ONCE])


def _heaviest_columns(program: Program, rows: Ints) -> Ints:
    part = abs(program.matrix[rows])
    if not part.nnz:
        return np.zeros(len(rows), dtype=int)
    counts = np.diff(part.indptr)
    starts = np.minimum(part.indptr[:-1], part.nnz - 1)
    largest = np.repeat(np.maximum.reduceat(part.data, starts), counts)
    return np.maximum.reduceat(np.where(part.data == largest, part.indices, 0), starts)
