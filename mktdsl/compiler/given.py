"""A parameter's values from statements and tables, keyed by members' codes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler.frame import Frame
from mktdsl.compiler.problem import Floats
from mktdsl.data.files.contract import Labels, Numbers
from mktdsl.data.files.timeline import align
from mktdsl.data.keyed import Codes, Keyed, group
from mktdsl.diagnostics import AlreadyReported, Diagnostic, ModelError, Note, Span, each, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import Entry, Position, Quantity, Read, Set

if TYPE_CHECKING:
    from mktdsl.compiler.dataset import Dataset


class Given:
    """Values in base units over some of a parameter's indices, holding for all of the others. NaN is a blank cell."""

    def __init__(
        self, axes: tuple[int, ...], columns: tuple[Codes, ...], values: Floats, place: Callable[[int], Span]
    ) -> None:
        self.axes, self.place = axes, place
        self._keyed = Keyed(columns, len(values))
        # Decades of hours stay in memory for the whole run, so codes are kept in the narrowest type.
        self.columns = tuple(column.astype(np.min_scalar_type(column.max(initial=0))) for column in columns)
        # An entry that is not there has the position -1.
        self._padded = np.append(values, np.nan)

    @property
    def values(self) -> Floats:
        return self._padded[:-1]

    def entries(self, keys: list[Codes], size: int) -> Codes:
        return self._keyed.find([keys[axis] for axis in self.axes], size)

    def find(self, keys: list[Codes], size: int) -> Any:
        return self._padded[self.entries(keys, size)] if self.axes else self._padded[0]


def given_twice(name: str, first: Span, second: Span) -> Diagnostic:
    if first.source is second.source and first.start > second.start:
        first, second = second, first
    hint = "remove one; to change a value for a study, give the new one in a `scenario`"
    return error("given-twice", f"`{name}` is given twice", second, hint, [Note(first, "first given here")])


def load(data: Dataset, quantity: Quantity, level: int) -> list[Given]:
    patterns: dict[tuple[int, ...], list[Entry]] = {}
    for entry in quantity.entries:
        if entry.level == level:
            patterns.setdefault(
                tuple(axis for axis, key in enumerate(entry.keys) if key is not None), []
            ).append(entry)
    reads = [read for read in quantity.reads if read.level == level and read not in data.replaced_reads]
    jobs: list[Callable[[], Given | None]] = [
        partial(_stated, data, quantity, *item) for item in patterns.items()
    ]
    jobs += [partial(_read, data, quantity, read) for read in reads]
    tables = each(jobs, lambda job: job())
    return [_without_repeats(data, quantity, table) for table in tables if table is not None]


def _stated(data: Dataset, quantity: Quantity, axes: tuple[int, ...], entries: list[Entry]) -> Given:
    evaluator = data.evaluator()

    def row(entry: Entry) -> tuple[list[int], float]:
        codes = [_code(data, entry.keys[axis], quantity.domain.binders[axis]) for axis in axes]
        if isinstance(entry.value, ir.Const):
            return codes, entry.value.value
        return codes, float(evaluator.array(entry.value, Frame(1))[0])

    rows = each(entries, lambda entry: row(entry))
    if evaluator.gaps:
        raise AlreadyReported
    columns = tuple(np.array([codes[at] for codes, _ in rows], np.intp) for at in range(len(axes)))
    return Given(axes, columns, np.array([value for _, value in rows], float), lambda at: entries[at].span)


def _code(data: Dataset, key: ir.Label | Position | None, binder: ir.Binder) -> int:
    if isinstance(key, ir.Label):
        return data.members(key.set).code(key.text, key.span)
    assert key is not None
    root = binder.index.set or ""
    over = binder.over if isinstance(binder.over, ir.Named) else ir.Named(binder.span, root, root)
    order, declared = data.codes(over), data.model.sets[over.key]
    if len(order) != key.length:
        message = f"this list has {key.length} value{'s' * (key.length != 1)}, but `{declared.name}` has "
        message += f"{len(order)} member{'s' * (len(order) != 1)}"
        hint = (
            f"state them, as in `{declared.name} 1..{key.length};`"
            if declared.kind == "time" and not declared.sources
            else None
        )
        raise ModelError(error("list-length", message, key.list_span, hint))
    if key.at == 0 and declared.kind == "time":
        _require_rising(data, declared, key.list_span)
    return int(order[key.at])


