"""Gathers a root set's members from statements, tables and, for open and time sets, the data."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mktdsl.compiler import domains
from mktdsl.compiler.frame import Frame
from mktdsl.data.files.contract import Cells, Labels, Request, Setting
from mktdsl.data.files.labels import fold
from mktdsl.data.files.timeline import settle_timeline, time_label
from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Members
from mktdsl.diagnostics import AlreadyReported, ModelError, Span, each, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import MemberList, Read, Set
from mktdsl.semantics.units import HOUR

if TYPE_CHECKING:
    from mktdsl.compiler.dataset import Dataset

MOST_IN_RANGE = 5_000_000


class Gathering:
    """Labels in the order they are first met, and where each stretch of them was given."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        # Numbered rows that follow those. Order books have millions, which are seldom looked up by label.
        self._rows = range(0)
        self._places: list[tuple[int, Callable[[int], Span]]] = []
        # The rows of each table that is numbered, as members.
        self.numbered: dict[Read, Codes] = {}

    @property
    def codes(self) -> dict[str, int]:
        self._codes.update({str(row): code for code, row in enumerate(self._rows, len(self._codes))})
        self._rows = range(0)
        return self._codes

    def members(self, name: str) -> Members:
        members = Members(name, [*self._codes, *map(str, self._rows)], self.place)
        if not self._rows:
            members.codes = self._codes
        return members

    def add(self, labels: list[str], place: Callable[[int], Span]) -> None:
        """`place` takes a position in `labels`."""
        codes = self.codes
        start = len(codes)
        fresh = [at for at, label in enumerate(labels) if codes.setdefault(label, len(codes)) >= start]
        if len(fresh) > len(codes) - start:
            fresh = list({labels[at]: at for at in reversed(fresh)}.values())
            fresh.sort()
        self._places.append((start, lambda offset: place(fresh[offset])))

    def add_column(self, column: Labels) -> None:
        """A table's label joins a known one that differs only in letter case or spaces."""
        codes, rows = np.unique(column.codes, return_index=True)
        rows = np.sort(rows[codes >= 0])
        known = {fold(label) for label in self.codes}
        rows = rows[[fold(column.names[code]) not in known for code in column.codes[rows]]] if known else rows
        self.add([column.names[code] for code in column.codes[rows]], lambda at: column.place(int(rows[at])))

    def add_rows(self, read: Read, count: int, place: Callable[[int], Span]) -> None:
        """Rows without labels are numbered on from the highest number so far."""
        start = 1 + max(
            (int(label) for label in self.codes if label.isdecimal() and len(label) < 16), default=0
        )
        first = len(self.codes)
        self.numbered[read] = np.arange(first, first + count)
        self._rows = range(start, start + count)
        self._places.append((first, place))

    def place(self, code: int) -> Span:
        start, place = next(item for item in reversed(self._places) if item[0] <= code)
        return place(code - start)


def stated_labels(data: Dataset, listed: MemberList, is_time: bool) -> Iterator[tuple[list[str], Span]]:
    evaluator = data.evaluator()
    ranges, count = {}, 0
    for ends in (item for item in listed.items if isinstance(item, ir.Interval)):
        low, high = (int(evaluator.key(end, Frame(1), None)[0]) for end in (ends.low, ends.high))
        if evaluator.gaps:
            raise AlreadyReported
        ranges[ends] = range(low, high + 1)
        if (count := count + len(ranges[ends])) > MOST_IN_RANGE:
            subject = "this range has" if len(ranges) == 1 else "these ranges have"
            message = f"{subject} {count:,} members, and the limit is {MOST_IN_RANGE:,}"
            raise ModelError(error("too-large", message, ends.span))
    for item in listed.items:
        if isinstance(item, ir.Label):
            yield [time_label(item.text, item.span) if is_time else item.text], item.span
        else:
            yield [str(number) for number in ranges[item]], item.span


def gather(data: Dataset, declared: Set) -> tuple[Members, dict[Read, Codes]]:
    found = Gathering()
    if declared.definition is not None:
        frame, _ = domains.expand(data.evaluator(), Frame(1), declared.definition)
        if frame.size > MOST_IN_RANGE:
            message = f"this set has {frame.size:,} members, and the limit is {MOST_IN_RANGE:,}"
            raise ModelError(error("too-large", message, declared.span))
        index = declared.definition.indices[0]
        labels = [
            str(code) if index.set is None else data.members(index.set).labels[code] for code in frame[index]
        ]
        found.add(labels, _at(declared.span))
    each(declared.sources, lambda source: _add(data, declared, source, found))
    if declared.kind == "time":
        return _timeline(data, declared, found), found.numbered
    if declared.kind == "open":
        for label in _written(data, declared.key):
            found.add([label.text], _at(label.span))
        for column in [column for column, _ in _mentioned(data, declared.key)]:
            found.add_column(column)
        for cells, position, _ in _series(data, declared.key):
            found.add_column(cells.keys[position])
    return found.members(declared.name), found.numbered


def _at(span: Span) -> Callable[[int], Span]:
    return lambda _: span


def _add(data: Dataset, declared: Set, source: MemberList | Read, found: Gathering) -> None:
    if isinstance(source, MemberList):
        for labels, span in stated_labels(data, source, declared.kind == "time"):
            found.add(labels, _at(span))
    elif not declared.closed:
        rows = data.reader.rows(source)
        if rows.labels is None:
            found.add_rows(source, rows.count, rows.place)
        else:
            found.add_column(rows.labels)


