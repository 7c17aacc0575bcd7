"""Finds the user's numbers behind an expression, and where each was given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mktdsl.compiler import aggregates, domains
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.family import Known
from mktdsl.compiler.frame import Frame, spread
from mktdsl.data.keyed import Codes, group
from mktdsl.diagnostics import Findings, Span
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity
from mktdsl.solver.explain.words import Keys, is_hidden, plain_name

# These only choose what counts, and look at members that play no other part.
_CONDITIONS = (ir.Compare, ir.Logic, ir.Not, ir.Within, ir.Defined)
# An evaluator traces this many rows of one look-up.
_CHUNK = 50
_MOST_ENTRIES = 2000


@dataclass(frozen=True)
class Reading:
    """A value in base units. One at a greater `depth` went into the formula of one before it."""

    quantity: Quantity
    keys: Keys
    value: float
    span: Span
    depth: int = 0
    # The scenario that it was solved in; or whether an earlier window settled it.
    scenario: str | None = None
    carried: bool = False
    # The library's private data that it was read for, if it was not read for its own sake.
    through: str | None = None


@dataclass
class Trace:
    readings: list[Reading] = field(default_factory=list)
    # The quantities that have more entries than were followed.
    cut_short: set[str] = field(default_factory=set)
    seen: set[tuple[Any, ...]] = field(default_factory=set)


class Tracer(Evaluator):
    """With `named`, a solved name is a reading itself. Without, the data inside it is followed."""

    def __init__(
        self, data: Dataset, known: Mapping[str, Known] | None, part: Part | None, named: bool = False
    ) -> None:
        super().__init__(data, Findings(), known, part)
        self.trace = []
        self.found = Trace()
        self._named = named
        self._through: str | None = None

    def follow(self, exprs: Sequence[ir.Expr | None], frame: Frame) -> Trace:
        for expr in exprs:
            if expr is not None:
                with self.task():
                    self.value(expr, frame)
        once: dict[tuple[Any, ...], Reading] = {}
        for item in self.found.readings:
            mark = (item.quantity, item.keys, item.scenario, item.span)
            if mark not in once or (once[mark].through and not item.through):
                once[mark] = item
        self.found.readings[:] = once.values()
        return self.found

    def _quiet(self) -> Evaluator:
        return self.changed(trace=None, _scalars={})

    def comparable(self, expr: ir.Expr, frame: Frame, absent: int) -> Any:
        return Evaluator.comparable(self._quiet(), expr, frame, absent)

    def value(self, expr: ir.Expr, frame: Frame) -> Any:
        if self.trace is None or not frame.size:
            return super().value(expr, frame)
        if isinstance(expr, _CONDITIONS):
            return self._quiet().value(expr, frame)
        if isinstance(expr, ir.Aggregate) and expr.operator in ("min", "max"):
            return self._extreme(expr, frame)
        if isinstance(expr, ir.Tabular) and expr.name == "piecewise":
            aggregates.tables(self, expr, frame)
            return self.value(expr.arguments[0], frame)
        return self._read(expr, frame) if isinstance(expr, ir.Ref) else super().value(expr, frame)

    def _extreme(self, expr: ir.Aggregate, frame: Frame) -> Any:
        """Only the member that decides is followed."""
        quiet = self._quiet()
        inner, owners = domains.expand(quiet, frame.distinct(expr.free)[0], expr.domain)
        values = quiet.array(expr.term, inner).astype(float)
        order = np.lexsort((values if expr.operator == "min" else -values, owners))
        self.value(expr.term, inner.take(order[np.unique(owners[order], return_index=True)[1]]))
        return quiet.value(expr, frame)

    def _read(self, ref: ir.Ref, frame: Frame) -> Any:
        quiet = self._quiet()
        quantity = self.data.foreign(ref).quantity if ref.scenario else self.model.quantities[ref.key]
        inside = quantity.role in ("expr", "objective") and ref.scenario is None
        if inside and (not self._named or (is_hidden(quantity) and ref.key not in self.known)):
            return Evaluator.value(self._within(ref), ref, frame)
        value = quiet.value(ref, frame)
        if quantity.type.kind != "number":
            return value
        keys = quiet.keys(ref, frame, quantity)
        if quantity.role == "param" and ref.scenario is None:
            self._parameter(ref, frame.take(self._fresh(ref, keys, np.arange(frame.size))))
        elif not isinstance(value, Polynomial) and (self._named or ref.scenario):
            rows = self._fresh(ref, keys, np.flatnonzero(spread(quiet.value(_has(ref), frame), frame.size)))
            span = ref.span if ref.scenario else quantity.span
            self._record(Reading(quantity, (), 0.0, span, scenario=ref.scenario), keys, value, rows)
        elif ref.key in self.known and (earlier := self.known[ref.key].earlier) is not None:
            rows = self._fresh(ref, keys, np.flatnonzero(earlier.has(keys, frame.size)))
            like = Reading(quantity, (), 0.0, quantity.span, carried=True)
            self._record(like, keys, earlier.read(keys, frame.size), rows)
        return value

    def _within(self, ref: ir.Ref) -> Evaluator:
        quantity = self.model.quantities[ref.key]
        private_data = is_hidden(quantity) and ref.key not in self.model.solved
        return self.changed(_through=plain_name(quantity)) if private_data else self

    def _fresh(self, ref: ir.Ref, keys: list[Codes], rows: Codes) -> Codes:
        """One of the rows for each entry that has not been followed yet."""
        rows = rows[np.sort(group([key[rows] for key in keys], len(rows))[0])]
        if len(rows) > _MOST_ENTRIES:
            self.found.cut_short.add(ref.key)
        marks = {
            row: (
                ref.key,
                ref.scenario,
                ref.outside,
                self.excluded,
                self._through,
                *(int(key[row]) for key in keys),
            )
            for row in rows[:_MOST_ENTRIES].tolist()
        }
        fresh = [row for row, mark in marks.items() if mark not in self.found.seen]
        self.found.seen.update(marks.values())
        return np.array(fresh, np.intp)

    def _record(self, like: Reading, keys: list[Codes], values: Any, rows: Codes) -> None:
        for row in rows.tolist():
            value = float(values[row] if np.ndim(values) else values)
            self.found.readings.append(replace(like, keys=tuple(int(key[row]) for key in keys), value=value))

    def _parameter(self, ref: ir.Ref, frame: Frame) -> None:
        readings, inner = self.found.readings, self._within(ref).changed(trace=[])
        start = len(readings)
        for first in range(0, frame.size, _CHUNK):
            Evaluator.value(inner, ref, frame.take(np.arange(first, min(first + _CHUNK, frame.size))))
        own = [
            Reading(datum.quantity, datum.keys, datum.value, datum.span, through=self._through)
            for datum in inner.trace or ()
            if not datum.span.source.library
        ]
        if own:
            readings[start:] = [*own, *(replace(item, depth=item.depth + 1) for item in readings[start:])]


def _has(ref: ir.Ref) -> ir.Expr:
    return ir.Defined(ref.span, ref)


def frame_of(quantity: Quantity, entries: Sequence[Keys]) -> Frame:
    """A row for each of these entries of a declaration."""
    columns = np.array(entries, np.intp).reshape(len(entries), len(quantity.domain.indices)).T
    return Frame(len(entries), dict(zip(quantity.domain.indices, columns, strict=True)))


def own_reference(quantity: Quantity, arguments: tuple[ir.Expr, ...] = ()) -> ir.Ref:
    """The declaration at its own indices."""
    keys = tuple(ir.IndexRef(quantity.span, index) for index in quantity.domain.indices)
    return ir.Ref(quantity.span, quantity.key, keys, arguments)
