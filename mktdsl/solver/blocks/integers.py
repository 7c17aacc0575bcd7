"""The mixed-integer solver of HiGHS, given binaries for curves and lazy rows only as they prove needed."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Bools, Floats
from mktdsl.solver.blocks import highs as api
from mktdsl.solver.blocks.branching import Search
from mktdsl.solver.blocks.clock import OutOfTime
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import Segments, segments_of
from mktdsl.solver.blocks.lazy import violated_rows
from mktdsl.solver.blocks.pricing import with_choices_of
from mktdsl.solver.blocks.program import Point, Program, selector
from mktdsl.solver.blocks.tangents import Tangents


def solve_mixed(
    program: Program, root: Point, reach: tuple[Floats, Floats], solver: ConvexSolver, search: Search
) -> None:
    """Bring `search` to its end. `root` is the optimum of the relaxation, and `reach` bounds
    each curve's total."""
    segments = segments_of(program)
    ordered = segments.off_curve(program, root.values)
    rows = np.flatnonzero(~program.lazy | (root.duals != 0))
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[segments.columns], upper[segments.columns] = map(segments.filled, reach)
    narrow = program.within(lower, upper)
    tangents = Tangents(program, root.values)
    seen: set[bytes] = set()
    while True:
        master = _with_binaries(tangents.beneath(narrow.take_rows(rows)), segments, ordered)
        values, bound, finished = _run(master, solver)
        search.bound = max(search.bound, bound + tangents.offset)
        if values is None:
            if finished:
                return
            raise OutOfTime
        values = values[: program.width]
        off = segments.off_curve(program, values) & ~ordered
        more = violated_rows(program, values, rows)
        exact = not off.any() and not len(more)
        if exact and (program.hessian is None or not finished):
            search.offer(values, program.value(values))
        elif finished and (point := with_choices_of(program, values, solver)) is not None:
            search.offer(point.values, point.objective)
            tangents.touch(point.values)
        if not finished:
            raise OutOfTime
        # With the tangents at its own optimum a choice is valued rightly, so one that comes back is the best.
        choice = np.append(np.round(values[program.integer]) + 0.0, segments.around(values)).tobytes()
        if search.rules_out(search.bound) or (exact and (program.hessian is None or choice in seen)):
            return
        seen.add(choice)
        tangents.touch(values)
        ordered |= off
        rows = np.union1d(rows, more)


def _run(master: Program, solver: ConvexSolver) -> tuple[Floats | None, float, bool]:
    """The best values, the bound, and whether the solver came to its end."""
    highs = api.new_highs(mip_rel_gap=0.0, mip_abs_gap=1e-7)
    if solver.careful:
        api.set_options(highs, mip_feasibility_tolerance=1e-9, presolve="off")
    api.pass_program(highs, master, integers=True)
    status = api.run(highs, solver.clock, long=True)
    if status == api.Status.kInfeasible:
        return None, -np.inf, True
    if status not in (api.Status.kOptimal, api.Status.kTimeLimit):
        raise api.no_optimum(highs)
    finished = status == api.Status.kOptimal
    info = highs.getInfo()
    bound = info.objective_function_value if finished else -np.inf
    if master.integer.any():
        bound = info.mip_dual_bound
    feasible = info.primal_solution_status == 2
    return api.floats(highs.getSolution().col_value) if feasible else None, bound, finished


def _with_binaries(program: Program, segments: Segments, ordered: Bools) -> Program:
    """A binary at each breakpoint of these curves: on, the segment before is full; off, the next is empty."""
    columns = segments.columns[ordered[segments.curve]]
    room = program.upper - program.lower
    after = columns[program.follows[columns] & (room[columns] > 0) & (room[columns - 1] > 0)]
    count, width = len(after), program.width
    if not count:
        return program
    zeros, free = np.zeros(count), np.full(count, np.inf)
    wider = program.with_columns(csr_array((program.height, count)), zeros, zeros, zeros + 1, integer=True)
    matrix = sparse.block_array(
        [
            [selector(after - 1, width), sparse.diags_array(-room[after - 1])],
            [selector(after, width), sparse.diags_array(-room[after])],
        ],
        format="csr",
    )
    return wider.with_rows(
        matrix, np.append(program.lower[after - 1], -free), np.append(free, program.lower[after])
    )
