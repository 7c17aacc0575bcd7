"""Checks an expression's names, types and units, and turns it into the checked form."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mktdsl.diagnostics import ModelError, each, error
from mktdsl.semantics import ir, measure, members, references, sets
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, measured, quoted
from mktdsl.semantics.model import LITERAL, TRUTH, Type
from mktdsl.semantics.units import ONE
from mktdsl.syntax import tree as t

_MOST_RECHECKS = 200


@contextmanager
def _counted(node: t.Node, context: Context) -> Iterator[None]:
    """A step in an index, and the middle of `a < b < c`, are checked twice, so nesting them doubles the work."""
    counts, key = context.symbols.rechecks, (context.scope, id(node))
    outermost = not counts
    counts[key] = counts.get(key, 0) + 1
    try:
        if counts[key] > _MOST_RECHECKS and isinstance(node, t.Sum | t.Comparison):
            hint = "name its parts with `param` or `expr`"
            raise ModelError(error("too-deep", "this is nested too deep", context.at(node), hint))
        yield
    finally:
        if outermost:
            counts.clear()


def check(node: t.Node, context: Context) -> Typed:
    handler = _HANDLERS.get(type(node))
    if handler is not None:
        with _counted(node, context):
            return handler(node, context)
    if isinstance(node, t.Text):
        message = f"{quoted(node.span)} is a label, but no member of a set is expected here"
        hint = "a parameter holds labels if its type is a set: `set fuel : open; param plant.fuel : fuel;`"
        raise context.mistake(node, message, hint)
    if isinstance(node, t.List | t.Map):
        raise context.mistake(node, "a list or a map stands only as the whole value of a parameter")
    raise context.mistake(node, f"{quoted(node.span)} is a set, but a value is expected here")


def number(node: t.Node, context: Context) -> Typed:
    value = check(node, context)
    if value.type.kind == "truth":
        hint = f"write `if {node.span.text} then 1 else 0`" if len(node.span.text) < 40 else None
        raise context.mistake(node, f"{quoted(node.span)} is a truth value, not a number", hint)
    return members.as_number(value, node, context) if value.type.kind == "member" else value


def pure_number(node: t.Node, context: Context, name: str) -> ir.Expr:
    return measure.assign(number(node, context), measured(ONE), name)


def truth(node: t.Node, context: Context, hint: str | None = None) -> ir.Expr:
    value = check(node, replace(context, declared_unit=None))
    if value.type.kind != "truth":
        hint = hint or "compare it with something, or declare it `: bool`"
        raise context.mistake(node, f"{quoted(node.span)} is a {value.type.kind}, not a truth value", hint)
    return value.expr


def conditions(node: t.Node, context: Context) -> tuple[ir.Expr, ...]:
    """A `where` as the conditions that its `and`s join."""
    return conjuncts(truth(node, context))


def conjuncts(expr: ir.Expr) -> tuple[ir.Expr, ...]:
    if isinstance(expr, ir.Logic) and expr.operator == "and":
        return tuple(part for operand in expr.operands for part in conjuncts(operand))
    return (expr,)


def value_for(node: t.Node, target: Type, name: str, context: Context) -> ir.Expr:
    """An expression as the value of something declared with the type `target`."""
    if target.set is not None:
        return members.member(node, target.set, context)
    if target.kind == "truth":
        return truth(node, context)
    return measure.assign(number(node, replace(context, declared_unit=target.unit)), target, name)


def alike(values: list[Typed], context: Context, chosen: bool = False) -> tuple[list[ir.Expr], Type]:
    """Numbers that are added, or `chosen` between by an `if`."""
    declared = context.declared_unit if chosen or context.bare_coefficients else None
    return measure.alike(measure.in_declared_unit(values, declared))


def _number(node: t.Number, context: Context) -> Typed:
    if node.unit is None:
        return Typed(ir.Const(context.at(node), node.value), LITERAL)
    word = node.unit.text
    if node.span.text == node.text + word and (word in context.bound or context.declared(word)):
        hint = f"write `{node.text} * {word}` for a product, and `{node.text} {word}` for a unit"
        raise context.mistake(node, f"{quoted(node.span)} could be a product or a number with a unit", hint)
    unit = context.unit(node.unit)
    return Typed(ir.Const(context.at(node), node.value * unit.scale), measured(unit))


def _sum(node: t.Sum, context: Context) -> Typed:
    terms, shared = alike(each(node.operands, lambda operand: number(operand, context)), context)
    signs = ("+", *node.operators)
    signed = [measure.scaled(term, -1 if sign == "-" else 1) for term, sign in zip(terms, signs, strict=True)]
    return Typed(measure.add(signed, context.at(node)), shared)


def _product(node: t.Product, context: Context) -> Typed:
    value, *factors = each(node.operands, lambda operand: number(operand, context))
    whole = context.at(node)
    for at, (symbol, factor) in enumerate(zip(node.operators, factors, strict=True), 1):
        end = whole.end if at == len(factors) else node.operands[at].span.end
        value = measure.multiply(
            symbol, value, factor, type(whole)(whole.source, whole.start, end, whole.via)
        )
    return value


def _power(node: t.Power, context: Context) -> Typed:
    base, exponent = each((node.base, node.exponent), lambda operand: number(operand, context))
    return measure.power(base, exponent, context.at(node))


def _negative(node: t.Negative, context: Context) -> Typed:
    value = number(node.operand, context)
    return Typed(measure.scaled(value.expr, -1, context.at(node)), value.type)


def _comparison(node: t.Comparison, context: Context) -> Typed:
    pairs = zip(node.operators, node.operands, node.operands[1:], strict=False)
    parts = each(pairs, lambda pair: _compare(pair[0], pair[1], pair[2], node, context))
    return Typed(parts[0] if len(parts) == 1 else ir.Logic(context.at(node), "and", tuple(parts)), TRUTH)


def _compare(operator: str, left: t.Node, right: t.Node, at: t.Node, context: Context) -> ir.Expr:
    if (compared := members.compare(operator, left, right, at, context)) is not None:
        return compared
    values = each((left, right), lambda side: check(side, context))
    if operator in ("==", "!=") and all(value.type.kind == "truth" for value in values):
        return ir.Compare(context.at(at), operator, values[0].expr, values[1].expr)
    pairs = zip(values, (left, right), strict=True)
    sides, _ = measure.alike([v if v.type.kind == "number" else number(side, context) for v, side in pairs])
    return ir.Compare(context.at(at), operator, sides[0], sides[1])


def _logic(node: t.Logic, context: Context) -> Typed:
    operands = each(node.operands, lambda operand: truth(operand, context))
    return Typed(ir.Logic(context.at(node), node.operators[0], tuple(operands)), TRUTH)


def _not(node: t.Not, context: Context) -> Typed:
    return Typed(ir.Not(context.at(node), truth(node.operand, context)), TRUTH)


def _within(node: t.Within, context: Context) -> Typed:
    root = members.set_of(node.member, context)
    declared = sets.find(node.collection, context)
    own = context.symbols.set(declared).root if declared else None
    if own and root and own != root and not members.convertible(own, root, context):
        root = own
    domain = sets.collection(node.collection, root, context)
    root = domain.indices[0].set
    if root is None:
        value = pure_number(node.member, context, "a member")
    else:
        value = members.member(node.member, root, context, bound=isinstance(node.member, t.Sum))
    return Typed(ir.Within(context.at(node), value, domain), TRUTH)


def _conditional(node: t.Conditional, context: Context) -> Typed:
    span, branches = context.at(node), (node.then, node.otherwise)
    plain = [branch for branch in branches if isinstance(branch, t.Name | t.Dot | t.Text)]
    root = members.set_of(node, context) if len(plain) == 2 else None
    if root is not None and not context.symbols.model.sets[root].counted:
        return Typed(members.member(node, root, context), Type("member", set=root))
    condition, then, otherwise = each(
        (node.condition, *branches),
        lambda part: Typed(truth(part, context), TRUTH) if part is node.condition else check(part, context),
    )
    if then.type.kind != "number" and then.type == otherwise.type:
        return Typed(ir.If(span, condition.expr, then.expr, otherwise.expr), then.type)
    pairs = zip((then, otherwise), branches, strict=True)
    values, shared = alike(
        [v if v.type.kind == "number" else number(part, context) for v, part in pairs], context, chosen=True
    )
    return Typed(ir.If(span, condition.expr, values[0], values[1]), shared)


def _aggregate(node: t.Aggregate, context: Context) -> Typed:
    span = context.at(node)
    domain, inner = sets.domain(node.indices, node, context)
    if node.operator not in ("count", "any", "all") and node.term is not None:
        term = number(node.term, inner)
        return Typed(ir.Aggregate(span, node.operator, domain, term.expr), term.type)
    if node.term is None and node.operator == "all":
        raise context.mistake(node, "`all` needs a condition after its index list")
    counts_all = node.term is None or (node.operator == "count" and node.term == t.Number(span, "1"))
    hint = (
        "a condition goes inside the brackets: `count(... where ...)`" if node.operator == "count" else None
    )
    test = ir.Const(span, True) if counts_all or node.term is None else truth(node.term, inner, hint)
    return Typed(
        ir.Aggregate(span, node.operator, domain, test), LITERAL if node.operator == "count" else TRUTH
    )


def _reference(node: t.Node, context: Context) -> Typed:
    return references.reference(node, context)


_HANDLERS: dict[type, Callable[[Any, Context], Typed]] = {
    t.Number: _number,
    t.Sum: _sum,
    t.Product: _product,
    t.Power: _power,
    t.Negative: _negative,
    t.Comparison: _comparison,
    t.Logic: _logic,
    t.Not: _not,
    t.Within: _within,
    t.Conditional: _conditional,
    t.Aggregate: _aggregate,
    t.Name: _reference,
    t.Dot: _reference,
    t.Index: _reference,
    t.Call: _reference,
}
