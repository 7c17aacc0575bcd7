"""Statements that give data or add terms: members, formulas, `+=`, `read` and `table`."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from mktdsl.diagnostics import AlreadyReported, ModelError, Note, closest, error
from mktdsl.semantics import expressions, ir, members, patterns, references, sets, unknown, values
from mktdsl.semantics.context import Context
from mktdsl.semantics.measure import measured, quoted
from mktdsl.semantics.model import Entry, MemberList, Quantity, Read, Rule, Set, Setting
from mktdsl.semantics.names import Declared, kind_of
from mktdsl.semantics.units import HOUR
from mktdsl.syntax import tree as t

_MOST_RANGE_WITH_ATTRIBUTES = 100_000


def _asleep(written: str, context: Context) -> None:
    """Data for something that was dropped, or that only another scenario declares, waits for it in silence."""
    names = context.symbols.names
    if names.key(written, context.scope) in names.dropped or written in context.symbols.dormant():
        raise AlreadyReported


def target(path: t.Path, context: Context) -> tuple[Declared, tuple[ir.Expr, ...]]:
    """What a statement's path names; for `Skagerrak.capacity`, the member too."""
    if path.owner is None:
        node, context = context.follow(path.name)
        if isinstance(node, t.Dot) and isinstance(node.owner, t.Name):
            return target(t.Path(node.span, node.owner, node.name), context)
        word = node if isinstance(node, t.Name) else path.name
        if found := context.declared(word.text):
            return found, ()
        _asleep(word.text, context)
        raise unknown.name(word, context)
    if declared_set := sets.find(path.owner, context):
        return _attribute(context.symbols.set(declared_set), path.name, context), ()
    if found := members.of_template(path.owner.text, path.name.text, context):
        return found, ()
    _asleep(path.text, context)
    if root := references.set_of_label(path.owner, path.name, context):
        owner = ir.Label(context.at(path.owner), root, path.owner.text)
        return _attribute(context.symbols.model.sets[root], path.name, context), (owner,)
    stated = context.symbols.stated_members
    for key in (key for key in stated if path.owner in stated[key] and key in context.symbols.model.sets):
        _attribute(context.symbols.model.sets[key], path.name, context)
    _asleep(path.owner.text, context)
    raise unknown.name(path.owner, context, "set")


def _attribute(owner: Set, word: t.Name, context: Context) -> Declared:
    if found := context.symbols.attributes(owner.root, context).get(word.text):
        return found
    _asleep(f"{owner.root}.{word.text}", context)
    known = context.symbols.attributes(owner.root, context)
    if meant := closest(word.text, known):
        # The value that it was meant to give is not also reported as missing.
        context.symbols.model.broken.add(known[meant].key)
    raise unknown.attribute(word, owner, context)


def _parameter(declared: Declared, at: t.Node, context: Context) -> Quantity:
    if not context.symbols.is_set(declared) and not context.symbols.is_alias(declared):
        quantity = context.symbols.quantity(declared)
        if quantity.role == "param":
            return quantity
    hint = "to replace its definition, write `override` and declare it again"
    hint += "; to add to it, write `+=`" if isinstance(declared.node, t.Expr | t.Objective | t.Report) else ""
    message = f"`{declared.name}` is not a parameter, so it takes no data: it is declared as {kind_of(declared.node)}"
    raise context.mistake(at, message, hint)


def member_statement(statement: t.Members, context: Context) -> None:
    if not context.declared(statement.set.text):
        _asleep(statement.set.text, context)
    declared = sets.named(statement.set, context)
    with context.symbols.guarding(declared.key):
        listed = sets.member_list(statement.members, declared, context)
        if declared.closed and not statement.attributes:
            raise _closed(declared, statement.set, context)
        if not declared.closed:
            declared.sources.append(listed)
    for formula in statement.attributes:
        with context.symbols.findings.collecting():
            attribute = _attribute(declared, formula.path.name, context)
            with context.symbols.guarding(attribute.key):
                _give(
                    _parameter(attribute, formula.path, context), _labels(listed, declared), formula, context
                )


