"""Declarations of quantities: first the indices and type that others rely on, then the rest."""

from __future__ import annotations

from dataclasses import replace

from mktdsl.diagnostics import ModelError, Note, each, error
from mktdsl.semantics import expressions, ir, measure, sets, values
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import measured
from mktdsl.semantics.model import BARE, TRUTH, UNCHECKED, Quantity, Role, Rule, Type
from mktdsl.semantics.names import Declared
from mktdsl.syntax import tree as t

_ROLES: dict[type, Role] = {
    t.Param: "param",
    t.Var: "var",
    t.Expr: "expr",
    t.Report: "expr",
    t.Objective: "objective",
    t.Constraint: "constraint",
    t.Require: "require",
    t.Check: "check",
}


def declared_type(written: t.Name, context: Context) -> Type:
    if found := sets.wanted(written, context):
        return Type("member", set=context.symbols.set(found).root)
    if written.text in ("bool", "boolean"):
        return TRUTH
    if written.text in context.symbols.program.doubtful or (
        len(written.text) > 4
        and written.text.isidentifier()
        and written.text not in context.symbols.units.known
    ):
        sets.named(written, context)
    return measured(context.unit(written))


def declare(declared: Declared, context: Context) -> Quantity:
    node = declared.node
    if isinstance(node, t.Input):
        return _input(declared, node, context)
    domain, inner = _domain(node, context)
    kind = declared_type(node.type, context) if node.type else BARE
    made = Quantity(declared.key, declared.name, _ROLES[type(node)], declared.span, domain, kind, node.doc)
    made.owner, made.shown_unit = declared.owner, kind.unit
    if isinstance(node, t.Param):
        made.optional = node.optional
        if node.arguments is not None:
            made.arguments = tuple(
                declared_type(a.type, context) if a.type else UNCHECKED for a in node.arguments
            )
    elif isinstance(node, t.Objective):
        made.maximize, made.second = node.maximize, node.second
    if isinstance(node, t.Constraint | t.Require):
        made.lazy = isinstance(node, t.Constraint) and node.lazy
        made.comparisons, made.type = _comparisons(node.value or node, inner)
    elif node.type is None and not isinstance(node, t.Var | t.Check):
        _infer(made, node, inner)
    if made.type.kind != "number" and made.role != "param" and (made.role != "expr" or made.type.set):
        raise context.mistake(
            node.type or node.path, f"`{made.name}` holds numbers, so it takes a unit or none"
        )
    return made


def _domain(node: t.Declaration, context: Context) -> tuple[ir.Domain, Context]:
    """An attribute's first index is its set's: the list's first item if that names an index over it."""
    items = node.indices
    if node.path.owner is not None:
        owner = sets.named(node.path.owner, context)
        first = items.items[0] if items else None
        named = sets.find(first.collection, context) if isinstance(first, t.Within) else None
        if named is None or context.symbols.set(named).root != owner.root:
            rest = items or t.Items(node.path.span, ())
            items = replace(rest, items=(node.path.owner, *rest.items))
    return sets.domain(items, node.path, context)


def inside(quantity: Quantity, context: Context) -> Context:
    """The context of a declaration's body."""
    for binder in quantity.domain.binders:
        context = context.with_index(binder.index, binder.span)
    return context


def _infer(made: Quantity, node: t.Declaration, context: Context) -> None:
    """A name declared with no type takes its kind from its value. Its unit is not checked."""
    value = node.value or (node.default if isinstance(node, t.Param) else None)
    while isinstance(value, t.List | t.Map):
        value = next(
            iter(value.items if isinstance(value, t.List) else [item for _, item in value.entries]), None
        )
    if value is None:
        if made.role == "param" and _is_given_truth(node, context):
            made.type = TRUTH
        made.type = made.type if made.role == "param" else UNCHECKED
        return
    if isinstance(node, t.Param) and node.arguments:
        context = values.with_arguments(made, node.arguments, context, measured_as_declared=False)[1]
    kind = expressions.check(value, context).type
    if kind.set is not None and (made.role != "param" or context.symbols.model.sets[kind.set].counted):
        kind = kind if isinstance(value, t.Call | t.Dot) and made.role == "param" else BARE
    made.type = kind if kind.kind != "number" else BARE if kind.bare and not made.arguments else UNCHECKED
    made.shown_unit = kind.unit.base() if kind.unit and kind.unit.dimension else None
    if made.role == "param" and not made.arguments and kind.scale != 1:
        made.written_unit = kind.unit


def _is_given_truth(node: t.Declaration, context: Context) -> bool:
    owner = node.path.owner
    for statement, _ in context.symbols.names.statements():
        if isinstance(statement, t.Read) and isinstance(statement.origin, t.Rows):
            column = node.path.name.text if owner and statement.path.text == owner.text else None
            if (column or statement.path == node.path) and _holds_truths(statement.origin, column):
                return True
        if isinstance(statement, t.Members) and owner is not None and statement.set == owner:
            given = [item for item in statement.attributes if item.path.name == node.path.name]
        else:
            given = [statement] if isinstance(statement, t.Formula) and statement.path == node.path else []
        if given:
            value = given[0].value
            return isinstance(value, t.Comparison | t.Logic | t.Not) or value.span.text in ("true", "false")
    return False


