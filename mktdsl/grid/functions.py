"""The numerics behind the language's functions of a table. `semantics/tabular.py` has their signatures."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.grid import least_squares, network
from mktdsl.grid.table import NoValue, Table

__all__ = ["FUNCTIONS", "NoValue", "Table"]


def interpolate(table: Table, at: NDArray[np.float64]) -> NDArray[np.float64]:
    xs, ys = table.columns
    if not len(xs):
        raise NoValue("has no points")
    if len(falling := np.flatnonzero(~(np.diff(xs) > 0))):
        raise NoValue("needs rising x, but x does not rise", table_row=int(falling[0]) + 1)
    slack = 1e-7 * max(1.0, abs(xs[0]), abs(xs[-1]))
    if len(outside := np.flatnonzero((at < xs[0] - slack) | (at > xs[-1] + slack))):
        cause = f"is asked for {at[outside[0]]:g}, outside its points from {xs[0]:g} to {xs[-1]:g}"
        raise NoValue(cause, "add a point, or bound the argument with `min` and `max`", int(outside[0]))
    return np.interp(at, xs, ys)


# Each takes the table and an array per argument, and gives an array with a value per call.
FUNCTIONS: dict[str, Callable[..., NDArray[Any]]] = {
    "interpolate": interpolate,
    "island": network.island,
    "bridge": network.bridge,
    "ptdf": network.ptdf,
    "ptdf_sum": network.ptdf_sum,
    "lodf": network.lodf,
    "regression": least_squares.regression,
}