def _require_rising(data: Dataset, declared: Set, list_span: Span) -> None:
    """A list runs forward in time, which is not what is meant where a statement lists the periods otherwise."""
    members = data.members(declared.root)
    for source in declared.sources:
        labels = [item for item in getattr(source, "items", ()) if isinstance(item, ir.Label)]
        for earlier, later in pairwise(labels):
            if members.code(later.text, later.span) < members.code(earlier.text, earlier.span):
                message = f"a list runs forward in time, but `{declared.name}` is written in another order"
                hint = "write the periods and the list earliest first, or give a map"
                note = Note(later.span, "this one is earlier than the one before it")
                raise ModelError(error("list-length", message, list_span, hint, [note]))


def _read(data: Dataset, quantity: Quantity, read: Read) -> Given | None:
    if read.target != quantity.key:
        rows = data.reader.rows(read)
        word = next(
            (
                word
                for word, key in read.attributes.items()
                if key == quantity.key and word in rows.attributes
            ),
            None,
        )
        if word is None:
            return None
        column = rows.attributes[word]
        return Given((0,), (data.row_members(read),), _numbers(data, quantity, column), column.place)
    cells, free = data.reader.cells(read), data.reader.free_axes(read)
    roots = [index.set or "" for index in quantity.domain.indices]
    for position in list(cells.keys):
        if (timeline := data.members(roots[free[position]]).timeline) is not None:
            cells = align(
                cells, position, timeline, data.reader.value_field(quantity), data.reader.request(read)
            )
    values = _numbers(data, quantity, cells.values)
    keys = {
        axis: np.full(len(values), data.members(label.set).code(label.text, label.span))
        for axis, label in read.pinned.items()
    }
    matched = each(cells.keys, lambda at: _key_column(data, roots[free[at]], cells.keys[at]))
    keys |= {free[at]: codes for at, codes in zip(cells.keys, matched, strict=True)}
    axes = tuple(sorted(keys))
    data.reader.release(read)
    return Given(axes, tuple(keys[axis] for axis in axes), values, cells.values.place)


def _key_column(data: Dataset, root: str, column: Labels) -> Codes:
    codes = data.members(root).match(column)
    if codes.min(initial=0) < 0:
        message = f"this row does not say which `{data.members(root).name}` it is for"
        raise ModelError(error("missing-value", message, column.place(int(np.argmin(codes)))))
    return codes


def _numbers(data: Dataset, quantity: Quantity, column: Labels | Numbers) -> Floats:
    if isinstance(column, Numbers) and (unit := quantity.written_unit) and len(column.values):
        message = f"`{quantity.name}` declares no unit for a table's numbers, but its own value is in {unit}"
        hint, note = f"declare it with `: {unit}`", Note(column.place(0), "read here")
        raise ModelError(error("units", message, quantity.span, hint, [note]))
    if isinstance(column, Numbers):
        return column.values if quantity.type.scale == 1 else column.values * quantity.type.scale
    codes = data.members(quantity.type.set or "").match(column)
    return np.where(codes < 0, np.nan, codes)


def _without_repeats(data: Dataset, quantity: Quantity, table: Given) -> Given:
    """A member may have two rows, as long as no more than one of them gives this value."""
    firsts, numbers = group([column.astype(np.intp) for column in table.columns], len(table.values))
    if len(firsts) == len(table.values):
        return table
    filled = np.flatnonzero(~np.isnan(table.values))
    filled = filled[np.argsort(numbers[filled], kind="stable")]
    mistakes = []
    for at in np.flatnonzero(np.diff(numbers[filled]) == 0)[:5]:
        keys: list[int | None] = [None] * len(quantity.domain.binders)
        for axis, column in zip(table.axes, table.columns, strict=True):
            keys[axis] = int(column[filled[at]])
        places = (table.place(int(row)) for row in filled[at : at + 2])
        mistakes.append(given_twice(data.entry_name(quantity, keys), *places))
    if mistakes:
        raise ModelError(*mistakes)
    firsts[numbers[filled]] = filled
    columns = tuple(column[firsts].astype(np.intp) for column in table.columns)
    return Given(table.axes, columns, table.values[firsts], lambda at: table.place(int(firsts[at])))
