"""Branch and bound on a warm relaxation, for blocks with few choices to make."""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import SNAP, Segments, segments_of
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

WHOLE = 1e-9


@dataclass
class Search:
    """The best answer so far, and a bound that no answer is below."""

    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf

    def offer(self, values: Floats, objective: float) -> None:
        if objective < self.objective:
            self.values, self.objective = values, objective

    def rules_out(self, bound: float) -> bool:
        """Whether nothing at or above `bound` is better than the best answer, but for rounding."""
        return self.values is not None and bound >= self.objective - 1e-7 - 1e-12 * abs(self.objective)


def fractions(program: Program, values: Floats) -> Floats:
    return np.where(program.integer, np.abs(values - np.round(values)), 0)


def branch(program: Program, root: Point, solver: ConvexSolver, search: Search, nodes: int) -> bool:
    """Improve `search`, and say whether it came to its end within so many nodes."""
    segments = segments_of(program)
    order = itertools.count()
    waiting: list[tuple[float, int, Program]] = []
    node = program
    point: Point | None = root
    for _ in range(nodes):
        children: list[Program] = []
        if point is not None and not search.rules_out(point.objective):
            children = _children(program, node, segments, point.values)
            if not children:
                search.offer(point.values, point.objective)
        if point is not None and children:
            heapq.heappush(waiting, (point.objective, -next(order), children[1]))
            search.bound, node = waiting[0][0], children[0]
        elif waiting and not search.rules_out(waiting[0][0]):
            search.bound, _, node = heapq.heappop(waiting)
        else:
            return True
        point = _relax(node, solver)
    return False


def _relax(node: Program, solver: ConvexSolver) -> Point | None:
    if (node.lower > node.upper).any():
        return None
    try:
        return solver.solve(node)
    except NoOptimum as failure:
        if failure.status != "infeasible":
            raise
        return None


def _children(program: Program, node: Program, segments: Segments, values: Floats) -> list[Program]:
    """Two programs that share all exact answers and leave out `values`, the likelier first."""
    values = np.clip(values, node.lower, node.upper)
    lower, upper = node.lower.copy(), node.upper.copy()
    fraction = fractions(program, values)
    column = int(fraction.argmax())
    if fraction[column] > WHOLE:
        upper[column], lower[column] = np.floor(values[column]), np.ceil(values[column])
        down_first = values[column] - upper[column] < 0.5
    else:
        off = segments.off_curve(program, values)
        if not off.any():
            return []
        moved = np.bincount(segments.curve, np.abs(segments.in_order(values) - values[segments.columns]))
        curve = int(np.where(off, moved, -1).argmax())
        first, end = segments.first[curve], segments.first[curve] + segments.count[curve]
        used, length = values[first:end], program.upper[first:end]
        breakpoints = np.concatenate([[0], np.cumsum(length)])
        earliest = np.flatnonzero(used < length - SNAP)[0] + 1
        at = np.clip(np.abs(breakpoints - used.sum()).argmin(), earliest, np.flatnonzero(used > SNAP)[-1])
        upper[first + at : end] = 0
        lower[first : first + at] = length[:at]
        down_first = used.sum() < breakpoints[at]
    down, up = node.within(node.lower, upper), node.within(lower, node.upper)
    return [down, up] if down_first else [up, down]
