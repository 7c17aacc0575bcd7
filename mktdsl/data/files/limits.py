"""How large a data file may be."""

from __future__ import annotations

from typing import NoReturn

from mktdsl.diagnostics import ModelError, Span, error

MEGABYTE = 2**20
MOST_BYTES = 512 * MEGABYTE
MOST_JSON_BYTES = 128 * MEGABYTE
MOST_CELLS = 50_000_000
MOST_SHEET_CELLS = 10_000_000
MOST_COLUMNS = 100_000
# Tables pack to between a third and a fiftieth of their size; a run of one byte packs to a thousandth.
MOST_PACKING = 200
ALWAYS_UNPACKED = 16 * MEGABYTE


def too_large(name: str, cause: str, span: Span | None) -> NoReturn:
    hint = "split it, or leave out the rows and columns that the model does not use"
    raise ModelError(error("file-too-large", f"`{name}` {cause}", span, hint))


def unpacked_limit(packed: int) -> int:
    return min(MOST_BYTES, max(ALWAYS_UNPACKED, packed * MOST_PACKING))


def check_shape(name: str, rows: int, columns: int, span: Span | None, most: int = MOST_CELLS) -> None:
    if columns > MOST_COLUMNS:
        too_large(name, f"has {columns:,} columns; the limit is {MOST_COLUMNS:,}", span)
    if rows * columns > most:
        too_large(name, f"has {rows:,} rows of {columns:,} columns; the limit is {most:,} cells", span)
