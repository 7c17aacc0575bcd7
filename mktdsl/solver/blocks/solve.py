"""The way in: a `Problem` to its `Answer`."""

from __future__ import annotations

import numpy as np

from mktdsl.compiler.problem import Problem
from mktdsl.solver.answer import Answer, Settings
from mktdsl.solver.blocks.program import program_of, sense
from mktdsl.solver.blocks.whole import solve_program


def solve_problem(problem: Problem, settings: Settings) -> Answer:
    """The answer's `objective` counts the columns that were solved."""
    if problem.second or problem.requirements or problem.column_window is not None:
        raise NotImplementedError("second objectives, requirements and windows")
    program = program_of(problem)
    result = solve_program(program, settings)
    solved = ~np.isnan(result.values)
    values = np.clip(result.values, program.lower, program.upper)
    values[program.integer] = np.round(values[program.integer])
    sign = sense(problem.objective)
    # Adding zero turns -0.0 into 0.0.
    return Answer(
        values=values + 0.0,
        duals=sign * result.duals + 0.0,
        solved=solved,
        objective=sign * program.value(np.where(solved, values, 0)) + 0.0,
        residual=result.residual,
        failures=result.failures,
        counts=dict(result.counts),
    )
