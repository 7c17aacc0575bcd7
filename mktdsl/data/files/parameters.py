"""A table that holds one parameter, wide or long."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mktdsl.data.files.columns import ListColumn, Mask, Rows
from mktdsl.data.files.contract import Cells, Field, Labels, Numbers, Request
from mktdsl.data.files.conversion import Conversion
from mktdsl.data.files.day_rows import with_hours_down
from mktdsl.data.files.headers import units_in
from mktdsl.data.files.labels import Vocabulary, coded
from mktdsl.data.files.layout import empty_table
from mktdsl.data.files.numerals import NumberReader
from mktdsl.data.files.options import Options, names_of, options_of, refuse_option
from mktdsl.data.files.orientation import Orientation, Orienter, header_label
from mktdsl.data.files.selection import (
    blank_rows,
    check_names,
    refuse_missing_key,
    select,
    take_labels,
    unwanted,
)
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import TimeColumns
from mktdsl.data.files.times import read_times
from mktdsl.diagnostics import Findings, ModelError, Span, error, listing, warning

_PER_PERIOD = "/period"


def read_parameter(table: Table, indices: list[Field], value: Field, request: Request) -> Cells:
    options = options_of(request)
    sets = list(dict.fromkeys(name for index in indices for name in names_of(index)))
    check_names(request, options, [*sets, "value", value.name], sets)
    table = with_hours_down(select(table, request, options, indices), indices, request)
    if not len(table):
        empty_table("this table", table.header_place(0))
    layout = Orienter(table, indices, value, request, options).orient()
    if layout.across is not None:
        corners = [where if isinstance(where, int) else where.main[0] for where in layout.keys.values()]
        named = [(unit, table.header_place(at)) for at in corners for unit in units_in(table.headers[at])]
        table = replace(table, units=(*table.units, *named))
    return _Reader(table, layout, indices, value, request, options).cells()


def series_of(keys: list[Labels], count: int) -> Rows:
    """A number for each entry, the same where these keys are all the same."""
    series = np.zeros(count, dtype=np.intp)
    for at, key in enumerate(keys):
        series = series * (len(key.names) + 1) + key.codes + 1
        if at:
            series = np.unique(series, return_inverse=True)[1]
    return series


class _Reader:
    def __init__(
        self,
        table: Table,
        layout: Orientation,
        indices: list[Field],
        value: Field,
        request: Request,
        options: Options,
    ) -> None:
        self.table, self.layout, self.indices, self.value = table, layout, indices, value
        self.request, self.options = request, options
        # The columns whose whole header is a member's label, with no unit in it.
        self.unitless: set[int] = set()

    def cells(self) -> Cells:
        layout, options = self.layout, self.options
        across = None if layout.across is None else self._across(self.indices[layout.across])
        keys = self._keys()
        count, width = len(self.table), len(layout.values)
        if not count or not width:
            empty_table("what is left of this table after `skip` and `skip_unknown`", self.request.span)
        if width > 1:
            keys = {position: _tiled(key, width) for position, key in keys.items()}
        if across is not None and layout.across is not None:
            codes, headers = np.repeat(across.codes, count), across.place
            keys[layout.across] = replace(across, codes=codes, place=lambda at: headers(at // count))
        timed = [key for position, key in keys.items() if self.indices[position].kind == "time"]
        stated = next(iter(options.unit.values()), None)
        per_period = stated is not None and stated.endswith(_PER_PERIOD)
        for name in {"resample", "missing", *(["unit"] * per_period)} & self.request.options.keys():
            if not timed:
                refuse_option(self.request, name, "is for values over time, and this table has no periods")
        clock = timed[0].clock if timed else None
        sparse = across is None and len(keys) > 1 and self.value.absent == "default"
        return Cells(
            dict(sorted(keys.items())),
            self._values(stated.removesuffix(_PER_PERIOD) + "/h" if stated and per_period else stated),
            wide=across is not None,
            lengths=None if clock is None or clock.lengths is None else clock.lengths / 3600,
            partial=sparse or self.value.absent == "optional" or options.missing is not None,
            per_period=per_period,
            time_names=tuple(n for one in self.indices if one.kind == "time" for n in names_of(one)),
        )

    def _across(self, index: Field) -> Labels:
        """The members in the header, after which only the columns that are wanted are values."""
        table, columns = self.table, self.layout.values
        place = partial(
            _header_place, [table.positions[at] for at in columns], table.origin.place, table.header_row
        )
        texts = [table.headers[at] for at in columns]
        for at in (at for at in columns if not table.headers[at]):
            message = f"{table.title(at)} has values but no header to say which `{index.name}` they are for"
            raise ModelError(
                error("column-without-label", message, table.header_place(at), "give it a header")
            )
        if index.kind == "time":
            origin = replace(table.origin, place=lambda row, _: place(max(row, 0)))
            turned = Table(origin, [""], [ListColumn(texts)], np.arange(len(texts)), [0], titles=table.titles)
            one = np.zeros(len(texts), dtype=np.intp)
            blank = lambda: np.array([blank_rows(table, [at]).all() for at in columns])  # noqa: E731
            labels = read_times(turned, TimeColumns((0,)), self.request, self.options, one, blank)
            kept = labels.codes >= 0
            self.unitless = set(columns)
        else:
            vocabulary = Vocabulary(index, self.options.labels)
            parsed = [header_label(text, vocabulary, self.request) for text in texts]
            names = [label or text for (label, _), text in zip(parsed, texts, strict=True)]
            labels = coded(names, np.arange(len(texts)), place)
            kept = ~unwanted(labels, index, self.options)
            self.unitless = {at for at, (_, unit) in zip(columns, parsed, strict=True) if not unit}
        self.layout.values = [at for at, keep in zip(columns, kept, strict=True) if keep]
        return take_labels(labels, np.flatnonzero(kept))

    def _blank(self) -> Mask:
        return blank_rows(self.table, self.layout.values)

    def _keys(self) -> dict[int, Labels]:
        """The key columns, after which only the rows that are wanted are left in the table."""
        keys: dict[int, Labels] = {}
        for position, where in sorted(self.layout.keys.items(), key=lambda key: not isinstance(key[1], int)):
            index, table = self.indices[position], self.table
            if isinstance(where, int):
                key = Vocabulary(index, self.options.labels).read(table.columns[where], table.placer(where))
                passed_over = unwanted(key, index, self.options)
            else:
                last = len(keys) == len(self.layout.keys) - 1
                series = series_of(list(keys.values()), len(table)) if last else None
                key = read_times(table, where, self.request, self.options, series, self._blank)
                passed_over = np.zeros(len(table), dtype=bool)
            keys[position] = key
            if (nameless := key.codes < 0).any():
                at = where if isinstance(where, int) else where.used[-1]
                refuse_missing_key(table, at, index.name, nameless & ~self._blank())
            if (passed_over := passed_over | nameless).any():
                rows = np.flatnonzero(~passed_over)
                self.table = table.take(rows)
                keys = {position: take_labels(key, rows) for position, key in keys.items()}
        return keys

    def _values(self, unit: str | None) -> Labels | Numbers:
        table, columns = self.table, self.layout.values
        place = partial(_cell_place, [table.placer(at) for at in columns], len(table))
        if self.value.kind in ("label", "time"):
            cells = [cell for at in columns for cell in table.columns[at].cells(slice(None))]
            if self.value.kind == "label":
                return Vocabulary(self.value, self.options.labels).read(ListColumn(cells), place)
            origin = replace(table.origin, place=lambda row, _: place(max(row, 0)))
            stacked = Table(
                origin,
                [table.headers[columns[0]]],
                [ListColumn(cells)],
                np.arange(len(cells)),
                [0],
                titles=table.titles,
            )
            never = np.zeros(len(cells), dtype=bool)
            return read_times(stacked, TimeColumns((0,)), self.request, self.options, None, never.copy)
        conversion = Conversion(table, self.request, self.layout.units)
        reader, problems = NumberReader(table, self.request, self.options.decimal, conversion), Findings()
        parts = []
        for at in columns:
            with problems.collecting():
                parts.append(reader.read(at, self.value, unit, header_unit=at not in self.unitless))
        problems.raise_errors()
        self._note_empty([at for at, part in zip(columns, parts, strict=True) if np.isnan(part).all()])
        return Numbers(np.concatenate(parts), place)

    def _note_empty(self, columns: list[int]) -> None:
        if columns and self.value.absent == "default" and self.options.missing is None:
            titles = listing(self.table.title(at) for at in columns)
            message = f"there is no value in {titles}, so `{self.value.name}` takes its default there"
            hint = "leave the column out with `skip` to silence this"
            span = self.table.header_place(columns[0])
            self.request.findings.add(warning("column-without-values", message, span, hint))


def _tiled(key: Labels, times: int) -> Labels:
    count, place = len(key.codes), key.place
    return replace(key, codes=np.tile(key.codes, times), place=lambda at: place(at % count))


def _header_place(positions: list[int], place: Callable[[int, int], Span], row: int, at: int) -> Span:
    return place(row, positions[at])


def _cell_place(columns: list[Callable[[int], Span]], count: int, at: int) -> Span:
    return columns[at // count](at % count)
