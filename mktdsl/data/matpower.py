"""Read a MATPOWER case file as data. Nothing in it is executed: a statement that computes is refused."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mktdsl.diagnostics import ModelError, Note, Source, Span, error

# MATPOWER's own column names, as far as they are inputs.
COLUMNS = {
    name: tuple(words.split())
    for name, words in {
        "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
        "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
        "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
        "gencost": "model startup shutdown n",
        "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    }.items()
}
_LEAST_COLUMNS = {name: len(columns) for name, columns in COLUMNS.items()} | {"branch": 11}
_BUS_COLUMNS = {"gen": ("bus",), "branch": ("fbus", "tbus"), "dcline": ("fbus", "tbus")}
_SAVE_HINT = "load the case in MATPOWER and write it with `savecase`, which leaves only numbers"

_NUMBER = r"[-+]?(?:(?:\d+(?:\.(?!\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|Inf|inf|NaN|nan)"
_NUMBER_END = r"(?=[\s,;\]}%#]|\.\.\.|\Z)"
_TOKEN = re.compile(
    rf"""(?P<skip>^[ \t]*%\{{[ \t\r]*$(?s:.*?)^[ \t]*%\}}[ \t\r]*$|[%#].*|\.\.\..*\n?|[^\S\n]+)
      |(?P<numbers>{_NUMBER}{_NUMBER_END}(?:[ \t,]+{_NUMBER}{_NUMBER_END})*)
      |(?P<text>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
      |(?P<name>[A-Za-z_][\w.]*)
      |(?P<mark>[\n;,=\[\]{{}}])
      |(?P<other>[^\s;,\]}}]+)""",
    re.VERBOSE | re.MULTILINE | re.ASCII,
)

Cell = float | str


@dataclass(frozen=True)
class Matrix:
    """A numeric table: `values[row, column]`, and where each row stands in the file."""

    name: str
    values: NDArray[np.float64]
    spans: tuple[Span, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def column(self, name: str) -> NDArray[np.float64]:
        """A column by its name in `COLUMNS`."""
        return self.values[:, COLUMNS[self.name].index(name)]


@dataclass(frozen=True)
class Cells:
    """A cell array such as `bus_name`: rows of texts (or numbers), and where each row stands."""

    rows: tuple[tuple[Cell, ...], ...]
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Case:
    """A case as written, out-of-service rows included.

    `gencost` and `dcline` have no rows where the file has none. Short `gencost` rows are padded with zeros
    beyond what their `n` uses; a `branch` without angle limits gets -360 and 360, MATPOWER's "no limit".
    `cells` and `others` hold the cell arrays and the remaining matrices by field name.
    """

    source: Source
    base_mva: float
    bus: Matrix
    gen: Matrix
    branch: Matrix
    gencost: Matrix
    dcline: Matrix
    cells: dict[str, Cells] = field(default_factory=dict)
    others: dict[str, Matrix] = field(default_factory=dict)


@dataclass
class _Field:
    span: Span
    is_cells: bool
    rows: list[list[Cell]]
    spans: list[Span]


def read_case(path: str | Path) -> Case:
    """Read a case from a file."""
    try:
        content = Path(path).read_bytes()
    except OSError as failure:
        raise ModelError(error("matpower-unreadable", f"cannot read {path}: {failure.strerror}")) from None
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return parse_case(content.decode("utf-16", errors="replace"), str(path))
    if b"\0" in content:
        hint = "a .mat file is not read; in MATPOWER, `savecase('case.m', mpc)` writes it as text"
        raise ModelError(error("matpower-unreadable", f"{path} is not a text file", hint=hint))
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return parse_case(text, str(path))


def parse_case(text: str, name: str = "case.m") -> Case:
    """Read a case, of format version 1 or 2, from its text. `name` is the file name that errors show."""
    source = Source(name, text.replace("\r\n", "\n").replace("\r", "\n"))
    fields = _Reader(source).fields()
    for required in ("baseMVA", "bus", "gen", "branch"):
        if required not in fields:
            hint = "a MATPOWER case sets mpc.baseMVA, mpc.bus, mpc.gen and mpc.branch"
            raise ModelError(error("matpower-incomplete", f"{name} sets no `{required}`", hint=hint))
    base = _base(fields.pop("baseMVA"))
    tables = {table: _table(table, fields.pop(table, None)) for table in COLUMNS}
    _check_buses(tables)
    cells = {
        key: Cells(tuple(map(tuple, found.rows)), tuple(found.spans))
        for key, found in fields.items()
        if found.is_cells
    }
    others = {
        key: Matrix(key, np.array(found.rows, dtype=float, ndmin=2), tuple(found.spans))
        for key, found in fields.items()
        if not found.is_cells and len({len(row) for row in found.rows}) == 1 and not _has_text(found)
    }
    return Case(source, base, **tables, cells=cells, others=others)


class _Reader:
    """Turns the text into its assignments of literal values."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens: Iterator[re.Match[str]] = (
            token for token in _TOKEN.finditer(source.text) if token.lastgroup != "skip"
        )

    def span(self, token: re.Match[str]) -> Span:
        return Span(self.source, token.start(), token.end())

    def fields(self) -> dict[str, _Field]:
        fields: dict[str, _Field] = {}
        for token in self.tokens:
            if token[0] in ("\n", ";", ",", "end", "endfunction", "return", "define_constants"):
                continue
            if token[0] == "function":
                next((following for following in self.tokens if following[0] == "\n"), None)
                continue
            name, found = token[0].split(".", 1)[-1], self.assignment(token)
            if name in fields:
                first = Note(fields[name].span, "it is first set here")
                raise ModelError(
                    error("matpower-repeated", f"`{token[0]}` is set twice", found.span, "keep one", [first])
                )
            fields[name] = found
        return fields

    def assignment(self, name: re.Match[str]) -> _Field:
        equals, value = next(self.tokens, None), next(self.tokens, None)
        if name.lastgroup != "name" or equals is None or equals[0] != "=" or value is None:
            raise self.not_data(name)
        found = _Field(self.span(name), value[0] == "{", [], [])
        if value[0] in ("[", "{"):
            self.rows(value, found)
        elif value.lastgroup in ("numbers", "text"):
            found.rows, found.spans = [_cells(value)], [self.span(value)]
        else:
            raise self.not_data(value)
        after = next(self.tokens, None)
        if after is not None and after[0] not in ("\n", ";", ","):
            raise self.not_data(after)
        return found

    def rows(self, opening: re.Match[str], found: _Field) -> None:
        closing = "}" if found.is_cells else "]"
        row: list[Cell] = []
        start = end = 0
        for token in self.tokens:
            if token.lastgroup in ("numbers", "text"):
                start, end = (start if row else token.start()), token.end()
                row += _cells(token)
            elif token[0] in ("\n", ";", closing):
                if row:
                    found.rows.append(row)
                    found.spans.append(Span(self.source, start, end))
                    row = []
                if token[0] == closing:
                    return
            elif token.lastgroup == "name" and self.source.text[token.end() :].lstrip(" \t")[:1] == "=":
                break
            elif token[0] != ",":
                message = f"`{token[0]}` in `{found.span.text}` is not a plain number"
                hint = f"write the value out; or {_SAVE_HINT}"
                raise ModelError(error("matpower-value", message, self.span(token), hint))
        message = f"`{found.span.text}` has no closing `{closing}`"
        raise ModelError(error("matpower-unclosed", message, self.span(opening), "is the file cut short?"))

    def not_data(self, token: re.Match[str]) -> ModelError:
        message = "this is code, not data, and a case file is never executed"
        return ModelError(error("matpower-code", message, self.span(token), _SAVE_HINT))


