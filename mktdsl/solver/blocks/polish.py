"""From a nearly optimal point of a quadratic program to the exact one."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks.program import Program

_ROUNDS = 8
# Makes the equations regular where values or duals are not unique. Repeating the step removes its effect.
_DAMPING = 1e-8
_SLIP = 1e-9


def polish(program: Program, values: Floats, duals: Floats) -> tuple[Floats, Floats, bool]:
    """Guess which bounds and rows bind, solve the optimality equations, and mend the guess.

    Gives the values, the duals, and whether no other duals would do.
    """
    lower, upper = program.lower, program.upper
    row_lower, row_upper = program.row_lower, program.row_upper
    side = _sides(values, lower, upper, program.reduced_costs(values, duals))
    row_side = _sides(program.matrix @ values, row_lower, row_upper, duals)
    start = values, duals
    for _ in range(_ROUNDS):
        values = np.where(side < 0, lower, np.where(side > 0, upper, start[0]))
        duals = np.where(row_side != 0, start[1], 0.0)
        rows = np.flatnonzero(row_side)
        target = np.where(row_side < 0, row_lower, row_upper)[rows]
        unique = _settle(program, values, duals, np.flatnonzero(side == 0), rows, target)
        mended = _mended(side, values, lower, upper, program.reduced_costs(values, duals))
        mended_rows = _mended(row_side, program.matrix @ values, row_lower, row_upper, duals)
        if np.array_equal(mended, side) and np.array_equal(mended_rows, row_side):
            break
        side, row_side = mended, mended_rows
    return values, duals, unique


def _sides(level: Floats, lower: Floats, upper: Floats, pull: Floats) -> Ints:
    """-1 on the lower bound, 1 on the upper, 0 between."""
    return np.where((level - lower < pull) | (lower == upper), -1, np.where(upper - level < -pull, 1, 0))


def _mended(side: Ints, level: Floats, lower: Floats, upper: Floats, pull: Floats) -> Ints:
    slip = _SLIP * (1 + np.abs(level))
    crossed = np.where(level < lower - slip, -1, np.where(level > upper + slip, 1, 0))
    released = (side * pull > _SLIP) & (lower < upper)
    return np.where(side == 0, crossed, np.where(released, 0, side))


def _settle(program: Program, values: Floats, duals: Floats, free: Ints, rows: Ints, target: Floats) -> bool:
    """Move the free values and these rows' duals, in place, to where the rows bind and the free columns
    have no reduced cost. Says whether these equations fix the duals."""
    size = len(free) + len(rows)
    if not size:
        return True
    hessian = csr_array((len(free),) * 2) if program.hessian is None else program.hessian[free][:, free]
    binding = program.matrix if len(rows) == program.height else program.matrix[rows]
    matrix = binding[:, free]
    equations = sparse.block_array([[hessian, matrix.T], [matrix, None]], format="csc")
    damping = np.where(np.arange(size) < len(free), _DAMPING, -_DAMPING)
    try:
        factors = splu(equations + sparse.diags_array(damping, format="csc"))
    except RuntimeError:
        return False
    miss = np.concatenate([-program.reduced_costs(values, duals)[free], target - binding @ values])
    step = np.zeros(size)
    before = np.inf
    for _ in range(12):
        left = miss - equations @ step
        worst = np.abs(left).max()
        if worst > 0.9 * before or worst < 1e-13:
            break
        step += factors.solve(left)
        before = worst
    # What the damping cannot remove from a push on the duals lies in the equations' null space.
    push = np.where(damping < 0, 1 + np.sin(np.arange(size)) / 2, 0)
    remains = factors.solve(damping * factors.solve(damping * push))
    values[free] += step[: len(free)]
    duals[rows] -= step[len(free) :]
    return bool(np.abs(remains[len(free) :]).max(initial=0) < 1e-3)
