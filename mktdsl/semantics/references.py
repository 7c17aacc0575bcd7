"""References to declared things: `x`, `x[i]`, `l.capacity[t]`, `l.loss(f)`, `other.flow[l, t]`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mktdsl.diagnostics import ModelError, Note, each, error, suggest
from mktdsl.semantics import builtins, expressions, ir, members, sets, unknown
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, quoted
from mktdsl.semantics.model import LITERAL, TRUTH, UNCHECKED, Quantity
from mktdsl.semantics.names import Declared
from mktdsl.syntax import tree as t

if TYPE_CHECKING:
    from mktdsl.semantics.symbols import Symbols

_CONSTANTS = {"inf": (math.inf, LITERAL), "true": (True, TRUTH), "false": (False, TRUTH)}


@dataclass(frozen=True)
class Target:
    """What a reference names. `owner` is the member before the dot, and `symbols` the scenario it is in."""

    declared: Declared
    symbols: Symbols
    owner: ir.Expr | None = None

    @property
    def quantity(self) -> Quantity:
        return self.symbols.quantity(self.declared)


def reference(node: t.Node, context: Context) -> Typed:
    node, context = context.follow(node)
    if isinstance(node, t.Text):
        return expressions.check(node, context)
    if isinstance(node, t.Name) and node.text in context.bound:
        value = context.bound[node.text]
        return Typed(replace(value.expr, span=context.at(node)), value.type)
    if isinstance(node, t.Name) and node.text in _CONSTANTS and not context.declared(node.text):
        return Typed(ir.Const(context.at(node), _CONSTANTS[node.text][0]), _CONSTANTS[node.text][1])
    if isinstance(node, t.Call) and builtins.applies(node, context):
        return builtins.call(node, context)
    ref, target = resolve(node, context)
    quantity = target.quantity
    if quantity.role in ("constraint", "require", "check"):
        hint = f"its shadow price is `dual({node.span.text})`" if quantity.role == "constraint" else None
        raise context.mistake(node, f"`{quantity.name}` is a {quantity.role}, not a value", hint)
    if isinstance(node, t.Call) and (inlined := _inline(ref, target, context)):
        return inlined
    return Typed(ref, quantity.type)


def resolve(node: t.Node, context: Context) -> tuple[ir.Ref, Target]:
    call = node if isinstance(node, t.Call) else None
    inner = call.target if call else node
    keys = inner.keys if isinstance(inner, t.Index) else ()
    head = inner.target if isinstance(inner, t.Index) else inner
    target = _target(*context.follow(head), len(keys))
    quantity = target.quantity
    if call is not None and quantity.arguments is None:
        hint = "indices go in square brackets" if quantity.domain.binders else None
        raise context.mistake(node, f"`{quantity.name}` is not a function", hint)
    values = _keys(keys, target, node, context)
    arguments = _arguments(call, quantity, node, context)
    if target.symbols is context.symbols:
        outside = context.scope.level if context.replacing == quantity.key and context.scope.level else None
        return ir.Ref(context.at(node), quantity.key, values, arguments, outside), target
    if arguments:
        raise context.mistake(
            node, "a function of another scenario cannot be called", "report its values there"
        )
    scenario = target.symbols.model.scenario
    context.symbols.model.needs.setdefault(scenario, set()).add(quantity.key)
    return ir.Ref(context.at(node), quantity.key, values, scenario=scenario), target


def _target(head: t.Node, context: Context, key_count: int) -> Target:
    if isinstance(head, t.Dot):
        return _dotted(head, context, key_count)
    if not isinstance(head, t.Name):
        raise context.mistake(
            head, f"{quoted(head.span)} cannot be indexed", "indices share one pair of brackets"
        )
    declared = context.declared(head.text)
    if head.text in context.bound and (declared is None or context.symbols.is_set(declared)):
        raise context.mistake(head, f"`{head.text}` is an index, and has no indices or arguments of its own")
    if declared is None:
        raise unknown.name(head, context)
    return _value(declared, head, context)


def _value(declared: Declared, node: t.Node, context: Context) -> Target:
    if context.symbols.is_set(declared):
        hint = f"go over its members with an index, as in `sum(x in {declared.name}) ...`"
        raise context.mistake(node, f"`{declared.name}` is a set, but a value is expected here", hint)
    return Target(declared, context.symbols)


def _scenario(node: t.Node, context: Context) -> Context | None:
    """The context of the scenario that a name stands for."""
    found = (
        context.declared(node.text) if isinstance(node, t.Name) and node.text not in context.bound else None
    )
    typed = found is not None and isinstance(found.node, t.Input) and context.symbols.is_alias(found)
    typed = typed and found is not None and found.node.type is not None
    node, context = context.follow(node)
    if not isinstance(node, t.Name | t.Text) or node.text in context.bound:
        return None
    if context.symbols.is_scenario(node.text):
        other = context.symbols.other(node.text, node)
        return Context(other, other.names.scopes[-1])
    if typed:
        hint = suggest(node.text, context.symbols.program.scenarios)
        raise ModelError(
            error("unknown-scenario", f"there is no scenario `{node.text}`", context.at(node), hint)
        )
    return None


def _dotted(head: t.Dot, context: Context, key_count: int) -> Target:
    owner, word = head.owner, head.name
    if (
        isinstance(owner, t.Dot)
        and not sets.find(owner, context)
        and (there := _scenario(owner.owner, context))
    ):
        return _dotted(t.Dot(head.span, owner.name, word), there, key_count)
    if declared_set := sets.find(owner, context):
        target = attribute(context.symbols.set(declared_set).root, word, context)
        in_reach = isinstance(owner, t.Name) and owner.text in context.bound
        if not in_reach or key_count == len(target.quantity.domain.binders):
            return target
    elif isinstance(owner, t.Name) and owner.text not in context.bound:
        if found := members.of_template(owner.text, word.text, context):
            return _value(found, head, context)
        if there := _scenario(owner, context):
            found = there.declared(word.text)
            if found is None:
                raise _not_in_scenario(word, there, context)
            return _value(found, head, there)
    if root := members.set_of(owner, context) or set_of_label(owner, word, context):
        return _attribute_of(owner, root, word, context)
    expressions.check(owner, context)
    raise context.mistake(owner, f"{quoted(owner.span)} is not a member of a set, so it has no `{word.text}`")


def _not_in_scenario(word: t.Name, there: Context, context: Context) -> ModelError:
    message = f"scenario `{there.symbols.model.scenario}` has no `{word.text}`"
    hint = suggest(word.text, there.symbols.names.visible(there.scope))
    return ModelError(error("unknown-name", message, context.at(word), hint))


def _attribute_of(owner: t.Node, root: str, word: t.Name, context: Context) -> Target:
    if word.text not in context.symbols.attributes(root, context):
        # A member of a set that is written out has the attributes of the set that its label is from.
        others = [key for key in _sets_with(word, context) if members.convertible(root, key, context)]
        declared = context.symbols.model.sets[root]
        labels = {item.text for source in declared.sources for item in getattr(source, "items", ())}
        stated = [key for key in others if labels & _stated(key, context)]
        root = next(iter(stated or (others if len(others) == 1 else [])), root)
    return replace(attribute(root, word, context), owner=members.member(owner, root, context))


def attribute(root: str, word: t.Name, context: Context) -> Target:
    found = context.symbols.attributes(root, context).get(word.text)
    if found is None:
        raise unknown.attribute(word, context.symbols.model.sets[root], context)
    return Target(found, context.symbols)


def _sets_with(word: t.Name, context: Context) -> list[str]:
    declared = context.symbols.names.declared
    owners = {item.owner for item in declared.values() if item.owner and item.name.endswith(f".{word.text}")}
    found = [
        declared[key] for key in sorted(owners) if key in declared and context.symbols.is_set(declared[key])
    ]
    return list(dict.fromkeys(context.symbols.set(item).root for item in found))


def _stated(key: str, context: Context) -> set[str | None]:
    return {members.label_text(item) for item in context.symbols.stated_members.get(key, [])}


def set_of_label(owner: t.Node, word: t.Name, context: Context) -> str | None:
    """For `Skagerrak.capacity`: the one set that has the attribute and can hold the label."""
    owner, written_in = context.follow(owner)
    if not isinstance(owner, t.Name) or owner.text in written_in.bound:
        return None
    roots = _sets_with(word, context)
    stated = [root for root in roots if owner.text in _stated(root, context)]
    if len(stated) == 1 or len(owner.text) <= 2 or written_in.declared(owner.text):
        return stated[0] if len(stated) == 1 else None
    if len(roots) > 1:
        hint = f"if it is a label, name its set, as in `{roots[0]}.{word.text}[{owner.text}]`"
        hint = (
            suggest(owner.text, (label for root in roots for label in _stated(root, context) if label))
            or hint
        )
        raise ModelError(error("unknown-name", f"`{owner.text}` is not declared", written_in.at(owner), hint))
    return next(iter(roots), None)


def signature(quantity: Quantity) -> str:
    binders = quantity.domain.binders[1 if quantity.owner else 0 :]
    words = [
        b.over.key.rpartition(".")[2] if isinstance(b.over, ir.Named) else b.over.span.text for b in binders
    ]
    return quantity.name + (f"[{', '.join(words)}]" if words else "")


def _keys(keys: tuple[t.Node, ...], target: Target, node: t.Node, context: Context) -> tuple[ir.Expr, ...]:
    quantity = target.quantity
    binders = quantity.domain.binders[0 if target.owner is None else 1 :]
    if len(keys) != len(binders):
        message = f"{quoted(node.span)} has {_indices(len(keys))}, but needs {len(binders) or 'none'}"
        hint = f"it is declared as `{signature(quantity)}`"
        hint += (
            f", and its first index is the {quantity.owner}"
            if quantity.owner and target.owner is None
            else ""
        )
        if not keys and context.replacing == quantity.key and len(binders) == 1:
            own, over = "".join(node.span.text.split()), signature(quantity).partition("[")[2][:-1]
            hint += f"; to change every value, write `{own}[i in {over}] = {own}[i] * ...`"
        raise ModelError(error("indices", message, context.at(node), hint))

    def key(item: t.Node, binder: ir.Binder) -> ir.Expr:
        root = binder.index.set
        if root is None:
            return expressions.pure_number(item, context, "an index")
        if target.symbols is context.symbols:
            part = (
                binder.over.key if isinstance(binder.over, ir.Named) and "." not in binder.over.key else None
            )
            part = part if part and context.symbols.model.sets[part].root == root else None
            return members.member(item, root, context, along=part)
        here = context.symbols.names.declared.get(root)
        if here is None or not context.symbols.is_set(here):
            message = f"`{quantity.name}` runs over `{root}`, a set that this scenario does not have"
            raise ModelError(
                error("type", message, context.at(item), notes=[Note(quantity.span, "declared here")])
            )
        return members.member(item, context.symbols.set(here).root, context)

    pairs = zip(keys, binders, strict=True)
    values = each(pairs, lambda pair: key(*pair))
    return tuple(values if target.owner is None else [target.owner, *values])


def _indices(count: int) -> str:
    return {0: "no index", 1: "1 index"}.get(count, f"{count} indices")


def _arguments(
    call: t.Call | None, quantity: Quantity, node: t.Node, context: Context
) -> tuple[ir.Expr, ...]:
    wanted = quantity.arguments or ()
    given = call.arguments.items if call else ()
    if len(given) != len(wanted) or (call and (call.columns or call.arguments.where)):
        message = f"`{quantity.name}` is a function of {len(wanted)} argument{'s' * (len(wanted) != 1)}"
        raise ModelError(error("indices", message, context.at(node), "arguments go in round brackets"))
    name = f"the argument of `{quantity.name}`"
    return tuple(
        expressions.value_for(item, kind, name, context) for item, kind in zip(given, wanted, strict=True)
    )


def _inline(ref: ir.Ref, target: Target, context: Context) -> Typed | None:
    """A function with a fixed definition may be applied to variables: its body takes the call's place."""
    declaration, quantity = target.declared.node, target.quantity
    quantities = context.symbols.model.quantities
    refs = [part for argument in ref.arguments for part in ir.walk(argument) if isinstance(part, ir.Ref)]
    if all(part.scenario or quantities[part.key].role == "param" for part in refs):
        return None
    if not isinstance(declaration, t.Param) or declaration.value is None or quantity.domain.binders:
        return None
    if any(kind.scale != 1 for kind in (quantity.type, *(quantity.arguments or ()))):
        return None
    inner = Context(context.symbols, target.declared.scope)
    for argument, kind, value in zip(
        declaration.arguments or (), quantity.arguments or (), ref.arguments, strict=True
    ):
        inner = inner.binding(argument.name.text, Typed(value, UNCHECKED if kind.kind == "number" else kind))
    return Typed(expressions.check(declaration.value, inner).expr, quantity.type)
