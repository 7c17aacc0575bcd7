"""The requirements' conditions on one part of a problem, and the search for duals that meet them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mktdsl.compiler.problem import DualRows, Floats, Ints, Requirements
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.face import dual_face
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Point, Program


@dataclass(frozen=True)
class Conditions:
    """For these columns and rows. `values` and `duals` are the rest of the problem's, NaN if not known."""

    requirements: Requirements
    sign: float
    values: Floats
    duals: Floats
    columns: Ints
    rows: Ints
    # Whether conditions that mention no dual count. They belong to no part in particular.
    plain: bool = False

    def part(self, columns: Ints, rows: Ints, values: Floats, duals: Floats, plain: bool) -> Conditions:
        """For some of these columns and rows, the others at these values and duals."""
        all_values, all_duals = self.values.copy(), self.duals.copy()
        all_values[self.columns], all_duals[self.rows] = values, duals
        return Conditions(
            self.requirements, self.sign, all_values, all_duals, self.columns[columns], self.rows[rows], plain
        )

    def at(self, values: Floats) -> DualRows:
        """On the duals of the minimised part. A condition that needs a dual not yet known is left out."""
        everything = self.values.copy()
        everything[self.columns] = values
        given = self.requirements.at(np.nan_to_num(everything))
        matrix = sparse.csr_array(given.matrix * self.sign)
        matrix.eliminate_zeros()
        others = self.duals.copy()
        others[self.rows] = 0
        level, own = matrix @ others, matrix[:, self.rows]
        ours = np.diff(own.indptr) > 0
        if self.plain:
            ours |= np.diff(matrix.indptr) == 0
        kept = np.flatnonzero(ours & ~np.isnan(level))
        return DualRows(own[kept], (given.lower - level)[kept], (given.upper - level)[kept])


def shortfalls(conditions: DualRows, duals: Floats) -> Floats:
    """By how much each condition fails; zero where it holds but for rounding, or a dual is NaN."""
    level = conditions.matrix @ duals
    miss = np.maximum(conditions.lower - level, level - conditions.upper)
    return np.where(miss > 1e-6 + 1e-10 * (abs(conditions.matrix) @ np.abs(duals)), miss, 0)


def supporting_duals(program: Program, point: Point, conditions: DualRows, clock: Clock) -> Floats | None:
    """The optimal duals that meet the conditions and are nearest to the point's own, if there are any."""
    if not shortfalls(conditions, point.duals).any():
        return point.duals
    face, rows = dual_face(program, point.values, point.duals)
    face = face.with_rows(conditions.matrix[:, rows], conditions.lower, conditions.upper)
    # The columns are how far each dual rises, then how far it falls.
    start = point.duals[rows]
    level = face.matrix @ start
    zeros, ones = np.zeros(len(rows)), np.ones(len(rows))
    rising = replace(
        face,
        cost=ones,
        lower=zeros,
        upper=face.upper - start,
        row_lower=face.row_lower - level,
        row_upper=face.row_upper - level,
    )
    try:
        moves = LinearSolver(clock).solve(rising.with_columns(-face.matrix, ones, zeros, start - face.lower))
    except NoOptimum as failure:
        if failure.status == "failed":
            raise
        return None
    duals = point.duals.copy()
    duals[rows] += moves.values[: len(rows)] - moves.values[len(rows) :]
    return duals
