"""A second objective, which chooses among the optima of the first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.answer import Settings
from mktdsl.solver.blocks.face import pulls, tied_columns
from mktdsl.solver.blocks.program import Program
from mktdsl.solver.blocks.result import Result, relocate
from mktdsl.solver.blocks.split import components
from mktdsl.solver.blocks.whole import solve_program


def choose(
    program: Program, cost: Floats, hessian: csr_array | None, found: Result, settings: Settings
) -> None:
    """Move the values of `found` to the optimum of the program that is least in this objective."""
    solved, priced = ~np.isnan(found.values), ~np.isnan(found.duals)
    values = np.where(solved, np.clip(found.values, program.lower, program.upper), 0)
    reduced, duals = pulls(program, values, np.where(priced, found.duals, 0))
    tied = tied_columns(program, values, reduced) & solved
    face = replace(program, cost=cost, hessian=hessian)
    binding = (duals != 0) | (program.row_lower == program.row_upper)
    if program.hessian is not None:
        # Among the optima of a convex quadratic, the gradient is the same.
        entries = np.diff(program.hessian.indptr)
        tied[program.hessian.indices[program.hessian.indptr[:-1][entries == 1]]] = False
        coupled = program.hessian[np.flatnonzero(entries > 1)]
        level = coupled @ values
        face = face.with_rows(coupled, level, level)
        binding = np.append(binding, np.ones(len(level), dtype=bool))
    columns = np.flatnonzero(tied)
    face, rows = _reduced(face, values, columns, binding)
    chosen = solve_program(face, settings)
    moved = ~np.isnan(chosen.values)
    found.values[columns[moved]] = chosen.values[moved]
    found.residual = max(found.residual, chosen.residual)
    if chosen.failures:
        _withdraw(program, found, chosen, columns, rows)


def _reduced(face: Program, values: Floats, columns: Ints, binding: np.ndarray) -> tuple[Program, Ints]:
    """The program in these columns alone, the others at their values, and the rows that it keeps."""
    others = values.copy()
    others[columns] = 0
    matrix = face.matrix[:, columns]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    # The first answer stays feasible to the last digit.
    level, rest = matrix @ values[columns], face.matrix @ others
    lower = np.where(binding, level, np.minimum(face.row_lower - rest, level))
    upper = np.where(binding, level, np.maximum(face.row_upper - rest, level))
    follows = face.follows[columns] & (np.diff(columns, prepend=-2) == 1)
    whole = replace(
        face, cost=face.gradient(others), row_lower=lower, row_upper=upper, lazy=face.lazy & ~binding
    )
    return replace(whole.take(columns, rows), follows=follows), rows


def _withdraw(program: Program, found: Result, chosen: Result, columns: Ints, rows: Ints) -> None:
    """A block whose choice is not made has no answer."""
    _, of_column, of_row = components(program)
    open_blocks = of_column[columns[np.isnan(chosen.values)]]
    found.values[np.isin(of_column, open_blocks)] = np.nan
    found.duals[np.isin(of_row, open_blocks)] = np.nan
    for part in chosen.failures:
        failure = relocate(replace(part, conflict=None, gap=None), columns, rows)
        block = of_column[failure.columns[0]]
        found.failures.append(
            replace(
                failure,
                status="failed" if failure.status == "infeasible" else failure.status,
                columns=np.flatnonzero(of_column == block),
                rows=np.flatnonzero(of_row == block),
                detail=f"in the second objective{': ' if failure.detail else ''}{failure.detail}",
            )
        )
