"""Arithmetic, comparison and choice. A result that is not a number is reported where it arises."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import algebra, domains
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.frame import Frame, pick, spread
from mktdsl.data.keyed import Codes
from mktdsl.semantics import ir

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator

# Conversions between units leave errors in the last digits, which must not tip a comparison or a `ceil`.
_ROUNDING = 1e-12


def _near_whole(value: Any) -> Any:
    whole = np.rint(value)
    return np.where(np.isclose(value, whole, rtol=_ROUNDING, atol=0), whole, value)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "mod": np.mod,
    "sqrt": np.sqrt,
    "ceil": lambda value: np.ceil(_near_whole(value)),
    "floor": lambda value: np.floor(_near_whole(value)),
    "round": lambda value: np.copysign(np.floor(_near_whole(np.abs(value) + 0.5)), value),
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
}
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def _computed(
    evaluator: Evaluator, expr: ir.Expr, frame: Frame, work: Callable[..., Any], values: list[Any]
) -> Any:
    try:
        return work(*values)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            result = work(*values)
        plain = [value.constant if isinstance(value, Polynomial) else value for value in values]
        result = result.constant if isinstance(result, Polynomial) else result
        finite = reduce(np.logical_and, map(np.isfinite, plain))
        good = ~np.isnan(result) & (np.isfinite(result) | ~finite)

        def why(row: int) -> str:
            return "has no finite value with " + " and ".join(f"{pick(value, row):g}" for value in plain[:4])

        evaluator.require(good & ~np.all(good), "no-value", expr, frame, why)
        raise


def add(evaluator: Evaluator, expr: ir.Add, frame: Frame) -> Any:
    values = [evaluator.value(term, frame) for term in expr.terms]
    return _computed(evaluator, expr, frame, lambda *terms: algebra.add(terms, frame.size), values)


def binary(evaluator: Evaluator, expr: ir.Binary, frame: Frame) -> Any:
    left, right = evaluator.value(expr.left, frame), evaluator.value(expr.right, frame)
    if expr.operator == "/":
        hint = "rule it out with `if` or `where`"
        evaluator.require(right != 0, "no-value", expr, frame, lambda _: "divides by zero", hint)
        if not isinstance(left, Polynomial):
            return _computed(evaluator, expr, frame, np.divide, [left, right])
        right = 1 / right
    elif expr.operator == "^":
        if isinstance(left, Polynomial):
            return left if right == 1 else algebra.multiply(left, left)
        return _computed(evaluator, expr, frame, np.power, [left, right])
    if isinstance(left, Polynomial) != isinstance(right, Polynomial):
        factor = right if isinstance(left, Polynomial) else left
        evaluator.require(
            ~np.isinf(factor), "no-value", expr, frame, lambda _: "multiplies a variable by infinity"
        )
    return _computed(evaluator, expr, frame, algebra.multiply, [left, right])


def function(evaluator: Evaluator, expr: ir.Function, frame: Frame) -> Any:
    values = [evaluator.value(argument, frame) for argument in expr.arguments]
    return _computed(evaluator, expr, frame, _FUNCTIONS[expr.name], values)


def compare(evaluator: Evaluator, expr: ir.Compare, frame: Frame) -> Any:
    if expr.set is not None and expr.operator in ("==", "!="):
        left, right = evaluator.comparable(expr.left, frame, -1), evaluator.comparable(expr.right, frame, -2)
    else:
        left, right = evaluator.value(expr.left, frame), evaluator.value(expr.right, frame)
    result = _COMPARISONS[expr.operator](left, right)
    if (
        expr.set is not None
        or left.dtype.kind == "b"
        or any(np.ndim(s) == 0 and s == 0 for s in (left, right))
    ):
        return result
    with np.errstate(all="ignore"):
        equal = np.abs(left - right) < _ROUNDING * np.minimum(np.abs(left), np.abs(right))
    return result | equal if expr.operator in ("==", "<=", ">=") else result & ~equal


def mask(rows: Codes | None, size: int) -> Any:
    if rows is None:
        return np.True_
    found = np.zeros(size, bool)
    found[rows] = True
    return found


def logic(evaluator: Evaluator, expr: ir.Logic, frame: Frame) -> Any:
    if expr.operator == "and":
        return mask(domains.holding(evaluator, frame, expr.operands), frame.size)
    return ~mask(
        domains.holding(evaluator, frame, [ir.Not(item.span, item) for item in expr.operands]), frame.size
    )


def negation(evaluator: Evaluator, expr: ir.Not, frame: Frame) -> Any:
    return np.logical_not(evaluator.value(expr.operand, frame))


def within(evaluator: Evaluator, expr: ir.Within, frame: Frame) -> Any:
    (index,) = expr.domain.indices
    values = spread(evaluator.comparable(expr.member, frame, -1), frame.size)
    rows = np.arange(frame.size)
    if index.set is not None:
        rows = np.flatnonzero((values >= 0) & (values < len(evaluator.data.members(index.set))))
    inside = (
        domains.containing(evaluator, frame.take(rows, {index: values[rows]}), expr.domain)
        if len(rows)
        else None
    )
    return mask(rows if inside is None else rows[inside], frame.size)


def conditional(evaluator: Evaluator, expr: ir.If, frame: Frame) -> Any:
    """Each branch is evaluated only for the rows that take it."""
    condition = evaluator.value(expr.condition, frame)
    if np.all(condition) or not np.any(condition):
        return evaluator.value(expr.then if np.all(condition) else expr.otherwise, frame)
    sides = [np.flatnonzero(condition), np.flatnonzero(~condition)]
    values = [
        evaluator.value(branch, frame.take(rows))
        for branch, rows in zip((expr.then, expr.otherwise), sides, strict=True)
    ]
    if any(isinstance(value, Polynomial) for value in values):
        return algebra.add(
            [algebra.total(v, rows, frame.size) for v, rows in zip(values, sides, strict=True)], frame.size
        )
    result = np.empty(frame.size, np.result_type(*values))
    result[sides[0]], result[sides[1]] = values
    return result
