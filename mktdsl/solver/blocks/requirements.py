"""Bringing a solved program into line with its requirements, block by block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mktdsl.compiler.problem import Ints
from mktdsl.solver.answer import Failure
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.conditions import Conditions, shortfalls
from mktdsl.solver.blocks.program import NoOptimum, Point, Program
from mktdsl.solver.blocks.result import Result
from mktdsl.solver.blocks.selection import Selection
from mktdsl.solver.blocks.split import components

# A block's conditions may read another block's values, so mending one can break another. After so many
# rounds, all blocks are searched as one.
_ROUNDS = 2


@dataclass
class _Task:
    columns: Ints
    rows: Ints
    selection: Selection
    trouble: str | None = None

    @property
    def open(self) -> bool:
        return self.trouble is None and not self.selection.finished


def unmet(conditions: Conditions, found: Result) -> tuple[Ints, bool]:
    """The rows whose duals are in failing conditions, and whether a condition with no dual fails."""
    given = conditions.at(found.values)
    failing = given.matrix[np.flatnonzero(shortfalls(given, found.duals))]
    plain = bool((np.diff(failing.indptr) == 0).any()) and not np.isnan(found.values).any()
    return np.unique(failing.indices), plain


def meet(program: Program, conditions: Conditions, found: Result, clock: Clock) -> None:
    """Change `found` in the blocks where it fails a condition."""
    for attempt in range(_ROUNDS + 1):
        failing, plain = unmet(conditions, found)
        if not len(failing) and not plain:
            return
        as_one = plain or attempt == _ROUNDS
        if as_one:
            parts = [(np.flatnonzero(~np.isnan(found.values)), np.flatnonzero(~np.isnan(found.duals)))]
        else:
            _, of_column, of_row = components(program, conditions.requirements.links[:, conditions.rows])
            blocks = np.unique(of_row[failing])
            parts = [
                (np.flatnonzero(of_column == block), np.flatnonzero(of_row == block)) for block in blocks
            ]
        tasks = []
        for columns, rows in parts:
            part = program.take(columns, rows)
            values, duals = found.values[columns], found.duals[rows]
            if np.isnan(values).any():
                # A linked block has failed, and says why.
                found.values[columns], found.duals[rows] = np.nan, np.nan
                continue
            gap = sum(failure.gap or 0 for failure in found.failures if _touches(failure, columns))
            start = Point(values, duals, part.value(values))
            own = conditions.part(columns, rows, found.values, found.duals, as_one and conditions.plain)
            tasks.append(_Task(columns, rows, Selection(part, own, start, np.inf if attempt else gap, clock)))
        _work(tasks, clock)
        for task in tasks:
            _record(task, found)
        if as_one:
            return


def _work(tasks: list[_Task], clock: Clock) -> None:
    """In turns, so that at the deadline each block has had its share; those with no answer go first."""
    while tasks := [task for task in tasks if task.open]:
        for task in [task for task in tasks if task.selection.best is None] or tasks:
            try:
                clock.left()
                task.selection.step()
            except OutOfTime:
                return
            except NoOptimum as failure:
                task.trouble = str(failure)


def _record(task: _Task, found: Result) -> None:
    selection, columns, rows = task.selection, task.columns, task.rows
    best = None if task.trouble else selection.best
    found.values[columns] = np.nan if best is None else best.values
    found.duals[rows] = np.nan if best is None else best.duals
    found.residual = max(found.residual, selection.residual)
    found.counts.update(selection.counts)
    found.failures[:] = [failure for failure in found.failures if not _touches(failure, columns)]

    def fail(status: Any, **facts: Any) -> None:
        found.failures.append(Failure(status, columns, rows, **facts))

    if task.trouble:
        fail("failed", detail=task.trouble)
    elif not selection.finished:
        fail("time_limit", gap=None if best is None else best.objective - selection.bound)
    elif best is None:
        fail("requirement")


def _touches(failure: Failure, columns: Ints) -> bool:
    return bool(np.isin(failure.columns[:1], columns).any())
