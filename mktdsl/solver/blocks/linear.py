"""Linear programs, one after another on one HiGHS object, changing only what differs."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks import highs as api
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.lazy import held_back, violated_rows
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

_PRESOLVE_ROWS = 1000
# From this many rows, a tall program starts faster by the interior-point method: ten times, with 12,000 buses.
_INTERIOR_ROWS = 10_000
# From this many entries, a run may outlast the patience of someone who has pressed Ctrl-C.
_LONG_ENTRIES = 20_000


class LinearSolver:
    """Takes no notice of whole numbers, curves and the hessian."""

    def __init__(self, clock: Clock, careful: bool = False, stacked: bool = False) -> None:
        self.clock = clock
        self._careful = careful
        self._stacked = stacked
        self._highs = api.new_highs()
        if careful:
            api.set_options(self._highs, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        self._interior = self._started = False
        self._loaded: Program | None = None
        # The program's rows that HiGHS has, in its order.
        self._rows: Ints = np.zeros(0, dtype=int)

    def solve(self, program: Program) -> Point:
        if not program.width:
            return _without_columns(program)
        self._load(program)
        while True:
            status = self._run()
            if status == api.Status.kOptimal:
                solution = self._highs.getSolution()
                values = api.floats(solution.col_value)
                more = violated_rows(program, values, self._rows)
                if not len(more):
                    duals = np.zeros(program.height)
                    duals[self._rows] = solution.row_dual
                    return Point(values, duals, self._highs.getObjectiveValue())
            else:
                failure = api.no_optimum(self._highs)
                if failure.status != "unbounded" or len(self._rows) == program.height:
                    failure.rows = np.sort(self._rows)
                    raise failure
                more = np.setdiff1d(np.arange(program.height), self._rows)
            self._add(program, more)

    def _run(self) -> api.Status:
        if self._careful:
            self._highs.clearSolver()
        long = self._highs.getNumNz() > _LONG_ENTRIES
        status = api.run(self._highs, self.clock, long)
        if self._interior:
            # Its crossover leaves a basis, from which the simplex method goes on.
            self._interior = False
            api.set_options(self._highs, solver="simplex")
        if status not in (api.Status.kOptimal, api.Status.kInfeasible, api.Status.kTimeLimit):
            # The basis of the program before may be to blame.
            self._highs.clearSolver()
            status = api.run(self._highs, self.clock, long)
        if status == api.Status.kTimeLimit:
            raise OutOfTime
        return status

    def _load(self, program: Program) -> None:
        before, self._loaded = self._loaded, None
        if before is not None and _same(before.matrix, program.matrix):
            self._change(before, program)
        else:
            self._rows = np.flatnonzero(~held_back(program))
            self._choose_method(program.width, len(self._rows))
            given = program if len(self._rows) == program.height else program.take_rows(self._rows)
            api.pass_program(self._highs, given)
        self._loaded = program

    def _choose_method(self, width: int, height: int) -> None:
        """Presolve and exact edge weights repay their cost only with many rows and few columns to a row.
        A careful solve follows one that failed, so it takes the other way."""
        tall = height >= _PRESOLVE_ROWS and width < 5 * height and not self._stacked
        devex, automatic = 1, -1
        self._interior = tall and height >= _INTERIOR_ROWS and not self._careful and not self._started
        self._started = True
        api.set_options(
            self._highs,
            solver="ipm" if self._interior else "simplex",
            presolve="on" if tall != self._careful else "off",
            simplex_dual_edge_weight_strategy=automatic if tall or self._careful else devex,
        )

    def _change(self, before: Program, program: Program) -> None:
        highs = self._highs
        at: Ints
        if before.cost is not program.cost:
            at = np.flatnonzero(before.cost != program.cost)
            if len(at):
                api.require(highs.changeColsCost(len(at), at, program.cost[at]))
        at = _differing(before.lower, before.upper, program.lower, program.upper)
        if len(at):
            api.require(highs.changeColsBounds(len(at), at, program.lower[at], program.upper[at]))
        if before.row_lower is not program.row_lower or before.row_upper is not program.row_upper:
            lower, upper = program.row_lower[self._rows], program.row_upper[self._rows]
            at = _differing(before.row_lower[self._rows], before.row_upper[self._rows], lower, upper)
            if len(at):
                api.require(highs.changeRowsBounds(len(at), at, lower[at], upper[at]))

    def _add(self, program: Program, rows: Ints) -> None:
        part = program.matrix[rows]
        bounds = (program.row_lower[rows], program.row_upper[rows])
        api.require(self._highs.addRows(len(rows), *bounds, part.nnz, part.indptr, part.indices, part.data))
        self._rows = np.concatenate([self._rows, rows])


def _differing(lower: Floats, upper: Floats, new_lower: Floats, new_upper: Floats) -> Ints:
    return np.flatnonzero((lower != new_lower) | (upper != new_upper))


def _same(one: csr_array, other: csr_array) -> bool:
    return one is other or (
        one.shape == other.shape
        and np.array_equal(one.indptr, other.indptr)
        and np.array_equal(one.indices, other.indices)
        and np.array_equal(one.data, other.data)
    )


def _without_columns(program: Program) -> Point:
    if (program.row_lower > 1e-7).any() or (program.row_upper < -1e-7).any():
        raise NoOptimum("infeasible")
    return Point(np.zeros(0), np.zeros(program.height), 0.0)
