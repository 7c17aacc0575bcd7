"""Expressions that stand for a member of a set: labels, steps along a set, and comparisons of members."""

from __future__ import annotations

from mktdsl.diagnostics import AlreadyReported, ModelError, each, error
from mktdsl.semantics import expressions, ir
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import Typed, quoted
from mktdsl.semantics.model import LITERAL, Set
from mktdsl.semantics.names import Declared
from mktdsl.syntax import tree as t


def label_text(node: t.Node) -> str | None:
    if isinstance(node, t.Name | t.Text) or (isinstance(node, t.Number) and node.unit is None):
        return node.text
    if isinstance(node, t.Negative) and isinstance(node.operand, t.Number) and node.operand.unit is None:
        return "-" + node.operand.text
    return None


def of_template(title: str, name: str, context: Context) -> Declared | None:
    """`alias.name`: an input of a used template, or a declaration of one used with `as`."""
    names = context.symbols.names
    for scope in reversed(names.scopes):
        if scope.title in (context.scope.prefix + title, title) and name in scope.names and name[0] != "_":
            return names.declared.get(scope.names[name])
    return None


def _scalar(node: t.Name, context: Context) -> Typed | None:
    """The value of a name that is an index, or a parameter with no index."""
    if node.text not in context.bound:
        found = context.declared(node.text)
        if found is None or context.symbols.is_set(found):
            return None
        if not isinstance(found.node, t.Input) and not (
            isinstance(found.node, t.Param) and found.node.indices is None and found.node.arguments is None
        ):
            return None
    return expressions.check(node, context)


def set_of(node: t.Node, context: Context) -> str | None:
    """The root set that an expression is a member of by itself, with nothing expected of it."""
    node, context = context.follow(node)
    if isinstance(node, t.Sum):
        return set_of(node.operands[0], context)
    if isinstance(node, t.Conditional):
        return set_of(node.then, context) or set_of(node.otherwise, context)
    if isinstance(node, t.Name):
        value = _scalar(node, context)
        return value.type.set if value else None
    if isinstance(node, t.Dot | t.Index | t.Call):
        return expressions.check(node, context).type.set
    return None


def member(
    node: t.Node, root: str, context: Context, along: str | None = None, bound: bool = False
) -> ir.Expr:
    """An expression where a member of `root` is expected. `t - 1` steps `along` a part of it, if one is given."""
    node, context = context.follow(node)
    span = context.at(node)
    if isinstance(node, t.Name) and (value := _named_member(node, root, context)):
        return _coerce(value, root, node, context)
    if isinstance(node, t.Name) and context.symbols.model.sets[root].kind == "time":
        raise _no_index(node, root, context)
    if (text := label_text(node)) is not None:
        return ir.Label(span, root, text, bound)
    if isinstance(node, t.Conditional):
        condition = expressions.truth(node.condition, context)
        then, otherwise = each(
            (node.then, node.otherwise), lambda part: member(part, root, context, along, bound)
        )
        return ir.If(span, condition, then, otherwise)
    if isinstance(node, t.Sum) and set_of(node.operands[0], context):
        rest = t.Sum(node.span, (t.Number(node.span, "0"), *node.operands[1:]), node.operators)
        steps = expressions.pure_number(rest, context, "a step along a set")
        return ir.Shift(span, along or root, member(node.operands[0], root, context, along), steps, bound)
    if isinstance(node, t.Sum) and _looks_like_label(node, context):
        raise context.mistake(
            node, f"{quoted(span)} reads as a subtraction", f'as a label it is quoted: "{span.text}"'
        )
    return _coerce(expressions.check(node, context), root, node, context)


def _no_index(node: t.Name, root: str, context: Context) -> Exception:
    """A name cannot be the label of a time."""
    if node.text in context.symbols.program.doubtful:
        return AlreadyReported()
    hint = f"bring it in with `{node.text} in {context.symbols.model.sets[root].name}`; "
    hint += "the term of a `sum` ends at `+` or `-`, unless it stands in round brackets"
    return ModelError(error("unknown-name", f"`{node.text}` is not an index here", context.at(node), hint))


def _looks_like_label(node: t.Sum, context: Context) -> bool:
    first = node.operands[0]
    unknown = (
        isinstance(first, t.Name) and first.text not in context.bound and not context.declared(first.text)
    )
    return unknown and " " not in node.span.text and set(node.operators) == {"-"}


