"""A table with a row per member."""

from __future__ import annotations

from mktdsl.data.files.contract import Field, Labels, MemberRows, Request
from mktdsl.data.files.tables import Table


def read_members(table: Table, own: Field, attributes: list[Field], request: Request) -> MemberRows:
    headers = {key: setting.value for key, setting in request.renames.items()}
    found = {f.name: f for f in attributes if headers.get(f.name, f.name) in table.header}
    columns = {name: table.header.index(headers.get(name, name)) for name in found}
    first = table.header.index(headers[own.name]) if own.name in headers else 0
    labels = None if first in columns.values() else table.column(first, own)
    assert labels is None or isinstance(labels, Labels)
    values = {name: table.column(at, found[name]) for name, at in columns.items()}
    return MemberRows(len(table.rows), labels, values, lambda row: table.place(row, 0))
