"""One entry of a `piecewise` constraint: its points, and its segments' columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mktdsl.compiler import aggregates
from mktdsl.compiler.problem import Floats, Ints
from mktdsl.semantics import ir
from mktdsl.semantics.degree import piecewise_sides
from mktdsl.semantics.model import Quantity
from mktdsl.semantics.units import Unit
from mktdsl.solver.explain.evidence import Evidence
from mktdsl.solver.explain.tracing import frame_of
from mktdsl.solver.explain.words import Keys, amount, plain_name, unit_of


@dataclass(frozen=True)
class Curve:
    """The corners are in base units. The segment between corners `i` and `i + 1` is `columns[i]`."""

    x_name: str
    y_name: str
    x_unit: Unit | None
    y_unit: Unit | None
    xs: Floats
    ys: Floats
    slopes: Floats
    columns: Ints

    def point(self, corner: int) -> str:
        return self.at(self.xs[corner], self.ys[corner])

    def at(self, x: float, y: float) -> str:
        return f"{self.y_name} = {amount(y, self.y_unit)} at {self.x_name} = {amount(x, self.x_unit)}"

    def position(self, values: Floats) -> tuple[float, float]:
        filled = values[self.columns]
        return float(self.xs[0] + filled.sum()), float(self.ys[0] + filled @ self.slopes)


def curve_at(evidence: Evidence, quantity: Quantity, keys: Keys) -> Curve:
    batch = evidence.compiled.batch
    sides = piecewise_sides(quantity.comparisons[0])
    family = next(item for item in batch.columns if item.quantity is quantity)
    assert sides is not None and family.segments is not None
    _, table, factor = sides
    own = np.ones(family.family.count, bool)
    for column, key in zip(family.family.columns, keys, strict=True):
        own &= column == key
    lengths, slopes = family.segments.lengths[own], family.segments.slopes[own]
    quiet = evidence.tracer().changed(trace=None)
    xs, ys = aggregates.tables(quiet, table, frame_of(quantity, [keys]))[2]
    x_name, x_unit = _named(evidence, table.arguments[0])
    corners = xs[0] + np.cumsum([0, *lengths]), ys[0] * factor + np.cumsum([0, *(lengths * slopes)])
    return Curve(
        x_name,
        y_name(evidence, quantity),
        x_unit,
        unit_of(quantity),
        *corners,
        slopes,
        family.start + np.flatnonzero(own),
    )


def y_name(evidence: Evidence, quantity: Quantity) -> str:
    sides = piecewise_sides(quantity.comparisons[0])
    assert sides is not None
    return _named(evidence, sides[0])[0]


def _named(evidence: Evidence, side: ir.Expr) -> tuple[str, Unit | None]:
    if isinstance(side, ir.Ref):
        quantity = evidence.words.data.model.quantities[side.key]
        return plain_name(quantity), unit_of(quantity)
    return " ".join(side.span.text.split()), None