def _cells(token: re.Match[str]) -> list[Cell]:
    text = token[0]
    if token.lastgroup == "text":
        return [text[1:-1].replace(text[0] * 2, text[0])]
    return [float(word) for word in text.lower().replace("d", "e").replace(",", " ").split()]


def _has_text(found: _Field) -> bool:
    return any(isinstance(cell, str) for row in found.rows for cell in row)


def _base(found: _Field) -> float:
    match found.rows:
        case [[float(base)]] if 0 < base < np.inf:
            return base
    raise ModelError(error("matpower-value", "`baseMVA` must be one positive number", found.span))


def _table(name: str, found: _Field | None) -> Matrix:
    if found is None or not found.rows:
        return Matrix(name, np.empty((0, len(COLUMNS[name]))))
    if found.is_cells or _has_text(found):
        raise ModelError(error("matpower-value", f"`{name}` must be a matrix of numbers", found.span))
    widths = Counter(len(row) for row in found.rows)
    usual = widths.most_common(1)[0][0]
    values = np.zeros((len(found.rows), max(widths)))
    for number, (row, span) in enumerate(zip(found.rows, found.spans, strict=True)):
        values[number, : len(row)] = row
        _check_width(name, values[number, : len(row)], usual, span)
    for number, column in np.argwhere(np.isnan(values[:, : len(COLUMNS[name])])):
        message = f"`{COLUMNS[name][column]}` is NaN in this row of `{name}`"
        raise ModelError(error("matpower-value", message, found.spans[number]))
    if name == "branch" and usual < 13:
        values = np.hstack([values, np.tile([-360.0, 360.0][usual - 11 :], (len(values), 1))])
    return Matrix(name, values, tuple(found.spans))


def _check_width(name: str, row: NDArray[np.float64], usual: int, span: Span) -> None:
    least = float(_LEAST_COLUMNS[name])
    if name == "gencost" and len(row) >= least:
        least += row[3] * (2 if row[0] == 1 else 1)
    if len(row) < least:
        expected = f"it needs {least:g}"
    elif len(row) != usual and name != "gencost":
        expected = f"the others have {usual}"
    else:
        return
    message = f"this row of `{name}` has {len(row)} values, and {expected}"
    raise ModelError(error("matpower-width", message, span, f"its columns begin {' '.join(COLUMNS[name])}"))


def _check_buses(tables: dict[str, Matrix]) -> None:
    known: dict[float, Span] = {}
    for number, span in zip(tables["bus"].column("bus_i").tolist(), tables["bus"].spans, strict=True):
        if not number.is_integer():
            raise ModelError(error("matpower-value", f"the bus number {number} is not a whole number", span))
        if number in known:
            first = Note(known[number], "it is first listed here")
            message = f"bus {number:.0f} is listed twice"
            raise ModelError(error("matpower-repeated", message, span, "keep one", [first]))
        known[number] = span
    for name, columns in _BUS_COLUMNS.items():
        for column in columns:
            for number, span in zip(tables[name].column(column).tolist(), tables[name].spans, strict=True):
                if number not in known:
                    message = f"this row of `{name}` names bus {number:.15g}, which `bus` does not list"
                    raise ModelError(error("matpower-bus", message, span))
