"""Windows: parts of a problem that are solved in turn, each taking the earlier ones' values as given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats, Ints, Problem
from mktdsl.solver.blocks.program import Program


class Windows:
    def __init__(self, program: Program, column_window: Ints, row_window: Ints) -> None:
        self._columns = np.argsort(column_window, kind="stable")
        self._rows = np.argsort(row_window, kind="stable")
        names = np.union1d(column_window, row_window)
        self._column_ends = np.searchsorted(column_window[self._columns], names, side="right").tolist()
        self._row_ends = np.searchsorted(row_window[self._rows], names, side="right").tolist()
        inner, carry, cross = _separate(program, column_window, row_window)
        self._ordered = inner.reorder(self._columns, self._rows)
        self._carry = carry[self._rows]
        self._cross = None if cross is None else cross[self._columns]

    def each(self, values: Floats) -> Iterator[tuple[Program, Ints, Ints]]:
        """Each window's program, columns and rows. `values` is read anew for each. Where a window needs
        a value that is NaN, so are its row bounds or costs."""
        columns = rows = slice(0, 0)
        for column_end, row_end in zip(self._column_ends, self._row_ends, strict=True):
            columns, rows = slice(columns.stop, column_end), slice(rows.stop, row_end)
            cross = None if self._cross is None else self._cross[columns]
            program = _carried(self._ordered.cut(columns, rows), self._carry[rows], cross, values)
            yield program, self._columns[columns], self._rows[rows]


def without_carry(program: Program, problem: Problem, values: Floats) -> Program:
    """All windows' programs side by side, as they were solved."""
    if problem.column_window is None or problem.row_window is None:
        return program
    return _carried(*_separate(program, problem.column_window, problem.row_window), values)


def _carried(program: Program, carry: csr_array, cross: csr_array | None, values: Floats) -> Program:
    level = carry @ values
    cost = program.cost if cross is None else program.cost + cross @ values
    return replace(
        program, cost=cost, row_lower=program.row_lower - level, row_upper=program.row_upper - level
    )


def _separate(
    program: Program, column_window: Ints, row_window: Ints
) -> tuple[Program, csr_array, csr_array | None]:
    """The program with only the entries inside windows, and the matrix's and the hessian's entries
    for columns of earlier windows."""
    matrix, carry = _inner_and_earlier(program.matrix, column_window, row_window)
    hessian = cross = None
    if program.hessian is not None:
        hessian, cross = _inner_and_earlier(program.hessian, column_window, column_window)
    return replace(program, matrix=matrix, hessian=hessian), carry, cross


def _inner_and_earlier(matrix: csr_array, column_window: Ints, row_window: Ints) -> list[csr_array]:
    lag = np.repeat(row_window, np.diff(matrix.indptr)).astype(np.int64) - column_window[matrix.indices]
    parts = []
    for kept in (lag == 0, lag > 0):
        part = csr_array((matrix.data * kept, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
        part.eliminate_zeros()
        parts.append(part)
    return parts
