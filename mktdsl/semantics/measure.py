"""Arithmetic on checked values: how units combine, and where a bare number takes its neighbour's unit."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from mktdsl.diagnostics import ModelError, Span, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import BARE, LITERAL, RATIO, UNCHECKED, Type
from mktdsl.semantics.units import BUILT_IN, HOUR, ONE, Unit

_OPERATIONS = {"*": operator.mul, "/": operator.truediv, "^": math.pow}


class Typed(NamedTuple):
    expr: ir.Expr
    type: Type


def measured(unit: Unit) -> Type:
    return Type("number", unit)


def binary(symbol: str, left: ir.Expr, right: ir.Expr, span: Span) -> ir.Expr:
    """Constants are folded; one that has no value is left for the evaluator to report."""
    if isinstance(left, ir.Const) and isinstance(right, ir.Const):
        try:
            value = _OPERATIONS[symbol](left.value, right.value)
        except (ArithmeticError, ValueError):
            value = math.nan
        if math.isfinite(value) or (math.isinf(value) and math.inf in (abs(left.value), abs(right.value))):
            return ir.Const(span, value)
    return ir.Binary(span, symbol, left, right)


def scaled(expr: ir.Expr, factor: float, span: Span | None = None) -> ir.Expr:
    return expr if factor == 1 else binary("*", ir.Const(expr.span, factor), expr, span or expr.span)


def add(terms: Sequence[ir.Expr], span: Span) -> ir.Expr:
    if all(isinstance(term, ir.Const) for term in terms):
        total = sum(term.value for term in terms if isinstance(term, ir.Const))
        if math.isfinite(total):
            return ir.Const(span, total)
    return ir.Add(span, tuple(terms))


def quoted(span: Span) -> str:
    text = " ".join(span.text.split())
    return f"`{text}`" if len(text) <= 50 else f"`{text[:47]}...`"


def _described(unit: Unit) -> str:
    return f"in {unit}" if unit.dimension else "a pure number"


def _mismatch(value: ir.Expr, unit: Unit, other: str, wanted: Unit, declared: bool = False) -> ModelError:
    lacking = (wanted / unit).dimension
    hint = None
    about_time = lacking in (HOUR.dimension, (HOUR**-1).dimension)
    if isinstance(value, ir.Const) and wanted.dimension and (declared or not about_time):
        hint = f"write it in {wanted}, or in a unit that converts to it"
    elif lacking == HOUR.dimension:
        hint = f"multiply {quoted(value.span)} by a time, such as `duration(t)`"
    elif lacking == (HOUR**-1).dimension and not wanted.dimension:
        hint = "divide the time in it by `duration(t)`, to get a number of periods"
    elif lacking == (HOUR**-1).dimension:
        hint = f"{other} may lack its `* duration(t)`, or {quoted(value.span)} a division by it"
    elif unit.dimension:
        hint = f"a factor in {(wanted / unit).base()} is lacking; a number in a product writes its unit"
    message = f"{quoted(value.span)} is {_described(unit)}, but {other} is {_described(wanted)}"
    return ModelError(error("units", message, value.span, hint))


def alike(values: Sequence[Typed]) -> tuple[list[ir.Expr], Type]:
    """Numbers that are added, compared or chosen between, and the type that they share."""
    known = [(value.expr, value.type.unit) for value in values if value.type.unit is not None]
    if not known:
        bare = all(value.type.bare for value in values)
        literal = RATIO if any(value.type.converted for value in values) else LITERAL
        shared = literal if all(value.type.literal for value in values) else BARE if bare else UNCHECKED
        return [value.expr for value in values], shared
    first, unit = known[0]
    for expr, other in known[1:]:
        if other.dimension != unit.dimension:
            raise _mismatch(expr, other, quoted(first.span), unit)
    shared = replace(measured(unit), derived=all(value.type.derived for value in values if value.type.unit))
    for value in values if unit.dimension else ():
        kind, size = value.type, abs(value.expr.value) if isinstance(value.expr, ir.Const) else 1
        if kind.bare and 0 < size < math.inf:
            kind = replace(shared, adopted=value.expr.span)
        for _, other in known if kind.adopted else ():
            _refuse_two_scales(kind, other)
        shared = kind if kind.adopted and shared.derived else shared
    return [_beside(value, unit) for value in values], shared


def _refuse_two_scales(kind: Type, other: Unit) -> None:
    if kind.adopted and kind.unit and not math.isclose(kind.unit.scale, other.scale):
        message = f"{quoted(kind.adopted)} has no unit, and could be in {kind.unit} or in {other}"
        raise ModelError(error("units", message, kind.adopted, "give it its unit"))


def _beside(value: Typed, unit: Unit) -> ir.Expr:
    """A bare number takes the unit beside it. Beside `%` it is a share, as in `1 - share` and `2 + share`."""
    if not value.type.bare or not (unit.dimension or _written(value)):
        return value.expr
    if unit.dimension or unit.scale != BUILT_IN["%"].scale:
        return scaled(value.expr, unit.scale)
    if isinstance(value.expr, ir.Const) and 2 < abs(number := value.expr.value) < math.inf:
        message = f"beside a percentage, {quoted(value.expr.span)} would be {100 * number:g} %"
        raise ModelError(error("units", message, value.expr.span, f"write its unit, as in `{number:g} %`"))
    return value.expr


def _written(value: Typed) -> bool:
    """A number as it is written, or a choice between such numbers."""

    def constant(expr: ir.Expr) -> bool:
        if isinstance(expr, ir.If):
            return constant(expr.then) and constant(expr.otherwise)
        return isinstance(expr, ir.Const)

    return constant(value.expr) and not value.type.converted


def in_declared_unit(values: Sequence[Typed], declared: Unit | None) -> list[Typed]:
    """Bare numbers take the declared unit, and not that of a quantity of its kind beside them."""
    beside = next((value.type.unit for value in values if value.type.unit is not None), None)
    if not (declared and beside and declared.dimension) or beside.dimension != declared.dimension:
        return list(values)
    if beside.scale == declared.scale:
        return list(values)
    return [
        Typed(scaled(value.expr, declared.scale), measured(declared)) if value.type.bare else value
        for value in values
    ]


def assign(value: Typed, target: Type, name: str) -> ir.Expr:
    """A number as the value of something declared with `target`'s unit."""
    if target.unit is None:
        return value.expr
    if value.type.unit is not None and value.type.unit.dimension != target.unit.dimension:
        raise _mismatch(value.expr, value.type.unit, name, target.unit, declared=True)
    _refuse_two_scales(value.type, target.unit)
    # A computed ratio that is reported in % is converted; only a written number is already in %.
    adopts = value.type.bare and (target.unit.dimension or _written(value))
    return scaled(value.expr, target.unit.scale if adopts else 1)


