"""The cells of a `table` block."""

from __future__ import annotations

import re
from itertools import zip_longest

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.columns import Column, ListColumn
from mktdsl.data.files.table import Grid, Origin
from mktdsl.diagnostics import ModelError, Span, error

_CELL = re.compile(r'\s*(?:["“„]((?:[^"“”\\]|\\.|"")*)["”“]\s*(?=[|#]|$)|([^|#]*))')
_ESCAPE = re.compile(r'\\(["\\])|"(")')


def inline_grid(body: Span) -> Grid:
    rows: list[list[str]] = []
    stretches: list[list[tuple[int, int]]] = []

    def place(row: int, column: int) -> Span:
        cells = stretches[max(row, 0)]
        start, end = cells[column] if column < len(cells) else (cells[-1][1],) * 2
        return Span(body.source, start, end, body.via)

    for line in re.finditer(r"[^\r\n]+", body.text):
        cells = _cut(line[0], body, body.start + line.start())
        if len(cells) > 1 or cells[0][0]:
            rows.append([text for text, _, _ in cells])
            stretches.append([(start, end) for _, start, end in cells])
    counts = np.array([len(row) for row in rows], dtype=np.intp)
    limits.check_shape(body.source.name, len(rows), int(counts.max(initial=0)), body)
    columns: list[Column] = [ListColumn(cells) for cells in zip_longest(*rows, fillvalue="")]
    return Grid(Origin(body.source.name, place), columns, np.arange(1, len(rows) + 1), counts)


def _cut(line: str, body: Span, offset: int) -> list[tuple[str, int, int]]:
    cells, at = [], 0
    while cell := _CELL.match(line, at):
        written = cell[0].strip()
        start = offset + cell.end() - len(cell[0].lstrip())
        if cell[1] is None and written.startswith('"'):
            place = Span(body.source, start, start + len(written), body.via)
            message = "a cell in this row has a quote that does not close where it ends"
            raise ModelError(error("cell-quotes", message, place, "put quotes around the whole cell"))
        text = written if cell[1] is None else _ESCAPE.sub(lambda found: found[1] or found[2], cell[1])
        cells.append((text, start, start + len(written)))
        if line[cell.end() : cell.end() + 1] != "|":
            break
        at = cell.end() + 1
    return cells
