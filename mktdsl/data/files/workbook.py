"""Sheets of xlsx and xls workbooks."""

from __future__ import annotations

import datetime
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.columns import Cell, Column, Formatted, ListColumn, text_of
from mktdsl.data.files.sheet_markup import Markup, OldMarkup, column_letters
from mktdsl.data.files.table import Grid, Origin, shown_row
from mktdsl.data.files.unpacking import choose_part, damaged, library_reading, open_archive, read_bytes
from mktdsl.diagnostics import Span

_NOTES = re.compile(r"read ?me|notes?|info(rmation)?|about|cover|legend|meta ?data|disclaimer", re.IGNORECASE)


class Workbook:
    def __init__(self, data: bytes, name: str, span: Span | None) -> None:
        import python_calamine as calamine

        self._name, self._span = name, span
        self._sheets: dict[str, tuple[list[list[Any]], Any]] = {}
        self._units: dict[str, dict[tuple[int, int], tuple[str, float]]] = {}
        with library_reading(name, "a workbook", span):
            zipped = data.startswith(b"PK")
            self._markup = Markup(open_archive(data, name, span), name, span) if zipped else OldMarkup(data)
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [one for one in self._book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
        self.names = [one.name for one in sheets]
        self._visible = [one.name for one in sheets if one.visible == calamine.SheetVisibleEnum.Visible]

    def _sheet(self, sheet: str) -> tuple[list[list[Any]], Any]:
        if sheet not in self._sheets:
            with library_reading(self._name, "a workbook", self._span):
                marks = self._markup.scan(sheet)
                found = self._book.get_sheet_by_name(sheet)
                height, width = (edge + 1 for edge in found.end or (0, 0))
                limits.check_shape(self._name, height, width, self._span, limits.MOST_SHEET_CELLS)
                rows = found.to_python(skip_empty_area=False) if found.end else []
                marks.apply(rows)
                self._units[sheet] = marks.units
                self._sheets[sheet] = rows, found.merged_cell_ranges or []
        return self._sheets[sheet]

    def rows(self, sheet: str) -> list[list[Any]]:
        return self._sheet(sheet)[0]

    def choose(self, wanted: str | None) -> str:
        """The sheet that is named, or the only one that holds a table."""
        if not self.names:
            damaged(self._name, "a workbook", self._span)
        likely = self._visible or self.names
        if wanted is None and len(likely) > 1:
            filled = [sheet for sheet in likely if self.rows(sheet)] or likely[:1]
            likely = [sheet for sheet in filled if not _NOTES.fullmatch(sheet.strip())] or filled
            likely = [sheet for sheet in likely if not _is_prose(self.rows(sheet))] or likely
        return choose_part(self._name, "sheet", self.names, likely, wanted, self._span)

    def grid(self, wanted: str | None) -> Grid:
        sheet = self.choose(wanted)
        rows, merged = self._sheet(sheet)
        name = self._name
        cells = [
            [cell if type(cell) in (float, str) else stored_cell(cell) for cell in column]
            for column in zip(*rows, strict=True)
        ]
        for (row, column), (unit, scale) in self._units[sheet].items():
            if row < len(rows) and column < len(cells) and type(cells[column][row]) is float:
                cells[column][row] = shown = Formatted(cells[column][row])
                shown.unit, shown.scale = unit, scale
        columns: list[Column] = [*map(ListColumn, cells)]

        def place(row: int, column: int) -> Span:
            row = max(row, 0)
            cell = f"{name}[{sheet}!{column_letters(column)}{row + 1}]"
            return shown_row(cell, row + 1, [one.text(row) for one in columns], column)

        origin = Origin(name, place, "unsure", {"format": "workbook", "sheet": sheet})
        return Grid(origin, columns, np.arange(1, len(rows) + 1), None, [(*a, *b) for a, b in merged])


def _is_prose(rows: list[list[Any]]) -> bool:
    """Whether a sheet is lines of text rather than a table or a list of labels."""
    texts = [str(cell) for row in rows[:100] for cell in row]
    wordy = max((text.count(" ") for text in texts), default=0) > 1
    widths = np.array([len(row) - row.count("") for row in rows[:100]])
    return wordy and int((widths > 1).sum()) < 2


def stored_cell(value: Any) -> Cell:
    """A typed value of a workbook, a frame or JSON as a number or as text."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return float(value) if abs(int(value)) < 2**53 else str(value)
    if isinstance(value, float | np.floating):
        return float(value) if value == value else ""
    if isinstance(value, datetime.datetime | datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.decode(errors="replace") if isinstance(value, bytes) else text_of(str(value))


def sheet_cells(
    path: Path, shown_name: str, sheet: str | None = None, span: Span | None = None
) -> list[list[Any]]:
    """A sheet's rows from cell A1 on, with no header sought: text, numbers and dates, `""` where empty."""
    book = Workbook(read_bytes(path, shown_name, span), shown_name, span)
    return book.rows(book.choose(sheet))
