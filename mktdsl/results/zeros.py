"""Tells a report that leaves out its zeros from one that has no value where it has no row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.data.keyed import Codes
from mktdsl.results.schema import time_position
from mktdsl.results.summary import Summary
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity, Rule

if TYPE_CHECKING:
    from mktdsl.compiler.dataset import Dataset

# For each report that leaves out its zeros, the solved periods that it runs over; none if it has no period.
Zeros = Mapping[str, Codes]
_TOLERANCE = 1e-6


def left_out_zeros(data: Dataset, summary: Summary) -> Zeros:
    quantities = {name: data.model.quantities[key] for name, key in data.model.reports.items()}
    return {
        name: _periods(data, quantity, summary)
        for name, quantity in quantities.items()
        if quantity.role == "expr"
        and quantity.rules
        and all(_is_zero_where_absent(quantity.domain, rule) for rule in quantity.rules)
    }


def _periods(data: Dataset, quantity: Quantity, summary: Summary) -> Codes:
    if (at := time_position(data.heading(quantity))) is None:
        return np.zeros(0, np.intp)
    binder = quantity.domain.binders[at]
    members = data.members(binder.index.set or "")
    codes = np.arange(len(members))
    if isinstance(binder.over, ir.Named):
        codes = np.unique(data.codes(binder.over))
    elif isinstance(binder.over, ir.Listed):
        labels = [item for item in binder.over.items if isinstance(item, ir.Label)]
        codes = np.unique([members.code(item.text, item.span) for item in labels] or codes)
    if binder.index.set != data.clock:
        return codes
    if horizon := data.horizon(data.clock or ""):
        codes = codes[(codes >= horizon.start) & (codes < horizon.stop)]
    return np.setdiff1d(codes, [members.codes[label] for label in summary.failed_periods])


def _is_zero_where_absent(domain: ir.Domain, rule: Rule) -> bool:
    """The value is the mark 1, or a condition tests the value, or a factor of it, against zero."""
    if isinstance(rule.value, ir.Const):
        return bool(domain.conditions) and rule.value.value == 1
    factors = [_shape(factor, rule.domain) for factor in _factors(rule.value)]
    return any(
        (tested := [_shape(factor, domain) for factor in _factors(side)])
        and all(factor in factors for factor in tested)
        for condition in domain.conditions
        for side in _tested_against_zero(condition)
    )


def _tested_against_zero(condition: ir.Expr) -> Iterator[ir.Expr]:
    if isinstance(condition, ir.Logic) and condition.operator == "and":
        for operand in condition.operands:
            yield from _tested_against_zero(operand)
    elif isinstance(condition, ir.Compare) and condition.operator in ("<", ">", "!="):
        for side, other in ((condition.left, condition.right), (condition.right, condition.left)):
            if isinstance(other, ir.Const) and abs(other.value) <= _TOLERANCE:
                yield side


def _factors(expr: ir.Expr) -> list[ir.Expr]:
    """The parts that make it zero if they are."""
    if isinstance(expr, ir.Binary) and expr.operator in ("*", "/"):
        return _factors(expr.left) + (_factors(expr.right) if expr.operator == "*" else [])
    if isinstance(expr, ir.Function) and expr.name == "abs":
        return _factors(expr.arguments[0])
    return [] if isinstance(expr, ir.Const) else [expr]


def _shape(part: Any, domain: ir.Domain) -> Any:
    """Equal for expressions that are written alike."""
    if isinstance(part, ir.Expr):
        own = (getattr(part, item.name) for item in fields(part) if item.name != "span")
        return type(part), *(_shape(value, domain) for value in own)
    if isinstance(part, tuple):
        return tuple(_shape(item, domain) for item in part)
    if isinstance(part, ir.Index):
        return domain.indices.index(part) if part in domain.indices else part.name
    return part
