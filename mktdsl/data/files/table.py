"""A source's cells as they lie (`Grid`), and under their headers (`Table`)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from mktdsl.data.files.columns import Column, Rows
from mktdsl.diagnostics import Diagnostic, Source, Span

# Whether `1.234` has a decimal point: always, unless the table shows decimal commas, or only if it shows so.
PointRule = Literal["always", "usually", "unsure"]


@dataclass(frozen=True)
class Origin:
    """Where cells come from. `place` takes a row and a column of the source; row -1 is a stored header."""

    name: str
    place: Callable[[int, int], Span]
    point: PointRule = "always"
    facts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    """Every row of a text or a sheet. `lines` numbers them as an editor does; `counts` are cells written."""

    origin: Origin
    columns: list[Column]
    lines: Rows
    counts: Rows | None = None
    # Merged cells: first row, first column, last row, last column.
    merged: Sequence[tuple[int, int, int, int]] = ()


@dataclass(frozen=True)
class Table:
    origin: Origin
    headers: list[str]
    columns: list[Column]
    # The source's row of each row, its column of each column, and its row of the header.
    rows: Rows
    positions: list[int]
    header_row: int = -1
    warnings: tuple[Diagnostic, ...] = ()
    # Units that a title names, which may or may not be those of the numbers.
    units: tuple[tuple[str, Span], ...] = ()
    # The texts above the header, in reading order.
    titles: tuple[tuple[str, Span], ...] = ()
    # The headers of an array's scalar coordinates, which count only where they are named like a field.
    coordinates: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.origin.name

    def place(self, row: int, column: int) -> Span:
        return self.placer(column)(row)

    def placer(self, column: int) -> Callable[[int], Span]:
        """The places of a column's cells; it does not keep the cells alive."""
        return partial(_place, self.origin, self.rows, self.positions[column])

    def header_place(self, column: int) -> Span:
        return self.origin.place(self.header_row, self.positions[column])

    def title(self, column: int) -> str:
        """A column as a message names it."""
        header = self.headers[column]
        return f"column `{header}`" if header else f"column {self.positions[column] + 1}"

    def take(self, rows: Rows | slice) -> Table:
        return replace(self, columns=[column.take(rows) for column in self.columns], rows=self.rows[rows])

    def without(self, columns: Collection[int]) -> Table:
        kept = [at for at in range(len(self.columns)) if at not in columns]
        return replace(
            self,
            headers=[self.headers[at] for at in kept],
            columns=[self.columns[at] for at in kept],
            positions=[self.positions[at] for at in kept],
        )


def _place(origin: Origin, rows: Rows, position: int, row: int) -> Span:
    return origin.place(int(rows[row]), position)


def shown_row(name: str, line: int, texts: Sequence[str], column: int) -> Span:
    """A place in a source that has no text of its own: the row is written out with bars."""
    start = sum(len(text) + 3 for text in texts[:column])
    width = len(texts[column]) if column < len(texts) else 0
    text = " | ".join(texts)
    return Span(Source(name, text, line), min(start, len(text)), min(start + width, len(text)))


def stored_table(name: str, headers: list[str], columns: list[Column], facts: dict[str, str]) -> Table:
    """A table whose source keeps names apart from values. Its records count from 1; line 0 is the names."""

    def place(row: int, column: int) -> Span:
        return shown_row(name, row + 1, headers if row < 0 else [c.text(row) for c in columns], column)

    rows = np.arange(len(columns[0]) if columns else 0)
    return Table(Origin(name, place, facts=facts), headers, columns, rows, list(range(len(columns))))
