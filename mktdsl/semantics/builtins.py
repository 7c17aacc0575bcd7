"""The language's own functions."""

from __future__ import annotations

from collections.abc import Callable
from zoneinfo import ZoneInfo

from mktdsl.diagnostics import ModelError, each, error, suggest
from mktdsl.semantics import expressions, ir, measure, members, references, sets, tabular
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, measured, quoted
from mktdsl.semantics.model import LITERAL, TRUTH, UNCHECKED, Type
from mktdsl.semantics.units import HOUR
from mktdsl.syntax import tree as t

CALENDAR = ("year", "month", "day", "weekday", "hour")


def applies(node: t.Call, context: Context) -> bool:
    """A call by a plain name is to a built-in function, unless the model declares a function of that name."""
    if not isinstance(node.target, t.Name):
        return False
    declared = context.declared(node.target.text)
    if declared is None:
        return node.target.text not in context.symbols.program.doubtful or node.target.text in NAMES
    beyond_reach = context.scope.library and not declared.scope.library
    return node.target.text in NAMES and (beyond_reach or getattr(declared.node, "arguments", None) is None)


def call(node: t.Call, context: Context) -> Typed:
    name = node.target.span.text
    if name in tabular.SIGNATURES:
        return tabular.call(name, node, context)
    if name == "_equated" and context.scope.template and len(node.arguments.items) == 1:
        return _equated(node, context.scope.template, context)
    if name not in _FUNCTIONS:
        visible = context.symbols.names.visible(context.scope)
        hint = suggest(name, [*NAMES, "sum", *visible], f"define it with `param {name}(x) = ...;`")
        raise ModelError(
            error("unknown-name", f"there is no function `{name}`", context.at(node.target), hint)
        )
    handler, least, most, usage = _FUNCTIONS[name]
    if not least <= len(node.arguments.items) <= most or node.arguments.where or node.columns:
        raise ModelError(error("indices", f"`{name}` is written `{name}({usage})`", context.at(node)))
    return handler(name, node, context)


def _numbers(node: t.Call, context: Context) -> list[Typed]:
    return each(node.arguments.items, lambda item: expressions.number(item, context))


def _same_unit(name: str, node: t.Call, context: Context) -> Typed:
    values, shared = expressions.alike(_numbers(node, context), context)
    return Typed(ir.Function(context.at(node), name, tuple(values)), shared)


def _whole(name: str, node: t.Call, context: Context) -> Typed:
    """Rounds in the unit that the value is declared in."""
    span, value = context.at(node), expressions.number(node.arguments.items[0], context)
    size: ir.Expr = ir.Const(span, value.type.scale)
    if len(node.arguments.items) == 2:
        digits = expressions.pure_number(node.arguments.items[1], context, "the number of decimals")
        size = measure.binary("/", size, measure.binary("^", ir.Const(span, 10.0), digits, span), span)
    whole = ir.Function(span, name, (measure.binary("/", value.expr, size, span),))
    return Typed(measure.binary("*", whole, size, span), value.type)


def _root(name: str, node: t.Call, context: Context) -> Typed:
    span, (value,) = context.at(node), _numbers(node, context)
    kind = measure.power(value, Typed(ir.Const(span, 0.5), LITERAL), span).type
    return Typed(ir.Function(span, name, (value.expr,)), kind)


def _pure(name: str, node: t.Call, context: Context) -> Typed:
    value = expressions.pure_number(node.arguments.items[0], context, f"the argument of `{name}`")
    return Typed(ir.Function(context.at(node), name, (value,)), LITERAL)


def _end(name: str, node: t.Call, context: Context) -> Typed:
    span, declared = context.at(node), sets.named(node.arguments.items[0], context)
    return Typed(
        ir.OfSet(span, name, ir.Named(span, declared.key, declared.root)), Type("member", set=declared.root)
    )


def _of_member(name: str, node: t.Call, context: Context) -> Typed:
    span, (item, *more) = context.at(node), node.arguments.items
    root = members.set_of(item, context)
    if root is None and name == "position":
        root = _set_with_label(item, context)
    clocks = [
        context.symbols.set(declared).key
        for declared in context.symbols.names.declared.values()
        if isinstance(declared.node, t.SetDeclaration) and declared.node.type == t.Name(span, "time")
    ]
    if name != "position" and root not in clocks and len(clocks) == 1:
        root = clocks[0]
    if root is None or (name != "position" and root not in clocks):
        wanted = "a member of a set" if name == "position" else "a member of a `time` set"
        raise context.mistake(item, f"`{name}` takes {wanted}, and {quoted(item.span)} is not one")
    timezone = _timezone(more[0], context) if more else "UTC"
    expr = ir.OfSet(span, name, ir.Named(span, root, root), members.member(item, root, context), timezone)
    return Typed(expr, measured(HOUR) if name == "duration" else LITERAL)


