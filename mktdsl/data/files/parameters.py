"""A table that holds one parameter, wide or long."""

from __future__ import annotations

import numpy as np

from mktdsl.data.files.contract import Cells, Field, Labels, Request
from mktdsl.data.files.tables import Table, convert


def read_parameter(table: Table, indices: list[Field], value: Field, request: Request) -> Cells:
    headers = {key: setting.value for key, setting in request.renames.items()}
    columns: dict[int, int] = {}
    for position, index in enumerate(indices):
        names = {headers.get(index.name, index.name), *index.aliases, *(["time"] * (index.kind == "time"))}
        for at, header in enumerate(table.header):
            if header in names and at not in columns.values():
                columns.setdefault(position, at)
    rest = [at for at in range(len(table.header)) if at not in columns.values()]
    if "value" in headers:
        rest = [table.header.index(headers["value"])]
    free = [position for position in range(len(indices)) if position not in columns]
    wide = bool(free) and (len(rest) > 1 or table.header[rest[0]] in indices[free[0]].known())
    rest, count = rest if wide else rest[-1:], len(table.rows)
    keys = {}
    for position, at in columns.items():
        key = table.column(at, indices[position])
        assert isinstance(key, Labels)
        keys[position] = Labels(key.names, np.tile(key.codes, len(rest)), lambda i: table.place(i % count, 0))
    if wide:
        key = convert([table.header[at] for at in rest], indices[free[0]], lambda i: table.place(-1, 0))
        assert isinstance(key, Labels)
        keys[free[0]] = Labels(key.names, np.repeat(key.codes, count), key.place)
    texts = [row[at] for at in rest for row in table.rows]
    return Cells(keys, convert(texts, value, lambda i: table.place(i % count, rest[i // count])), wide)
