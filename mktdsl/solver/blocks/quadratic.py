"""Convex quadratic programs: an interior-point method, then the exact point near its answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks import interior
from mktdsl.solver.blocks.check import TOLERANCE, residual
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.convexity import concave_columns
from mktdsl.solver.blocks.lazy import held_back, violated_rows
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.polish import polish
from mktdsl.solver.blocks.program import NoOptimum, Point, Program
from mktdsl.solver.blocks.rays import find_ray
from mktdsl.solver.blocks.tangents import Tangents

_EXACT = 1e-9
# piqp stalls on some programs with its costs scaled, and on others without.
_ATTEMPTS = [
    {"eps_rel": 1e-11, "eps_duality_gap_rel": 1e-12, "max_iter": 80, "preconditioner_scale_cost": scaled}
    for scaled in (True, False)
]
_REFINEMENTS = 60
# Of the columns that the last answer held on a bound, this many are free in the next at first.
_NEAREST = 800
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
        self._duals: Floats = np.zeros(0)
        # The last two costs that were solved for, each with its reduced costs.
        self._recent: list[tuple[Floats, Floats]] = []

    def solve(self, program: Program) -> Point:
        self._linear.clock = self.clock
        program = program.relaxed()
        if len(concave_columns(program)):
            raise NoOptimum("nonconvex")
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            raise NoOptimum("infeasible")
        known = [reduced for cost, reduced in self._recent if cost is program.cost]
        if not known and 0 < len(self._duals) == program.height and program.width > 3 * _NEAREST:
            known = [_pressure(program, self._duals)]
        point = self._solve_near(program, known[0]) if known else None
        point = point or self._solve_lazily(program)
        self._duals = point.duals
        others = [pair for pair in self._recent if pair[0] is not program.cost]
        self._recent = [(program.cost, program.reduced_costs(point.values, point.duals)), *others[:1]]
        return point

    def _solve_near(self, program: Program, reduced: Floats) -> Point | None:
        """Most columns stay on the bound that these reduced costs, from a program like this one, press them to."""
        bound = np.where(reduced > 0, program.lower, program.upper)
        single = np.bincount(program.matrix.indices, minlength=program.width) == 1
        pressed = np.flatnonzero(single & np.isfinite(bound) & (np.abs(reduced) > 1e-6))
        pressed = pressed[np.argsort(np.abs(reduced[pressed]), kind="stable")]
        for free in (_NEAREST, 4 * _NEAREST):
            if len(pressed) < 3 * free:
                break
            held = pressed[free:]
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[held] = upper[held] = bound[held]
            try:
                point = self._solve_lazily(program.within(lower, upper))
            except NoOptimum:
                break
            if residual(program, point.values, point.duals) <= _EXACT:
                return point
        return None

    def _solve_lazily(self, program: Program) -> Point:
        rows: Ints = np.flatnonzero(~held_back(program))
        if self._height == program.height:
            rows = np.union1d(rows, self._binding)
        while True:
            try:
                values, some = self._solve(
                    program if len(rows) == program.height else program.take_rows(rows)
                )
            except NoOptimum as failure:
                if failure.status != "unbounded" or len(rows) == program.height:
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
        for options in _ATTEMPTS:
            converged, values, duals = _interior_point(program, options, self.clock)
            finite = np.isfinite(values).all() and np.isfinite(duals).all()
            if finite and (converged or residual(program, values, duals) < 1e-3):
                yield values, duals
            if not converged:
                # Raises if the program is infeasible.
                self._linear.solve(program.without_objective())
                if find_ray(program, self.clock) is not None:
                    raise NoOptimum("unbounded")
        if not self._stacked:
            yield from _by_tangents(program, self._linear)

    def _vertex_duals(self, program: Program, values: Floats, duals: Floats) -> Floats:
        """Where duals are not unique, an interior-point method's are arbitrary and may be huge. The linear
        program of the gradient has the same optimal duals, and the simplex method takes a corner."""
        try:
            corner = self._linear.solve(replace(program, cost=program.gradient(values), hessian=None)).duals
        except NoOptimum:
            return duals
        return corner if residual(program, values, corner) <= _EXACT else duals


def _pressure(program: Program, duals: Floats) -> Floats:
    """The reduced cost at the bound where these duals would hold a column; zero if they would not."""
    at_lower, at_upper = (
        program.reduced_costs(np.where(np.isfinite(bounds), bounds, 0), duals)
        for bounds in (program.lower, program.upper)
    )
    return np.where(at_lower > 0, at_lower, np.minimum(at_upper, 0))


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


def _by_tangents(program: Program, linear: LinearSolver) -> Iterator[tuple[Floats, Floats]]:
    """Answers of ever closer linear programs. Slow, but as sure as the simplex method."""
    tangents = Tangents(program, np.clip(0, program.lower, program.upper))
    reach = 1e3
    for _ in range(_REFINEMENTS):
        try:
            point = linear.solve(tangents.beneath(program))
        except NoOptimum as failure:
            if failure.status != "unbounded" or reach > 1e7:
                return
            tangents.surround(reach)
            reach *= 100
            continue
        values = point.values[: program.width]
        yield values, point.duals[: program.height]
        if not tangents.touch(values):
            return