def _set_with_label(node: t.Node, context: Context) -> str | None:
    """The one set whose statements or declaration write a label."""
    symbols, text = context.symbols, members.label_text(context.follow(node)[0])
    found = set()
    for key, declared in symbols.names.declared.items():
        if isinstance(declared.node, t.SetDeclaration):
            value = declared.node.value
            items = (
                value.content.items if isinstance(value, t.Braces) else symbols.stated_members.get(key, [])
            )
            if text is not None and text in map(members.label_text, items):
                found.add(symbols.set(declared).root)
    return found.pop() if len(found) == 1 else None


def _timezone(node: t.Node, context: Context) -> str:
    node, context = context.follow(node)
    try:
        return ZoneInfo(node.text if isinstance(node, t.Text | t.Name) else "").key
    except (KeyError, ValueError, OSError):
        raise context.mistake(
            node, f"{quoted(node.span)} is not a time zone", 'write one like "Europe/Oslo"'
        ) from None


def _defined(_: str, node: t.Call, context: Context) -> Typed:
    item, context = context.follow(node.arguments.items[0])
    if not isinstance(item, t.Name | t.Dot | t.Index | t.Call):
        raise context.mistake(item, "`defined` takes a parameter or a variable, with its indices")
    return Typed(ir.Defined(context.at(node), references.resolve(item, context)[0]), TRUTH)


def _dual(_: str, node: t.Call, context: Context) -> Typed:
    item = node.arguments.items[0]
    ref, target = (
        references.resolve(item, context) if isinstance(item, t.Name | t.Dot | t.Index) else (None, None)
    )
    if ref is None or target is None or target.quantity.role != "constraint":
        raise context.mistake(item, f"`dual` takes a constraint, and {quoted(item.span)} is not one")
    symbols = target.symbols
    objectives = [
        symbols.quantity(declared)
        for declared in symbols.names.declared.values()
        if isinstance(declared.node, t.Objective) and not declared.node.second
    ]
    above, below = objectives[0].type.unit if objectives else None, target.quantity.type.unit
    kind = measured((above / below).base()) if above and below else UNCHECKED
    # The library is written for a maximum. Its prices keep their sign in a model that minimizes instead.
    sign = -1 if objectives and not objectives[0].maximize and context.scope.written_for_maximum else 1
    return Typed(
        measure.scaled(ir.Ref(context.at(node), ref.key, ref.keys, scenario=ref.scenario), sign), kind
    )


def _equated(node: t.Call, template: t.Template, context: Context) -> Typed:
    found = context.declared(node.arguments.items[0].span.text)
    return Typed(ir.Equated(context.at(node), found.key if found else "", template.span), TRUTH)


_Handler = Callable[[str, t.Call, Context], Typed]
_FUNCTIONS: dict[str, tuple[_Handler, int, int, str]] = {
    "abs": (_same_unit, 1, 1, "x"),
    "min": (_same_unit, 2, 1000, "a, b, ..."),
    "max": (_same_unit, 2, 1000, "a, b, ..."),
    "mod": (_same_unit, 2, 2, "x, divisor"),
    "sqrt": (_root, 1, 1, "x"),
    "ceil": (_whole, 1, 1, "x"),
    "floor": (_whole, 1, 1, "x"),
    "round": (_whole, 1, 2, "x) or round(x, decimals"),
    "first": (_end, 1, 1, "set"),
    "last": (_end, 1, 1, "set"),
    "position": (_of_member, 1, 1, "member"),
    "duration": (_of_member, 1, 1, "t"),
    "defined": (_defined, 1, 1, "name[indices]"),
    "dual": (_dual, 1, 1, "constraint[indices]"),
    **dict.fromkeys(("exp", "log", "sin", "cos"), (_pure, 1, 1, "x")),
    **dict.fromkeys(CALENDAR, (_of_member, 1, 2, 't, "Europe/Oslo"')),
}
NAMES = (*_FUNCTIONS, *tabular.SIGNATURES)
