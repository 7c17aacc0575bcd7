"""The best choice of whole numbers for which some optimal duals meet the conditions.

The conditions are known only at a point, so a choice that fails rules out itself and nothing else.
The search is branch and bound in which such a choice splits its node into the parts around it.
Beside it, repairs look for good valid choices early: they switch off what seems to blame and solve again.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from mktdsl.compiler.problem import DualRows, Floats, Ints
from mktdsl.solver.blocks.branching import WHOLE, Search
from mktdsl.solver.blocks.check import TOLERANCE, residual
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.conditions import Conditions, shortfalls, supporting_duals
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.exact import FEW_CHOICES, open_choices, search_exact
from mktdsl.solver.blocks.face import as_priced
from mktdsl.solver.blocks.pricing import price
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

# How many suspects are tried against the conditions, to see which one a failing condition hangs on.
_PROBES = 6


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    # The bounds of the integer columns.
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)


class Selection:
    def __init__(
        self, program: Program, conditions: Conditions, start: Point, gap: float, clock: Clock
    ) -> None:
        """`start` is an answer without the conditions, at most `gap` from their optimum."""
        self.best: Point | None = None
        self.residual = 0.0
        self.counts: Counter[str] = Counter()
        self._program, self._conditions = program, conditions
        self._first: Point | None = None if gap else start
        self._unproven: Point | None = start if gap else None
        self._integers = np.flatnonzero(program.integer)
        self._solver = ConvexSolver(clock)
        self._order = itertools.count(0, -1)
        self._incumbent = Search()
        lower, upper = program.lower[self._integers], program.upper[self._integers]
        self._root = self._node(start.objective - gap, np.ceil(lower - 1e-9), np.floor(upper + 1e-9))
        self._next: _Node | None = self._root
        self._waiting: list[_Node] = []
        self._repair: list[_Node] = []
        # Steps that repairs may still take. They earn one for every two of the search.
        self._credit = 0.0

    @property
    def finished(self) -> bool:
        return self.bound == math.inf or self._incumbent.rules_out(self.bound)

    @property
    def bound(self) -> float:
        nodes = self._waiting[:1] + ([self._next] if self._next else [])
        return min((node.bound for node in nodes), default=math.inf)

    def step(self) -> None:
        """Work on one node: a repair's, the likeliest child of the last, or the best that is waiting."""
        if self._unproven is not None:
            point, self._unproven = self._unproven, None
            self._judge(self._root, point, repairing=True)
            return
        if self._repair:
            self._credit -= 1
            children = self._explore(self._repair.pop(), repairing=True)
            self._repair = children[::-1] or self._repair
            return
        self._credit += 0.5
        node = self._next = self._next or heapq.heappop(self._waiting)
        children = [] if self._incumbent.rules_out(node.bound) else self._explore(node, repairing=False)
        children = [child for child in children if not self._incumbent.rules_out(child.bound)]
        self._next = children[0] if children else None
        for child in children[1:]:
            heapq.heappush(self._waiting, child)

    def _explore(self, node: _Node, repairing: bool) -> list[_Node]:
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self._integers], upper[self._integers] = node.lower, node.upper
        program = self._program.within(lower, upper)
        try:
            root = self._solver.solve(program)
            if self._incumbent.rules_out(root.objective):
                return []
            relaxed = np.clip(root.values[self._integers], node.lower, node.upper)
            fraction = np.abs(relaxed - np.round(relaxed))
            fractional = np.count_nonzero(fraction > WHOLE)
            if self._first is None and fractional and (repairing or fractional <= FEW_CHOICES):
                bound, parts = root.objective, _halves(node, relaxed, int(fraction.argmax()))
            else:
                point = self._first or self._optimum(program, root)
                if point is None:
                    return []
                bound, parts = point.objective, self._judge(node, point, repairing)
        except NoOptimum as failure:
            if failure.status != "infeasible":
                raise
            return []
        self._first = None
        # Moving a column off its bound costs at least its reduced cost.
        reduced = program.reduced_costs(root.values, root.duals)[self._integers]
        rises = [float((reduced * (np.clip(relaxed, *part) - relaxed)).sum()) for part in parts]
        return [
            self._node(max(node.bound, bound, root.objective + rise), *part)
            for rise, part in zip(rises, parts, strict=True)
        ]

    def _optimum(self, program: Program, root: Point) -> Point | None:
        if not open_choices(program, root):
            return root
        search = replace(self._incumbent)
        search_exact(program, root, self._solver, search, self.counts)
        if search.values is None or search.values is self._incumbent.values:
            return None
        return price(program, search.values, self._solver)[0]

    def _judge(self, node: _Node, point: Point, repairing: bool) -> list[tuple[Floats, Floats]]:
        """Keep the node's optimum if it is valid; otherwise give the rest of the node."""
        program = self._program
        self.counts["selections tried"] += 1
        values = np.where(program.integer, np.round(point.values), point.values)
        conditions = self._conditions.at(values)
        duals = supporting_duals(program, point, conditions, self._solver.clock)
        if duals is None:
            chosen = values[self._integers]
            order, blamed = self._suspects(point, values, conditions)
            if blamed and (repairing or self._credit >= 0 or self.best is None):
                self._start_repair(node, chosen, order[0])
            return [] if repairing else _around(node, chosen, order[(node.lower < node.upper)[order]])
        miss = residual(program, values, duals, as_priced(program, values, duals))
        if miss > TOLERANCE or shortfalls(conditions, duals).any():
            raise NoOptimum("failed", "the duals that meet the requirements miss their check")
        if point.objective < self._incumbent.objective:
            self._incumbent.offer(values, point.objective)
            self.best, self.residual = Point(values, duals, point.objective), miss
        return []

    def _start_repair(self, node: _Node, chosen: Floats, culprit: int) -> None:
        upper, rest = node.upper.copy(), chosen.copy()
        upper[culprit] = rest[culprit] = chosen[culprit] - 1
        self._repair = [self._node(-math.inf, self._root.lower, upper)]
        if self.best is None:
            # Leaving the others as they are is the quickest way to some valid choice.
            self._repair.append(self._node(-math.inf, rest, rest))

    def _suspects(self, point: Point, values: Floats, conditions: DualRows) -> tuple[Ints, bool]:
        """The integers, first any that seem to blame, then the costliest to change; and whether any do."""
        chosen = values[self._integers]
        reduced = self._program.reduced_costs(values, point.duals)[self._integers]
        # What is switched on although it loses at these duals.
        losing = np.flatnonzero((chosen > self._root.lower) & (reduced > 1e-7))
        blame = np.zeros(len(chosen))
        blame[losing] = 1
        if len(losing) > 1:
            before = shortfalls(conditions, point.duals).sum()
            for suspect in losing[np.argsort(-reduced[losing], kind="stable")][:_PROBES]:
                changed = values.copy()
                changed[self._integers[suspect]] -= 1
                if shortfalls(self._conditions.at(changed), point.duals).sum() < before:
                    blame[suspect] = 2
                    break
        return np.lexsort([-np.abs(reduced), -blame]), len(losing) > 0

    def _node(self, bound: float, lower: Floats, upper: Floats) -> _Node:
        return _Node(bound, next(self._order), lower, upper)


def _halves(node: _Node, relaxed: Floats, place: int) -> list[tuple[Floats, Floats]]:
    lower, upper = node.lower.copy(), node.upper.copy()
    upper[place], lower[place] = np.floor(relaxed[place]), np.ceil(relaxed[place])
    halves = [(node.lower, upper), (lower, node.upper)]
    return halves if relaxed[place] - upper[place] < 0.5 else halves[::-1]


def _around(node: _Node, chosen: Floats, order: Ints) -> list[tuple[Floats, Floats]]:
    """Bounds that cover the node but for `chosen`: each differs at one place and agrees at those before."""
    parts = []
    lower, upper = node.lower.copy(), node.upper.copy()
    for place in order:
        for low, high in ((lower[place], chosen[place] - 1), (chosen[place] + 1, upper[place])):
            if low <= high:
                lower[place], upper[place] = low, high
                parts.append((lower.copy(), upper.copy()))
        lower[place] = upper[place] = chosen[place]
    return parts
