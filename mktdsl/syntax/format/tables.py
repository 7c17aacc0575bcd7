"""The rows of a `table` block, with their bars under one another."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import zip_longest

from mktdsl.syntax.format.printer import width_of

_CELL = re.compile(r'\s*(?:(["“„](?:[^"“”\\]|\\.|"")*["”“])\s*(?=[|#]|$)|([^|#]*))')


@dataclass(frozen=True)
class Row:
    """A line of a table. `cells` are as written, quotes and all, and a line without any has none."""

    cells: list[str]
    comment: str


def rows_of(body: str) -> list[Row]:
    return [_cut(line) for line in body.split("\n")]


def _cut(line: str) -> Row:
    cells: list[str] = []
    at = 0
    while cell := _CELL.match(line, at):
        if cell[1] is None and cell[2].startswith('"'):
            # Nobody can tell where a cell with a stray quote ends, so the rest of its row stays as it is.
            return Row([*cells, line[at:].strip()], "")
        cells.append(cell[0].strip())
        at = cell.end() + 1
        if line[at - 1 : at] != "|":
            break
    return Row(cells if cells != [""] else [], line[at - 1 :].rstrip())


def aligned(rows: list[Row]) -> list[str]:
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    widths = [max(map(width_of, column)) for column in columns]
    return [_line(row, widths) for row in rows]


def _line(row: Row, widths: list[int]) -> str:
    padded = (cell + " " * (width - width_of(cell)) for cell, width in zip(row.cells, widths, strict=False))
    text = " | ".join(padded)
    return f"{text}  {row.comment}".rstrip() if row.cells else row.comment
