"""`y == piecewise(x, ...)` in the incremental form: a column per segment, filled from the first point on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mktdsl.compiler import aggregates, algebra
from mktdsl.compiler.algebra import Polynomial, Terms
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.frame import Frame
from mktdsl.compiler.problem import Floats
from mktdsl.data.keyed import Codes, runs
from mktdsl.semantics import ir

_SAME_SLOPE = 1e-12


@dataclass(frozen=True)
class Segments:
    """For each segment: the row of the constraint that it belongs to, its length and its slope."""

    owners: Codes
    lengths: Floats
    slopes: Floats
    # The number of segments of each row.
    counts: Codes


def build(
    evaluator: Evaluator, y: ir.Expr, curve: ir.Tabular, factor: float, frame: Frame, start: int
) -> tuple[Segments, Polynomial, Polynomial]:
    """The segments, as columns from `start` on, and the two rows that are zero when x and y follow them."""
    points, owners, (xs, ys), curve_of = aggregates.tables(evaluator, curve, frame)
    sizes = np.bincount(owners, minlength=int(curve_of.max()) + 1)
    evaluator.require(sizes[curve_of] > 0, "no-value", curve, frame, lambda _: "has no points")
    owners, xs, ys = _corners(evaluator, curve, points, owners, xs, ys * factor)
    sizes = np.bincount(owners)
    firsts = (np.cumsum(sizes) - sizes)[curve_of]
    counts = sizes[curve_of] - 1
    rows, items = runs(firsts, counts)
    lengths = np.diff(xs)
    with np.errstate(all="ignore"):
        segments = Segments(rows, lengths[items], (np.diff(ys) / lengths)[items], counts)
    columns = (start + np.arange(len(rows)),)

    def row(expr: ir.Expr, origin: Floats, weights: Any) -> Polynomial:
        along = Polynomial(frame.size, -origin, (Terms(rows, columns, -weights),))
        return algebra.add([evaluator.value(expr, frame), along], frame.size)

    return segments, row(curve.arguments[0], xs[firsts], np.float64(1)), row(y, ys[firsts], segments.slopes)


def _corners(
    evaluator: Evaluator, curve: ir.Tabular, points: Frame, owners: Codes, xs: Floats, ys: Floats
) -> tuple[Codes, Floats, Floats]:
    """The points without those that repeat, or lie on the line between their neighbours."""
    for column, values in zip(curve.columns, (xs, ys), strict=True):
        evaluator.require(
            np.isfinite(values),
            "no-value",
            column,
            points,
            lambda _: "is infinite, so it is no point of a curve",
        )
    follows = np.append(False, owners[1:] == owners[:-1])
    step, rise = np.diff(xs, prepend=0.0), np.diff(ys, prepend=0.0)
    repeats = follows & (step == 0) & (rise == 0)
    hint = "the points of a `piecewise` go from left to right, with one y for each x"
    evaluator.require(
        ~follows | repeats | (step > 0), "no-value", curve.columns[0], points, lambda _: "does not rise", hint
    )
    owners, xs, ys, follows, step, rise = (item[~repeats] for item in (owners, xs, ys, follows, step, rise))
    slopes = rise / np.where(follows, step, 1)
    straight = (
        follows[:-1] & follows[1:] & np.isclose(slopes[:-1], slopes[1:], rtol=_SAME_SLOPE, atol=_SAME_SLOPE)
    )
    kept = ~np.append(straight, False)
    return owners[kept], xs[kept], ys[kept]
