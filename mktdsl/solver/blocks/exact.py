"""The best answer of one block, whole numbers and curves included."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mktdsl.solver.blocks.branching import WHOLE, Search, branch, fractions
from mktdsl.solver.blocks.convex import ConvexSolver
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.blocks.integers import solve_mixed
from mktdsl.solver.blocks.program import NoOptimum, Point, Program

# Branching on the warm relaxation is tried with so many open choices at most, and given so many nodes.
FEW_CHOICES = 24
_NODES = 1000
_NODE_COLUMNS = 5_000_000


def open_choices(program: Program, point: Point) -> int:
    """How many whole numbers and curves a relaxed answer fails to respect."""
    if not program.discrete:
        return 0
    fractional = np.count_nonzero(fractions(program, point.values) > WHOLE)
    return int(fractional + segments_of(program).off_curve(program, point.values).sum())


def search_exact(
    program: Program, root: Point, solver: ConvexSolver, search: Search, counts: Counter[str]
) -> None:
    """Leave the best answer in `search`, which also holds the best so far if the time runs out."""
    search.bound = max(search.bound, root.objective)
    nodes = min(_NODES, _NODE_COLUMNS // max(program.width, 1)) + 1
    if open_choices(program, root) > FEW_CHOICES or not branch(program, root, solver, search, nodes):
        counts["blocks with binaries"] += 1
        solve_mixed(program, root, solver, search)
    if search.values is None:
        raise NoOptimum("infeasible")
