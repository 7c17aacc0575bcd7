"""The checks of a model's data that come before any problem is built."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mktdsl.compiler import domains, parameters
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.frame import Frame
from mktdsl.diagnostics import Diagnostic, ModelError, Note, error
from mktdsl.semantics import ir
from mktdsl.semantics.measure import quoted
from mktdsl.semantics.model import Quantity, Type

_MOST_FAILURES_SHOWN = 5
_CHECK_PERIODS = 4096


def validate(data: Dataset) -> None:
    """Load every set and table, look up every written label, and run the model's checks."""
    evaluator = data.evaluator()
    for declared in data.model.sets.values():
        with evaluator.task(declared.span):
            data.codes(ir.Named(declared.span, declared.key, declared.root))
    for quantity in data.model.having("param"):
        for level in data.levels(quantity):
            with evaluator.task(quantity.span):
                _check_given(evaluator, quantity, level)
    for label in {
        part for expr in data.model.expressions() for part in ir.walk(expr) if isinstance(part, ir.Label)
    }:
        with evaluator.task(label.span):
            evaluator.value(label, Frame(1))
    for quantity in data.model.having("check"):
        if quantity.key not in data.broken:
            with evaluator.task(quantity.span):
                _run_check(evaluator, quantity)


def _check_given(evaluator: Evaluator, quantity: Quantity, level: int) -> None:
    """Values are given only for members of the sets that a parameter is declared over."""
    data = evaluator.data
    for table in data.given(quantity, level):
        for axis, column in zip(table.axes, table.columns, strict=True):
            over = quantity.domain.binders[axis].over
            if not isinstance(over, ir.Named) or over.key == over.root or (axis == 0 and quantity.owner):
                continue
            if len(rows := np.flatnonzero(~data.mask(over)[column] & ~np.isnan(table.values))):
                label = data.members(over.root).labels[column[rows[0]]]
                message = f"`{label}` is not a member of `{data.model.sets[over.key].name}`"
                raise ModelError(error("unknown-label", message, table.place(int(rows[0]))))
    if not quantity.domain.binders and quantity.arguments is None:
        parameters.find(evaluator, ir.Ref(quantity.span, quantity.key), Frame(1))


def _frames(evaluator: Evaluator, quantity: Quantity) -> Iterator[Frame]:
    """A check over time goes through the periods a stretch at a time, so that memory stays flat."""
    clock = evaluator.data.clock
    timed = [index for index in quantity.domain.indices if clock and index.set == clock][:1]
    for start in range(0, len(evaluator.data.members(clock or "")) if timed else 1, _CHECK_PERIODS):
        part = Part(start, start + _CHECK_PERIODS, frozenset(timed))
        yield domains.expand(evaluator.changed(part=part), Frame(1), quantity.domain)[0]


def _run_check(evaluator: Evaluator, quantity: Quantity) -> None:
    assert quantity.condition is not None
    found: list[Diagnostic] = []
    count = 0
    for frame in _frames(evaluator, quantity):
        failing = np.flatnonzero(np.logical_not(evaluator.array(quantity.condition, frame)))
        if evaluator.gaps:
            return
        count += len(failing)
        found += [
            _failure(evaluator, quantity, frame, row) for row in failing[: _MOST_FAILURES_SHOWN - len(found)]
        ]
    if count > len(found):
        found = [replace(found[0], hint=f"the same check fails in {count - 1:,} more cases")]
    evaluator.findings.add(*found)


def _failure(evaluator: Evaluator, quantity: Quantity, frame: Frame, row: int) -> Diagnostic:
    assert quantity.condition is not None
    one = frame.take(np.array([row]))
    words = [
        part if isinstance(part, str) else _shown(evaluator, evaluator.array(part[0], one)[0], part[1])
        for part in quantity.message
    ]
    message = (
        "".join(words) or f"{quoted(quantity.condition.span)} does not hold{evaluator.where(frame, row)}"
    )
    places = [datum.span for datum in evaluator.data_behind((quantity.condition,), frame, row)]
    for index in quantity.domain.indices[:1]:
        place = evaluator.data.members(index.set).place(int(frame[index][row])) if index.set else None
        places += [place] if place is not None and not place.source.library else []
    rule = quantity.condition.span
    if rule.source.library and places:
        mistake = error("check", message, places[0], notes=[Note(replace(rule, via=None), "checked here")])
    else:
        mistake = error("check", message, rule, notes=[Note(place, "given here") for place in places[:1]])
    return mistake if quantity.fatal else replace(mistake, severity="warning")


def _shown(evaluator: Evaluator, value: Any, kind: Type) -> str:
    if kind.set is not None:
        return evaluator.label(kind.set, value)
    if kind.kind == "truth":
        return "true" if value else "false"
    unit = f" {kind.unit}" if kind.unit and str(kind.unit) != "1" else ""
    return f"{value / kind.scale:.10g}{unit}"
