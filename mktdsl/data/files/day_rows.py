"""Tables with a row per day and a column per hour."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mktdsl.data.files.columns import CodedColumn, Column, ListColumn
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.labels import Vocabulary
from mktdsl.data.files.stamps import looks_like_clock
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import find_time_columns, holds_days, hour_number
from mktdsl.diagnostics import Span


def with_hours_down(table: Table, indices: list[Field], request: Request) -> Table:
    """Such a table turned into one with a row per hour; any other table as it is."""
    index = next((one for one in indices if one.kind == "time"), None)
    hours = [at for at, h in enumerate(table.headers) if hour_number(h) is not None or looks_like_clock(h)]
    if index is None or len(hours) < 23 or "value" in request.renames:
        return table
    found = find_time_columns(table, index, request, hours)
    if (
        not found
        or found.within is not None
        or not (len(found.main) == 3 or holds_days(table, found.main[0]))
    ):
        return table
    others = [at for at in range(len(table.columns)) if at not in hours]
    labelled = [Vocabulary(one, {}) for one in indices if one.kind == "label"]
    if len(others) == len(found.used) and any(v.knows(table.headers[hours[0]]) for v in labelled):
        return table
    count, width = len(table), len(hours)
    down = np.repeat(np.arange(count), width)
    cells = zip(*(table.columns[at].cells(slice(None)) for at in hours), strict=True)
    columns: list[Column] = [table.columns[at].take(down) for at in others]
    columns.append(CodedColumn([table.headers[at] for at in hours], np.tile(np.arange(width), count)))
    columns.append(ListColumn([cell for row in cells for cell in row]))

    def place(row: int, column: int) -> Span:
        at = others[column] if column < len(others) else hours[max(row, 0) % width]
        return table.header_place(at) if row < 0 else table.place(row // width, at)

    headers = [*(table.headers[at] for at in others), "hour", "value"]
    origin = replace(table.origin, place=place)
    rows, positions = np.arange(count * width), list(range(len(columns)))
    return Table(origin, headers, columns, rows, positions, units=table.units, titles=table.titles)
