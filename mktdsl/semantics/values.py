"""The right side of a data statement: a formula, a function's body, a list or a map."""

from __future__ import annotations

from dataclasses import replace

from mktdsl.diagnostics import ModelError, each, error
from mktdsl.semantics import expressions, ir, measure, members
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, quoted
from mktdsl.semantics.model import BARE, Entry, Position, Quantity, Rule, Type
from mktdsl.semantics.units import Unit
from mktdsl.syntax import tree as t

Key = ir.Label | Position | None


def with_arguments(
    quantity: Quantity, written: tuple[t.Argument, ...], context: Context, measured_as_declared: bool
) -> tuple[tuple[ir.Index, ...], Context]:
    """Bring a function's arguments in reach: with their units, or as bare numbers in those units."""
    indices = []
    for argument, kind in zip(written, quantity.arguments or (), strict=True):
        indices.append(ir.Index(argument.name.text, kind.set))
        value: ir.Expr = ir.IndexRef(context.at(argument), indices[-1])
        if kind.unit is not None and not measured_as_declared:
            value, kind = measure.scaled(value, 1 / kind.scale), BARE
        context = context.binding(argument.name.text, Typed(value, kind))
    return tuple(indices), context


def given(quantity: Quantity, node: t.Node, context: Context) -> ir.Expr:
    return of_type(quantity.type, quantity.written_unit, f"`{quantity.name}`", node, context)


def of_type(kind: Type, written: Unit | None, name: str, node: t.Node, context: Context) -> ir.Expr:
    """The value of a parameter or of a template's input."""
    if kind.kind != "number":
        return expressions.value_for(node, kind, name, context)
    value = expressions.number(node, replace(context, declared_unit=kind.unit))
    measure.refuse_unclear_scale(value, kind, written, name)
    return measure.assign(value, kind, name)


def rule(
    quantity: Quantity,
    domain: ir.Domain,
    arguments: tuple[t.Argument, ...] | None,
    node: t.Node,
    context: Context,
) -> Rule:
    span, level, name = context.at(node), context.scope.level, f"`{quantity.name}`"
    if arguments is None:
        return Rule(domain, given(quantity, node, context), span, level)
    if len(arguments) != len(quantity.arguments or ()):
        count = len(quantity.arguments or ())
        message = f"{name} takes {count or 'no'} argument{'s' * (count != 1)}, not {len(arguments)}"
        raise ModelError(error("indices", message, context.at(arguments[0])))
    # A curve is often written with bare coefficients, as in `1.7e-5 * f^2 + 8.2`. So a body whose
    # units do not work out is read again with its arguments as bare numbers in their declared units.
    context = replace(context, declared_unit=quantity.type.unit, bare_coefficients=True)
    try:
        indices, inner = with_arguments(quantity, arguments, context, measured_as_declared=True)
        value = expressions.number(node, inner) if quantity.type.kind == "number" else None
        if value is not None and value.type.unit is not None and quantity.type.unit is not None:
            return Rule(domain, measure.assign(value, quantity.type, name), span, level, indices)
    except ModelError as failure:
        if any(item.code != "units" for item in failure.diagnostics):
            raise
    indices, inner = with_arguments(quantity, arguments, context, measured_as_declared=False)
    return Rule(domain, expressions.value_for(node, quantity.type, name, inner), span, level, indices)


def add_entries(
    quantity: Quantity, keys: list[Key], node: t.Node, context: Context, taken: frozenset[int] = frozenset()
) -> None:
    """A list runs along the first index that is neither fixed in `keys` nor `taken`, and a map is keyed by it."""
    span = context.at(node)
    if not isinstance(node, t.List | t.Map):
        value = given(quantity, node, replace(context, bound={}))
        quantity.entries.append(Entry(tuple(keys), value, span, context.scope.level))
        return
    axis = next((at for at, key in enumerate(keys) if key is None and at not in taken), None)
    root = None if axis is None else quantity.domain.indices[axis].set
    if axis is None or root is None:
        kind = "list" if isinstance(node, t.List) else "map"
        raise ModelError(
            error("indices", f"`{quantity.name}` has no index left for this {kind} to run along", span)
        )
    parts: list[tuple[Key, t.Node]]
    if isinstance(node, t.List):
        if not node.items:
            raise ModelError(error("list-length", "this list is empty", span))
        parts = [(Position(at, len(node.items), span), item) for at, item in enumerate(node.items)]
    else:
        parts = [(label(key, root, context), item) for key, item in node.entries]

    def add(key: Key, item: t.Node) -> None:
        add_entries(quantity, [*keys[:axis], key, *keys[axis + 1 :]], item, context, taken)

    each(parts, lambda part: add(*part))


def label(node: t.Node, root: str, context: Context) -> ir.Label:
    node, context = context.follow(node)
    text = members.label_text(node)
    if text is None:
        hint = 'a label that is not a plain name is quoted, as in `"DE-LU"`'
        raise context.mistake(node, f"{quoted(node.span)} is not a label", hint)
    return ir.Label(context.at(node), root, text)
