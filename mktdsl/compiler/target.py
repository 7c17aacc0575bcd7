"""A batch as a linopy model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy.sparse import coo_array, csr_array

from mktdsl.compiler import algebra
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.batch import Batch, Columns, Rows
from mktdsl.compiler.frame import spread
from mktdsl.compiler.problem import Floats
from mktdsl.data.coordinates import coordinate
from mktdsl.data.keyed import Codes, runs
from mktdsl.data.labelled import Axis
from mktdsl.semantics.model import Quantity

# A row with no variable is let pass when it misses by no more than a solver would allow.
_TOLERANCE = 1e-7
_SIGNS = {"==": "=", "<=": "<=", ">=": ">="}
# linopy keeps its own arrays under these names, so no dimension can have one.
_LINOPY_WORDS = {
    "labels",
    "lower",
    "upper",
    "solution",
    "coeffs",
    "vars",
    "const",
    "sign",
    "rhs",
    "dual",
    "mask",
}


@dataclass(frozen=True)
class Broken:
    """Entries of a constraint that have no variable and do not hold, and by how much each misses."""

    rows: Rows
    entries: Codes
    misses: Floats


@dataclass
class Target:
    """`places` gives, for each of the batch's `rows`, the row of the matrix that each entry became, or -1."""

    model: linopy.Model
    places: list[Codes] = field(default_factory=list)
    broken: list[Broken] = field(default_factory=list)
    row_count: int = 0

    def release(self) -> None:
        """Empty the model. Its parts point back at it, so its arrays would otherwise wait for the collector."""
        for family in (self.model.variables, self.model.constraints):
            for name in list(family):
                family.remove(name)
        self.model.remove_objective()


def matrix(body: Polynomial, width: int) -> csr_array:
    rows, (columns,), factors = algebra.entries(body, 1)
    found = coo_array((factors, (rows, columns)), shape=(body.size, width)).tocsr()
    found.eliminate_zeros()
    return found


def to_linopy(batch: Batch, exact: bool = False) -> Target:
    """With `exact`, the model stands alone: it has the sets' labels, the curves' binaries and the objective's constant.

    Without, it is the convex hull that the solver starts from, and column `i` has the label `i`. It then lacks
    the objective's squares, which linopy is slower to turn into a matrix than the solver is to solve.
    """
    target = Target(linopy.Model())
    labels = [_add_columns(target.model, batch, columns, exact) for columns in batch.columns]
    relabel = np.concatenate([*labels, np.zeros(0, np.intp)]) if exact else None
    for rows in batch.rows:
        _add_rows(target, batch, rows, relabel)
    if exact:
        for columns, own in zip(batch.columns, labels, strict=True):
            _order_segments(target.model, columns, own)
        _state_broken(target)
        if batch.data.model.objective() is None:
            target.model.add_objective(0 * target.model.add_variables(1, 1, name="_one"))
    for quantity, body in batch.objectives:
        if not quantity.second:
            _add_objective(target.model, quantity, body, relabel)
    return target


def _flat(name: str, count: int) -> list[pd.Index]:
    return [pd.RangeIndex(count, name=f"{name}_entry")]


def _listed(batch: Batch, quantity: Quantity, name: str, columns: tuple[Codes, ...]) -> list[pd.Index]:
    """One dimension whose labels are the entries' own, joined by commas. A column beyond the sets counts."""
    axes = [*batch.data.heading(quantity).axes, Axis("number")]
    parts = [map(axis.label, column.tolist()) for axis, column in zip(axes, columns, strict=False)]
    labels = pd.Index(list(map(",".join, zip(*parts, strict=True))), dtype=object, name=f"{name}_entry")
    return [labels] if labels.is_unique else _flat(name, len(labels))


def _layout(
    batch: Batch, quantity: Quantity, name: str, columns: tuple[Codes, ...], count: int
) -> tuple[list[pd.Index], Codes]:
    """A dimension per set and each entry's cell; or a list, where the entries are too few for such a grid."""
    used = [np.unique(column, return_inverse=True) for column in columns]
    shape = [len(codes) for codes, _ in used]
    if math.prod(shape) > max(8 * count, 100_000):
        return _listed(batch, quantity, name, columns), np.arange(count)
    axes = batch.data.heading(quantity).axes
    coords = [coordinate(axis, codes, naive=True) for axis, (codes, _) in zip(axes, used, strict=True)]
    coords = [index.rename(f"{index.name}_") if index.name in _LINOPY_WORDS else index for index in coords]
    return coords, np.ravel_multi_index([at for _, at in used], shape) if shape else np.zeros(1, np.intp)


def _add_columns(model: linopy.Model, batch: Batch, columns: Columns, exact: bool) -> Codes:
    quantity, count = columns.quantity, len(columns.lower)
    if not count:
        return np.zeros(0, np.intp)
    name = quantity.key if columns.segments is None else f"{quantity.key}_segment"
    integer = quantity.integer and columns.segments is None
    if not exact or columns.segments is not None:
        coords = _flat(name, count)
        if exact and columns.segments is not None:
            numbers = runs(np.ones_like(columns.segments.counts), columns.segments.counts)[1]
            coords = _listed(batch, quantity, name, (*columns.family.columns, numbers))
        lower, upper = (xr.DataArray(bounds, coords) for bounds in (columns.lower, columns.upper))
        return model.add_variables(lower, upper, name=name, integer=integer).labels.values
    coords, cells = _layout(batch, quantity, name, columns.family.columns, count)

    def gridded(values: Any, fill: Any) -> xr.DataArray:
        grid = np.full([len(index) for index in coords], fill)
        grid.flat[cells] = values
        return xr.DataArray(grid, coords)

    lower, upper, mask = gridded(columns.lower, 0.0), gridded(columns.upper, 0.0), gridded(True, False)
    return model.add_variables(lower, upper, name=name, mask=mask, integer=integer).labels.values.ravel()[
        cells
    ]