def _closed(declared: Set, at: t.Node, context: Context) -> ModelError:
    message = f"the members of `{declared.name}` are fixed by its declaration"
    return ModelError(
        error("closed-set", message, context.at(at), notes=[Note(declared.span, "declared here")])
    )


def _labels(listed: MemberList, declared: Set) -> tuple[ir.Expr, ...]:
    found: list[ir.Expr] = []
    for item in listed.items:
        if isinstance(item, ir.Label):
            found.append(item)
        elif isinstance(item.low, ir.Const) and isinstance(item.high, ir.Const):
            if not len(found) + item.high.value - item.low.value < _MOST_RANGE_WITH_ATTRIBUTES:
                raise ModelError(
                    error("too-large", "this range is too long for attributes", item.span, "use a formula")
                )
            numbers = range(int(item.low.value), int(item.high.value) + 1)
            found += [ir.Label(item.span, declared.root, str(number)) for number in numbers]
        else:
            message = "attributes can follow a range only if its ends are written numbers"
            raise ModelError(error("type", message, item.span, "give them by a formula"))
    return tuple(found)


def formula(statement: t.Formula, context: Context) -> None:
    path = statement.path
    clock = sets.find(path.owner, context) if path.owner and path.name.text == "duration" else None
    if clock and context.symbols.set(clock).kind == "time" and not context.declared(f"{clock.key}.duration"):
        if statement.indices or statement.arguments:
            raise context.mistake(path, "a stated duration holds for every period, and takes no index")
        step = expressions.value_for(statement.value, measured(HOUR), "a duration", context)
        context.symbols.set(clock).step = step
        return
    declared, owners = target(path, context)
    with context.symbols.guarding(declared.key):
        _give(_parameter(declared, path, context), owners, statement, context)


def _give(quantity: Quantity, owners: tuple[ir.Expr, ...], statement: t.Formula, context: Context) -> None:
    pattern = patterns.match(quantity, statement.indices, owners, replace(context, replacing=quantity.key))
    written_out = all(isinstance(item, ir.Label) for items in pattern.fixed.values() for item in items)
    taken = frozenset(pattern.binders) - pattern.fixed.keys()
    fixed = [pattern.fixed.get(axis, (None,)) for axis in range(len(quantity.domain.binders))]
    whole = all(_runs_over_root(pattern.binders[axis]) for axis in taken) and not pattern.conditions
    value = statement.value
    if not isinstance(value, t.List | t.Map):
        rule = values.rule(
            quantity, pattern.domain(context.at(statement)), statement.arguments, value, pattern.context
        )
        if not (written_out and whole and isinstance(rule.value, ir.Const | ir.Label)):
            quantity.rules.append(rule)
            return
    elif not (written_out and whole) or statement.arguments:
        raise context.mistake(value, "a list or a map is given to labels or to a whole set, with no `where`")
    keys: Any
    for keys in itertools.product(*fixed):
        if isinstance(value, t.List | t.Map):
            values.add_entries(quantity, list(keys), value, pattern.context, taken)
        else:
            quantity.entries.append(Entry(keys, rule.value, rule.span, rule.level))


def _runs_over_root(binder: ir.Binder) -> bool:
    return isinstance(binder.over, ir.Named) and binder.over.key == binder.over.root


def addition(statement: t.Addition, context: Context) -> None:
    declared, _ = target(statement.path, context)
    quantity = None if context.symbols.is_set(declared) else context.symbols.quantity(declared)
    if quantity is None or quantity.role not in ("expr", "objective") or quantity.type.kind != "number":
        message = f"`+=` adds to an `expr`, a report or an objective; `{declared.name}` is declared as "
        raise context.mistake(statement.path, message + kind_of(declared.node))
    with context.symbols.guarding(declared.key):
        pattern = patterns.match(quantity, statement.indices, (), context)
        value = expressions.value_for(statement.value, quantity.type, f"`{quantity.name}`", pattern.context)
        quantity.rules.append(Rule(pattern.domain(context.at(statement)), value, context.at(statement.value)))


