"""All the optima of a solved program: the values that its duals support, and the duals that its values do."""

from __future__ import annotations

import numpy as np

from mktdsl.compiler.problem import Bools, Floats, Ints
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.blocks.pricing import fix_integers
from mktdsl.solver.blocks.program import Program, linear_program

# A dual or reduced cost is zero within this much of its scale, and a level is on its bound.
_ZERO = 1e-9
_ON_BOUND = 1e-8


def pulls(program: Program, values: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """The reduced costs and the duals, with those that are zero but for rounding made zero."""
    reduced = program.reduced_costs(values, duals)
    scale = 1 + np.abs(program.cost) + np.abs(duals) @ abs(program.matrix)
    return np.where(np.abs(reduced) > _ZERO * scale, reduced, 0), np.where(np.abs(duals) > _ZERO, duals, 0)


def tied_columns(program: Program, values: Floats, reduced: Floats) -> Bools:
    """The columns that can move at no cost: for a curve, the run of such segments around its point."""
    tied = (reduced == 0) & (program.lower < program.upper) & ~program.integer
    if program.follows.any():
        segments = segments_of(program)
        low, high = segments.around(values)
        free = tied[segments.columns]
        run = np.cumsum(~free | np.diff(free, prepend=False) | ~program.follows[segments.columns])
        tied[segments.columns] = free & (
            (run == run[low][segments.curve]) | (run == run[high][segments.curve])
        )
    return tied


def dual_face(program: Program, values: Floats, duals: Floats) -> tuple[Program, Ints]:
    """A program with no objective whose feasible points are the optimal duals, whole numbers and curves
    fixed. Its columns are the duals of the rows that come with it; all other duals are zero."""
    priced = as_priced(program, values, duals)
    level = program.matrix @ values
    size = 1 + abs(program.matrix) @ np.abs(values)
    least, most = _allowed_pull(level, size, program.row_lower, program.row_upper, duals)
    rows = np.flatnonzero(least < most)
    least, most, duals = least[rows], most[rows], duals[rows]
    matrix = program.matrix[rows].T.tocsr()
    matrix.eliminate_zeros()
    gradient = program.gradient(values)
    reduced = gradient - matrix @ duals
    low, high = _allowed_pull(values, 1 + np.abs(values), priced.lower, priced.upper, reduced)
    lower, upper = gradient - high, gradient - low
    # A column in one row only, as most are, just bounds that row's dual.
    entries = np.diff(matrix.indptr)
    single = np.flatnonzero(entries == 1)
    row, entry = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    np.maximum.at(least, row, np.where(entry > 0, lower[single], upper[single]) / entry)
    np.minimum.at(most, row, np.where(entry > 0, upper[single], lower[single]) / entry)
    kept = np.flatnonzero((entries > 1) & (np.isfinite(lower) | np.isfinite(upper)))
    bounds = np.minimum(least, duals), np.maximum(most, duals)
    return linear_program(np.zeros(len(rows)), *bounds, matrix[kept], lower[kept], upper[kept]), rows


def _allowed_pull(
    level: Floats, size: Floats, lower: Floats, upper: Floats, pull: Floats
) -> tuple[Floats, Floats]:
    """The range of a dual or reduced cost at this level, widened to the one in hand against rounding."""
    least = np.where(upper - level <= _ON_BOUND * size, -np.inf, np.minimum(pull, 0))
    most = np.where(level - lower <= _ON_BOUND * size, np.inf, np.maximum(pull, 0))
    return least, most


def as_priced(program: Program, values: Floats, duals: Floats) -> Program:
    """Each curve keeps those of the segments at its point that the duals support."""
    fixed = fix_integers(program, values)
    if not program.follows.any():
        return fixed
    segments = segments_of(program)
    low, high = segments.around(values)
    reduced = pulls(program, values, duals)[0][segments.columns]
    between = low < high
    return segments.confine(
        fixed, low + (between & (reduced[low] > 1e-7)), high - (between & (reduced[high] < -1e-7))
    )
