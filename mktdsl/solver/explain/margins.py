"""How a solved block answers a small push on its rows, and what holds it where it is.

A weighted sum of duals is the objective's change when the rows are pushed by those weights. The cheapest
change of the columns that follows the push therefore names the variables that set the duals.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Bools, Floats, Ints, Problem
from mktdsl.solver.answer import Answer
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.blocks.face import as_priced, pulls
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Program, linear_program, program_of, selector, sense
from mktdsl.solver.blocks.split import components
from mktdsl.solver.blocks.windows import without_carry

_ON_BOUND = 1e-8
_NOTHING = 1e-7


def as_solved(problem: Problem, answer: Answer) -> Program:
    """The minimised program, with earlier windows' values as numbers."""
    return without_carry(program_of(problem), problem, np.nan_to_num(answer.values))


def on_bound(level: Floats, bound: Floats, size: Floats | None = None) -> Bools:
    return np.abs(level - bound) <= _ON_BOUND * (1 + (np.abs(level) if size is None else size))


@dataclass(frozen=True)
class Reach:
    """The binding rows that free columns tie to the pushed ones, with the number of steps to each (else -1)."""

    row_steps: Ints
    column_steps: Ints
    # Columns between their bounds that still cannot move: they lie on a corner of a curve.
    cornered: Bools


class Margins:
    """The blocks that hold some rows. `columns` and `rows` give their positions in the problem."""

    def __init__(self, problem: Problem, answer: Answer, rows: Ints) -> None:
        whole, self.sense = as_solved(problem, answer), sense(problem.objective)
        _, of_column, of_row = components(whole)
        self.columns = np.flatnonzero(np.isin(of_column, of_row[rows]))
        self.rows = np.flatnonzero(np.isin(of_row, of_row[rows]))
        self.program = program = whole.take(self.columns, self.rows)
        self.values, duals = answer.values[self.columns], self.sense * answer.duals[self.rows]
        priced = as_priced(program, self.values, duals)
        self.rises, self.falls = ~on_bound(self.values, priced.upper), ~on_bound(self.values, priced.lower)
        reduced, self.duals = pulls(program, self.values, duals)
        self.reduced = np.where(self.rises & self.falls, 0, reduced)
        self.level, size = program.matrix @ self.values, abs(program.matrix) @ np.abs(self.values)
        self.at_lower = on_bound(self.level, program.row_lower, size) | (self.duals > _NOTHING)
        self.at_upper = on_bound(self.level, program.row_upper, size) | (self.duals < -_NOTHING)
        self.at_lower &= np.isfinite(program.row_lower)
        self.at_upper &= np.isfinite(program.row_upper)
        self.binding = self.at_lower | self.at_upper

    def move(self, push: Floats) -> Floats | None:
        """The cheapest change of the columns when `push` is added to the rows' bounds; None if there is none."""
        program, binding = self.program, np.flatnonzero(self.binding)
        if not push[binding].any():
            return np.zeros(program.width)
        up, down = np.flatnonzero(self.rises), np.flatnonzero(self.falls)
        above, below = np.flatnonzero(~self.at_upper[binding]), np.flatnonzero(~self.at_lower[binding])
        # A step is a column going one way, or a row leaving its bound.
        slack = csr_array((len(above) + len(below), program.width))
        steps = sparse.vstack([selector(up, program.width), -selector(down, program.width), slack]).T.tocsr()
        leaving = [csr_array((len(up) + len(down), len(binding)))]
        leaving += [-selector(above, len(binding)), selector(below, len(binding))]
        matrix = csr_array(program.matrix[binding] @ steps + sparse.vstack(leaving).T)
        duals = self.duals[binding]
        waste = np.concatenate([self.reduced[up], -self.reduced[down], duals[above], -duals[below]]).clip(0)
        count, target = len(waste), push[binding]
        cone = linear_program(waste, np.zeros(count), np.full(count, np.inf), matrix, target, target)
        try:
            cheapest = LinearSolver(Clock()).solve(cone)
        except NoOptimum:
            return None
        tied = (cone.reduced_costs(cheapest.values, cheapest.duals) <= _NOTHING) | (cheapest.values > 0)
        face = replace(cone, cost=np.where(np.arange(count) < len(up) + len(down), 1.0, 1e-3))
        face, steps = face.take(np.flatnonzero(tied), np.arange(face.height)), steps[:, np.flatnonzero(tied)]
        lengths = cheapest.values[tied]
        with suppress(NoOptimum):
            lengths = LinearSolver(Clock()).solve(face).values
            lengths = self._shared(face, steps, lengths)
        change = steps @ lengths
        return np.where(np.abs(change) > _NOTHING, change, 0.0)

    def _shared(self, face: Program, steps: csr_array, lengths: Floats) -> Floats:
        """Columns whose cost is quadratic share a push, each by how flat its cost is."""
        hessian = self.program.hessian
        if hessian is None:
            return lengths
        curved = np.flatnonzero((np.diff(hessian.indptr) > 0) & (np.diff(steps.indptr) > 0))
        if len(curved) < 2:
            return lengths
        count, part = len(curved), hessian[curved][:, curved]
        zero, free = np.zeros(count), np.full(count, np.inf)
        named = face.without_objective().with_columns(csr_array((face.height, count)), zero, -free, free)
        named = named.with_rows(
            csr_array(sparse.hstack([steps[curved], -sparse.eye_array(count)])), zero, zero
        )
        curvature = sparse.block_diag([csr_array((face.width, face.width)), part / abs(part).max()], "csr")
        shares = (
            ConvexSolver(Clock()).solve(replace(named, hessian=csr_array(curvature))).values[face.width :]
        )
        return LinearSolver(Clock()).solve(face.with_rows(steps[curved], shares, shares)).values

    def reach(self, start: Bools, moved: Bools) -> Reach:
        pattern = csr_array(abs(self.program.matrix) > 0).astype(float)
        free, cornered = self._free(pattern, moved)
        row_steps, column_steps = np.where(start & self.binding, 0, -1), np.full(self.program.width, -1)
        transposed, edge, step = pattern.T.tocsr(), np.flatnonzero(row_steps == 0), 0
        while len(edge):
            columns = np.unique(pattern[edge].indices)
            columns = columns[column_steps[columns] < 0]
            column_steps[columns], step = step, step + 1
            edge = np.unique(transposed[columns[free[columns]]].indices)
            edge = edge[self.binding[edge] & (row_steps[edge] < 0)]
            row_steps[edge] = step
        return Reach(row_steps, column_steps, cornered)

    def _free(self, pattern: csr_array, moved: Bools) -> tuple[Bools, Bools]:
        """A curve ties nothing together where its x is held by a bound, or its x and y by a corner."""
        free, segment = (self.rises & self.falls) | moved, np.zeros(self.program.width, bool)
        segment[segments_of(self.program).columns] = True
        curves = pattern[np.flatnonzero(pattern @ segment)]
        cornered = np.zeros_like(free)
        for turn in range(2):
            alone = np.zeros_like(free)
            alone[curves[np.flatnonzero(curves @ free == 1)].indices] = True
            alone &= free & ~moved
            cornered = cornered if turn else alone & ~segment
            free = free & ~alone
        return free, cornered
