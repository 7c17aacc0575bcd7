"""xlsx: one workbook, with the summary and a sheet per report. A long report goes on over further sheets."""

from __future__ import annotations

import errno
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Axis, Heading, Values
from mktdsl.diagnostics import import_extra
from mktdsl.results.formats import BaseWriter, Plain, Rows, column_of
from mktdsl.results.naming import Names
from mktdsl.results.schema import in_own_unit, kind_of, labels_of, unit_of

# A sheet has 1,048,576 rows, the header among them.
MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_ROWS_AT_ONCE = 50_000
_DAY_ZERO = np.datetime64("1899-12-30", "s")
_FIRST_DATE = np.datetime64("1900-03-01", "s")


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, and some need 17 to be read back the same."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


class _Outlet:
    """The workbook's file. Once closed it discards what it is given, so an unfinished archive can end quietly."""

    def __init__(self, path: Path) -> None:
        self._file = open(path, "wb")  # noqa: SIM115
        self._at = 0

    def write(self, data: bytes) -> int:
        self._at += len(data)
        return len(data) if self._file.closed else self._file.write(data)

    def seek(self, at: int) -> int:
        self._at = at
        return at if self._file.closed else self._file.seek(at)

    def tell(self) -> int:
        return self._at

    def flush(self) -> None:
        """Left to `close`."""

    def close(self) -> None:
        self._file.close()


@dataclass
class _Report:
    name: str
    titles: list[str]
    styles: list[Any]
    # What the summary sheet says of it.
    notes: tuple[str | None, ...] = ()
    sheets: list[Any] = field(default_factory=list)
    rows: int = 0


class Writer(BaseWriter):
    suffix = ".xlsx"

    def __init__(self, folder: Path, scratch: Path) -> None:
        super().__init__(folder, scratch)
        self._book: Any = None
        self._reports: dict[str, _Report] = {}
        self._names = Names(31, ["summary", "history"])

    @staticmethod
    def check() -> None:
        import_extra("xlsxwriter", "formats", "writing xlsx")

    def file_name(self, stem: str) -> str:
        return "results.xlsx"

    def _open(self) -> None:
        import xlsxwriter

        self._outlet = _Outlet(self.folder / self.file_name(""))
        options = {"constant_memory": True, "tmpdir": str(self.scratch), "use_zip64": True}
        self._book = xlsxwriter.Workbook(self._outlet, options)
        # Any fixed date, so that equal runs write equal files.
        self._book.set_properties({"created": datetime(2000, 1, 1)})
        self._bold = self._book.add_format({"bold": True})
        self._date = self._book.add_format({"num_format": 'yyyy-mm-dd hh:mm "UTC"', "align": "left"})
        self._front = self._book.add_worksheet("summary")

    def add(self, file: str, heading: Heading, values: Values) -> None:
        if self._book is None:
            self._open()
        if heading.name not in self._reports:
            titles = [*(axis.name for axis in heading.axes), "value"]
            styles = [*(self._date if kind_of(axis) == "instant" else None for axis in heading.axes), None]
            notes = (unit_of(heading), heading.doc[:_LONGEST_TEXT] or None)
            self._add_sheet(_Report(heading.name, titles, styles, notes))
        report = self._reports[heading.name]
        numbers = in_own_unit(heading, values)
        for start in range(0, len(numbers), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            cells = [
                _cells(axis, codes[rows]) for axis, codes in zip(heading.axes, values.columns, strict=True)
            ]
            self._add_rows(report, zip(*cells, numbers[rows].tolist(), strict=True))

    def add_plain(self, file: str, name: str, columns: Plain) -> None:
        if self._book is None:
            self._open()
        self._add_sheet(report := _Report(name, list(columns), [None] * len(columns)))
        # NaN and empty text leave the cell blank.
        cells = [
            [None if cell != cell or cell == "" else cell for cell in column.tolist()]
            for column in columns.values()
        ]
        self._add_rows(report, zip(*cells, strict=True))

    def _add_sheet(self, report: _Report) -> None:
        ending = f" ({len(report.sheets) + 1})" if report.sheets else ""
        sheet = self._book.add_worksheet(self._names.take(re.sub(r"[\[\]']", "_", report.name), ending))
        self._reports[report.name] = report
        report.sheets.append(sheet)
        report.rows = 0
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(report.titles) - 1, 22)
        for column, title in enumerate(report.titles):
            sheet.write_string(0, column, title, self._bold)

    def _add_rows(self, report: _Report, rows: Iterator[tuple[Any, ...]]) -> None:
        for cells in rows:
            if report.rows == MOST_ROWS:
                self._add_sheet(report)
            report.rows += 1
            for column, cell in enumerate(cells):
                _write_cell(report.sheets[-1], report.rows, column, cell, report.styles[column])

    def finish(self, summary: dict[str, Any], failed: Sequence[str]) -> dict[str, dict[str, Any]]:
        from xlsxwriter.exceptions import FileCreateError

        if self._book is None:
            self._open()
        self._front.set_column(0, 3, 26)
        for row, cells in enumerate(self._front_rows(summary, failed)):
            for column, cell in enumerate(cells):
                _write_cell(self._front, row, column, cell, None if column else self._bold)
        try:
            self._book.close()
        except FileCreateError as failure:
            raise failure.args[0] from None
        self._outlet.close()
        return {
            name: {"sheets": [sheet.name for sheet in item.sheets]} for name, item in self._reports.items()
        }

    def _front_rows(self, summary: dict[str, Any], failed: Sequence[str]) -> Iterator[list[Any]]:
        for key in ("status", "scenario", "base", "periods", "objective"):
            if summary.get(key) is not None:
                yield [key, summary[key]]
        for name, value in summary.get("values", {}).items():
            yield [name, value, summary.get("units", {}).get(name)]
        yield []
        for name, report in self._reports.items():
            sheets = ", ".join(sheet.name for sheet in report.sheets)
            yield [name, f"sheet {sheets}", *report.notes]
        yield []
        yield from (["no answer in period", label] for label in failed)

    def abandon(self) -> None:
        if self._book is not None:
            for stream in (self._outlet, *(sheet.fh for sheet in self._book.worksheets())):
                with suppress(OSError):
                    stream.close()