def refuse_unclear_scale(value: Typed, target: Type, written: Unit | None, name: str) -> None:
    """For the value of a parameter or an input. `written` is the unit of its own value, where it declares none."""
    if not value.type.bare or value.type.converted:
        return
    size = abs(value.expr.value) if isinstance(value.expr, ir.Const) else None
    if written and size not in (0, math.inf) and (written.dimension or size is None or size >= 1):
        message = (
            f"{quoted(value.expr.span)} has no unit, and {name} declares none but was given in {written}"
        )
        hint = f"write the unit here too, or declare {name} with `: {written}`"
        raise ModelError(error("units", message, value.expr.span, hint))
    if target.unit != BUILT_IN["%"] or value.type.literal or _written(value):
        return
    if not any(isinstance(part, ir.Binary) and part.operator == "/" for part in ir.walk(value.expr)):
        message = f"{quoted(value.expr.span)} has no unit, so for {name} it could be a share or a percentage"
        hint = "declare what it reads with `: %` if 50 is a half, or with `: 1` if 0.5 is"
        raise ModelError(error("units", message, value.expr.span, hint))


def multiply(symbol: str, left: Typed, right: Typed, span: Span) -> Typed:
    return Typed(binary(symbol, left.expr, right.expr, span), _product_type(symbol, left.type, right.type))


def _product_type(symbol: str, left: Type, right: Type) -> Type:
    def pure(side: Type) -> bool:
        return side.literal or (side.unit is not None and not side.unit.dimension)

    if pure(left) and pure(right):
        return (
            LITERAL if left == right == LITERAL else RATIO if left.literal or right.literal else measured(ONE)
        )
    if pure(right):
        return left
    if pure(left) and (symbol == "*" or right.unit is None):
        return right
    first = ONE if pure(left) else left.unit
    if first is None or right.unit is None:
        return BARE if left.bare and right.bare else UNCHECKED
    return Type("number", (first * right.unit if symbol == "*" else first / right.unit).base(), derived=True)


def power(base: Typed, exponent: Typed, span: Span) -> Typed:
    assign(exponent, measured(ONE), "an exponent")
    expr = binary("^", base.expr, exponent.expr, span)
    if base.type.unit is None:
        return Typed(expr, base.type)
    if isinstance(exponent.expr, ir.Const) and abs(exponent.expr.value) < 100:
        return Typed(
            expr, measured(base.type.unit.base() ** Fraction(exponent.expr.value).limit_denominator(12))
        )
    assign(base, measured(ONE), "the base of a power that is not a written number")
    return Typed(expr, measured(ONE))
