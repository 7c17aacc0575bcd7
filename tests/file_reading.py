"""Read a table as the store would, into plain Python values."""

import io
import math
from pathlib import Path

import pytest

from mktdsl.data.files.contract import Field, Labels, Request, Setting
from mktdsl.data.files.members import read_members
from mktdsl.data.files.parameters import read_parameter
from mktdsl.data.files.tables import frame_table, inline_table, read_table
from mktdsl.data.files.timeline import align, settle_timeline, time_label
from mktdsl.diagnostics import Findings, ModelError, Source, Span
from mktdsl.semantics.units import find_unit

STATEMENT = Span(Source("model.mkt", 'read "data.csv" into x with { ... };\n'), 5, 15)
PERIOD = Field("period", "time", set_name="period")


def number(name="value", unit="MW", absent="error"):
    return Field(name, "number", unit and find_unit(unit), absent)


def label(name, *members, **more):
    return Field(name, "label", set_name=more.pop("set_name", name), known=lambda: members, **more)


ZONE = label("zone", "DK1", "NO2")
DEMAND = number("demand", absent="default")
GENERATOR = [ZONE, number("capacity"), number("cost", "EUR/MWh")]


def minutes(count):
    return Setting(count / 60, STATEMENT, find_unit("min"))


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


class Inline(str):
    """The body of a `table` block."""


def _plain(column):
    if isinstance(column, Labels):
        return [column.names[code] if code >= 0 else None for code in column.codes]
    return [None if math.isnan(value) else round(value, 9) for value in column.values.tolist()]


class Reader:
    """Writes content to files in one folder and reads it. `warnings` are the codes raised so far."""

    def __init__(self, folder):
        self.folder, self.findings, self.count = folder, Findings(), 0

    @property
    def warnings(self):
        return [found.code for found in self.findings.warnings]

    def request(self, renames=None, **options):
        def settings(given):
            return {k: v if isinstance(v, Setting) else Setting(v, STATEMENT) for k, v in given.items()}

        return Request(STATEMENT, self.findings, settings(renames or {}), settings(options))

    def table(self, content, request, name="data.csv"):
        if isinstance(content, Inline):
            return inline_table(Span(Source("model.mkt", content + "\n"), 0, len(content)), request)
        if isinstance(content, Path):
            return read_table(content, content.name, request)
        if type(content).__name__ == "Workbook":
            content.save(stream := io.BytesIO())
            content, name = stream.getvalue(), "data.xlsx"
        if not isinstance(content, str | bytes):
            return frame_table(content, "frame", request)
        self.count += 1
        path = self.folder / f"{self.count}-{name}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, name, request)

    def members(self, content, attributes=GENERATOR, own=None, **options):
        """A tuple per row: the label, and the attributes that the table has."""
        request = self.request(**options)
        rows = read_members(self.table(content, request), own or label("generator"), attributes, request)
        for column in [*rows.attributes.values(), rows] if rows.count else []:
            column.place(0), column.place(rows.count - 1)
        labels = _plain(rows.labels) if rows.labels else list(range(1, rows.count + 1))
        return list(zip(labels, *map(_plain, rows.attributes.values()), strict=True))

    def cells(self, content, indices, value, name="data.csv", **options):
        request = self.request(**options)
        return read_parameter(self.table(content, request, name), indices, value, request), request

    def parameter(self, content, indices, value=DEMAND, **options):
        return self.entries(self.cells(content, indices, value, **options)[0])

    def entries(self, cells):
        values = _plain(cells.values)
        for column in [cells.values, *cells.keys.values()] if values else []:
            column.place(0), column.place(len(values) - 1)
        keys = [_plain(key) for _, key in sorted(cells.keys.items())]
        rows = keys[0] if len(keys) == 1 else zip(*keys, strict=True) if keys else [()]
        entries = dict(zip(rows, values, strict=True))
        self.repeats = len(values) - len(entries)
        return entries

    def together(self, *files, indices=(PERIOD,), value=DEMAND, stated=None, length=None):
        """Settle the periods of files, each content or (content, options), and align them all."""
        files = [file if isinstance(file, tuple) else (file, {}) for file in files]
        read = [
            self.cells(content, list(indices), value, f"{'abc'[at]}.csv", **options)
            for at, (content, options) in enumerate(files)
        ]
        stated = stated and [(time_label(text, STATEMENT), STATEMENT) for text in stated]
        position = [index.kind for index in indices].index("time")
        series = [(cells, position, request) for cells, request in read]
        self.timeline = settle_timeline("period", stated, length, series, [], STATEMENT, self.findings)
        return [
            self.entries(align(cells, position, self.timeline, value, request)) for cells, request in read
        ]

    def series(self, content, indices=(PERIOD,), value=DEMAND, stated=None, length=None, **options):
        return self.together((content, options), indices=indices, value=value, stated=stated, length=length)[
            0
        ]


def refusal(action, *arguments, **options):
    """The first error that reading gives."""
    with pytest.raises(ModelError) as caught:
        action(*arguments, **options)
    return caught.value.diagnostics[0]
