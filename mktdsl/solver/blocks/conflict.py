"""Why a block is infeasible: the rows and bounds that are in conflict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Bools, Ints
from mktdsl.solver.answer import Conflict
from mktdsl.solver.blocks.branching import Search
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.blocks.exact import search_exact
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Program, linear_program, selector
from mktdsl.solver.blocks.split import components

_NONE = np.zeros(0, dtype=int)
# Seconds spent on narrowing a conflict of whole numbers or curves, where every trial is a search.
_NARROWING = 20.0


def linear_conflict(program: Program, clock: Clock, rows: Ints | None = None) -> Conflict | None:
    """An irreducible conflict among the bounds and these rows, whole numbers and curves aside."""
    crossed = np.flatnonzero(program.lower > program.upper)[:1]
    if len(crossed):
        return Conflict(_NONE, crossed, crossed, float((program.lower - program.upper)[crossed[0]]))
    crossed = np.flatnonzero(program.row_lower > program.row_upper)[:1]
    if len(crossed):
        return Conflict(crossed, _NONE, _NONE, float((program.row_lower - program.row_upper)[crossed[0]]))
    rows = np.arange(program.height) if rows is None else rows
    part = program.take_rows(rows)
    least = LinearSolver(clock).solve(_elastic(part))
    level = part.matrix @ least.values[: part.width]
    # The rows with a dual prove the conflicts. One is enough: the first that is not mere rounding.
    proving = np.flatnonzero(np.abs(least.duals) > 1e-11)
    given = np.maximum(0, np.maximum(part.row_lower - level, level - part.row_upper))[proving]
    _, of_column, of_row = components(part.take_rows(proving))
    lacks = np.bincount(of_row, given)
    if lacks.max(initial=0) <= 1e-8:
        return None
    block = int(np.argmax(lacks >= min(lacks.max(), 1e-4)))
    rows, columns = rows[proving[of_row == block]], np.flatnonzero(of_column == block)
    found = _least_proof(program.take(columns, rows), clock, float(lacks[block]))
    return replace(
        found,
        rows=rows[found.rows],
        lower_bounds=columns[found.lower_bounds],
        upper_bounds=columns[found.upper_bounds],
    )


def discrete_conflict(program: Program, clock: Clock) -> Conflict:
    """The conflict of a program whose relaxation is feasible, found by leaving things out."""
    height, width = program.height, program.width
    limited = clock.at_most(_NARROWING)
    # A segment's bounds are part of its curve.
    own = np.zeros(width, dtype=bool)
    own[segments_of(program).columns] = True

    def part(kept: Bools) -> Program:
        lower = np.where(kept[height : height + width] | own, program.lower, -np.inf)
        upper = np.where(kept[height + width :] | own, program.upper, np.inf)
        return program.within(lower, upper).take_rows(np.flatnonzero(kept[:height]))

    def conflicts(kept: Bools) -> bool:
        try:
            return not is_feasible(part(kept), limited.at_most(_NARROWING / 10))
        except (OutOfTime, NoOptimum):
            return False

    kept = np.concatenate([np.ones(height, bool), np.isfinite(program.lower), np.isfinite(program.upper)])
    _leave_out(np.arange(height), kept, conflicts, limited)
    used = np.zeros(width, dtype=bool)
    used[program.matrix[np.flatnonzero(kept[:height])].indices] = True
    used |= program.integer & (np.ceil(program.lower) > program.upper)
    kept[height:] &= np.tile(used & ~own, 2)
    _leave_out(height + np.flatnonzero(kept[height:]), kept, conflicts, limited)
    rows, lower, upper = (np.flatnonzero(some) for some in np.split(kept, [height, height + width]))
    return Conflict(rows, lower, upper, _discrete_lack(part(kept), clock.at_most(_NARROWING)), integer=True)


def is_feasible(program: Program, clock: Clock) -> bool:
    try:
        _best(program.without_objective(), clock)
    except NoOptimum as failure:
        if failure.status == "failed":
            raise
        return False
    return True


def _best(program: Program, clock: Clock) -> float:
    solver, search = ConvexSolver(clock), Search()
    search_exact(program, solver.solve(program), solver, search, Counter())
    return search.objective


def _discrete_lack(program: Program, clock: Clock) -> float | None:
    if not program.height:
        empty = np.flatnonzero(program.integer & (np.ceil(program.lower) > program.upper))
        lower, upper = program.lower[empty], program.upper[empty]
        return float(np.minimum(lower - np.floor(lower), np.ceil(upper) - upper).sum())
    try:
        return _best(_elastic(program), clock)
    except (OutOfTime, NoOptimum):
        return None


def _leave_out(items: Ints, kept: Bools, conflicts: Callable[[Bools], bool], clock: Clock) -> None:
    """Take from `kept` those of the items that the conflict does not need, many at a time where it can."""
    groups = [items] if len(items) else []
    while groups:
        try:
            clock.left()
        except OutOfTime:
            return
        group = groups.pop()
        kept[group] = False
        if not conflicts(kept):
            kept[group] = True
            if len(group) > 1:
                groups.extend(np.array_split(group, 2))


def _elastic(program: Program) -> Program:
    """Minimise the total by which the rows give way."""
    low, high = np.flatnonzero(np.isfinite(program.row_lower)), np.flatnonzero(np.isfinite(program.row_upper))
    give = sparse.vstack([selector(low, program.height), -selector(high, program.height)]).T
    count = give.shape[1]
    return program.without_objective().with_columns(
        give, np.ones(count), np.zeros(count), np.full(count, np.inf)
    )


def _least_proof(program: Program, clock: Clock, scale: float) -> Conflict:
    """Weights on rows and bounds that add up to `0 >= scale`. At a vertex of all such weights, those that
    are not zero form an irreducible conflict (Gleeson and Ryan, 1990)."""
    identity = sparse.eye_array(program.width, format="csr")
    sides = sparse.vstack([program.matrix, -program.matrix, identity, -identity], format="csr")
    limits = np.concatenate([program.row_lower, -program.row_upper, program.lower, -program.upper])
    finite = np.flatnonzero(np.isfinite(limits))
    matrix = sparse.vstack([sides[finite].T, csr_array(limits[finite][None, :] / scale)], format="csr")
    target = np.append(np.zeros(program.width), 1.0)
    height, count = program.height, len(finite)
    cost = np.where(finite < 2 * height, 1.0, 0.01)
    proof = linear_program(cost, np.zeros(count), np.full(count, np.inf), matrix, target, target)
    weights = np.zeros(len(limits))
    weights[finite] = LinearSolver(clock).solve(proof).values
    weights[weights < 1e-11 * weights.max()] = 0
    low, high, lower, upper = np.split(weights, [height, 2 * height, 2 * height + program.width])
    lacking = scale / float((low + high).max())
    return Conflict(np.flatnonzero(low + high), np.flatnonzero(lower), np.flatnonzero(upper), lacking)
