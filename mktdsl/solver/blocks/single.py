"""One block from start to end: its checked answer, or the reason why it has none."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mktdsl.solver.answer import Failure
from mktdsl.solver.blocks import conflict
from mktdsl.solver.blocks.branching import Search
from mktdsl.solver.blocks.check import TOLERANCE, residual
from mktdsl.solver.blocks.clock import Clock, OutOfTime
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.convexity import concave_columns
from mktdsl.solver.blocks.exact import open_choices, search_exact
from mktdsl.solver.blocks.pricing import price
from mktdsl.solver.blocks.program import NoOptimum, Point, Program
from mktdsl.solver.blocks.rays import find_ray


@dataclass(frozen=True)
class Outcome:
    """A point, a failure, or both when time ran out with an answer in hand. Positions are the block's."""

    point: Point | None = None
    residual: float = 0.0
    failure: Failure | None = None


def solve_block(program: Program, solver: ConvexSolver, counts: Counter[str]) -> Outcome:
    outcome = _attempt(program, solver, counts)
    if outcome.failure is not None and outcome.failure.status == "failed":
        counts["blocks solved again"] += 1
        return _attempt(program, ConvexSolver(solver.clock, careful=True), counts)
    return outcome


def _attempt(program: Program, solver: ConvexSolver, counts: Counter[str]) -> Outcome:
    search = Search()
    try:
        root = solver.solve(program)
        if not open_choices(program, root):
            return _checked(program, root, program)
        counts["blocks branched"] += 1
        search_exact(program, root, solver, search, counts)
        assert search.values is not None
        point, priced = price(program, search.values, solver)
        if point.objective > search.objective + 1e-5 + 1e-9 * abs(search.objective):
            return _failure(program, "failed", detail="the answer got worse when its choices were fixed")
        return _checked(program, point, priced)
    except OutOfTime:
        return _best_so_far(program, search, solver.clock)
    except NoOptimum as reason:
        return _explained(program, reason, solver.clock)


def _checked(program: Program, point: Point, priced: Program) -> Outcome:
    miss = residual(program, point.values, point.duals, priced)
    if miss > TOLERANCE:
        return _failure(program, "failed", detail=f"the answer misses its own check by {miss:.1e}")
    return Outcome(point, miss)


def _best_so_far(program: Program, search: Search, clock: Clock) -> Outcome:
    if search.values is not None:
        try:
            outcome = _checked(program, *price(program, search.values, ConvexSolver(clock.unlimited())))
        except NoOptimum:
            outcome = Outcome()
        if outcome.point is not None:
            gap = max(outcome.point.objective - search.bound, 0.0)
            return replace(outcome, failure=_failure(program, "time_limit", gap=gap).failure)
    return _failure(program, "time_limit")


def _explained(program: Program, reason: NoOptimum, clock: Clock) -> Outcome:
    """A solver's word is not taken for it: each verdict comes with its proof."""
    if reason.status == "nonconvex":
        return _failure(program, "nonconvex", ray=concave_columns(program))
    try:
        rows = reason.rows if reason.status == "infeasible" else None
        found = conflict.linear_conflict(program, clock, rows)
        if found is None and program.discrete and not conflict.is_feasible(program, clock):
            found = conflict.discrete_conflict(program, clock)
        if found is not None:
            return _failure(program, "infeasible", conflict=found)
        ray = find_ray(program, clock)
        if ray is not None:
            return _failure(program, "unbounded", ray=ray)
    except OutOfTime:
        return _failure(program, "infeasible" if reason.status == "infeasible" else "time_limit")
    except NoOptimum:
        if reason.status == "infeasible":
            return _failure(program, "infeasible")
    detail = reason.detail or f"the solver calls it {reason.status}, and no proof of that was found"
    return _failure(program, "failed", detail=detail)


def _failure(program: Program, status: Any, **facts: Any) -> Outcome:
    return Outcome(failure=Failure(status, np.arange(program.width), np.arange(program.height), **facts))