def _written(data: Dataset, root: str) -> Iterator[ir.Label]:
    """The labels that data statements give to a set, as keys or as values."""
    for quantity in data.model.having("param"):
        yield from (
            key
            for entry in quantity.entries
            for key in entry.keys
            if isinstance(key, ir.Label) and key.set == root
        )
        yield from (label for read in quantity.reads for label in read.pinned.values() if label.set == root)
        if quantity.type.set == root:
            if quantity.key in data.broken:
                raise AlreadyReported
            pending = [quantity.default.value] if quantity.default else []
            pending += [entry.value for entry in quantity.entries] + [rule.value for rule in quantity.rules]
            for value in pending:
                if isinstance(value, ir.If):
                    pending += [value.then, value.otherwise]
                elif isinstance(value, ir.Label):
                    yield value


def _mentioned(data: Dataset, root: str) -> Iterator[tuple[Labels, Request]]:
    """The columns whose values are members of a set."""
    for quantity in data.model.having("param"):
        for read in quantity.reads if quantity.type.set == root else ():
            if read.target == quantity.key:
                columns = [data.reader.cells(read).values]
            else:
                found = data.reader.rows(read).attributes
                columns = [
                    found[word]
                    for word, key in read.attributes.items()
                    if key == quantity.key and word in found
                ]
            yield from (
                (column, data.reader.request(read)) for column in columns if isinstance(column, Labels)
            )


def _series(data: Dataset, root: str) -> list[tuple[Cells, int, Request]]:
    """The tables that run along a set, with the position of that index."""
    reads = [
        (read, at)
        for quantity in data.model.having("param")
        for read in quantity.reads
        if read.target == quantity.key
        for at, axis in enumerate(data.reader.free_axes(read))
        if quantity.domain.indices[axis].set == root
    ]
    tables = each((read for read, _ in reads), data.reader.cells)
    pairs = zip(reads, tables, strict=True)
    return [
        (cells, at, data.reader.request(read))
        for (read, at), cells in pairs
        if at in cells.keys and read not in data.replaced_reads
    ]


def _timeline(data: Dataset, declared: Set, found: Gathering) -> Members:
    stated = [(label, found.place(code)) for label, code in found.codes.items()] if declared.sources else None
    step = None
    if declared.step is not None:
        step = Setting(float(data.evaluator().array(declared.step, Frame(1))[0]), declared.step.span, HOUR)
    series, mentioned = _series(data, declared.key), list(_mentioned(data, declared.key))
    if stated is None and not series and (written := list(_written(data, declared.key))):
        names = [time_label(label.text, label.span) for label in written]
        unique = list(dict.fromkeys(names))
        places = {name: at for at, name in enumerate(unique)}
        column = Labels(unique, np.array([places[name] for name in names]), lambda at: written[at].span)
        mentioned.append((column, Request(written[0].span, data.findings)))
    listing = [data.reader.request(source) for source in declared.sources if isinstance(source, Read)]
    timeline = settle_timeline(
        declared.name, stated, step, series, mentioned, declared.span, data.findings, listing
    )
    return Members(declared.name, timeline.labels, timeline=timeline)


def replaced_reads(data: Dataset) -> frozenset[Read]:
    """The time series that a later scenario's file replaces member for member, as with another weather year."""
    found = set()
    for quantity in data.model.having("param"):
        reads = [read for read in quantity.reads if read.target == quantity.key]
        timed = (
            any(data.model.sets[index.set or ""].kind == "time" for index in quantity.domain.indices)
            if reads
            else False
        )
        if timed and len({read.level for read in reads}) > 1:
            covers = {read: _covered(data, read) for read in reads}
            for read in reads:
                later = [covers[other] for other in reads if other.level > read.level]
                if covers[read] <= set().union(*later) and not _has_own_periods(
                    data, quantity.domain, read, reads
                ):
                    found.add(read)
    return frozenset(found)


def _covered(data: Dataset, read: Read) -> set[tuple[str, ...]]:
    """The combinations of members, time aside, that a table has entries for."""
    cells, free = data.reader.cells(read), data.reader.free_axes(read)
    indices = data.model.quantities[read.target].domain.indices
    columns = [
        cells.keys[at]
        for at in sorted(cells.keys)
        if data.model.sets[indices[free[at]].set or ""].kind != "time"
    ]
    pinned = tuple(label.text for label in read.pinned.values())
    rows = (
        np.unique(np.column_stack([column.codes for column in columns]), axis=0)
        if columns
        else np.zeros((1, 0), int)
    )
    return {
        (*pinned, *(fold(column.names[code]) for column, code in zip(columns, row, strict=True)))
        for row in rows
    }


def _has_own_periods(data: Dataset, domain: ir.Domain, read: Read, reads: list[Read]) -> bool:
    """Whether later tables cover only a part of this one's periods, and so leave it a use."""

    def periods(item: Read) -> set[str]:
        cells, free = data.reader.cells(item), data.reader.free_axes(item)
        timed = [
            at for at in cells.keys if data.model.sets[domain.indices[free[at]].set or ""].kind == "time"
        ]
        return {name for at in timed for name in cells.keys[at].names}

    own = periods(read)
    return not own or any(set() < periods(other) < own for other in reads if other.level > read.level)
