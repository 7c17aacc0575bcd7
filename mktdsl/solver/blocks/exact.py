"""The best answer of one block, whole numbers and curves included."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.solver.blocks.branching import WHOLE, Search, Tree
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import SNAP, Segments, segments_of
from mktdsl.solver.blocks.hull import Hull
from mktdsl.solver.blocks.integers import solve_mixed
from mktdsl.solver.blocks.pricing import with_choices_of
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

# Branching on the warm relaxation is tried with so many open choices at most.
FEW_CHOICES = 24
# It gives way to HiGHS after so many nodes. HiGHS is strong on whole numbers and slow on curves.
_INTEGER_NODES = 500
_CURVE_NODES = 20_000
_NODE_COLUMNS = 40_000_000


def open_choices(program: Program, point: Point) -> int:
    """How many whole numbers and curves a relaxed answer fails to respect."""
    whole = point.values[program.integer]
    count = np.count_nonzero(np.abs(whole - np.round(whole)) > WHOLE)
    if program.follows.any():
        count += segments_of(program).off_curve(program, point.values).sum()
    return int(count)


def search_exact(
    program: Program, root: Point, solver: ConvexSolver, search: Search, counts: Counter[str]
) -> None:
    """Leave the best answer in `search`, which also holds the best so far if the time runs out."""
    search.bound = max(search.bound, root.objective)
    rounded = with_choices_of(program, root.values, solver)
    if rounded is not None:
        search.offer(rounded.values, rounded.objective)
    if search.rules_out(root.objective):
        return
    if open_choices(program, root) > FEW_CHOICES or not _branch(program, root, solver, search):
        counts["blocks with binaries"] += 1
        solve_mixed(program, root, solver, search)
    if search.values is None:
        raise NoOptimum("infeasible")


def _branch(program: Program, root: Point, solver: ConvexSolver, search: Search) -> bool:
    hull, nodes = None, _INTEGER_NODES
    if program.follows.any():
        segments = segments_of(program)
        hull = Hull(program, segments, *_reach(program, segments, root, solver))
        nodes = _CURVE_NODES if program.integer.sum() <= 8 else 4 * _INTEGER_NODES
    return Tree(program, hull, solver).search(search, min(nodes, _NODE_COLUMNS // program.width))


def _reach(program: Program, segments: Segments, root: Point, solver: ConvexSolver) -> tuple[Floats, Floats]:
    """The least and the greatest total that the rest of the program allows each curve.

    An answer that gains from leaving a curve tends to push it to one of these, where the hull is exact.
    """
    totals = segments.totals(root.values)
    least, most = np.zeros(len(totals)), segments.totals(program.upper)
    seen_least, seen_most = totals, totals
    few = len(totals) <= FEW_CHOICES
    for curve in np.flatnonzero(segments.off_curve(program, root.values) | few):
        for sign, end in ((1, least), (-1, most)):
            if abs((seen_least if sign > 0 else seen_most)[curve] - end[curve]) <= SNAP:
                continue
            cost = np.zeros(program.width)
            cost[segments.first[curve] : segments.first[curve] + segments.count[curve]] = sign
            totals = segments.totals(solver.solve(replace(program, cost=cost, hessian=None)).values)
            end[curve] = np.clip(totals[curve], least[curve], most[curve])
            seen_least, seen_most = np.minimum(seen_least, totals), np.maximum(seen_most, totals)
    return least, most
