"""Tells a report that leaves out its zeros from one that has no value where it has no row."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import domains
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.frame import Frame
from mktdsl.data.keyed import Codes
from mktdsl.diagnostics import AlreadyReported, Findings
from mktdsl.results.schema import time_position
from mktdsl.results.summary import Summary
from mktdsl.semantics import ir
from mktdsl.semantics.expressions import conjuncts
from mktdsl.semantics.model import Quantity, Rule

if TYPE_CHECKING:
    from mktdsl.compiler.dataset import Dataset

# For each report that leaves out its zeros, the solved periods that it runs over; none if it has no period.
Zeros = Mapping[str, Codes]
_TOLERANCE = 1e-6
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "!=": operator.ne}


def left_out_zeros(data: Dataset, summary: Summary) -> Zeros:
    found = {
        name: _zero_periods(data, data.model.quantities[key], summary)
        for name, key in data.model.reports.items()
    }
    return {name: periods for name, periods in found.items() if periods is not None}


def _zero_periods(data: Dataset, quantity: Quantity, summary: Summary) -> Codes | None:
    """None unless the value is the mark 1, or a condition tests the value, or a factor of it, against zero."""
    domain, rules = quantity.domain, quantity.rules
    if quantity.role != "expr" or not rules or not domain.conditions:
        return None
    if all(isinstance(rule.value, ir.Const) and rule.value.value == 1 for rule in rules):
        unit = data.heading(quantity).unit
        return None if unit and unit.dimension else _periods(data, quantity, summary, [])
    conditions = [part for condition in domain.conditions for part in conjuncts(condition)]
    others = [item for item in conditions if not all(_drops_zeros(item, domain, rule) for rule in rules)]
    guards_division = any(_guards_division(item, domain, rule) for item in conditions for rule in rules)
    if guards_division or len(others) == len(conditions):
        return None
    return _periods(data, quantity, summary, others)


def _periods(data: Dataset, quantity: Quantity, summary: Summary, conditions: list[ir.Expr]) -> Codes | None:
    """The solved periods that meet the conditions; None if those depend on the entry or on the solution."""
    if (at := time_position(data.heading(quantity))) is None:
        return np.zeros(0, np.intp)
    binder = quantity.domain.binders[at]
    timely = tuple(item for item in conditions if binder.index in item.free)
    chosen = ir.Domain(binder.span, (binder,), timely)
    if any(part.free - {binder.index} or not data.is_data(part) for part in (binder.over, *timely)):
        return None
    evaluator, codes = Evaluator(data, Findings()), None
    with suppress(AlreadyReported), evaluator.task():
        codes = np.unique(domains.expand(evaluator, Frame(1), chosen)[0][binder.index])
    if codes is None or evaluator.gaps:
        return None
    if binder.index.set != data.clock:
        return codes
    if horizon := data.horizon(data.clock or ""):
        codes = codes[(codes >= horizon.start) & (codes < horizon.stop)]
    members = data.members(data.clock or "")
    return np.setdiff1d(codes, [members.codes[label] for label in summary.failed_periods])


def _drops_zeros(condition: ir.Expr, domain: ir.Domain, rule: Rule) -> bool:
    tested = _tested_against_zero(condition, domain)
    factors = [_shape(factor, rule.domain) for factor in _factors(rule.value)]
    return bool(tested) and all(factor in factors for factor in tested)


def _guards_division(condition: ir.Expr, domain: ir.Domain, rule: Rule) -> bool:
    divisions = (part for part in ir.walk(rule.value) if isinstance(part, ir.Binary) and part.operator == "/")
    tested = _tested_against_zero(condition, domain)
    return any(_shape(factor, rule.domain) in tested for part in divisions for factor in _factors(part.right))


def _tested_against_zero(condition: ir.Expr, domain: ir.Domain) -> list[Any]:
    """The shapes of the factors of what a condition compares with about zero, if zero itself fails the test."""
    if not isinstance(condition, ir.Compare) or condition.operator not in _TESTS:
        return []
    left, right, holds = condition.left, condition.right, _TESTS[condition.operator]
    if isinstance(right, ir.Const) and abs(right.value) <= _TOLERANCE and not holds(0, right.value):
        return [_shape(factor, domain) for factor in _factors(left)]
    if isinstance(left, ir.Const) and abs(left.value) <= _TOLERANCE and not holds(left.value, 0):
        return [_shape(factor, domain) for factor in _factors(right)]
    return []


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
