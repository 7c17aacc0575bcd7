"""How large a data file may be."""

from __future__ import annotations

import sys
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
_SURELY_FITS = 1_000_000
_BYTES_PER_CELL = 160


def too_large(name: str, cause: str, span: Span | None) -> NoReturn:
    hint = "split it, or leave out the rows and columns that the model does not use"
    raise ModelError(error("file-too-large", f"`{name}` {cause}", span, hint))


def unpacked_limit(packed: int) -> int:
    return min(MOST_BYTES, max(ALWAYS_UNPACKED, packed * MOST_PACKING))


def check_shape(name: str, rows: int, columns: int, span: Span | None, most: int = MOST_CELLS) -> None:
    if columns > MOST_COLUMNS:
        too_large(name, f"has {columns:,} columns; the limit is {MOST_COLUMNS:,}", span)
    check_cells(name, rows * columns, span, most)


def check_cells(name: str, cells: int, span: Span | None, most: int = MOST_CELLS) -> None:
    if cells > most:
        too_large(name, f"has {cells:,} cells; the limit is {most:,}", span)
    # Polars and calamine end the process when an allocation fails, so a cap on memory is heeded beforehand.
    if sys.platform != "win32" and cells > _SURELY_FITS:
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if 0 < cap < cells * _BYTES_PER_CELL:
            too_large(name, f"has {cells:,} cells, too many for the {cap // MEGABYTE:,} MB allowed", span)
