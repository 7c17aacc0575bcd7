"""Branch and bound on a warm relaxation, for blocks with few choices to make."""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np

from mktdsl.compiler.problem import Floats, Ints
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import SNAP
from mktdsl.solver.blocks.hull import Hull
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

# Far below any solver's tolerance, since a whole number may be multiplied by a very large one.
WHOLE = 1e-13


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


@dataclass(frozen=True)
class _Node:
    """The bounds of the columns that are branched on: whole numbers and the weights of points."""

    lower: Floats
    upper: Floats


class Tree:
    """Dives from the node with the least bound until it is cut off, then takes the next such node."""

    def __init__(self, program: Program, hull: Hull | None, solver: ConvexSolver) -> None:
        self._program = program if hull is None else hull.program
        self._hull, self._solver = hull, solver
        integers = np.flatnonzero(self._program.integer)
        self._integers = len(integers)
        weights = np.arange(self._program.width if hull is None else hull.offset, self._program.width)
        self._columns = np.concatenate([integers, weights])
        self._weights = self._program.matrix[:, weights].T.tocsr()

    def search(self, search: Search, nodes: int) -> bool:
        """Improve `search`, and say whether it came to its end within so many nodes."""
        order = itertools.count(0, -1)
        waiting: list[tuple[float, int, _Node]] = []
        node = _Node(self._program.lower[self._columns], self._program.upper[self._columns])
        for _ in range(nodes):
            point = self._relax(node)
            if point is not None and not search.rules_out(point.objective):
                children = self._children(node, point)
                if children:
                    heapq.heappush(waiting, (point.objective, next(order), children[1]))
                    search.bound, node = max(search.bound, min(waiting[0][0], search.objective)), children[0]
                    continue
                values = point.values if self._hull is None else self._hull.values(point.values)
                search.offer(values, point.objective)
            if not waiting or search.rules_out(waiting[0][0]):
                return True
            node = heapq.heappop(waiting)[2]
        return False

    def _relax(self, node: _Node) -> Point | None:
        if (node.lower > node.upper).any():
            return None
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self._columns], upper[self._columns] = node.lower, node.upper
        try:
            return self._solver.solve(self._program.within(lower, upper))
        except NoOptimum as failure:
            if failure.status != "infeasible":
                raise
            return None

    def _children(self, node: _Node, point: Point) -> list[_Node]:
        """Two nodes that share all exact answers and leave out the point, the likelier first."""
        values = np.clip(point.values[self._columns], node.lower, node.upper)
        whole = values[: self._integers]
        fraction = np.abs(whole - np.round(whole))
        if fraction.max(initial=0) <= WHOLE:
            return self._split_curve(node, point, values[self._integers :])
        place = int(fraction.argmax())
        lower, upper = node.lower.copy(), node.upper.copy()
        upper[place], lower[place] = np.floor(whole[place]), np.ceil(whole[place])
        children = [_Node(node.lower, upper), _Node(lower, node.upper)]
        return children if whole[place] - upper[place] < 0.5 else children[::-1]

    def _split_curve(self, node: _Node, point: Point, weights: Floats) -> list[_Node]:
        """At the point nearest the total, of the curve that gains most from mixing points that lie apart."""
        hull = self._hull
        if hull is None:
            return []
        used = np.flatnonzero(weights > SNAP)
        edges = np.searchsorted(used, hull.starts)
        first, last = used[edges[:-1]], used[edges[1:] - 1]
        off = np.flatnonzero(last - first > 1)
        if not len(off):
            return []
        totals = hull.totals(point.values)
        reduced = np.maximum(self._program.cost[hull.offset :] - self._weights @ point.duals, 0)
        spans = [slice(first[curve], last[curve] + 1) for curve in off]
        gains = [
            (np.interp(totals[curve], hull.place[span], reduced[span]) + 1e-9) * hull.unit[curve]
            for curve, span in zip(off, spans, strict=True)
        ]
        curve = off[int(np.argmax(gains))]
        inner = slice(first[curve] + 1, last[curve])
        at = inner.start + int(np.abs(hull.place[inner] - totals[curve]).argmin())
        below = _without(node, np.arange(at + 1, hull.starts[curve + 1]) + self._integers)
        above = _without(node, np.arange(hull.starts[curve], at) + self._integers)
        return [below, above] if totals[curve] < hull.place[at] else [above, below]


def _without(node: _Node, points: Ints) -> _Node:
    upper = node.upper.copy()
    upper[points] = 0
    return _Node(node.lower, upper)
