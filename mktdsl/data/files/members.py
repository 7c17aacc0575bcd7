"""A table with a row per member."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mktdsl.data.files.columns import Mask
from mktdsl.data.files.contract import Field, Labels, MemberRows, Numbers, Request
from mktdsl.data.files.conversion import Conversion
from mktdsl.data.files.headers import (
    matching_columns,
    only_column,
    parse_header,
    plain_name,
    renamed_columns,
)
from mktdsl.data.files.labels import Vocabulary
from mktdsl.data.files.numerals import NumberReader, holds_numbers, looks_numeric
from mktdsl.data.files.options import Options, names_of, options_of, refuse_option
from mktdsl.data.files.orientation import counts_rows, refuse_headless
from mktdsl.data.files.selection import (
    blank_rows,
    check_names,
    refuse_missing_key,
    select,
    take_labels,
    unwanted,
)
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import TimeColumns, find_time_columns, role
from mktdsl.data.files.times import read_times
from mktdsl.data.files.unit_columns import UnitColumn, unit_columns
from mktdsl.data.files.unread import Unread
from mktdsl.diagnostics import Findings, listing, warning


@dataclass
class _Columns:
    """The column or columns of each attribute, and of the labels."""

    plain: dict[str, int] = field(default_factory=dict)
    timed: dict[str, TimeColumns] = field(default_factory=dict)
    own: int | TimeColumns | None = None
    units: list[UnitColumn] = field(default_factory=list)

    @property
    def of_labels(self) -> list[int]:
        return (
            list(self.own.used)
            if isinstance(self.own, TimeColumns)
            else []
            if self.own is None
            else [self.own]
        )

    @property
    def of_attributes(self) -> list[int]:
        return [*self.plain.values(), *(at for found in self.timed.values() for at in found.used)]


def read_members(
    table: Table,
    own: Field,
    attributes: list[Field],
    request: Request,
    template_of: Callable[[str], str | None] = lambda _: None,
) -> MemberRows:
    """`template_of` names a template that would give the set an attribute that it lacks."""
    options = options_of(request)
    for name in {"resample", "missing"} & request.options.keys():
        refuse_option(request, name, "is for a parameter over time, not for a table with a row per member")
    sets = [name for one in (own, *attributes) if one.kind in ("label", "time") for name in names_of(one)]
    check_names(request, options, [*names_of(own), *(one.name for one in attributes)], sets)
    table = select(table, request, options, [own, *attributes])
    columns = _find_columns(table, own, attributes, request)
    _warn_of_unread(table, columns, own, attributes, request, template_of)
    reader = _Reader(table, columns, request, options)
    labels = reader.labels(own, [one for one in attributes if one.name in columns.plain | columns.timed])
    return reader.rows(labels, attributes)


def _find_columns(table: Table, own: Field, attributes: list[Field], request: Request) -> _Columns:
    columns, names = _Columns(), {one.name for one in attributes}
    own_names = [name for name in names_of(own) if name not in names]
    renamed = {
        name: renamed_columns(table, setting, several=True)[0] for name, setting in request.renames.items()
    }
    for one in attributes:
        if one.kind == "time":
            continue
        if one.name in renamed:
            columns.plain[one.name] = renamed_columns(table, request.renames[one.name])[0]
            continue
        found = matching_columns(table, one.name, request.units)
        # A header that is exactly another attribute's name belongs to that one alone.
        found = [at for at in found if table.headers[at] == one.name or table.headers[at] not in names]
        found = [at for at in found if table.headers[at] == one.name or at not in renamed.values()]
        if found and not any(renamed.get(name) in found for name in own_names):
            columns.plain[one.name] = only_column(table, found, one.name)
    for one in (one for one in attributes if one.kind == "time"):
        taken = columns.of_attributes
        anywhere = one.name == (one.set_name or one.name) and any(map(role, table.headers))
        alone = Field(one.name, "time", known=one.known)
        if times := find_time_columns(table, alone, request, taken, by_content=anywhere):
            columns.timed[one.name] = times
    columns.own = _own_column(table, own, own_names, renamed, columns.of_attributes, request)
    used = {*columns.of_attributes, *columns.of_labels}
    free = [at for at in range(len(table.columns)) if at not in used]
    columns.units = unit_columns(table, free, request.units, least_share=0.5)
    return columns


def _own_column(
    table: Table, own: Field, names: list[str], renamed: dict[str, int], taken: list[int], request: Request
) -> int | TimeColumns | None:
    first = int(counts_rows(table) and len(table.columns) > 1)
    if own.kind == "time":
        found = find_time_columns(table, own, request, taken)
        found = found or (None if first in taken else TimeColumns((first,)))
        if found:
            refuse_headless(table, found.main[0], own)
        return found
    for name in names:
        if name in renamed:
            return renamed[name]
    for name in names:
        if free := [at for at in matching_columns(table, name, request.units) if at not in taken]:
            return only_column(table, free, name)
    if first in taken:
        return 0 if first and table.columns[0].text(0) == "1" else None
    if not taken and (len(table.columns) == 1 or any(map(looks_numeric, table.headers))):
        refuse_headless(table, first, own, any(map(looks_numeric, table.headers)))
    return first


def _warn_of_unread(
    table: Table,
    columns: _Columns,
    own: Field,
    attributes: list[Field],
    request: Request,
    template_of: Callable[[str], str | None],
) -> None:
    unread = {plain_name(one.name): one.name for one in attributes if not one.function}
    unread = {key: name for key, name in unread.items() if name not in columns.plain | columns.timed}
    used = {*columns.of_attributes, *columns.of_labels, *(one.at for one in columns.units)}
    others = [at for at in range(len(table.columns)) if at not in used]
    notices = Unread(table, own, unread, request, template_of)
    for at in others:
        notices.passed_over(at, numbered=columns.own is None)
    for at in columns.of_labels:
        if table.headers[at] != own.name:
            notices.taken_for_labels(at)
    for name, at in columns.plain.items():
        remark = parse_header(table.headers[at], request.units).remark
        if remark and name not in request.renames:
            message = f"{table.title(at)} is read as `{name}`, and `{remark}` is taken to be no unit"
            hint = f'confirm it: `{{ {name} = "{table.headers[at]}" }}` after the set\'s name'
            request.findings.add(warning("column-near-miss", message, table.header_place(at), hint))
    if others and unread and not columns.of_attributes and not notices.warned:
        message = f"no column is named like an attribute of `{own.name}`, so only the labels are read"
        hint = f'its attributes are {listing(unread.values())}; name their columns: `{{ NAME = "HEADER" }}`'
        request.findings.add(warning("no-attribute-columns", message, table.header_place(others[0]), hint))
    if len(table.columns) == 1 and any(plain_name(word) in unread for word in table.headers[0].split()[1:]):
        message = "the table is read as one column of labels, though its header names attributes"
        hint = "if spaces divide its cells, write `with { separator = space }`"
        request.findings.add(warning("no-attribute-columns", message, table.header_place(0), hint))
    if not len(table):
        message = "this table has a header but no rows"
        request.findings.add(warning("table-without-rows", message, table.header_place(0)))


class _Reader:
    def __init__(self, table: Table, columns: _Columns, request: Request, options: Options) -> None:
        self.table, self.columns, self.request, self.options = table, columns, request, options
        self.read: dict[str, Labels] = {}
        self.passed_over = np.zeros(len(table), dtype=bool)
        self.problems = Findings()

    def _blank(self) -> Mask:
        return blank_rows(self.table, self.columns.plain.values())

    def _labels(self, where: int | TimeColumns, one: Field, once: bool) -> Labels:
        if isinstance(where, TimeColumns):
            series = np.zeros(len(self.table), dtype=np.intp) if once else None
            labels = read_times(self.table, where, self.request, self.options, series, self._blank)
            if (labels.codes < 0).any():
                timeless = blank_rows(self.table, where.used)
                self.passed_over |= (labels.codes < 0) & ~timeless & self._blank()
                broken = (labels.codes < 0) & ~timeless & ~self.passed_over
                refuse_missing_key(self.table, where.used[-1], one.name, broken)
        else:
            vocabulary = Vocabulary(one, self.options.labels)
            labels = vocabulary.read(self.table.columns[where], self.table.placer(where))
        self.passed_over |= unwanted(labels, one, self.options)
        return labels

    def labels(self, own: Field, attributes: list[Field]) -> Labels | None:
        """Read every column of labels, which decide the rows that are kept, and return the members' own."""
        for one in attributes:
            if one.kind in ("label", "time"):
                with self.problems.collecting():
                    where = self.columns.timed.get(one.name) or self.columns.plain[one.name]
                    self.read[one.name] = self._labels(where, one, once=False)
        if self.columns.own is None:
            return None
        with self.problems.collecting():
            labels = self._labels(self.columns.own, own, once=True)
            if (nameless := (labels.codes < 0) & ~self.passed_over).any():
                self.passed_over |= nameless & blank_rows(self.table, self.columns.of_attributes)
                at = self.columns.own if isinstance(self.columns.own, int) else self.columns.own.main[0]
                refuse_missing_key(self.table, at, own.name, nameless & ~self.passed_over)
            return labels
        return None

    def rows(self, labels: Labels | None, attributes: list[Field]) -> MemberRows:
        table, values = self.table, dict[str, Labels | Numbers](self.read)
        if self.passed_over.any():
            kept = np.flatnonzero(~self.passed_over)
            table, labels = table.take(kept), labels and take_labels(labels, kept)
            values = {name: take_labels(column, kept) for name, column in self.read.items()}
        plain = self.columns.plain
        fields = {plain[one.name]: one for one in attributes if one.kind == "number" and one.name in plain}
        used = {*self.columns.of_attributes, *self.columns.of_labels}
        unread = any(
            at not in used and one.sample and holds_numbers(one) for at, one in enumerate(table.columns)
        )
        conversion = Conversion(table, self.request, self.columns.units, fields, unread)
        numbers = NumberReader(table, self.request, self.options.decimal, conversion)
        for one in attributes:
            if one.kind in ("number", "truth") and one.name in self.columns.plain:
                at, unit = self.columns.plain[one.name], self.options.unit
                with self.problems.collecting():
                    read = numbers.read(at, one, unit.get(one.name, unit.get("")))
                    values[one.name] = Numbers(read, table.placer(at))
        self.problems.raise_errors()
        first = self.columns.own if isinstance(self.columns.own, int) else 0
        ordered = {one.name: values[one.name] for one in attributes if one.name in values}
        return MemberRows(len(table), labels, ordered, table.placer(first))
