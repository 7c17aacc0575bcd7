"""Set declarations, set expressions and index lists."""

from __future__ import annotations

from dataclasses import replace

from mktdsl.diagnostics import ModelError, closest, each, error
from mktdsl.semantics import expressions, ir, members, unknown
from mktdsl.semantics.context import Context, index_value
from mktdsl.semantics.measure import quoted
from mktdsl.semantics.model import MemberList, Set
from mktdsl.semantics.names import RESERVED_WORDS, Declared, kind_of
from mktdsl.syntax import tree as t


def is_set_expression(node: t.Node, context: Context) -> bool:
    return isinstance(node, t.Braces | t.Range) or find(node, context) is not None


def find(node: t.Node, context: Context) -> Declared | None:
    """The set that a name, or `alias.name`, stands for."""
    if isinstance(node, t.Dot) and isinstance(node.owner, t.Name) and node.owner.text not in context.bound:
        found = members.of_template(node.owner.text, node.name.text, context)
    else:
        found = context.declared(node.text) if isinstance(node, t.Name) else None
    return found if found is not None and context.symbols.is_set(found) else None


def wanted(node: t.Node, context: Context) -> Declared | None:
    """As `find`, where only a set may stand: an input such as `zone : zone` does not hide the set."""
    if found := find(node, context):
        return found
    hiding = context.declared(node.text) if isinstance(node, t.Name) else None
    if hiding is None or not isinstance(hiding.node, t.Input):
        return None
    return find(node, Context(context.symbols, context.symbols.names.scopes[-1]))


def named(node: t.Node, context: Context) -> Set:
    if found := wanted(node, context):
        return context.symbols.set(found)
    if isinstance(node, t.Name) and node.text not in context.bound:
        other = context.declared(node.text)
        if other is None:
            raise unknown.name(node, context, "set")
        raise context.mistake(node, f"`{node.text}` is not a set: it is declared as {kind_of(other.node)}")
    raise context.mistake(
        node, f"{quoted(node.span)} is not a set", "an index list holds `set` or `name in set`"
    )


def _comprehension(node: t.Node) -> t.Items | None:
    if not isinstance(node, t.Braces) or len(node.content.items) != 1:
        return None
    return node.content if isinstance(node.content.items[0], t.Within) or node.content.where else None


def _drawn_from(node: t.Node, context: Context) -> Set | None:
    """The declared set that a set expression picks from, or None if it lists members of its own."""
    while (items := _comprehension(node)) is not None:
        node = items.items[0].collection if isinstance(items.items[0], t.Within) else items.items[0]
    return None if isinstance(node, t.Braces | t.Range) else named(node, context)


def _parts(declared: Declared, context: Context) -> tuple[t.Node | None, Context]:
    if isinstance(declared.node, t.Input):
        value, written_in = context.symbols.argument(declared)
        return _as_set(value, written_in), written_in
    return declared.node.value, context


def _as_set(node: t.Node, context: Context) -> t.Node:
    """Where a template takes a set, a label or a list of labels stands for the set of them."""
    visible = context.symbols.names.visible(context.scope)
    label = isinstance(node, t.Name) and not context.declared(node.text) and not closest(node.text, visible)
    label = label and node.span.text not in context.symbols.program.doubtful
    if label or isinstance(node, t.Text | t.List):
        return t.Braces(node.span, t.Items(node.span, node.items if isinstance(node, t.List) else (node,)))
    return node


def declare(declared: Declared, context: Context) -> Set:
    """What is known of a set before any expression is checked: above all, its root."""
    node = declared.node
    value, written_in = _parts(declared, context)
    made = Set(declared.key, declared.name, declared.key, declared.span, getattr(node, "doc", ""))
    made.closed = value is not None
    parent = None
    if node.type is not None and node.type.text in ("time", "open") and not find(node.type, context):
        made.kind = "time" if node.type.text == "time" else "open"
    elif node.type is not None:
        parent = named(node.type, context)
    elif isinstance(node, t.Input) and node.default is not None and node.default is not value:
        parent = _drawn_from(node.default, context)
    if parent is None and value is not None:
        parent = _drawn_from(value, written_in)
    if parent is not None:
        made.root, made.parent, made.kind, made.counted = parent.root, parent.key, "plain", parent.counted
        return made
    listed = value.content.items if isinstance(value, t.Braces) and not _comprehension(value) else (value,)
    listed = tuple(context.symbols.stated_members.get(declared.key, [])) if value is None else listed
    made.counted = made.kind == "time" or (
        bool(listed) and not any(isinstance(item, t.Name | t.Text) for item in listed)
    )
    return made


def define(declared: Declared, context: Context) -> None:
    made = context.symbols.set(declared)
    value, context = _parts(declared, context)
    if value is None:
        return
    if made.parent is not None:
        made.definition = collection(value, made.root, context)
    elif _comprehension(value):
        made.definition = collection(value, None, context)
    else:
        items = _listed(value, context) if isinstance(value, t.Braces) else (value,)
        made.sources.append(member_list(items, made, context))


