"""All blocks of a program: first in stacks, as relaxations; then one by one, those that need more."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from threading import Event
from typing import TypeVar

import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.solver.answer import Settings
from mktdsl.solver.blocks.check import misses
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.program import NoOptimum, Program
from mktdsl.solver.blocks.result import Result, is_lost, relocate
from mktdsl.solver.blocks.single import Outcome, solve_block
from mktdsl.solver.blocks.split import Layout, lay_out

T = TypeVar("T")
U = TypeVar("U")

# A stacked answer is kept only when it is well within the tolerance of the check.
_CLEAN = 1e-7
# Blocks that one solver takes in turn.
_GROUP = 16
_PIECE = 16_000

# Solvers by their task, kept from one program for the next that is like it.
KeptSolvers = dict[tuple[bool, int], ConvexSolver]


def solve_program(program: Program, settings: Settings, kept: KeptSolvers | None = None) -> Result:
    layout = lay_out(program)
    ordered = program if layout.count == 1 else program.reorder(layout.columns, layout.rows)
    found = _solve_stacks(ordered, layout, settings, kept)
    worst = _worst_misses(ordered, layout, found)
    clean = worst <= _CLEAN
    found.residual = float(worst[clean].max(initial=0.0))
    found.counts["blocks"] = layout.count - layout.loose
    rest = np.flatnonzero(~clean)
    if len(rest):
        found.values[np.repeat(~clean, np.diff(layout.column_start))] = np.nan
        found.duals[np.repeat(~clean, np.diff(layout.row_start))] = np.nan
        _solve_singly(ordered, layout, rest[np.argsort(layout.rank[rest])].tolist(), settings, kept, found)
    result = Result.empty(program)
    result.include(found, layout.columns, layout.rows)
    return result


def _solve_stacks(ordered: Program, layout: Layout, settings: Settings, kept: KeptSolvers | None) -> Result:
    """Relaxed answers, not yet checked."""
    found = Result.empty(ordered)
    columns, rows = layout.span(0, layout.loose)
    found.values[columns] = _settle(ordered.cut(columns, rows))

    def solve_series(series: list[tuple[int, int]], clock: Clock) -> None:
        solver = _solver(kept, True, series[0][0], clock)
        for stack in series:
            columns, rows = layout.span(*stack)
            try:
                point = solver.solve(ordered.cut(columns, rows))
            except NoOptimum:
                continue
            except OutOfTime:
                return
            found.values[columns], found.duals[rows] = point.values, point.duals

    for _ in _in_order(solve_series, layout.series, settings):
        pass
    return found


def _worst_misses(ordered: Program, layout: Layout, found: Result) -> Floats:
    """For each block. The work is done in pieces that fit the processor's cache."""
    by_column, by_row = np.full(ordered.width, np.nan), np.full(ordered.height, np.nan)
    stacked = layout.series[-1][-1][1] if layout.series else layout.loose
    firsts = np.unique(layout.column_start[:stacked] // _PIECE, return_index=True)[1].tolist()
    for first, end in pairwise([*firsts, stacked]):
        columns, rows = layout.span(first, end)
        piece = ordered.cut(columns, rows)
        by_column[columns], by_row[rows] = misses(piece, found.values[columns], found.duals[rows])
    return layout.worst(by_column, by_row)


def _solver(kept: KeptSolvers | None, stacked: bool, block: int, clock: Clock) -> ConvexSolver:
    solver = ({} if kept is None else kept).setdefault((stacked, block), ConvexSolver(clock, stacked=stacked))
    solver.clock = clock
    return solver


def _settle(loose: Program) -> Floats:
    """The best value of columns that are in no row; NaN where there is none."""
    curvature = np.zeros(loose.width) if loose.hessian is None else loose.hessian.diagonal()
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.clip(np.where(loose.cost == 0, 0, -loose.cost / curvature), loose.lower, loose.upper)
    return np.where(np.isfinite(values) & (curvature >= 0), values, np.nan)


def _solve_singly(
    ordered: Program,
    layout: Layout,
    blocks: list[int],
    settings: Settings,
    kept: KeptSolvers | None,
    found: Result,
) -> None:
    def solve_group(group: list[int], clock: Clock) -> tuple[list[Outcome], Counter[str]]:
        solver = _solver(kept, False, group[0], clock)
        outcomes: list[Outcome] = []
        counts: Counter[str] = Counter()
        for block in group:
            outcomes.append(solve_block(ordered.cut(*layout.span(block, block + 1)), solver, counts))
            failure = outcomes[-1].failure
            if failure is not None and is_lost(failure) and not settings.keep_going:
                break
        return outcomes, counts

    groups = [blocks[at : at + _GROUP] for at in range(0, len(blocks), _GROUP)]
    with closing(_in_order(solve_group, groups, settings)) as results:
        for group, (outcomes, counts) in zip(groups, results, strict=True):
            found.counts.update(counts)
            for block, outcome in zip(group, outcomes, strict=False):
                _record(outcome, *layout.span(block, block + 1), found)
            if not settings.keep_going and found.lost:
                return


def _record(outcome: Outcome, columns: slice, rows: slice, found: Result) -> None:
    if outcome.point is not None:
        found.values[columns], found.duals[rows] = outcome.point.values, outcome.point.duals
        found.residual = max(found.residual, outcome.residual)
    if outcome.failure is not None:
        places = np.arange(columns.start, columns.stop), np.arange(rows.start, rows.stop)
        found.failures.append(relocate(outcome.failure, *places))


def _in_order(
    work: Callable[[T, Clock], U], tasks: Sequence[T], settings: Settings
) -> Generator[U, None, None]:
    """The tasks' results. Those still running when the caller stops reading are cancelled."""
    if settings.threads <= 1 or len(tasks) <= 1:
        yield from (work(task, Clock(settings.deadline, settings.cancelled)) for task in tasks)
        return
    stop, cancelled = Event(), settings.cancelled
    clock = Clock(settings.deadline, lambda: stop.is_set() or (cancelled is not None and cancelled()))
    with ThreadPoolExecutor(settings.threads) as pool:
        try:
            yield from pool.map(lambda task: work(task, clock), tasks)
        finally:
            stop.set()
