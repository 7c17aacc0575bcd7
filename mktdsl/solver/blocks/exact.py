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
    whole = np.clip(point.values, program.lower, program.upper)[program.integer]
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
    segments = segments_of(program)
    reach = segments.reach(program)
    choices = open_choices(program, root)

    def branch(nodes: int) -> bool:
        hull = Hull(program, segments, *reach) if len(segments.first) else None
        return Tree(program, hull, solver).search(search, min(nodes, _NODE_COLUMNS // program.width))

    done = False
    if len(segments.first) and choices <= FEW_CHOICES:
        # Narrowing the curves takes two solves each, so a search of about that cost comes first.
        done = branch(6 * choices + 6)
    if not done and 2 * choices * program.width <= _NODE_COLUMNS:
        reach = _narrowed(program, segments, reach, root, solver)
    if not done and choices <= FEW_CHOICES:
        # Branching to the end is affordable only with few ways to choose the whole numbers.
        few = (program.upper - program.lower)[program.integer].sum() <= 8
        done = branch(_CURVE_NODES if few else _INTEGER_NODES)
    if not done:
        counts["blocks with binaries"] += 1
        solve_mixed(program, root, reach, solver, search)
    if search.values is None:
        raise NoOptimum("infeasible")


def _narrowed(
    program: Program, segments: Segments, reach: tuple[Floats, Floats], root: Point, solver: ConvexSolver
) -> tuple[Floats, Floats]:
    """The least and the greatest total that the whole program allows the curves which `root` leaves.

    An answer that gains from leaving a curve tends to push it to one of these, where the hull is exact.
    """
    least, most = reach[0].copy(), reach[1].copy()
    seen_least = seen_most = segments.totals(root.values)
    for curve in np.flatnonzero(segments.off_curve(program, root.values)):
        for sign, end in ((1, least), (-1, most)):
            if abs((seen_least if sign > 0 else seen_most)[curve] - end[curve]) <= SNAP:
                continue
            cost = np.zeros(program.width)
            cost[segments.first[curve] : segments.first[curve] + segments.count[curve]] = sign
            totals = segments.totals(solver.solve(replace(program, cost=cost, hessian=None)).values)
            end[curve] = np.clip(totals[curve], least[curve], most[curve])
            seen_least, seen_most = np.minimum(seen_least, totals), np.maximum(seen_most, totals)
    return least, most