def _cells(axis: Axis, codes: Codes) -> list[Any]:
    """Instants become a spreadsheet's dates, unless they lie before its calendar starts."""
    labels = labels_of(axis, codes)
    if kind_of(axis) != "instant":
        return labels.tolist()
    if labels_of(axis, np.zeros(1, np.intp))[0] < _FIRST_DATE:
        return [axis.label(code) for code in codes.tolist()]
    return ((labels - _DAY_ZERO) / np.timedelta64(1, "D")).tolist()


def _write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    """Text is always written as text, never as a formula or a link."""
    if cell is None:
        return
    if not isinstance(cell, str) and math.isfinite(cell):
        sheet.write_number(row, column, _Exact(cell), style)
    elif len(text := str(cell)) > _LONGEST_TEXT:
        raise OSError(errno.EINVAL, f"a label is longer than the {_LONGEST_TEXT:,} letters that a cell holds")
    elif text.startswith("<r>"):
        # XlsxWriter would pass this on as its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)


def _read_cells(path: Path, sheets: list[str], titles: list[str]) -> NDArray[Any]:
    from python_calamine import CalamineWorkbook

    parts = []
    with CalamineWorkbook.from_path(path) as book:
        for sheet in sheets:
            header, *rows = book.get_sheet_by_name(sheet).to_python()
            if header != titles:
                raise ValueError(f"the sheet {sheet} has other columns")
            parts.append(np.array(rows, object).reshape(len(rows), len(titles)))
    return np.concatenate(parts)


def read(path: Path, entry: dict[str, Any]) -> Rows:
    *labels, values = _read_cells(
        path, entry["sheets"], [*(index["name"] for index in entry["indices"]), "value"]
    ).T
    return list(map(column_of, labels)), values.astype(np.float64)


def read_plain(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    titles = list(entry["columns"])
    return dict(zip(titles, _read_cells(path, entry["sheets"], titles).T, strict=True))
