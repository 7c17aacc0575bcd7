"""Find the table in a grid: its header under any titles, and its rows among blanks, comments and notes."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import NoReturn

import numpy as np

from mktdsl.data.files.columns import ListColumn, Mask, text_of
from mktdsl.data.files.headers import is_unit_cell, unbracketed, units_in
from mktdsl.data.files.labels import is_missing
from mktdsl.data.files.numerals import looks_numeric
from mktdsl.data.files.stamps import looks_like_time
from mktdsl.data.files.table import Grid, Table
from mktdsl.data.files.zones import find_zone
from mktdsl.diagnostics import ModelError, Span, error, warning

_HEAD_ROWS = 80
_MOST_NOTES = 20
_MOST_DETAILS = 40
_NO_UNIT = re.compile(r"[\[(]?(?:-?|units?:?|[dmy]{2,4}[-./][-./: dmyhs]+|hh:mm)[\])]?", re.IGNORECASE)
_COMMENT = re.compile(r"# (?!\d+$)|```")
_RULE = re.compile(r"[-=+]{3,}|:-+:?|-+:")


def empty_table(name: str, span: Span | None) -> NoReturn:
    hint = "a table has a header and then its rows; if this is an export, it may have failed"
    raise ModelError(error("empty-table", f"{name} holds no values", span, hint))


def lay_out(grid: Grid, header_line: int | None, span: Span | None, inline: bool = False) -> Table:
    """`header_line` is the header's line in the source, 0 for none, or None to look for it."""
    start = int(np.searchsorted(grid.lines, header_line or 0))
    window = [column.cells(slice(start, start + _HEAD_ROWS)) for column in grid.columns]
    head = _Head([list(map(text_of, row)) for row in zip(*window, strict=True)], inline)
    if not head.filled:
        empty_table("this table" if inline else f"`{grid.origin.name}`", span)
    if header_line == 0:
        at, headers, body = 0, [str(number + 1) for number in range(len(grid.columns))], 0
    else:
        at = 0 if header_line else head.filled[0] if inline else head.find_header()
        at, headers, body = head.read_header(at, may_move=not header_line and not inline)
    facts = grid.origin.facts | {"header": "none" if header_line == 0 else f"row {grid.lines[start + at]}"}
    rows = np.arange(len(grid.lines))
    positions = list(range(len(headers)))
    table = Table(replace(grid.origin, facts=facts), headers, grid.columns, rows, positions, start + at)
    cells = [(row, column) for row in range(at) for column in sorted(head.cover[row])]
    titles = tuple((head.rows[row][column], grid.origin.place(start + row, column)) for row, column in cells)
    units = tuple((unit, place) for text, place in titles for unit in units_in(text))
    table = replace(table, units=units, titles=titles)
    table = _fill_merged(table, grid, start + body).take(slice(start + body, None))
    table = table.without({at for at in positions if not headers[at] and not table.columns[at].sample})
    if not table.columns:
        empty_table(f"`{grid.origin.name}`", span)
    table = _data_rows(table, inline)
    return _check_widths(table if inline else _without_notes(table), grid)


def _is_value(text: str) -> bool:
    return looks_numeric(text) or looks_like_time(text)


