"""How far duals could differ from the ones that were returned."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mktdsl.compiler.problem import Problem
from mktdsl.solver.answer import Answer
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.face import dual_face
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Program, program_of, sense
from mktdsl.solver.blocks.split import components
from mktdsl.solver.blocks.windows import without_carry


def dual_range(problem: Problem, answer: Answer, weights: dict[int, float]) -> tuple[float, float]:
    """The least and greatest `sum(weight * duals[row])` over all optimal duals, whole numbers and curves
    fixed. An end may be infinite; both are NaN if a row was not solved. Requirements play no part."""
    weighted = np.zeros(len(answer.duals))
    weighted[list(weights)] = list(weights.values())
    if np.isnan(answer.duals[weighted != 0]).any():
        return math.nan, math.nan
    program = without_carry(program_of(problem), problem, answer.values)
    _, of_column, of_row = components(program)
    blocks = of_row[weighted != 0]
    columns, rows = np.flatnonzero(np.isin(of_column, blocks)), np.flatnonzero(np.isin(of_row, blocks))
    sign = sense(problem.objective)
    face, used = dual_face(program.take(columns, rows), answer.values[columns], sign * answer.duals[rows])
    cost = sign * weighted[rows[used]]
    return _least(replace(face, cost=cost)) + 0.0, 0.0 - _least(replace(face, cost=-cost))


def _least(program: Program) -> float:
    try:
        return LinearSolver(Clock()).solve(program).objective
    except NoOptimum as failure:
        return -math.inf if failure.status == "unbounded" else math.nan
