"""Open a table: a file, a `table` block or a frame from Python."""

from __future__ import annotations

import csv
import gzip
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.data.files.contract import Field, Labels, Numbers, Request
from mktdsl.data.files.timeline import time_label
from mktdsl.diagnostics import ModelError, Source, Span, error
from mktdsl.semantics.units import ONE, find_unit


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]
    place: Callable[[int, int], Span]

    def column(self, at: int, field: Field) -> Labels | Numbers:
        texts = [row[at] if at < len(row) else "" for row in self.rows]
        return convert(texts, field, partial(lambda column, row: self.place(row, column), at))


def convert(texts: list[str], field: Field, place: Callable[[int], Span]) -> Labels | Numbers:
    if field.kind in ("number", "truth"):
        return Numbers(np.array([_number(text, field, place, i) for i, text in enumerate(texts)]), place)
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(text, len(seen)) if text else -1 for text in texts], dtype=np.int64)
    names = [time_label(name, place(0)) for name in seen] if field.kind == "time" else list(seen)
    return Labels(names, codes, place)


def _number(text: str, field: Field, place: Callable[[int], Span], row: int) -> float:
    try:
        return float({"": "nan", "true": "1", "false": "0"}.get(text, text))
    except ValueError:
        parts = re.fullmatch(r"(-?[\d.]+)(?:/([\d.]+))?\s*(\S*)", text)
        unit = parts and (find_unit(parts[3]) if parts[3] else field.unit or ONE)
        factor = unit and unit.factor_to(field.unit or unit.base())
        if not parts or not factor:
            raise ModelError(error("not-a-number", f"`{text}` is not a number", place(row))) from None
        return float(parts[1]) / float(parts[2] or 1) * factor


def read_table(path: Path, shown_name: str, request: Request) -> Table:
    try:
        raw = path.read_bytes()
    except OSError as failure:
        raise ModelError(error("file-not-found", f"cannot read `{shown_name}`", request.span)) from failure
    return _from_text((gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode(), shown_name)


def _from_text(text: str, name: str) -> Table:
    source = Source(name, text)
    header, *rows = csv.reader(io.StringIO(text))
    return Table(header, rows, lambda row, _: Span(source, *[source.line_starts[row + 1]] * 2))


def inline_table(body: Span, request: Request) -> Table:
    rows, starts = [], []
    for line in re.finditer(r"[^\n]+", body.text):
        text = line[0].partition("#")[0]
        if text.strip():
            rows.append([cell.strip().strip('"') for cell in text.split("|")])
            starts.append(body.start + line.start())
    return Table(rows[0], rows[1:], lambda row, _: Span(body.source, *[starts[row + 1]] * 2, body.via))


def frame_table(data: Any, name: str, request: Request) -> Table:
    return _from_text(data.to_csv(), name)