class _Head:
    """The first rows, as text."""

    def __init__(self, rows: list[list[str]], inline: bool) -> None:
        self.rows = rows
        self.cover = [{at for at, text in enumerate(row) if text} for row in rows]
        self.filled = [at for at, row in enumerate(rows) if self.cover[at] and (inline or not _is_aside(row))]
        late = self.filled[len(self.filled) // 2 :][-12:]
        uses = Counter(column for at in late for column in self.cover[at])
        self.used = {column for column, count in uses.items() if 2 * count >= len(late)}
        self.valued = {
            column
            for column in self.used
            if 2 * sum(_is_value(rows[at][column]) for at in late) > uses[column]
        }

    def _names_values(self, at: int) -> bool:
        """Whether a row has words, and no value, over the columns that hold values further down."""
        texts = [self.rows[at][column] for column in self.valued if self.rows[at][column]]
        return bool(texts) and not any(_is_value(text) or is_missing(text, number=True) for text in texts)

    def _is_complete(self, at: int) -> bool:
        return self.used - {min(self.used, default=0)} <= self.cover[at]

    def find_header(self) -> int:
        least = max(len(self.used) / 2, min(len(self.used), 2))
        wide = [at for at in self.filled if len(self.cover[at]) >= least]
        first = wide[0] if wide else self.filled[0]
        if len(self.used) == 2 and self.filled[0] < first and not self._names_values(first):
            corner = self.filled[self.filled.index(first) - 1]
            if corner == first - 1 and self.cover[corner] == {max(self.used)}:
                return corner
        for count, at in enumerate(wide[1:_MOST_DETAILS], 1):
            if self._follows_details(at, wide[:count]):
                return at
            if count > 1 and len(self.cover[wide[count - 1]]) > 2 and self._is_complete(wide[count - 1]):
                break
        return first

    def _follows_details(self, at: int, above: list[int]) -> bool:
        """Whether the rows above are an export's details, or names of groups, and not the table's start."""
        if not self._is_complete(at) or at == self.filled[-1]:
            return False
        apart, named = not self.cover[at - 1], self._names_values(at)
        if all(self.rows[row][min(self.cover[row])].endswith(":") for row in above):
            return not self.rows[at][min(self.cover[at])].endswith(":")
        if all(len(self.cover[row]) < len(self.cover[at]) and not self._is_complete(row) for row in above):
            return (apart and len(self.cover[above[0]]) <= 2) or (named and not self._is_units(at))
        if not apart or not named:
            return False
        numbers_above = all(any(map(looks_numeric, self.rows[row])) for row in above[1:])
        table_above = len(above) > 1 and self._names_values(above[0]) and numbers_above
        pairs = all(len(self.cover[row]) <= 2 for row in above)
        pairs |= len(above) == 1 and any(map(_is_value, self.rows[above[0]]))
        return pairs and not table_above and not self._is_units(at)

    def _is_units(self, at: int) -> bool:
        cells = {column: self.rows[at][column] for column in self.cover[at]}
        stated = {column: text for column, text in cells.items() if not _NO_UNIT.fullmatch(text)}
        over_values = [text for column, text in stated.items() if column in self.valued]
        plain = any(is_unit_cell(text, plainly=True) for text in over_values)
        return plain and all(is_unit_cell(text) or find_zone(unbracketed(text)) for text in stated.values())

    def read_header(self, at: int, may_move: bool) -> tuple[int, list[str], int]:
        """The header's row, its names with any groups above and units below, and the first row of data."""
        headers = [re.sub(r"^# |^Unnamed: \d+$", "", text) for text in self.rows[at]]
        below = [row for row in self.filled if row > at]
        if may_move and len(below) > 1 and self._is_second_header(at, below[0]):
            at = below.pop(0)
            headers = _joined(headers, self.rows[at])
        elif may_move and at - 1 in self.filled and len(self.cover[at - 1]) > 1:
            headers = _joined(self.rows[at - 1], headers)
        if below and self._is_units(below[0]):
            for column in self.cover[below[0]]:
                if not _NO_UNIT.fullmatch(unit := self.rows[below[0]][column]):
                    headers[column] = f"{headers[column]} [{unbracketed(unit)}]"
            return at, headers, below[0] + 1
        return at, headers, at + 1

    def _is_second_header(self, at: int, below: int) -> bool:
        names = [self.rows[at][column] for column in sorted(self.used)]
        grouped = "" in names[1:] or len(set(names)) < len(names)
        joined = [name for name in _joined(self.rows[at], self.rows[below]) if name]
        distinct = len(set(joined)) == len(joined)
        return grouped and distinct and self._names_values(below) and not self._is_units(below)


def _joined(groups: list[str], names: list[str]) -> list[str]:
    """Names under a row of groups. The group is put before a name only where names repeat."""
    repeats, group, joined = Counter(names), "", []
    for above, name in zip(groups, names, strict=True):
        group = above or group
        joined.append(above if not name else f"{group} {name}".strip() if repeats[name] > 1 else name)
    return joined


def _is_aside(row: list[str]) -> bool:
    """A comment, or the fence or rule of a table copied from Markdown."""
    texts = [text for text in row if text]
    comment = bool(_COMMENT.match(row[0])) or (row[0].startswith(("#", "//")) and len(texts) == 1)
    return comment or all(map(_RULE.fullmatch, texts))


def _fill_merged(table: Table, grid: Grid, body: int) -> Table:
    """Give a merged cell's value to every cell that it covers."""
    changed: dict[int, list] = {}
    for top, left, bottom, right in grid.merged:
        if body <= top < len(table) and left < len(table.columns):
            value = grid.columns[left].cells(slice(top, top + 1))
            across = right if bottom > top or looks_numeric(value[0]) else left
            for column in range(left, min(across + 1, len(table.columns))):
                if column not in changed:
                    changed[column] = grid.columns[column].cells(slice(None))
                changed[column][top : bottom + 1] = value * (min(bottom + 1, len(table)) - top)
    columns = [ListColumn(changed[at]) if at in changed else one for at, one in enumerate(table.columns)]
    return replace(table, columns=columns)


def _data_rows(table: Table, inline: bool) -> Table:
    """Without blank rows, comments and repeats of the header."""
    first, header = table.columns[0], table.headers[0]
    odd = [text[:1] in "#`/-:=+" or text == header for text in first.texts]
    if not any(odd):
        return table
    suspects = np.flatnonzero(np.array(odd)[first.distinct[1]])
    drop = np.zeros(len(table), dtype=bool)
    rest = [column.take(suspects) for column in table.columns]
    filled = sum(column.where(bool).astype(int) for column in rest)
    drop[suspects] = filled == 0
    drop[suspects] |= _all([column.where(lambda text: not text or _RULE.fullmatch(text)) for column in rest])
    if len(rest) > 1:
        pairs = zip(rest, table.headers, strict=True)
        drop[suspects] |= _all([column.where(name.__eq__) for column, name in pairs])
    if not inline:
        drop[suspects] |= rest[0].where(_COMMENT.match)
        alone = (filled == 1) & (len(rest) > 1)
        drop[suspects] |= alone & rest[0].where(lambda text: re.match(r"#(?! ?\d)|//", text))
    return table.take(np.flatnonzero(~drop)) if drop.any() else table


def _all(masks: list[Mask]) -> Mask:
    return np.logical_and.reduce(masks)


def _without_notes(table: Table) -> Table:
    """Without the lines of text that follow the table after a blank row."""
    end = len(table)
    while len(table.columns) > 1 and end > max(1, len(table) - _MOST_NOTES):
        texts = [column.text(end - 1) for column in table.columns]
        if any(map(_is_value, texts)) or any(texts[1:]) or not re.search("[ :]", texts[0]):
            break
        end -= 1
        if table.rows[end] - table.rows[end - 1] > 1:
            message = "the text below the table is passed over"
            found = warning("rows-passed-over", message, table.place(end, 0), "delete it to silence this")
            return replace(table.take(slice(end)), warnings=(*table.warnings, found))
    return table


def _check_widths(table: Table, grid: Grid) -> Table:
    if grid.counts is None or not len(table):
        return table
    named = max((at for at, header in enumerate(table.headers) if header), default=0)
    for column in range(named + 1, len(table.columns)):
        if table.columns[column].sample:
            row = int(np.argmax(table.columns[column].where(bool)))
            message = f"this row has more cells than the header, which names {named + 1}"
            hint = "put quotes around a cell that holds the separator, or name the header: `header_row`"
            if (grid.counts[table.rows] == named + 2).all() and len(table) > 1:
                hint += "; if the first column has no header, start the header with a separator"
            raise ModelError(error("row-too-long", message, table.place(row, column), hint))
    counts = grid.counts[table.rows]
    expected = min(int(counts.max()), table.positions[named] + 1)
    if counts.min() < expected:
        row = int(np.argmax(counts < expected))
        message = f"this row has {counts[row]} of {expected} cells; its last ones are taken as missing"
        hint = "write a separator for each empty cell, so that no value can slip into the wrong column"
        found = warning("row-too-short", message, table.place(row, named), hint)
        return replace(table, warnings=(*table.warnings, found))
    return table.without(range(named + 1, len(table.columns)))
