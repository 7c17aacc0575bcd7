"""The way in: a `Problem` to its `Answer`."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from mktdsl.compiler.problem import Ints, Problem
from mktdsl.solver.answer import Answer, Failure, Settings
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.conditions import Conditions
from mktdsl.solver.blocks.program import Program, minimised, program_of, sense
from mktdsl.solver.blocks.requirements import meet, unmet
from mktdsl.solver.blocks.result import Result
from mktdsl.solver.blocks.second import choose
from mktdsl.solver.blocks.split import components
from mktdsl.solver.blocks.whole import KeptSolvers, solve_program
from mktdsl.solver.blocks.windows import Windows


def solve_problem(problem: Problem, settings: Settings) -> Answer:
    """What goes wrong in solving is not raised, but listed in the answer's `failures`."""
    program = program_of(problem)
    stages = _Stages(problem, program, settings)
    if problem.column_window is None or problem.row_window is None:
        result = stages.solve(program, np.arange(program.width), np.arange(program.height))
    else:
        result = stages.solve_windows(Windows(program, problem.column_window, problem.row_window))
    solved = ~np.isnan(result.values)
    values = np.clip(result.values, program.lower, program.upper)
    values[program.integer] = np.round(values[program.integer])
    sign = sense(problem.objective)
    # Adding zero turns -0.0 into 0.0.
    values += 0.0
    return Answer(
        values=values,
        duals=sign * result.duals + 0.0,
        solved=solved,
        objective=sign * program.value(values if solved.all() else np.where(solved, values, 0)) + 0.0,
        residual=result.residual,
        failures=result.failures,
        counts=dict(result.counts),
    )


class _Stages:
    """The first objective, the requirements and the second objective, for the problem or for a window."""

    def __init__(self, problem: Problem, program: Program, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._second = None if problem.second is None else minimised(problem.second)
        self._earlier = Result.empty(program)
        self._solvers: KeptSolvers | None = None

    def solve_windows(self, windows: Windows) -> Result:
        result, self._solvers = self._earlier, {}
        for program, columns, rows in windows.each(result.values):
            if result.failures:
                program, columns, rows = _answerable(program, columns, rows, result.failures)
            result.include(self.solve(program, columns, rows), columns, rows)
            result.counts["windows"] += 1
            if not self._settings.keep_going and result.lost:
                break
        return result

    def solve(self, program: Program, columns: Ints, rows: Ints) -> Result:
        problem, settings, earlier = self._problem, self._settings, self._earlier
        first = settings
        if problem.requirements is not None and settings.deadline is not None:
            # An answer that fails its conditions is none, so some time is kept back for mending it.
            first = replace(
                settings, deadline=settings.deadline - max(settings.deadline - time.time(), 0) / 4
            )
        found = solve_program(program, first, self._solvers)
        conditions = None
        if problem.requirements is not None and (settings.keep_going or not found.lost):
            last = np.count_nonzero(np.isnan(earlier.values)) == len(columns)
            sign = sense(problem.objective)
            conditions = Conditions(
                problem.requirements, sign, earlier.values, earlier.duals, columns, rows, last
            )
            meet(program, conditions, found, Clock(settings.deadline, settings.cancelled))
        if (problem.requirements or problem.second) and not settings.keep_going and found.lost:
            # The other blocks have not been through every stage.
            found.values[:], found.duals[:] = np.nan, np.nan
        elif self._second is not None:
            self._choose(program, columns, found, conditions)
        return found

    def _choose(self, program: Program, columns: Ints, found: Result, conditions: Conditions | None) -> None:
        assert self._second is not None
        cost, hessian = self._second
        if hessian is not None and len(columns) < len(cost):
            cost = cost[columns] + hessian[columns] @ np.nan_to_num(self._earlier.values)
            hessian = hessian[columns][:, columns]
        else:
            cost = cost[columns]
        before = found.values.copy()
        # An answer in hand at the deadline is not given up for want of time to choose among its ties.
        late = any(failure.status == "time_limit" for failure in found.failures)
        choose(
            program, cost, hessian, found, replace(self._settings, deadline=None) if late else self._settings
        )
        if conditions is not None:
            failing, plain = unmet(conditions, found)
            if len(failing) or plain:
                np.copyto(found.values, before, where=~np.isnan(found.values))


def _answerable(
    program: Program, columns: Ints, rows: Ints, failures: list[Failure]
) -> tuple[Program, Ints, Ints]:
    """The window without the blocks that need values which an earlier window could not give."""
    _, of_column, of_row = components(program)
    lost = np.union1d(of_row[np.isnan(program.row_lower)], of_column[np.isnan(program.cost)])
    if not len(lost):
        return program, columns, rows
    lost_columns, lost_rows = np.isin(of_column, lost), np.isin(of_row, lost)
    detail = "it starts from an earlier window that has no answer"
    failures.append(Failure("failed", columns[lost_columns], rows[lost_rows], detail=detail))
    kept_columns, kept_rows = np.flatnonzero(~lost_columns), np.flatnonzero(~lost_rows)
    return program.take(kept_columns, kept_rows), columns[kept_columns], rows[kept_rows]