def _add_rows(target: Target, batch: Batch, rows: Rows, relabel: Codes | None) -> None:
    body = matrix(rows.body, batch.column_count)
    right = -spread(rows.body.constant, rows.body.size).astype(float)
    # linopy drops a row that has no variable, even a false one; so those are judged here.
    misses = {"==": np.abs(right), "<=": -right, ">=": right}[rows.operator]
    constant = (np.diff(body.indptr) == 0) | (np.abs(right) >= 1e20)
    if len(failing := np.flatnonzero(constant & (misses > _TOLERANCE))):
        target.broken.append(Broken(rows, failing, misses[failing]))
    kept = np.flatnonzero(~constant)
    places = np.full(rows.body.size, -1, np.intp)
    places[kept] = target.row_count + np.arange(len(kept))
    target.places.append(places)
    target.row_count += len(kept)
    if not len(kept):
        return
    coords, cells = _flat(rows.name, rows.body.size), np.arange(rows.body.size)
    if relabel is not None:
        coords, cells = _layout(batch, rows.quantity, rows.name, rows.columns, rows.body.size)
        kept = kept[np.argsort(cells[kept])]
        body = csr_array(
            (body.data, relabel[body.indices], body.indptr), shape=(body.shape[0], target.model.shape[1])
        )
    body = body if len(kept) == body.shape[0] and relabel is None else body[kept]
    _constrain(target.model, rows.name, body, _SIGNS[rows.operator], right[kept], coords, cells[kept])


def _constrain(
    model: linopy.Model,
    name: str,
    body: csr_array,
    sign: str,
    right: Floats,
    coords: list[pd.Index],
    cells: Codes,
) -> None:
    constraint = CSRConstraint(body, cells, right, sign, Grid.from_coords(coords), model)
    model.add_constraints(constraint, name=name, freeze=True)


def _order_segments(model: linopy.Model, columns: Columns, labels: Codes) -> None:
    """A binary between neighbouring segments: 1 fills the first, and 0 keeps the second empty."""
    segments = columns.segments
    if segments is None or not len(pairs := np.flatnonzero(np.diff(segments.owners) == 0)):
        return
    name, count = f"{columns.quantity.key}_full", len(pairs)
    (entries,) = model.variables[f"{columns.quantity.key}_segment"].indexes.values()
    coords = [entries[pairs].rename(f"{name}_entry")]
    full = model.add_variables(coords=coords, name=name, binary=True).labels.values
    for suffix, sign, at in (("before", ">=", pairs), ("after", "<=", pairs + 1)):
        factors = np.column_stack([np.ones(count), -segments.lengths[at]]).ravel()
        body = csr_array(
            (factors, np.column_stack([labels[at], full]).ravel(), 2 * np.arange(count + 1)),
            shape=(count, model.shape[1]),
        )
        _constrain(model, f"{name}_{suffix}", body, sign, np.zeros(count), coords, np.arange(count))


def _state_broken(target: Target) -> None:
    """A false row with no variable stays false, through a variable that is fixed at zero."""
    if target.broken:
        zero = target.model.add_variables(0, 0, name="_zero")
        for item in target.broken:
            target.model.add_constraints(
                zero >= min(float(item.misses.max()), 1e15), name=f"{item.rows.name}_impossible"
            )


def _add_objective(model: linopy.Model, quantity: Quantity, body: Polynomial, relabel: Codes | None) -> None:
    _, (linear,), costs = algebra.entries(body, 1)
    curvature = np.zeros(0)
    if relabel is not None:
        _, pairs, curvature = algebra.entries(body, 2)
        linear, pairs = relabel[linear], [relabel[column] for column in pairs]
        # linopy's objective holds no constant, so it multiplies a variable that is fixed at one.
        if (constant := float(np.sum(body.constant))) or not len(costs) + len(curvature):
            one = model.add_variables(1, 1, name="_one").labels.values
            linear, costs = np.append(linear, one), np.append(costs, constant)
        costs, curvature = costs / quantity.type.scale, curvature / quantity.type.scale
    expression: Any
    if len(curvature):
        unknowns = np.column_stack(
            [np.append(linear, pairs[0]), np.append(np.full(len(linear), -1), pairs[1])]
        )
        data = xr.Dataset(
            {"coeffs": ("_term", np.append(costs, curvature)), "vars": (("_term", "_factor"), unknowns)}
        )
        expression = linopy.QuadraticExpression(data, model)
    elif len(costs):
        expression = linopy.LinearExpression(
            xr.Dataset({"coeffs": ("_term", costs), "vars": ("_term", linear)}), model
        )
    else:
        return
    model.add_objective(expression, sense="max" if quantity.maximize else "min")