def member_list(items: tuple[t.Node, ...], target: Set, context: Context) -> MemberList:
    def item(node: t.Node) -> ir.Label | ir.Interval:
        if isinstance(node, t.Range):
            return _interval(node, context)
        text = members.label_text(context.follow(node)[0])
        if text is None or not text.strip():
            hint = 'a label that is not a plain name is quoted, as in `"DE-LU"`'
            raise context.mistake(node, f"{quoted(node.span)} is not a label", hint)
        return ir.Label(context.at(node), target.root, text)

    return MemberList(tuple(each(items, item)))


def _listed(node: t.Braces, context: Context) -> tuple[t.Node, ...]:
    if node.content.where is not None or any(isinstance(item, t.Within) for item in node.content.items):
        raise context.mistake(node, "a set picks from one set, as in `{l in line where ...}`")
    return node.content.items


def _interval(node: t.Range, context: Context) -> ir.Interval:
    if isinstance(node.low, t.Text):
        hint = "list the members, or let a table give them"
        raise context.mistake(node, "a range runs between whole numbers", hint)
    low, high = each(
        (node.low, node.high), lambda end: expressions.pure_number(end, context, "a range's end")
    )
    return ir.Interval(context.at(node), low, high)


def collection(node: t.Node, root: str | None, context: Context) -> ir.Domain:
    """A set expression as a domain of one index. With `root`, its members are taken as that set's."""
    binder, conditions = _binder("member", node, root, context)
    return ir.Domain(context.at(node), (binder,), conditions)


def _binder(
    name: str, node: t.Node, root: str | None, context: Context
) -> tuple[ir.Binder, tuple[ir.Expr, ...]]:
    span = context.at(node)
    if (items := _comprehension(node)) is not None:
        inner_name, inner = _item(items.items[0], context)
        own = _drawn_from(inner, context)
        if root is not None and own is not None and own.root != root:
            members.require_convertible(own.root, root, node, context)
        binder, conditions = _binder(name, inner, root, context)
        if items.where is not None:
            context = context.binding(inner_name, index_value(binder.index, span))
            conditions += expressions.conditions(items.where, context)
        return binder, conditions
    if isinstance(node, t.Range):
        return ir.Binder(span, ir.Index(name, root), _interval(node, context)), ()
    if isinstance(node, t.Braces):
        return _list_binder(name, node, root, context), ()
    declared = named(node, context)
    if root is not None and declared.root != root:
        members.require_convertible(declared.root, root, node, context)
    root = root or declared.root
    return ir.Binder(span, ir.Index(name, root), ir.Named(span, declared.key, root)), ()


def _list_binder(name: str, node: t.Braces, root: str | None, context: Context) -> ir.Binder:
    span, items = context.at(node), _listed(node, context)
    root = root or next(filter(None, (members.set_of(item, context) for item in items)), None)
    if root is not None:
        values = each(items, lambda item: members.member(item, root, context))
    elif any(isinstance(item, t.Name | t.Text) for item in items):
        # Labels of no stated set: a set of their own, which is matched with others by label.
        model = context.symbols.model
        key = f"{quoted(span).strip('`')}#{len(model.sets)}"
        made = model.sets[key] = Set(key, quoted(span).strip("`"), key, span, closed=True)
        made.sources.append(member_list(items, made, context))
        return ir.Binder(span, ir.Index(name, key), ir.Named(span, key, key))
    else:
        values = each(items, lambda item: expressions.pure_number(item, context, "a member"))
    return ir.Binder(span, ir.Index(name, root), ir.Listed(span, tuple(values)))


def _item(node: t.Node, context: Context) -> tuple[str, t.Node]:
    """An index list's item as its index's name and its set. An unnamed index is called after its set."""
    if not isinstance(node, t.Within):
        return (node.text if isinstance(node, t.Name) else ""), node
    if not isinstance(node.member, t.Name):
        raise context.mistake(
            node.member, "an index is a plain name, as in `t in period`", "conditions follow `where`"
        )
    if node.member.text in RESERVED_WORDS:
        message = f"`{node.member.text}` is a word of the language"
        raise ModelError(error("reserved-word", message, context.at(node.member), "choose another name"))
    return node.member.text, node.collection


def bind(node: t.Node, root: str | None, context: Context) -> tuple[ir.Binder, tuple[ir.Expr, ...], Context]:
    """One item of an index list, and the context with its index in reach."""
    name, over = _item(node, context)
    if isinstance(node, t.Within) and name in context.bound:
        hint = f"choose another name; to test the outer `{name}`, write the condition after `where`"
        raise ModelError(
            error("index-reused", f"the index `{name}` is already in use here", context.at(node), hint)
        )
    binder, conditions = _binder(name, over, root, context)
    binder = replace(binder, span=context.at(node))
    return binder, conditions, context.with_index(binder.index, binder.span)


def domain(items: t.Items | None, at: t.Node, context: Context) -> tuple[ir.Domain, Context]:
    if items is None:
        return ir.Domain(context.at(at)), context
    binders: list[ir.Binder] = []
    conditions: tuple[ir.Expr, ...] = ()
    for item in items.items:
        binder, more, context = bind(item, None, context)
        binders.append(binder)
        conditions += more
    if items.where is not None:
        conditions += expressions.conditions(items.where, context)
    return ir.Domain(context.at(items), tuple(binders), conditions), context
