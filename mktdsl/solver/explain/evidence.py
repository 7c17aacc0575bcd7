"""Rows, bounds and data as lines. Many of one kind make one line."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mktdsl.compiler.batch import Columns, Rows
from mktdsl.compiler.compiled import Compiled
from mktdsl.compiler.problem import Floats, Ints
from mktdsl.semantics.degree import piecewise_sides
from mktdsl.semantics.model import Quantity
from mktdsl.semantics.units import Unit
from mktdsl.solver.explain.lines import Line, indented, places
from mktdsl.solver.explain.tracing import Reading, Trace, Tracer, frame_of
from mktdsl.solver.explain.words import (
    Keys,
    Words,
    amount,
    in_unit,
    plain_name,
    unit_name,
    unit_of,
    worth_unit,
)

CARRIED = "as an earlier window left it"
_MOST_DATA = 3
_MOST_ROWS = 3
_MOST_BOUNDS = 6


@dataclass(frozen=True)
class Variable:
    """A column of the problem. A segment of a curve has its constraint as `quantity`."""

    at: int
    family: Columns
    keys: Keys

    @property
    def quantity(self) -> Quantity:
        return self.family.quantity

    @property
    def scale(self) -> float:
        """Base units per unit of the column."""
        return self.quantity.type.scale if self.family.segments is None else 1.0


@dataclass(frozen=True)
class Row:
    """An entry of a constraint. `at` is its row of the problem, or -1 where it has no variable."""

    at: int
    family: Rows
    entry: int

    @property
    def quantity(self) -> Quantity:
        return self.family.quantity

    @property
    def keys(self) -> Keys:
        return tuple(int(column[self.entry]) for column in self.family.columns)


def by_quantity(items: Iterable[Any]) -> dict[Quantity, list[Any]]:
    found: dict[Quantity, list[Any]] = {}
    for item in items:
        found.setdefault(item.quantity, []).append(item)
    return found


def is_curve(quantity: Quantity) -> bool:
    return any(map(piecewise_sides, quantity.comparisons))


def periods_of(codes: Ints) -> tuple[int, ...]:
    return tuple(np.unique(codes[codes >= 0]).tolist())


class Evidence:
    """`values` are the columns' solved values, NaN where there are none."""

    def __init__(self, compiled: Compiled, words: Words, values: Floats | None = None) -> None:
        self.compiled = compiled
        self.problem = compiled.problem
        self.words = words
        self.values = values

    def variables(self, columns: Iterable[int]) -> list[Variable]:
        found = []
        for at in map(int, columns):
            family, entry = self.compiled.column(at)
            found.append(Variable(at, family, tuple(int(column[entry]) for column in family.family.columns)))
        return found

    @cached_property
    def _row_owners(self) -> tuple[Ints, Ints]:
        entries = [np.flatnonzero(places >= 0) for places in self.compiled.places]
        return np.repeat(np.arange(len(entries)), list(map(len, entries))), np.concatenate(entries)

    def rows(self, rows: Iterable[int]) -> list[Row]:
        families = self.compiled.batch.rows
        return [Row(int(at), families[self._row_owners[0][at]], int(self._row_owners[1][at])) for at in rows]

    def tracer(self) -> Tracer:
        batch = self.compiled.batch
        return Tracer(batch.data, batch.known, batch.part)

    def row_data(self, rows: Sequence[Row]) -> Trace:
        """The data in some rows of one constraint, and the values that earlier windows left in them."""
        quantity = rows[0].quantity
        sides = [side for item in quantity.comparisons for side in (item.left, item.right)]
        trace = self.tracer().follow(sides, frame_of(quantity, [row.keys for row in rows]))
        windows, row_windows = self.problem.column_window, self.problem.row_window
        if windows is not None and row_windows is not None and self.values is not None:
            ats = np.array([row.at for row in rows if row.at >= 0], np.intp)
            terms = self.problem.matrix[ats].tocoo()
            for item in self.variables(
                np.unique(terms.col[windows[terms.col] < row_windows[ats[terms.row]]])
            ):
                value = self.values[item.at] * item.scale
                trace.readings.append(
                    Reading(item.quantity, item.keys, value, item.quantity.span, carried=True)
                )
        return trace

    def bound_data(self, variables: Sequence[Variable], upper: bool) -> Trace:
        quantity = variables[0].quantity
        frame = frame_of(quantity, [item.keys for item in variables])
        return self.tracer().follow([quantity.upper if upper else quantity.lower], frame)

    def bound(self, variable: Variable, upper: bool) -> float:
        return float((self.problem.upper if upper else self.problem.lower)[variable.at]) * variable.scale

    def row_lines(self, rows: Sequence[Row]) -> list[Line]:
        """A few rows with data of their own are named one by one; their doc is given once."""
        lines = []
        for quantity, own in by_quantity(rows).items():
            entries: dict[Keys, list[Row]] = {}
            for row in own:
                entries.setdefault(row.keys, []).append(row)
            trace, curved = self.row_data(own), is_curve(quantity)
            if len(entries) > _MOST_ROWS or curved or len(trace.readings) <= _MOST_DATA:
                lines.append(Line(self.words.title(quantity, *entries), (quantity.span,)))
                summed, most = (None, 1) if curved else (unit_of(quantity), _MOST_DATA)
                lines += indented(data_lines(self.words, trace, summed, most))
                continue
            for at, (keys, some) in enumerate(entries.items()):
                lines.append(
                    Line((self.words.name if at else self.words.title)(quantity, keys), (quantity.span,))
                )
                lines += indented(data_lines(self.words, self.row_data(some), unit_of(quantity)))
        return lines

    def bound_lines(self, variables: Sequence[Variable], upper: bool) -> list[Line]:
        lines = []
        for own in by_quantity(variables).values():
            for some in [[item] for item in own] if len(own) <= _MOST_BOUNDS else [own]:
                quantity, total = some[0].quantity, sum(self.bound(item, upper) for item in some)
                text = self.words.name(quantity, *(item.keys for item in some))
                text += f" {'<=' if upper else '>='} {amount(total, unit_of(quantity))}"
                lines += self.with_bound_data(text + " in all" * (len(some) > 1), some, upper)
        return lines

    def with_bound_data(self, text: str, variables: Sequence[Variable], upper: bool) -> list[Line]:
        """Where the bounds are just the values of one parameter, that is named on the same line."""
        quantity, trace = variables[0].quantity, self.bound_data(variables, upper)
        readings = [item for item in trace.readings if not item.depth]
        sizes = {abs(self.bound(item, upper)) for item in variables}
        plain = all(abs(item.value) in sizes and not item.scenario for item in readings)
        if plain and len(by_quantity(readings)) == 1:
            inner = data_lines(
                self.words, replace(trace, readings=[item for item in trace.readings if item.depth])
            )
            line = Line(f"{text}, from {readings[0].quantity.name}", tuple(item.span for item in readings))
            return [line, *indented(inner)]
        declared = (quantity.upper if upper else quantity.lower) or quantity
        return [Line(text, (declared.span,)), *indented(data_lines(self.words, trace, unit_of(quantity)))]


