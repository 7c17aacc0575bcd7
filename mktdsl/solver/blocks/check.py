"""How far an answer is from being feasible and optimal, worked out without the solver."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats
from mktdsl.solver.blocks.program import Program

# The worst relative miss that an answer may have.
TOLERANCE = 1e-6


def misses(
    program: Program, values: Floats, duals: Floats, priced: Program | None = None
) -> tuple[Floats, Floats]:
    """The relative miss of each column and each row; NaN where a number is missing.

    The duals are those of `priced`: the program with narrower bounds, where choices had to be fixed.
    """
    priced = priced or program
    matrix = program.matrix
    magnitudes = csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    fraction = None
    if program.integer.any():
        whole = np.where(program.integer, np.round(values), values)
        fraction, values = np.abs(values - whole), whole
    size = np.abs(values)
    by_row = _miss(matrix @ values, 1 + magnitudes @ size, program.row_lower, program.row_upper, duals)
    size += 1
    gradient = program.gradient(values)
    reduced = gradient - duals @ matrix
    reduced /= 1 + np.abs(gradient) + np.abs(duals) @ magnitudes
    by_column = _miss(values, size, priced.lower, priced.upper, reduced)
    if fraction is not None:
        np.maximum(by_column, fraction, out=by_column)
    if program.follows.any():
        np.maximum(by_column, disorder(program, values), out=by_column)
    return by_column, by_row


def residual(program: Program, values: Floats, duals: Floats, priced: Program | None = None) -> float:
    worst = np.concatenate(misses(program, values, duals, priced)).max(initial=0.0)
    return float("inf") if np.isnan(worst) else float(worst)


def disorder(program: Program, values: Floats) -> Floats:
    """For each segment, how much of it is used while the segment before has room."""
    early = np.zeros(program.width)
    np.minimum(values[1:], program.upper[:-1] - values[:-1], out=early[1:])
    early *= program.follows
    return early


def _miss(level: Floats, size: Floats, lower: Floats, upper: Floats, pull: Floats) -> Floats:
    """A level lies within its bounds, and on the lower if `pull` is positive, on the upper if negative."""
    above = (level - lower) / size
    below = (upper - level) / size
    # The distance from the level to where a step against the pull ends within the bounds.
    miss = np.abs(np.minimum(np.maximum(pull, -below), above))
    return np.maximum(miss, -below, out=miss)
