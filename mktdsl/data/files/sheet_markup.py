"""What a sheet says that calamine does not pass on: its extent, errors, bare formulas, number formats.

calamine gives an error or an uncalculated formula as an empty cell, which would take a default silently,
gives `2.5%` as 0.025 and `1.4 GW` as 1.4, and allocates a sheet's whole rectangle before it can be asked.
"""

from __future__ import annotations

import html
import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any

from mktdsl.data.files import limits
from mktdsl.data.files.number_formats import shown_unit, shows_percent
from mktdsl.data.files.unpacking import read_entry
from mktdsl.diagnostics import Span, import_extra

_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_FILLED = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["'](\d+)["'][^<>]*>\s*<(?:\w+:)?c>""")
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>((?:[^<]*<(?!/?(?:\w+:)?c[\s>]))*+[^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f(?:\s[^<>]*)?/?>([^<]*)")
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
# Formats below this number are built in, and their currency sign is that of whoever opens the file.
_FIRST_OWN_FORMAT = 164


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[:-9:-1])) - 1


def _attributes(markup: bytes) -> dict[str, str]:
    pairs = _ATTRIBUTE.findall(markup)
    return {key.decode().rpartition(":")[2]: html.unescape((a or b).decode()) for key, a, b in pairs}


def _elements(markup: bytes, tag: bytes) -> list[dict[str, str]]:
    pattern = rb"<(?:\w+:)?" + tag + rb"""((?:\s(?:[^<>"]|"[^"<]*")*+)?)/?>"""
    return [_attributes(found) for found in re.findall(pattern, markup)]


@dataclass
class Marks:
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    percentages: list[tuple[int, int]] = field(default_factory=list)
    units: dict[tuple[int, int], tuple[str, float]] = field(default_factory=dict)

    def apply(self, rows: list[list[Any]]) -> None:
        for row, column in self.percentages:
            if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
                shown = f"{rows[row][column] * 100:.15g}"
                # A fourth decimal keeps `1.234 %` from looking like thousands.
                rows[row][column] = shown + ("0 %" if re.search(r"\.\d{3}$", shown) else " %")
        if not self.texts:
            return
        height = max(len(rows), *(row + 1 for row, _ in self.texts))
        width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column in self.texts))
        rows.extend([] for _ in range(height - len(rows)))
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
        for (row, column), text in self.texts.items():
            rows[row][column] = text


class Markup:
    def __init__(self, archive: zipfile.ZipFile, name: str, span: Span | None) -> None:
        self._name, self._span = name, span
        # Unpacking every entry here proves the declared sizes before calamine trusts them.
        self._parts = {entry.lower(): read_entry(archive, entry) for entry in archive.namelist()}
        relations = _elements(self._parts["xl/_rels/workbook.xml.rels"], b"Relationship")
        targets = {relation["Id"]: relation["Target"].lower().lstrip("/") for relation in relations}
        self._paths = {
            sheet["name"]: "xl/" + targets.get(sheet.get("id", ""), "").removeprefix("xl/")
            for sheet in _elements(self._parts["xl/workbook.xml"], b"sheet")
        }
        formats = _formats(self._parts.get("xl/styles.xml", b""))
        self._percent_styles = {style for style, form in formats.items() if shows_percent(form)}
        self._units = {style: unit for style, form in formats.items() if (unit := shown_unit(form))}

    def scan(self, sheet: str) -> Marks:
        markup = self._parts[self._paths[sheet]]
        filled = _FILLED.findall(markup)
        height = max(map(int, {row for _, row in filled} | set(_ROW.findall(markup))), default=0)
        width = max((_column_number(c.decode()) + 1 for c in {column for column, _ in filled}), default=1)
        limits.check_shape(self._name, height, width, self._span, limits.MOST_SHEET_CELLS)
        marks = Marks()
        if self._percent_styles or self._units or re.search(rb"""t=["']e["']|[<:]f[\s>/]""", markup):
            for cell in _CELL.finditer(markup):
                self._mark(_attributes(cell[1]), cell[2], marks)
        return marks

    def _mark(self, attributes: dict[str, str], content: bytes, marks: Marks) -> None:
        reference = re.fullmatch(r"([A-Za-z]+)([1-9]\d*)", attributes.get("r", ""))
        if reference is None:
            return
        at = int(reference[2]) - 1, _column_number(reference[1])
        value, formula = _VALUE.search(content), _FORMULA.search(content)
        if attributes.get("t") == "e":
            marks.texts[at] = value[1].decode() if value else "#VALUE!"
        elif formula and not value and attributes.get("t") not in ("str", "inlineStr"):
            marks.texts[at] = "=" + html.unescape(formula[1].decode())
        elif attributes.get("s") in self._percent_styles:
            marks.percentages.append(at)
        elif unit := self._units.get(attributes.get("s", "0")):
            marks.units[at] = unit


class OldMarkup:
    """The same for an xls file, whose sheets cannot be too large to allocate."""

    def __init__(self, data: bytes) -> None:
        xlrd = import_extra("xlrd", "formats", "reading xls")
        self._errors, self._error_type = xlrd.error_text_from_code, xlrd.XL_CELL_ERROR
        self._book = book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        formats = {key for key, form in book.format_map.items() if shows_percent(form.format_str or "")}
        self._percent_styles = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
        own = {
            key: form.format_str or "" for key, form in book.format_map.items() if key >= _FIRST_OWN_FORMAT
        }
        self._units = [shown_unit(own.get(style.format_key, "")) for style in book.xf_list]

    def scan(self, sheet: str) -> Marks:
        marks = Marks()
        for row, cells in enumerate(self._book.sheet_by_name(sheet).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == self._error_type:
                    marks.texts[row, column] = self._errors.get(cell.value, "#VALUE!")
                elif cell.xf_index in self._percent_styles:
                    marks.percentages.append((row, column))
                elif cell.xf_index is not None and (unit := self._units[cell.xf_index]):
                    marks.units[row, column] = unit
        return marks


def _formats(styles: bytes) -> dict[str, str]:
    """The number format of each cell style."""
    own = {one.get("numFmtId"): one.get("formatCode", "") for one in _elements(styles, b"numFmt")}
    parts = re.split(rb"</?(?:\w+:)?cellXfs\b", styles)
    keys = [style.get("numFmtId", "") for style in (_elements(parts[1], b"xf") if len(parts) > 1 else [])]
    return {str(number): _PERCENT_FORMATS.get(key) or own.get(key, "") for number, key in enumerate(keys)}
