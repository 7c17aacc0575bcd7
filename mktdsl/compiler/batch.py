"""Evaluates a model's variables, constraints and objectives for one batch of periods, as whole arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mktdsl.compiler import algebra, curves, domains
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.family import Family, Known, Slots
from mktdsl.compiler.frame import Frame, spread
from mktdsl.compiler.problem import Floats
from mktdsl.data.keyed import Codes, group
from mktdsl.diagnostics import AlreadyReported, Findings, ModelError, error
from mktdsl.semantics import ir
from mktdsl.semantics.degree import piecewise_sides
from mktdsl.semantics.model import Quantity

# HiGHS refuses a larger coefficient, and takes a larger bound for infinity.
_LARGEST_FACTOR = 1e15
_LARGEST_BOUND = 1e20


@dataclass(frozen=True)
class Columns:
    """A variable's columns from `start` on; or, with `segments`, those of a constraint's curves."""

    quantity: Quantity
    family: Family
    start: int
    lower: Floats
    upper: Floats
    segments: curves.Segments | None = None


@dataclass(frozen=True)
class Rows:
    """`body operator 0` for each entry of a constraint. Its dual counts `sign` times towards `dual(...)`."""

    quantity: Quantity
    name: str
    columns: tuple[Codes, ...]
    body: Polynomial
    operator: str
    sign: float = 1.0


@dataclass
class Batch:
    data: Dataset
    part: Part | None
    known: dict[str, Known] = field(default_factory=dict)
    columns: list[Columns] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    objectives: list[tuple[Quantity, Polynomial]] = field(default_factory=list)
    # False where something could not be evaluated: it has a mistake, or waits for another scenario.
    complete: bool = True

    @property
    def column_count(self) -> int:
        return self.columns[-1].start + len(self.columns[-1].lower) if self.columns else 0

    @property
    def term_count(self) -> int:
        return sum(len(terms) for rows in self.rows for terms in rows.body.terms)


def build_batch(
    data: Dataset,
    part: Part | None,
    findings: Findings,
    earlier: Mapping[str, Known] | None = None,
    sizes: list[int] | None = None,
) -> Batch:
    """`earlier` holds the solved values of variables before this batch. Mistakes go to `findings`."""
    batch = Batch(data, part)
    evaluator = Evaluator(data, findings, batch.known, part)
    evaluator.sizes = sizes
    steps = {"var": _variable, "constraint": _constraint, "objective": _objective}
    for role, step in steps.items():
        for quantity in sorted(data.model.having(role), key=lambda item: item.key):  # type: ignore[arg-type]
            with evaluator.task(quantity.span):
                if quantity.key in data.broken:
                    raise AlreadyReported
                step(batch, evaluator, quantity)
                if quantity.key in (earlier or {}):
                    batch.known[quantity.key] = Known(
                        batch.known[quantity.key].family, None, (earlier or {})[quantity.key]
                    )
                if not evaluator.gaps:
                    continue
            batch.complete = False
    return batch


def _entries(evaluator: Evaluator, quantity: Quantity) -> Frame:
    """A declaration's entries, in an order that does not follow the order of the model's statements.

    Where several answers are equally good, the solver's choice depends on the order of columns and rows.
    """
    frame, _ = domains.expand(evaluator, Frame(1), quantity.domain)
    indices = quantity.domain.indices
    ranks = [evaluator.data.label_ranks(index.set) if index.set else None for index in indices]
    if all(rank is None for rank in ranks):
        return frame
    keys = [
        frame[index] if rank is None else rank[frame[index]]
        for index, rank in zip(indices, ranks, strict=True)
    ]
    return frame.take(group(keys, frame.size)[0])


def _variable(batch: Batch, evaluator: Evaluator, quantity: Quantity) -> None:
    frame = _entries(evaluator, quantity)
    start, scale = batch.column_count, quantity.type.scale
    family = Family(
        tuple(frame[index] for index in quantity.domain.indices), frame.size, (Slots(start, None, scale),)
    )
    batch.known[quantity.key] = Known(family)
    lower, upper = np.full(frame.size, -np.inf), np.full(frame.size, np.inf)
    batch.columns.append(Columns(quantity, family, start, lower, upper))
    for bounds, expr, side in ((lower, quantity.lower, 1), (upper, quantity.upper, -1)):
        if expr is not None and frame.size:
            value = evaluator.value(expr, frame)
            evaluator.require(
                side * value < _LARGEST_BOUND,
                "no-value",
                expr,
                frame,
                lambda _: "is a bound that no number meets",
            )
            bounds[:] = value if scale == 1 else value / scale
    if quantity.binary:
        np.maximum(lower, 0, out=lower)
        np.minimum(upper, 1, out=upper)


def difference(evaluator: Evaluator, left: ir.Expr, right: ir.Expr, frame: Frame) -> Polynomial:
    negative = ir.Binary(right.span, "*", ir.Const(right.span, -1.0), right)
    span = type(left.span)(
        left.span.source, left.span.start, max(left.span.end, right.span.end), left.span.via
    )
    whole = ir.Add(span if right.span.source is left.span.source else left.span, (left, negative))
    return algebra.lift(evaluator.value(whole, frame), frame.size)


def _constraint(batch: Batch, evaluator: Evaluator, quantity: Quantity) -> None:
    frame = _entries(evaluator, quantity)
    columns = tuple(frame[index] for index in quantity.domain.indices)
    first = quantity.comparisons[0]
    parts: list[tuple[str, Polynomial, str, float]]
    if (sides := piecewise_sides(first)) is not None and frame.size:
        start = batch.column_count
        segments, x_body, y_body = curves.build(evaluator, *sides, frame, start)
        family = Family(tuple(column[segments.owners] for column in columns), len(segments.owners))
        batch.columns.append(
            Columns(quantity, family, start, np.zeros(family.count), segments.lengths, segments)
        )
        parts = [("", y_body, "==", 1.0 if sides[0] is first.left else -1.0), ("_x", x_body, "==", 0.0)]
    elif len(quantity.comparisons) == 1:
        parts = [("", difference(evaluator, first.left, first.right, frame), first.operator, 1.0)]
    else:
        # The dual of `a <= b <= c` is for a unit added to both limits.
        ends = zip(("_left", "_right"), quantity.comparisons, (-1.0, 1.0), strict=True)
        parts = [
            (end, difference(evaluator, item.left, item.right, frame), item.operator, sign)
            for end, item, sign in ends
        ]
    for suffix, body, operator, sign in parts:
        if any(len(terms.unknowns) > 1 and len(terms) for terms in body.terms):
            message = (
                f"`{quantity.name}` is not linear: with this model's data, it holds squares of variables"
            )
            raise ModelError(error("not-linear", message, first.span, "only an objective may be quadratic"))
        _check_numbers(evaluator, body, first, frame, _LARGEST_FACTOR)
        batch.rows.append(Rows(quantity, quantity.key + suffix, columns, body, operator, sign))


def _objective(batch: Batch, evaluator: Evaluator, quantity: Quantity) -> None:
    ref = ir.Ref(quantity.span, quantity.key)
    body = algebra.lift(evaluator.value(ref, Frame(1)), 1)
    _check_numbers(evaluator, body, ref, Frame(1), _LARGEST_BOUND)
    evaluator.require(np.isfinite(body.constant), "no-value", ref, Frame(1), lambda _: "is infinite")
    batch.objectives.append((quantity, body))


def _check_numbers(
    evaluator: Evaluator, body: Polynomial, expr: ir.Expr, frame: Frame, largest: float
) -> None:
    for terms in body.terms:
        if len(terms) and max(np.max(terms.factors), -np.min(terms.factors)) >= largest:
            good: Any = np.ones(frame.size, bool)
            good[terms.row_numbers()[np.abs(spread(terms.factors, len(terms))) >= largest]] = False
            why = f"multiplies a variable by {largest:g} or more, which no solver can hold"
            evaluator.require(good, "no-value", expr, frame, lambda _: why)  # noqa: B023
