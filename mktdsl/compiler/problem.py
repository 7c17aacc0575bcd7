"""One batch's linopy model as arrays, with what linopy cannot hold: curves, lazy rows, a second objective."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Objective:
    """`cost @ x + x @ hessian @ x / 2`. The hessian is full and symmetric."""

    maximize: bool
    cost: Floats
    hessian: csr_array | None = None


@dataclass(frozen=True)
class Curves:
    """The segments of every `piecewise`, in the incremental form.

    Curve `i` owns the columns `first[i] : first[i] + count[i]`, each between 0 and its segment's length.
    Two rows of the matrix tie their sum to x and their slope-weighted sum to y, so the matrix alone holds
    the curve's convex hull. An exact answer fills the segments in order. `slope` lists the slopes of
    all curves, one after another; neighbours differ, and a curve has at least two segments.
    """

    first: Ints
    count: Ints
    slope: Floats


@dataclass(frozen=True)
class DualRows:
    """`lower <= matrix @ duals <= upper`, with a column per row of the problem."""

    matrix: csr_array
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Requirements:
    """The `require` statements: conditions on an integer answer and its duals.

    `at(x)` gives the conditions that apply at the solution `x`. It takes a value for every column,
    and is as costly as evaluating a report. `rows` marks every row whose dual they can mention, and
    `links` (a column per row of the problem) joins rows that one condition can mention together.
    """

    at: Callable[[Floats], DualRows]
    rows: Bools
    links: csr_array


@dataclass(frozen=True)
class Problem:
    """Every number is finite but for bounds, no row is empty, and `matrix` has sorted, unique entries."""

    objective: Objective
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    curves: Curves | None = None
    # Rows that are given to the solver only once they are violated.
    lazy: Bools | None = None
    # Chooses among the optima of `objective`, and leaves the duals as they are.
    second: Objective | None = None
    requirements: Requirements | None = None
    # With windows: the window of each column and row. Windows are solved in rising order, and a row's
    # columns of earlier windows stand at their solved values. No row has a column of a later window.
    column_window: Ints | None = None
    row_window: Ints | None = None
