"""Convex quadratic programs: an interior-point method, then the exact point near its answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks import highs as api
from mktdsl.solver.blocks import interior
from mktdsl.solver.blocks.check import TOLERANCE, residual
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.lazy import held_back, violated_rows
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.polish import polish
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

_EXACT = 1e-9
_FIRST = {"eps_rel": 1e-11, "eps_duality_gap_rel": 1e-12, "max_iter": 80}
_SECOND = {
    "eps_abs": 1e-10,
    "eps_rel": 1e-13,
    "eps_duality_gap_rel": 1e-14,
    "iterative_refinement_always_enabled": True,
    "preconditioner_scale_cost": True,
}
# From this many entries, piqp may take over half a second.
_LONG_ENTRIES = 200_000


class QuadraticSolver:
    """Takes no notice of whole numbers and curves."""

    def __init__(self, clock: Clock, stacked: bool = False) -> None:
        self.clock = clock
        self._stacked = stacked
        self._linear = LinearSolver(clock, stacked=stacked)
        # The rows that had a dual last time, and of how many.
        self._binding: Ints = np.zeros(0, dtype=int)
        self._height = 0

    def solve(self, program: Program) -> Point:
        self._linear.clock = self.clock
        program = program.relaxed()
        if len(concave_columns(program)):
            raise NoOptimum("nonconvex")
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            raise NoOptimum("infeasible")
        rows: Ints = np.flatnonzero(~held_back(program))
        if self._height == program.height:
            rows = np.union1d(rows, self._binding)
        while True:
            try:
                values, some = self._solve(
                    program if len(rows) == program.height else program.take_rows(rows)
                )
            except NoOptimum as failure:
                if failure.status == "infeasible" or len(rows) == program.height:
                    failure.rows = rows
                    raise
                rows = np.arange(program.height)
                continue
            more = violated_rows(program, values, rows)
            if not len(more):
                break
            rows = np.union1d(rows, more)
        duals = np.zeros(program.height)
        duals[rows] = some
        self._binding, self._height = np.flatnonzero(duals), program.height
        return Point(values, duals, program.value(values))

    def _solve(self, program: Program) -> tuple[Floats, Floats]:
        best: tuple[float, Floats, Floats, bool] | None = None
        for rough in self._rough_answers(program):
            for values, duals, unique in (polish(program, *rough), (*rough, True)):
                miss = residual(program, values, duals)
                if best is None or miss < best[0]:
                    best = miss, values, duals, unique
                if miss <= _EXACT:
                    return values, duals if unique else self._vertex_duals(program, values, duals)
        if best is None or (best[0] > TOLERANCE and not self._stacked):
            raise NoOptimum("failed", "the quadratic solver did not converge")
        return best[1], best[2]

    def _rough_answers(self, program: Program) -> Iterator[tuple[Floats, Floats]]:
        """Each from a slower method than the one before."""
        for options in (_FIRST, _SECOND):
            converged, values, duals = _interior_point(program, options, self.clock)
            finite = np.isfinite(values).all() and np.isfinite(duals).all()
            if finite and (converged or residual(program, values, duals) < 1e-3):
                yield values, duals
            if not converged:
                # Raises if the program is infeasible.
                self._linear.solve(program.without_objective())
        if not self._stacked:
            yield from _active_set(program, self.clock)

    def _vertex_duals(self, program: Program, values: Floats, duals: Floats) -> Floats:
        """Where duals are not unique, an interior-point method's are arbitrary and may be huge. The linear
        program of the gradient has the same optimal duals, and the simplex method takes a corner."""
        try:
            corner = self._linear.solve(replace(program, cost=program.gradient(values), hessian=None)).duals
        except NoOptimum:
            return duals
        return corner if residual(program, values, corner) <= _EXACT else duals


def concave_columns(program: Program) -> Ints:
    """Columns along which the objective is not convex; none if it is."""
    hessian = program.hessian
    if hessian is None:
        return np.zeros(0, dtype=int)
    free = program.lower != program.upper
    diagonal = hessian.diagonal()
    if (free & (diagonal < 0)).any() or np.count_nonzero(diagonal) == hessian.nnz:
        return np.flatnonzero(free & (diagonal < 0))
    coupled = np.flatnonzero(free & (np.diff(hessian.indptr) > (diagonal != 0)))
    part, diagonal = hessian[coupled][:, coupled], diagonal[coupled]
    if ((diagonal == 0) & (np.diff(part.indptr) > 0)).any() or not part.nnz:
        return coupled[np.diff(part.indptr) > 0]
    scale = sparse.diags_array(1 / np.sqrt(np.where(diagonal == 0, 1, diagonal)))
    shifted = sparse.csc_array(scale @ part @ scale + 1e-9 * sparse.eye_array(len(coupled)))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return coupled
    definite = np.array_equal(factors.perm_r, factors.perm_c) and (factors.U.diagonal() > 0).all()
    return coupled[:0] if definite else coupled


def _interior_point(program: Program, options: dict[str, Any], clock: Clock) -> tuple[bool, Floats, Floats]:
    clock.left()
    # The method needs room between the bounds, so fixed columns go, and so do the rows that they leave empty.
    free = np.flatnonzero(program.lower < program.upper)
    values = np.where(program.lower < program.upper, 0.0, program.lower)
    duals = np.zeros(program.height)
    matrix, hessian = program.matrix, program.hessian
    if hessian is None:
        hessian = csr_array((program.width, program.width))
    if len(free) < program.width:
        matrix, hessian = matrix[:, free], hessian[free][:, free]
    level = program.matrix @ values
    lower, upper = program.row_lower - level, program.row_upper - level
    filled = np.diff(matrix.indptr) > 0
    if (np.maximum(lower, -upper)[~filled] > 1e-7).any():
        raise NoOptimum("infeasible")
    if not len(free):
        return True, values, duals
    equal = np.flatnonzero(filled & (lower == upper))
    unequal = np.flatnonzero(filled & (lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))
    arguments = (
        *(sparse.csc_matrix(hessian), program.gradient(values)[free]),
        *(sparse.csc_matrix(matrix[equal]), lower[equal]),
        *(sparse.csc_matrix(matrix[unequal]), lower[unequal], upper[unequal]),
        *(program.lower[free], program.upper[free]),
    )
    if matrix.nnz + hessian.nnz > _LONG_ENTRIES:
        found = interior.solve_apart(arguments, options, clock.left)
    else:
        found = interior.solve_here(arguments, options)
    converged, values[free], duals[equal], duals[unequal] = found
    return converged, values, duals


def _active_set(program: Program, clock: Clock) -> Iterator[tuple[Floats, Floats]]:
    """HiGHS's own method, which is slow and cannot be interrupted, so it gets small programs only."""
    if program.hessian is None or program.width > 1000:
        return
    highs = api.new_highs(qp_iteration_limit=10_000)
    api.pass_program(highs, program)
    half = sparse.tril(program.hessian, format="csc")
    api.require(highs.passHessian(program.width, half.nnz, 1, half.indptr, half.indices, half.data))
    status = api.run(highs, clock, long=False)
    if status == api.Status.kTimeLimit:
        raise OutOfTime
    if status == api.Status.kOptimal:
        solution = highs.getSolution()
        yield api.floats(solution.col_value), api.floats(solution.row_dual)