def data_lines(words: Words, trace: Trace, summed: Unit | None = None, most: int = _MOST_DATA) -> list[Line]:
    """Many values of one name are added up if they are in a unit like `summed`; otherwise their range is given."""
    kinds: dict[tuple[Any, ...], list[Reading]] = {}
    for item in trace.readings:
        kinds.setdefault((item.quantity, item.scenario, item.carried, item.through, item.depth), []).append(
            item
        )
    lines = []
    for own in kinds.values():
        for some in [[item] for item in own] if len(own) <= most else [own]:
            first = some[0]
            if first.quantity.key in trace.cut_short:
                text = f"{plain_name(first.quantity)}: over {len(some):,} values"
            else:
                text = _reading_name(words, some) + _reading_value(words, some, summed)
            text += f", {CARRIED}" * first.carried
            text += f", by way of {first.through}" if first.through and len(some) > _MOST_DATA else ""
            lines.append(Line(text, tuple(item.span for item in some), first.depth))
    least = min((line.depth for line in lines), default=0)
    return [replace(line, depth=line.depth - least) for line in lines]


def _reading_name(words: Words, readings: Sequence[Reading]) -> str:
    first = readings[0]
    name = words.name(first.quantity, *(item.keys for item in readings))
    name = f"{first.scenario}.{name}" if first.scenario else name
    return f"dual({name})" if first.quantity.role == "constraint" else name


def _reading_unit(words: Words, quantity: Quantity) -> Unit | None:
    is_dual = quantity.role == "constraint"
    return worth_unit(words.data.model.objective(), quantity) if is_dual else unit_of(quantity)


def _reading_value(words: Words, readings: Sequence[Reading], summed: Unit | None) -> str:
    quantity, values = readings[0].quantity, [item.value for item in readings]
    unit = _reading_unit(words, quantity)
    if quantity.arguments is not None:
        return "(...)"
    if len(values) == 1:
        return f" = {amount(values[0], unit)}"
    if min(values) == max(values):
        return f" = {amount(values[0], unit)} each"
    if unit and summed and unit.dimension and unit.dimension == summed.dimension:
        return f" = {amount(sum(values), unit)} in all"
    return f" = {amount(min(values), unit)} to {amount(max(values), unit)}"


def data_facts(words: Words, trace: Trace) -> list[dict[str, Any]]:
    """The readings for JSON."""
    found = []
    for item in trace.readings:
        unit = _reading_unit(words, item.quantity)
        value = None if item.quantity.arguments is not None else in_unit(item.value, unit)
        name = _reading_name(Words(words.data), [item])
        found.append({"name": name, "value": value, "unit": unit_name(unit), "place": places([item.span])[0]})
    return found
