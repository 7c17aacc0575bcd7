"""Duals for an answer with whole numbers and curves, from the program with those choices fixed."""

from __future__ import annotations

import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.blocks.program import NoOptimum, Point, Program


def fix_integers(program: Program, values: Floats) -> Program:
    if not program.integer.any():
        return program
    whole = np.round(values) + 0.0
    return program.within(
        np.where(program.integer, whole, program.lower), np.where(program.integer, whole, program.upper)
    )


def price(program: Program, values: Floats, solver: ConvexSolver) -> tuple[Point, Program]:
    """The best point with the choices of `values`, and the convex program of which it is the optimum.

    A curve at a breakpoint keeps both segments, so that the duals suit both. It loses one only if it
    leaves the curve when given the two.
    """
    fixed = fix_integers(program, values)
    if not program.follows.any():
        return solver.solve(fixed), fixed
    segments = segments_of(program)
    low, high = segments.around(values)
    while True:
        priced = segments.confine(fixed, low, high)
        point = solver.solve(priced)
        off = segments.off_curve(program, point.values) & (low < high)
        if not off.any():
            return point, priced
        # Keep the side that the curve's total has moved to.
        onward = segments.filled(segments.totals(point.values))[high] > 0
        low, high = np.where(off & onward, high, low), np.where(off & ~onward, low, high)


def with_choices_of(program: Program, values: Floats, solver: ConvexSolver) -> Point | None:
    """The best point with whole numbers and segments nearest to `values`, if those are feasible."""
    whole = np.round(values[program.integer])
    if (whole < program.lower[program.integer]).any() or (whole > program.upper[program.integer]).any():
        return None
    try:
        return price(program, values, solver)[0]
    except NoOptimum as failure:
        if failure.status != "infeasible":
            raise
        return None