def _holds_truths(rows: t.Rows, column: str | None) -> bool:
    """Whether a table's column, or with none named its last, holds `true` or `false`."""
    header, *body = [line.split("|") for line in rows.cells.splitlines() if not line.startswith("#")] or [[]]
    at = len(header) - 1 if column is None else header.index(column) if column in header else None
    return at is not None and any(cells[at : at + 1] in (["true"], ["false"]) for cells in body)


def _input(declared: Declared, node: t.Input, context: Context) -> Quantity:
    value, written_in = context.symbols.argument(declared)
    name = f"`{declared.name}`"
    if node.type is not None:
        kind = declared_type(node.type, context)
    else:
        kind = expressions.check(*((node.default, context) if node.default else (value, written_in))).type
        kind = kind if kind.unit or kind.kind != "number" else UNCHECKED
        if kind == UNCHECKED and expressions.number(value, written_in).type.bare:
            kind = BARE
    expr = values.of_type(kind, None, name, value, written_in)
    quantities = context.symbols.model.quantities
    refs = [part for part in ir.walk(expr) if isinstance(part, ir.Ref) and not part.scenario]
    role: Role = "param" if all(quantities[ref.key].role == "param" for ref in refs) else "expr"
    made = Quantity(declared.key, declared.name, role, declared.span, ir.Domain(declared.span), kind)
    made.shown_unit = kind.unit
    rule = Rule(made.domain, expr, written_in.at(value))
    if role == "param":
        made.default = rule
    else:
        made.rules.append(rule)
    return made


def define(declared: Declared, context: Context) -> None:
    node, made = declared.node, context.symbols.quantity(declared)
    inner = inside(made, context)
    if isinstance(node, t.Param):
        _define_param(made, node, inner)
    elif isinstance(node, t.Var):
        each(node.parts, lambda part: _var_part(made, part, inner))
    elif isinstance(node, t.Check):
        made.fatal = node.fatal
        made.condition = expressions.truth(node.value or node, inner)
        made.message = tuple(
            part.text if isinstance(part, t.Text) else expressions.check(part, inner) for part in node.message
        )
    elif isinstance(node, t.Expr | t.Report | t.Objective) and node.value is not None:
        value = expressions.value_for(node.value, made.type, f"`{made.name}`", inner)
        made.rules.insert(
            0, Rule(ir.Domain(made.domain.span, made.domain.binders), value, inner.at(node.value))
        )


def _define_param(made: Quantity, node: t.Param, context: Context) -> None:
    if node.default is not None:
        default = values.rule(made, made.domain, node.arguments, node.default, context)
        conditions = (*default.domain.conditions, *_presence(default.value, context))
        made.default = replace(default, domain=replace(default.domain, conditions=conditions))
    if isinstance(node.value, t.List | t.Map):
        values.add_entries(made, [None] * len(made.domain.binders), node.value, context)
    elif node.value is not None:
        made.rules.append(values.rule(made, made.domain, node.arguments, node.value, context))


def _presence(value: ir.Expr, context: Context) -> list[ir.Expr]:
    """A default that only reads optional values, as `generator.bus.zone` does, is absent where they are."""
    if not isinstance(value, ir.Ref) or value.scenario:
        return []
    inner = [condition for key in value.keys for condition in _presence(key, context)]
    optional = context.symbols.model.quantities[value.key].optional
    return [*inner, ir.Defined(value.span, value)] if optional else inner


def _var_part(made: Quantity, part: t.VarPart, context: Context) -> None:
    if part.value is None:
        made.integer, made.binary = True, made.binary or part.word == "binary"
        return
    if part.word not in (">=", "<=", "=="):
        raise context.mistake(part, f"a bound is `>=`, `<=` or `==`, not `{part.word}`")
    bound = expressions.value_for(part.value, made.type, f"`{made.name}`", context)
    for side in {">=": ["lower"], "<=": ["upper"], "==": ["lower", "upper"]}[part.word]:
        if (earlier := getattr(made, side)) is not None:
            message = f"`{made.name}` has two {side} bounds"
            note = Note(earlier.span, "the first is here")
            raise ModelError(
                error("given-twice", message, context.at(part), "join them with `min` or `max`", [note])
            )
        setattr(made, side, bound)


def _comparisons(node: t.Node, context: Context) -> tuple[tuple[ir.Compare, ...], Type]:
    operators = node.operators if isinstance(node, t.Comparison) else ()
    if not isinstance(node, t.Comparison) or operators not in [
        ("==",),
        ("<=",),
        (">=",),
        ("<=",) * 2,
        (">=",) * 2,
    ]:
        hint = "conditions go after `where` in the index list; an `if` in a sum stands in round brackets"
        if set(operators) & {"<", ">", "!="}:
            hint = "a solver cannot hold a strict inequality"
        message = "a constraint is `a == b`, `a <= b`, `a >= b` or `a <= b <= c`"
        raise ModelError(error("constraint-form", message, context.at(node), hint))
    sides, shared = measure.alike(each(node.operands, lambda side: expressions.number(side, context)))
    pairs = zip(operators, sides, sides[1:], strict=False)
    return tuple(ir.Compare(context.at(node), *pair) for pair in pairs), shared