def read(statement: t.Read, context: Context) -> None:
    declared, owners = target(statement.path, context)
    origin = statement.origin
    with context.symbols.guarding(declared.key):
        made = Read(
            declared.key,
            context.at(origin),
            context.at(statement),
            context.scope.level,
            origin.text if isinstance(origin, t.Text) else None,
            context.symbols.program.folders.get(statement.span.source, Path()),
            renames=_settings(statement.renames, context),
            options=_settings(statement.options, context),
        )
        if context.symbols.is_set(declared):
            _read_members(made, context.symbols.set(declared), statement, context)
            return
        quantity = _parameter(declared, statement.path, context)
        pattern = patterns.match(quantity, statement.indices, owners, context)
        pinned = {axis: item for axis, (item,) in pattern.fixed.items() if isinstance(item, ir.Label)}
        if (
            len(pinned) < len(pattern.fixed)
            or pattern.conditions
            or not all(
                _runs_over_root(binder) for axis, binder in pattern.binders.items() if axis not in pinned
            )
        ):
            raise context.mistake(
                statement.indices or statement, "a `read` can fix an index to a label, and no more"
            )
        if None in (index.set for index in quantity.domain.indices):
            raise context.mistake(
                statement.path, f"`{quantity.name}` runs over a range that is not a declared set"
            )
        quantity.reads.append(replace(made, pinned=pinned))


def _read_members(made: Read, declared: Set, statement: t.Read, context: Context) -> None:
    if statement.indices is not None:
        raise context.mistake(statement.indices, f"`{declared.name}` is a set, and takes no index")
    attributes: dict[str, str] = {}
    for word, attribute in context.symbols.attributes(declared.root, context).items():
        with context.symbols.findings.collecting():
            if word[0] != "_" and context.symbols.quantity(attribute).role == "param":
                attributes[word] = attribute.key
    dormant = {word for word in made.renames if word not in attributes and word != declared.name}
    dormant = {word for word in dormant if f"{declared.root}.{word}" in context.symbols.dormant()}
    renames = {word: setting for word, setting in made.renames.items() if word not in dormant}
    made = replace(made, attributes=attributes, renames=renames, dormant=frozenset(context.symbols.dormant()))
    declared.sources.append(made)
    for key in set(attributes.values()):
        context.symbols.model.quantities[key].reads.append(made)


def _settings(items: tuple[t.Setting, ...], context: Context) -> dict[str, Setting]:
    found: dict[str, Setting] = {}
    for item in items:
        name = item.name.text if item.name else ""
        if name in found:
            raise ModelError(error("given-twice", f"`{name}` is given twice", context.at(item)))
        value, inner = context.follow(item.value)
        unit = inner.unit(value.unit) if isinstance(value, t.Number) and value.unit else None
        found[name] = Setting(_plain_value(value, inner), context.at(item), unit)
    return found


def _plain_value(node: t.Node, context: Context) -> Any:
    if isinstance(node, t.Name) and node.text in ("true", "false"):
        return node.text == "true"
    if isinstance(node, t.Name | t.Text):
        return node.text
    if isinstance(node, t.Number) and node.unit is None:
        if node.text.isdigit():
            return int(node.text) if node.text == str(int(node.text)) else node.text
        return node.value
    if isinstance(node, t.List | t.Braces):
        return [
            _plain_value(item, context) for item in (node if isinstance(node, t.List) else node.content).items
        ]
    if isinstance(node, t.Map):
        return {
            values.label(key, "", context).text: _plain_value(item, context) for key, item in node.entries
        }
    if isinstance(node, t.Product) and all(isinstance(item, t.Name) for item in node.operands):
        return node.span.text.replace(" ", "")
    constant = expressions.number(node, context).expr if isinstance(node, t.Number | t.Negative) else None
    if not isinstance(constant, ir.Const):
        raise context.mistake(
            node, f"{quoted(node.span)} is not a setting's value", "write a number or a quoted text"
        )
    return constant.value
