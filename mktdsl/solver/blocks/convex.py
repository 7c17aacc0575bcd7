"""Programs without their whole numbers and curves."""

from __future__ import annotations

from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.linear import LinearSolver
from mktdsl.solver.blocks.program import NoOptimum, Point, Program


class ConvexSolver:
    """Solves relaxations one after another, and is quickest when each is like the one before."""

    def __init__(self, clock: Clock, careful: bool = False, stacked: bool = False) -> None:
        self.clock = clock
        self.careful = careful
        self._linear = LinearSolver(clock, careful, stacked)

    def solve(self, program: Program) -> Point:
        if program.hessian is None:
            return self._linear.solve(program)
        raise NoOptimum("failed", "quadratic objectives cannot be solved yet")
