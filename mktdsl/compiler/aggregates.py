"""Sums and other aggregates over an index list, and functions of a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import algebra, domains
from mktdsl.compiler.frame import Frame, spread
from mktdsl.data.keyed import Codes
from mktdsl.grid.functions import FUNCTIONS, NoValue, Table
from mktdsl.semantics import ir

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator

_MOST_REMEMBERED = 4_000_000


def once(evaluator: Evaluator, expr: ir.Expr, frame: Frame, work: Callable[[Frame], Any]) -> Any:
    """Do costly work once for each distinct value of the indices that it depends on.

    Data that does not depend on time is remembered from batch to batch.
    """
    distinct, inverse = frame.distinct(expr.free)
    indices = sorted(expr.free, key=lambda index: (index.name, index.set or ""))
    lasting = _timeless(evaluator, indices)
    shape = [len(evaluator.data.members(index.set or "")) for index in indices] if lasting else []
    if lasting and math.prod(shape) <= _MOST_REMEMBERED and evaluator.data.is_data(expr):
        places = (
            np.ravel_multi_index([distinct[index] for index in indices], shape)
            if shape
            else np.zeros(1, np.intp)
        )
        value = _remembered(evaluator, expr, distinct, places, math.prod(shape), work)
    else:
        value = work(distinct)
    return value if inverse is None else algebra.take(value, inverse)


def _timeless(evaluator: Evaluator, indices: Collection[ir.Index]) -> bool:
    """Whether data over these indices is the same in every batch, and may be kept."""
    sets = evaluator.model.sets
    return evaluator.trace is None and all(index.set and sets[index.set].kind != "time" for index in indices)


def _remembered(
    evaluator: Evaluator, expr: ir.Expr, frame: Frame, places: Codes, cells: int, work: Callable[[Frame], Any]
) -> Any:
    key = (expr, evaluator.excluded, evaluator.within_horizon)
    store, known = evaluator.data.remembered.get(key, (None, None))
    if store is not None and known[places].all():
        return store[places]
    value = spread(work(frame), frame.size)
    if not evaluator.gaps:
        if store is None:
            fresh = (np.zeros(cells, value.dtype), np.zeros(cells, bool))
            store, known = evaluator.data.remembered.setdefault(key, fresh)
        store[places] = value
        known[places] = True
    return value


def aggregate(evaluator: Evaluator, expr: ir.Aggregate, frame: Frame) -> Any:
    return once(evaluator, expr, frame, lambda distinct: _aggregate(evaluator, expr, distinct))


def _aggregate(evaluator: Evaluator, expr: ir.Aggregate, frame: Frame) -> Any:
    inner, owners = domains.expand(evaluator, frame, expr.domain)
    value, operator = evaluator.value(expr.term, inner), expr.operator
    if operator in ("sum", "count"):
        return algebra.total(value, owners, frame.size)
    if operator in ("any", "all"):
        hits = algebra.total(value if operator == "any" else np.logical_not(value), owners, frame.size) > 0
        return hits if operator == "any" else ~hits
    counts = np.bincount(owners, minlength=frame.size)
    hint = "rule it out with `if any(...)`, or with a `where`"
    evaluator.require(counts > 0, "no-value", expr, frame, lambda _: "runs over no members", hint)
    if operator == "mean":
        summed = algebra.total(value, owners, frame.size)
        return (
            algebra.scale(summed, 1 / counts) if isinstance(summed, algebra.Polynomial) else summed / counts
        )
    values, starts = spread(value, inner.size), np.cumsum(counts) - counts
    if operator == "median":
        values = values[np.lexsort((values, owners))]
        return values[starts + (counts - 1) // 2] / 2 + values[starts + counts // 2] / 2
    return (np.minimum if operator == "min" else np.maximum).reduceat(values, starts)


def tables(evaluator: Evaluator, expr: ir.Tabular, frame: Frame) -> tuple[Frame, Codes, list[Any], Codes]:
    """The distinct tables that a call's rows use: their rows, each row's table, their columns, each call's table."""
    free = frozenset().union(*(part.free for part in (expr.domain, *expr.columns))) - set(expr.domain.indices)
    distinct, inverse = frame.distinct(free)
    table_of = np.arange(frame.size) if inverse is None else inverse
    indices = [index for index in distinct.indices if index in free]
    keys, memo = (
        [distinct[index] for index in indices],
        ("tables", expr, evaluator.excluded, evaluator.within_horizon),
    )
    lasting = _timeless(evaluator, indices) and all(map(evaluator.data.is_data, (expr.domain, *expr.columns)))
    earlier = evaluator.data.remembered.get(memo) if lasting else None
    if earlier and all(map(np.array_equal, earlier[0], keys)):
        inner, owners, columns = earlier[1]
        return inner, owners, columns, table_of
    # A frame of its own, which holds on to nothing of this batch.
    distinct = Frame(distinct.size, dict(zip(indices, keys, strict=True)))
    inner, owners = domains.expand(evaluator, distinct, expr.domain)
    columns = [evaluator.array(column, inner) for column in expr.columns]
    if lasting and not evaluator.gaps and inner.size * len(columns) <= _MOST_REMEMBERED:
        evaluator.data.remembered[memo] = (keys, (inner, owners, columns))
    return inner, owners, columns, table_of


def tabular(evaluator: Evaluator, expr: ir.Tabular, frame: Frame) -> Any:
    return once(evaluator, expr, frame, lambda distinct: _tabular(evaluator, expr, distinct))


def _tabular(evaluator: Evaluator, expr: ir.Tabular, frame: Frame) -> Any:
    inner, owners, columns, table_of = tables(evaluator, expr, frame)
    arguments = [evaluator.array(argument, frame) for argument in expr.arguments]
    order = np.argsort(table_of, kind="stable")
    count = int(table_of.max()) + 1
    calls, bounds = (
        np.searchsorted(table_of[order], np.arange(count + 1)),
        np.searchsorted(owners, np.arange(count + 1)),
    )
    parts = []
    for number in range(count):
        rows, own = order[calls[number] : calls[number + 1]], slice(bounds[number], bounds[number + 1])
        table = Table(
            [inner[index][own] for index in expr.domain.indices], [column[own] for column in columns]
        )
        try:
            with np.errstate(all="ignore"):
                parts.append(FUNCTIONS[expr.name](table, *(argument[rows] for argument in arguments)))
        except NoValue as failure:
            cause = failure.cause
            if failure.table_row is not None:
                cause += (
                    evaluator.where(inner, own.start + failure.table_row, frozenset(expr.domain.indices))
                    + ","
                )
            good = np.arange(frame.size) != rows[failure.call]
            evaluator.require(good, "no-value", expr, frame, lambda _: cause, failure.hint)  # noqa: B023
    values = np.concatenate(parts)
    result = np.empty_like(values)
    result[order] = values
    if result.dtype.kind == "f":
        evaluator.require(~np.isnan(result), "no-value", expr, frame, lambda _: "has no value")
    return result
