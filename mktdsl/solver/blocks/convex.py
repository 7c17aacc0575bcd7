"""Programs without their whole numbers and curves."""

from __future__ import annotations

from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import Point, Program
from mktdsl.solver.blocks.quadratic import QuadraticSolver


class ConvexSolver:
    """Solves relaxations one after another, and is quickest when each is like the one before."""

    def __init__(self, clock: Clock, careful: bool = False, stacked: bool = False) -> None:
        self.clock = clock
        self.careful = careful
        self._stacked = stacked
        self._linear: LinearSolver | None = None
        self._quadratic: QuadraticSolver | None = None

    def solve(self, program: Program) -> Point:
        solver: LinearSolver | QuadraticSolver
        if program.hessian is None:
            solver = self._linear = self._linear or LinearSolver(self.clock, self.careful, self._stacked)
        else:
            solver = self._quadratic = self._quadratic or QuadraticSolver(self.clock, self._stacked)
        solver.clock = self.clock
        return solver.solve(program)
