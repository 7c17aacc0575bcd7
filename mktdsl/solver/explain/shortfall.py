"""By how much one constraint would have to give way for an infeasible block to have an answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.answer import Conflict
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Program, selector

_NOTHING = 1e-7


@dataclass(frozen=True)
class Shortfall:
    """The rows that give way, and what is added to each one's left side."""

    rows: Ints
    added: Floats

    @property
    def total(self) -> float:
        return float(np.abs(self.added).sum())


def of_conflict(program: Program, conflict: Conflict, yielding: Ints, clock: Clock) -> Shortfall | None:
    """With nothing in force but the conflict's own rows and bounds."""
    lower, upper = np.full(program.width, -np.inf), np.full(program.width, np.inf)
    lower[conflict.lower_bounds] = program.lower[conflict.lower_bounds]
    upper[conflict.upper_bounds] = program.upper[conflict.upper_bounds]
    columns = np.unique(program.matrix[conflict.rows].indices)
    return of_block(program.within(lower, upper), columns, conflict.rows, yielding, clock)


def of_block(program: Program, columns: Ints, rows: Ints, yielding: Ints, clock: Clock) -> Shortfall | None:
    """Whole numbers and curves aside. None where the `yielding` rows cannot mend it, or time runs out."""
    part = program.without_objective().take(columns, rows)
    chosen = np.flatnonzero(np.isin(rows, yielding))
    # In a grid, less may have to be taken from a row that asks for nothing than is lacking where it is asked for.
    # So equations first give up what they ask for, and only if that does not help give way freely.
    asked = np.where(part.row_lower == part.row_upper, part.row_upper, 0)[chosen]
    found = (
        _least(part, rows, chosen, np.maximum(np.append(asked, -asked), 0), clock) if asked.any() else None
    )
    return found or _least(part, rows, chosen, np.full(2 * len(chosen), np.inf), clock)


def _least(part: Program, rows: Ints, chosen: Ints, most: Floats, clock: Clock) -> Shortfall | None:
    """`most` limits what may be added to each chosen row, and then what may be taken from it."""
    unit = selector(chosen, part.height)
    elastic = part.with_columns(sparse.vstack([unit, -unit]).T, np.ones(len(most)), np.zeros(len(most)), most)
    try:
        more, less = np.split(LinearSolver(clock).solve(elastic).values[part.width :], 2)
    except (NoOptimum, OutOfTime):
        return None
    moved = np.abs(more - less) > _NOTHING
    return Shortfall(rows[chosen[moved]], (more - less)[moved]) if moved.any() else None
