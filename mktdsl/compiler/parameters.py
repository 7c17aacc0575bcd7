"""Looks a parameter up: in the latest scenario's data first, then in earlier ones, then in its default."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import domains
from mktdsl.compiler.frame import Frame, spread
from mktdsl.compiler.given import Given, given_twice
from mktdsl.data.keyed import Codes
from mktdsl.diagnostics import AlreadyReported, Diagnostic, ModelError, Note, Span, error, listing
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity, Rule

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator

_MOST_MISSING_SHOWN = 5
# What rests on a stand-in is not kept, so definitions that build on each other would ask for it without end.
_MOST_STAND_INS = 20


def look_up(evaluator: Evaluator, ref: ir.Ref, frame: Frame) -> Any:
    quantity = evaluator.model.quantities[ref.key]
    values, keys = find(evaluator, ref, frame)
    if np.isnan(values).any():
        missing = np.flatnonzero(spread(np.isnan(values), frame.size))
        evaluator.findings.add(*_missing(evaluator, quantity, ref, [key[missing] for key in keys]))
        evaluator.gaps.append(quantity.key)
        if quantity.type.kind != "number" or evaluator.gaps.count(quantity.key) > _MOST_STAND_INS:
            raise AlreadyReported
        return np.where(np.isnan(values), 1.0, values)
    if quantity.type.kind == "number":
        return values
    return values != 0 if quantity.type.kind == "truth" else values.astype(np.intp)


def find(evaluator: Evaluator, ref: ir.Ref, frame: Frame) -> tuple[Any, list[Codes]]:
    """The values as floats, NaN where there is none, and the keys."""
    quantity = evaluator.model.quantities[ref.key]
    if ref.key in evaluator.data.broken:
        raise AlreadyReported
    keys = evaluator.keys(ref, frame, quantity)
    arguments = [evaluator.array(argument, frame) for argument in ref.arguments]
    if ref.outside is not None:
        later = {level for level in evaluator.data.scenario_levels if level >= ref.outside}
        evaluator = evaluator.changed(excluded=evaluator.excluded | later | {ref.outside})
    size = frame.size if keys or arguments else 1
    with evaluator.effort.on(quantity):
        values = _layered(evaluator, quantity, keys, arguments, size)
    return (values if keys or arguments else np.ravel(values)[0]), keys


def _layered(
    evaluator: Evaluator, quantity: Quantity, keys: list[Codes], arguments: list[Any], size: int
) -> Any:
    values: Any = np.float64(np.nan)
    rows: Codes | None = None
    for level in [*evaluator.data.levels(quantity), None]:
        if level in evaluator.excluded:
            continue
        count = size if rows is None else len(rows)
        asked = [
            [column if rows is None else column[rows] for column in columns] for columns in (keys, arguments)
        ]
        if level is not None:
            sources: list[Given | Rule] = [*evaluator.data.given(quantity, level)]
            sources += [rule for rule in quantity.rules if rule.level == level]
            found = _level(evaluator, quantity, sources, asked[0], asked[1], count)
        elif quantity.default is not None:
            whole = evaluator.changed(within_horizon=False) if quantity.domain.binders else evaluator
            found = _level(whole, quantity, [quantity.default], asked[0], asked[1], count)
        else:
            break
        if rows is None:
            values = found
        else:
            values = np.array(values)
            values[rows] = found
        missing = np.isnan(values)
        if not missing.any():
            break
        rows = None if missing.all() else np.flatnonzero(missing)
    return values


def _level(
    evaluator: Evaluator,
    quantity: Quantity,
    sources: list[Given | Rule],
    keys: list[Codes],
    arguments: list[Any],
    size: int,
) -> Any:
    """What the statements of one level give. Two of them may not give the same value."""
    values: Any = None
    for at, source in enumerate(sources):
        found = _source(evaluator, quantity, source, keys, arguments, size)
        if evaluator.trace is not None:
            _trace(evaluator, quantity, source, keys, spread(found, size))
        if values is None:
            values = found
            continue
        absent = np.isnan(found)
        if not (absent | np.isnan(values)).all():
            row = int(np.argmin(spread(absent | np.isnan(values), size)))
            own = [[column[row : row + 1] for column in columns] for columns in (keys, arguments)]
            first = next(
                item
                for item in sources[:at]
                if not np.isnan(_source(evaluator, quantity, item, own[0], own[1], 1)).all()
            )
            name = evaluator.data.entry_name(quantity, [int(key[row]) for key in keys])
            raise ModelError(given_twice(name, _place(first, keys, row), _place(source, keys, row)))
        values = np.where(absent, values, found)
    return np.float64(np.nan) if values is None else values


def _source(
    evaluator: Evaluator,
    quantity: Quantity,
    source: Given | Rule,
    keys: list[Codes],
    arguments: list[Any],
    size: int,
) -> Any:
    if isinstance(source, Given):
        return source.find(keys, size)
    columns = zip((*source.domain.indices, *source.arguments), (*keys, *arguments), strict=False)
    frame = Frame(size, dict(columns))
    with _once_at_a_time(evaluator, quantity, source, source.domain):
        rows = domains.containing(evaluator, frame, source.domain)
    if rows is not None and not len(rows):
        return np.float64(np.nan)
    with _once_at_a_time(evaluator, quantity, source, source.value):
        value = evaluator.value(source.value, frame if rows is None else frame.take(rows))
    if rows is None:
        return value.astype(np.float64, copy=False)
    values = np.full(size, np.nan)
    values[rows] = value
    return values


@contextmanager
def _once_at_a_time(evaluator: Evaluator, quantity: Quantity, rule: Rule, part: ir.Expr) -> Iterator[None]:
    """A formula may read entries of its parameter that other statements give, but none of its own."""
    mark = (part, evaluator.excluded)
    if mark in evaluator.active_rules:
        hint = "only in a scenario does a formula's own name mean its earlier value"
        message, links = f"`{quantity.name}` is defined by itself", evaluator.effort.between(quantity.key)
        if links:
            names = listing(f"`{evaluator.model.quantities[key].name}`" for key in links)
            message, hint = (
                f"{message}, through {names}",
                "give one of them a value that does not read the others",
            )
        places = [item.span for item, _ in evaluator.active_rules[evaluator.active_rules.index(mark) :]]
        own = (span for span in (rule.span, *places) if not span.source.library)
        raise ModelError(error("cycle", message, next(own, rule.span), hint))
    evaluator.active_rules.append(mark)
    try:
        yield
    finally:
        evaluator.active_rules.pop()


def _place(source: Given | Rule, keys: list[Codes], row: int) -> Span:
    if isinstance(source, Rule):
        return source.span
    return source.place(int(source.entries([key[row : row + 1] for key in keys], 1)[0]))


def _trace(
    evaluator: Evaluator, quantity: Quantity, source: Given | Rule, keys: list[Codes], values: Any
) -> None:
    from mktdsl.compiler.evaluator import Datum

    assert evaluator.trace is not None
    for row in np.flatnonzero(~np.isnan(values))[:50].tolist():
        own = tuple(int(key[row]) for key in keys)
        evaluator.trace.append(Datum(quantity, own, float(values[row]), _place(source, keys, row)))


def _missing(evaluator: Evaluator, quantity: Quantity, ref: ir.Ref, keys: list[Codes]) -> list[Diagnostic]:
    """One message for each member of the first index that lacks a value; for many, one for all."""
    rows = np.unique(keys[0], return_index=True)[1].tolist() if keys else [0]
    mistakes = [
        _one_missing(evaluator, quantity, ref, [key[row : row + 1] for key in keys])
        for row in rows[:_MOST_MISSING_SHOWN]
    ]
    if len(rows) <= _MOST_MISSING_SHOWN:
        return mistakes
    others = listing((evaluator.label(quantity.domain.indices[0].set, keys[0][row]) for row in rows[1:]), 4)
    first = mistakes[0]
    return [error("missing-value", f"{first.message}, nor for {others}", first.span, first.hint, first.notes)]


def _one_missing(evaluator: Evaluator, quantity: Quantity, ref: ir.Ref, keys: list[Codes]) -> Diagnostic:
    data, codes = evaluator.data, [int(key[0]) for key in keys]
    tables = [table for level in data.levels(quantity) for table in data.given(quantity, level)]
    blank = next((table for table in tables if table.entries(keys, 1)[0] >= 0), None)
    root = quantity.domain.indices[0].set if keys else None
    place = (
        _place(blank, keys, 0)
        if blank
        else data.members(root).place(codes[0])
        if root and quantity.owner
        else None
    )
    # A value that is lacking for every period is said once, not once a batch.
    timed = any(len(table.axes) > 1 and keys and codes[0] in table.columns[0] for table in tables) or bool(
        quantity.rules
    )
    shown = codes if not quantity.owner or (timed and (blank is None or len(blank.axes) > 1)) else codes[:1]
    name = quantity.name.rpartition(".")[2]
    if quantity.owner and root:
        rest = [
            evaluator.label(index.set, code)
            for index, code in zip(quantity.domain.indices[1:], shown[1:], strict=False)
        ]
        message = f"{data.members(root).name} `{evaluator.label(root, codes[0])}` has no `{name}`"
        message += f" for {', '.join(rest)}" if rest else ""
    else:
        message = f"`{data.entry_name(quantity, shown)}` has no value"
    own = not quantity.span.source.library
    hint = "give it one" + (", or declare a `default`" if own else "")
    if quantity.owner and root:
        label = evaluator.label(root, codes[0])
        twins = (
            other for other in data.members(root).labels if other != label and other.lower() == label.lower()
        )
        hint = next((f"did you mean `{other}`? Otherwise {hint}" for other in twins), hint)
    hint += (
        f"; it is optional, so `defined({ref.span.text})` can guard this use"
        if quantity.optional and not ref.span.source.library
        else ""
    )
    notes = (
        []
        if ref.span.source.library and ref.span.via is None
        else [Note(ref.span.outermost(), "needed here")]
    )
    return error("missing-value", message, place or quantity.span, hint, notes if quantity.optional else [])
