"""A problem or a part of one in the solver's own form, always minimised, and what solving it gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Bools, Floats, Ints, Objective, Problem


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + x @ hessian @ x / 2`. The arrays are shared and never changed in place."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Bools
    # The columns that are the next segment of the curve that the column before belongs to.
    follows: Bools
    lazy: Bools
    hessian: csr_array | None = None

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @property
    def discrete(self) -> bool:
        return bool(self.integer.any() or self.follows.any())

    def value(self, values: Floats) -> float:
        # Not a dot product: how BLAS sums depends on its number of threads.
        slope = self.cost if self.hessian is None else self.cost + self.hessian @ values / 2
        return float((slope * values).sum())

    def gradient(self, values: Floats) -> Floats:
        return self.cost if self.hessian is None else self.cost + self.hessian @ values

    def reduced_costs(self, values: Floats, duals: Floats) -> Floats:
        return self.gradient(values) - duals @ self.matrix

    def within(self, lower: Floats, upper: Floats) -> Program:
        return replace(self, lower=lower, upper=upper)

    def relaxed(self) -> Program:
        none = np.zeros(self.width, dtype=bool)
        return replace(self, integer=none, follows=none)

    def without_objective(self) -> Program:
        return replace(self, cost=np.zeros(self.width), hessian=None)

    def take(self, columns: Ints, rows: Ints) -> Program:
        """These columns and rows, without the entries that they have in others."""
        hessian = None if self.hessian is None else self.hessian[columns][:, columns]
        return self._part(columns, rows, self.matrix[rows][:, columns], hessian)

    def take_rows(self, rows: Ints) -> Program:
        return self._part(slice(None), rows, self.matrix[rows], self.hessian)

    def reorder(self, columns: Ints, rows: Ints) -> Program:
        """Every column and row, in a new order."""
        position = np.empty(self.width, dtype=self.matrix.indices.dtype)
        position[columns] = np.arange(self.width, dtype=position.dtype)

        def move(matrix: csr_array, order: Ints) -> csr_array:
            moved = matrix[order]
            return csr_array((moved.data, position[moved.indices], moved.indptr), shape=moved.shape)

        hessian = None if self.hessian is None else move(self.hessian, columns)
        return self._part(columns, rows, move(self.matrix, rows), hessian)

    def cut(self, columns: slice, rows: slice) -> Program:
        """A run of columns and rows that shares no entry with the rest."""
        hessian = None if self.hessian is None else _diagonal_block(self.hessian, columns, columns)
        return self._part(columns, rows, _diagonal_block(self.matrix, columns, rows), hessian)

    def with_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> Program:
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
            lazy=np.concatenate([self.lazy, np.zeros(len(lower), dtype=bool)]),
        )

    def with_columns(
        self, matrix: csr_array, cost: Floats, lower: Floats, upper: Floats, integer: bool = False
    ) -> Program:
        count = len(cost)
        hessian = self.hessian
        if hessian is not None:
            hessian = sparse.block_diag([hessian, csr_array((count, count))], format="csr")
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, csr_array(matrix)], format="csr"),
            cost=np.concatenate([self.cost, cost]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.full(count, integer)]),
            follows=np.concatenate([self.follows, np.zeros(count, dtype=bool)]),
            hessian=hessian,
        )

    def _part(
        self, columns: Ints | slice, rows: Ints | slice, matrix: csr_array, hessian: csr_array | None
    ) -> Program:
        return Program(
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            matrix,
            self.row_lower[rows],
            self.row_upper[rows],
            self.integer[columns],
            self.follows[columns],
            self.lazy[rows],
            hessian if hessian is not None and hessian.nnz else None,
        )


@dataclass(frozen=True)
class Point:
    values: Floats
    duals: Floats
    objective: float


class NoOptimum(Exception):
    """A solver ended without an optimum. `rows` are those it had been given, if not all."""

    def __init__(
        self,
        status: Literal["infeasible", "unbounded", "nonconvex", "failed"],
        detail: str = "",
        rows: Ints | None = None,
    ) -> None:
        super().__init__(detail or status)
        self.status = status
        self.detail = detail
        self.rows = rows


def linear_program(
    cost: Floats, lower: Floats, upper: Floats, matrix: csr_array, row_lower: Floats, row_upper: Floats
) -> Program:
    none = np.zeros(len(cost), dtype=bool)
    lazy = np.zeros(len(row_lower), dtype=bool)
    return Program(cost, lower, upper, csr_array(matrix), row_lower, row_upper, none, none, lazy)


def sense(objective: Objective) -> float:
    return -1.0 if objective.maximize else 1.0


def minimised(objective: Objective) -> tuple[Floats, csr_array | None]:
    hessian = None
    if objective.hessian is not None and objective.hessian.count_nonzero():
        hessian = csr_array(objective.hessian * sense(objective))
        hessian.eliminate_zeros()
    return objective.cost * sense(objective), hessian


def program_of(problem: Problem) -> Program:
    cost, hessian = minimised(problem.objective)
    follows = np.zeros(len(cost), dtype=bool)
    if problem.curves is not None:
        follows[runs(problem.curves.first + 1, problem.curves.count - 1)] = True
    return Program(
        cost,
        _bounds(problem.lower, -1),
        _bounds(problem.upper, 1),
        csr_array(problem.matrix),
        _bounds(problem.row_lower, -1),
        _bounds(problem.row_upper, 1),
        problem.integer,
        follows,
        np.zeros(len(problem.row_lower), dtype=bool) if problem.lazy is None else problem.lazy,
        hessian,
    )


def runs(first: Ints, count: Ints) -> Ints:
    """`first[i], first[i] + 1, ...`, `count[i]` of each, one run after another."""
    ends = np.cumsum(count, dtype=np.int64)
    return np.repeat(first - (ends - count), count) + np.arange(ends[-1] if len(ends) else 0)


def selector(columns: Ints, width: int) -> csr_array:
    """The matrix whose rows pick these columns."""
    return csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), width))


def _bounds(bounds: Floats, side: int) -> Floats:
    """HiGHS takes a bound of 1e20 for none, so every other part of the solver must too."""
    endless = bounds >= 1e20 if side > 0 else bounds <= -1e20
    return np.where(endless, side * np.inf, bounds) if np.isfinite(bounds[endless]).any() else bounds


def _diagonal_block(matrix: csr_array, columns: slice, rows: slice) -> csr_array:
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    return csr_array(
        (matrix.data[entries], matrix.indices[entries] - columns.start, starts - starts[0]),
        shape=(rows.stop - rows.start, columns.stop - columns.start),
    )
