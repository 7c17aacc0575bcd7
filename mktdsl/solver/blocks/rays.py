"""Why a block is unbounded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Ints
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import Program, linear_program, selector


def find_ray(program: Program, clock: Clock) -> Ints | None:
    """The columns of an extreme direction along which the objective falls without end."""
    rising, falling = np.flatnonzero(np.isinf(program.upper)), np.flatnonzero(np.isinf(program.lower))
    steps = sparse.vstack([selector(rising, program.width), -selector(falling, program.width)]).T.tocsr()
    count = steps.shape[1]
    if not count:
        return None
    lower = np.where(np.isfinite(program.row_lower), 0, -np.inf)
    upper = np.where(np.isfinite(program.row_upper), 0, np.inf)
    cone = linear_program(
        program.cost @ steps, np.zeros(count), np.full(count, np.inf), program.matrix @ steps, lower, upper
    )
    cone = replace(cone, lazy=program.lazy).with_rows(csr_array(np.ones((1, count))), np.zeros(1), np.ones(1))
    if program.hessian is not None:
        cone = cone.with_rows(program.hessian @ steps, np.zeros(program.width), np.zeros(program.width))
    point = LinearSolver(clock).solve(cone)
    return np.flatnonzero(np.abs(steps @ point.values) > 1e-9) if point.objective < -1e-9 else None
