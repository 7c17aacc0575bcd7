"""Members: by label, by number, by place in their set, and on the calendar."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from mktdsl.compiler.frame import Frame, pick
from mktdsl.data.files.timeline import time_label
from mktdsl.diagnostics import ModelError, error
from mktdsl.semantics import ir
from mktdsl.semantics.measure import quoted

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator


def label(evaluator: Evaluator, expr: ir.Label, _: Frame) -> Any:
    members = evaluator.data.members(expr.set)
    if expr.bound and members.timeline is not None and members.timeline.seconds is not None:
        text = time_label(expr.text, expr.span)
        if text not in members.codes and "T" in text:
            seconds = datetime.fromisoformat(text).astimezone(UTC).timestamp()
            return np.float64(np.searchsorted(members.timeline.seconds, seconds) - 0.5)
    return np.intp(members.code(expr.text, expr.span))


def shift(evaluator: Evaluator, expr: ir.Shift, frame: Frame) -> Any:
    declared = evaluator.model.sets[expr.set]
    start, steps = evaluator.array(expr.member, frame), evaluator.key(expr.steps, frame, None)
    if expr.bound:
        _refuse_two_readings(evaluator, expr, steps)
        return start + steps
    order = evaluator.members(ir.Named(expr.span, declared.key, declared.root))
    places = np.full(len(evaluator.data.members(declared.root)), -(2**60), np.intp)
    places[order] = np.arange(len(order))
    moved = places[start] + steps
    name = expr.member.span.text
    end = "first" if moved.min() < 0 else "last"
    hint = f"rule it out, as in `where {name} != {end}({declared.name})`, or with an `if`"
    inside = (moved >= 0) & (moved < len(order))
    evaluator.require(
        inside, "off-the-end", expr, frame, lambda _: f"steps off the end of `{declared.name}`", hint
    )
    return order[moved]


def _refuse_two_readings(evaluator: Evaluator, expr: ir.Shift, steps: Any) -> None:
    """With the years 2030, 2040 and 2050, `v > y - 20` could go twenty years back, or twenty members."""
    if np.abs(steps).max(initial=0) <= 1:
        return
    members = evaluator.data.members(evaluator.model.sets[expr.set].root)
    if (np.diff(members.numbers) != 1).any() and not np.isnan(members.numbers).any():
        message = f"{quoted(expr.span)} could be arithmetic or steps along `{members.name}`, "
        message += "whose members are not consecutive numbers"
        hint = "compare a difference with a number, as in `a - b < 20` or `position(a) - position(b) < 2`"
        raise ModelError(error("type", message, expr.span, hint))


def convert(evaluator: Evaluator, expr: ir.Convert, frame: Frame) -> Any:
    if expr.source is None:
        return evaluator.numbered(evaluator.key(expr.value, frame, None), expr.target or "", frame, expr)
    codes = evaluator.value(expr.value, frame)
    if expr.target is None:
        return evaluator.numbers(codes, expr.source, frame, expr)
    return evaluator.data.translation(expr.source, expr.target, expr.span, np.unique(codes))[codes]


def of_set(evaluator: Evaluator, expr: ir.OfSet, frame: Frame) -> Any:
    if expr.member is None:
        order = evaluator.members(expr.over)
        evaluator.require(
            len(order) > 0, "no-value", expr, frame, lambda _: "has no value, as the set is empty"
        )
        return order[0 if expr.function == "first" else -1]
    members, codes = evaluator.data.members(expr.over.root), evaluator.value(expr.member, frame)
    if expr.function == "position":
        return codes + 1.0
    assert members.timeline is not None
    if expr.function == "duration":
        hours = members.timeline.hours
        return hours[0] if evaluator.data.evenly_spaced(expr.over.root) else hours[codes]
    if members.timeline.seconds is None:
        message = f"`{expr.function}` needs instants, but `{members.name}` is numbered"
        raise ModelError(error("type", message, expr.span, "count with `position(t)` instead"))
    used, inverse = np.unique(codes, return_inverse=True)
    zone = ZoneInfo(expr.timezone)
    moments = [datetime.fromtimestamp(seconds, zone) for seconds in members.timeline.seconds[used].tolist()]
    fields = [
        moment.isoweekday() if expr.function == "weekday" else getattr(moment, expr.function)
        for moment in moments
    ]
    return pick(np.array(fields, float), inverse.reshape(np.shape(codes)))
