"""What solving a `Problem` takes and gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from mktdsl.compiler.problem import Bools, Floats, Ints


@dataclass(frozen=True)
class Settings:
    # When to give up, on the clock of `time.time()`.
    deadline: float | None = None
    # Solve the remaining blocks after one has been left with no answer.
    keep_going: bool = False
    # Polled while solving; once it is true, the solve ends within a second with KeyboardInterrupt.
    cancelled: Callable[[], bool] | None = None
    # Threads for the blocks of this one problem. The answer does not depend on it.
    threads: int = 1


@dataclass(frozen=True)
class Conflict:
    """Rows and bounds that cannot all hold, though they can once any one is left out.

    `lacking` is the least total by which the rows (or, with no rows, the bounds) must give way.
    `integer` is set when the conflict arises only through whole numbers or curves.
    """

    rows: Ints
    lower_bounds: Ints
    upper_bounds: Ints
    lacking: float | None = None
    integer: bool = False


@dataclass(frozen=True)
class Failure:
    """A block with no proven answer. `columns` and `rows` are the block's, as positions in the problem."""

    status: Literal["infeasible", "unbounded", "time_limit", "nonconvex", "requirement", "failed"]
    columns: Ints
    rows: Ints
    conflict: Conflict | None = None
    # Unbounded: the columns that grow without end. Nonconvex: those in which the objective is not convex.
    ray: Ints | None = None
    # Time limit with an answer in hand: how far, in the objective's unit, it may be from the best.
    gap: float | None = None
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    """`duals` are the objective's change per unit added to a row's bounds, in the objective's own sense.

    `solved` marks the columns that have a value; the others, and their rows' duals, are NaN.
    `objective` counts only the solved columns.
    `residual` is the worst relative miss of a bound, a row, a curve, a whole number or optimality.
    """

    values: Floats
    duals: Floats
    solved: Bools
    objective: float
    residual: float
    failures: list[Failure] = field(default_factory=list)
    # Counts for `--timings`, such as blocks solved and blocks that needed binaries.
    counts: dict[str, int] = field(default_factory=dict)