def _named_member(node: t.Name, root: str, context: Context) -> Typed | None:
    """A bare name is a label, unless it is an index, a template's input, or a parameter that fits."""
    try:
        value = _scalar(node, context)
    except AlreadyReported:
        if node.text in context.bound or _is_input(node, context):
            raise
        return None
    if value is None or node.text in context.bound or _is_input(node, context) or value.type.set == root:
        return value
    return value if value.type.kind == "number" and context.symbols.model.sets[root].counted else None


def _is_input(node: t.Name, context: Context) -> bool:
    found = context.declared(node.text)
    return found is not None and isinstance(found.node, t.Input)


def _coerce(value: Typed, root: str, node: t.Node, context: Context) -> ir.Expr:
    target = context.symbols.model.sets[root]
    if value.type.set == root:
        return value.expr
    if value.type.set is not None:
        require_convertible(value.type.set, root, node, context)
    elif (
        value.type.kind == "truth"
        or (value.type.unit and value.type.unit.dimension)
        or _written_labels(target)
    ):
        what = "a truth value" if value.type.kind == "truth" else "a number"
        raise context.mistake(
            node, f"{quoted(node.span)} is {what}, but a member of `{target.name}` is expected"
        )
    return ir.Convert(value.expr.span, value.expr, value.type.set, root)


def _written_labels(declared: Set) -> bool:
    return declared.closed and not declared.counted


def _labels(key: str, context: Context) -> set[str | None] | None:
    declared = context.symbols.names.declared.get(key)
    value = getattr(declared.node, "value", None) if declared else None
    return {label_text(item) for item in value.content.items} if isinstance(value, t.Braces) else None


def convertible(source: str, target: str, context: Context) -> bool:
    """A set that is written out, as in `set north = {NO1, NO2}`, may stand for those labels in another set."""
    first, second = (context.symbols.model.sets[key] for key in (source, target))
    if not first.closed:
        return False
    if _written_labels(second):
        own, other = _labels(source, context), _labels(target, context)
        return not first.counted and (own is None or other is None or own <= other)
    return first.counted or not second.counted or second.kind == "time"


def require_convertible(source: str, target: str, node: t.Node, context: Context) -> None:
    if not convertible(source, target, context):
        first, second = (context.symbols.model.sets[key].name for key in (source, target))
        raise context.mistake(
            node, f"{quoted(node.span)} is of the set `{first}`, but `{second}` is expected here"
        )


def compare(operator: str, left: t.Node, right: t.Node, at: t.Node, context: Context) -> ir.Compare | None:
    """A comparison of members, or None if it is one of numbers or truth values."""
    first, second = each((left, right), lambda side: set_of(side, context))
    if first and second:
        root = second if first != second and convertible(first, second, context) else first
    elif root := first or second or "":
        if not _is_label(right if first else left, root, operator, context):
            return None
    else:
        return None
    ordered = operator not in ("==", "!=")
    sides = each(
        (left, right), lambda side: member(side, root, context, bound=ordered or isinstance(side, t.Sum))
    )
    return ir.Compare(context.at(at), operator, sides[0], sides[1], root)


def _is_label(node: t.Node, root: str, operator: str, context: Context) -> bool:
    node, context = context.follow(node)
    if isinstance(node, t.Number):
        return operator in ("==", "!=") and not context.symbols.model.sets[root].counted and node.unit is None
    if isinstance(node, t.Name):
        return _named_member(node, root, context) is None
    if isinstance(node, t.Conditional):
        return _is_label(node.then, root, operator, context)
    return isinstance(node, t.Text) or (isinstance(node, t.Sum) and _looks_like_label(node, context))


def as_number(value: Typed, node: t.Node, context: Context) -> Typed:
    """A member whose label is a whole number counts as that number."""
    declared = context.symbols.model.sets[value.type.set or ""]
    stated = context.symbols.stated_members.get(declared.key)
    if not declared.counted and (declared.closed or stated):
        hint = f"`position({node.span.text})` is its place in the set"
        raise context.mistake(
            node, f"{quoted(node.span)} is a member of `{declared.name}`, not a number", hint
        )
    return Typed(ir.Convert(value.expr.span, value.expr, declared.key, None), LITERAL)
