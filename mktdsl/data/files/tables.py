"""Open a table: a file in any format, a `table` block, or a frame from Python."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path
from typing import Any

from mktdsl.data.files import limits
from mktdsl.data.files.contract import Request
from mktdsl.data.files.decoding import decode, refuse_format
from mktdsl.data.files.delimited import delimited_grid
from mktdsl.data.files.frames import netcdf_table, parquet_table, python_table
from mktdsl.data.files.inline import inline_grid
from mktdsl.data.files.layout import empty_table, lay_out
from mktdsl.data.files.options import Options, options_of, refuse_option
from mktdsl.data.files.records import json_table
from mktdsl.data.files.table import Table
from mktdsl.data.files.unpacking import (
    choose_part,
    gunzipped,
    library_reading,
    open_archive,
    read_bytes,
    read_entry,
)
from mktdsl.data.files.workbook import Workbook
from mktdsl.diagnostics import Span

__all__ = ["Table", "forget_large_tables", "frame_table", "inline_table", "read_table"]

_MOST_KEPT = 32
_MOST_KEPT_CELLS = 20_000_000
_FEW_CELLS = 2_000_000
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|table|head|body|meta)", re.IGNORECASE)
_OTHER_FORMATS = {b"%PDF": "a PDF document", b"BZh9": "packed with bzip2", b"\xfd7zXZ": "packed with xz"}
_kept: dict[tuple[Any, ...], Table] = {}


def read_table(path: Path, shown_name: str, request: Request) -> Table:
    """A file's table. It is kept, so that several statements and scenarios parse the file once."""
    options, span = options_of(request), request.span
    variable = str(request.renames["value"].value) if "value" in request.renames else None
    try:
        data = read_bytes(path, shown_name, span)
        # By content: a file that is written again within a clock tick keeps its time and may keep its size.
        content = hashlib.sha256(data).digest()
        key = (shown_name, content, options.sheet, options.separator, options.encoding, options.header_row)
        table = _kept.pop(key, None) or _kept.pop((*key, variable), None)
        table = table or _parse(gunzipped(data, shown_name, span), shown_name, options, variable, request)
    except MemoryError:
        limits.too_large(shown_name, "does not fit in memory", span)
    if not table.columns:
        empty_table(f"`{shown_name}`", request.span)
    _keep((*key, variable) if table.origin.facts["format"] == "NetCDF" else key, table)
    return table


def _keep(key: tuple[Any, ...], table: Table) -> None:
    _kept[key] = table
    while len(_kept) > 1 and (len(_kept) > _MOST_KEPT or _kept_cells() > _MOST_KEPT_CELLS):
        del _kept[next(iter(_kept))]


def _kept_cells() -> int:
    return sum(len(table) * len(table.columns) for table in _kept.values())


def forget_large_tables() -> None:
    """For when no other scenario is about to read them: as text, they take several times what their values do."""
    if _kept_cells() > _FEW_CELLS:
        _kept.clear()


def _parse(data: bytes, name: str, options: Options, variable: str | None, request: Request) -> Table:
    """The format is told by the content, since a name such as `.xls` is often wrong."""
    span, sheet = request.span, options.sheet
    if data.startswith(b"PK\x03\x04"):
        archive = open_archive(data, name, span)
        entries = [e for e in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", e)]
        if "mimetype" in entries or "xl/workbook.bin" in entries or not entries:
            refuse_format(name, "is a kind of workbook or archive that cannot be read", span)
        if "xl/workbook.xml" not in entries:
            entry = choose_part(name, "file", entries, entries, sheet, span)
            with library_reading(name, "a zip archive", span):
                data, name, sheet = read_entry(archive, entry), f"{name}/{entry}", None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return lay_out(Workbook(data, name, span).grid(sheet), options.header_row, span)
    if data.startswith(b"PAR1") and b"\0" in data[:2000]:
        return parquet_table(data, name, span)
    if data.startswith((b"CDF\x01", b"CDF\x02", b"\x89HDF")):
        return netcdf_table(data, name, sheet, variable, span)
    for start, form in _OTHER_FORMATS.items():
        if data.startswith(start):
            refuse_format(name, f"is {form}", span)
    text, encoding = decode(data, name, options.encoding, span)
    if _JSON.match(text) or (name.lower().endswith((".json", ".jsonl")) and text.strip()):
        return json_table(text, name, encoding, sheet, span)
    if _MARKUP.match(text):
        refuse_format(name, "is a web page or XML, whatever its name says", span)
    if sheet is not None:
        refuse_option(request, "sheet", f"has no use here: `{name}` is plain text, with no sheets")
    return lay_out(delimited_grid(text, name, encoding, options.separator, span), options.header_row, span)


def inline_table(body: Span, request: Request) -> Table:
    """The table between the braces of a `table` block."""
    return lay_out(inline_grid(body), options_of(request).header_row, request.span, inline=True)


def frame_table(data: Any, name: str, request: Request) -> Table:
    """A pandas or xarray object given in place of a file."""
    table = python_table(data, name, request.span)
    if not table.columns:
        empty_table(f"`{name}`", request.span)
    return table
