"""CSV and its kin: find the separator and cut the text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, repeat, zip_longest

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.columns import Column, ListColumn, Rows, SeriesColumn
from mktdsl.data.files.table import Grid, Origin, PointRule
from mktdsl.diagnostics import ModelError, Source, Span, error

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
# Below this many characters, plain Python takes a fraction of the time that importing polars does.
LARGE = 300_000
# Polars pays by the column, so a few very long rows are left to Python.
_LONG_ROW = 1000
_HEAD = 200_000
_NO_SEPARATOR = "\x1e"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[ \t,;]*\n', re.IGNORECASE)
_QUOTED_WORDS = re.compile(r'"[^"\n]*"(?: "[^"\n]*")+\n|"[^"\n]*"\n"\d+" ')

_Cut = tuple[list[Column], Rows, Rows]


def delimited_grid(text: str, name: str, encoding: str, separator: str | None, span: Span | None) -> Grid:
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    text = text.rstrip("\n")
    separator = separator or find_separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    text = _with_corner(text, separator)
    breaks = text.count("\n")
    limits.check_cells(name, breaks + text.count(separator) + 1, span)
    large = len(text) > LARGE and breaks >= LARGE // _LONG_ROW
    cut = _cut_large(text, separator, name, span) if large else _cut_regular(text, separator)
    columns, lines, counts = cut or _cut_any(text, separator, name, span)
    limits.check_shape(name, len(lines), len(columns), span)
    point: PointRule = "unsure" if separator in ";\t" else "usually"
    if separator == "," and '"' not in text:
        point = "always"
    shown = "none" if separator == _NO_SEPARATOR else SEPARATORS.get(separator, separator)
    facts = {"format": "text", "encoding": encoding, "separator": shown}
    return Grid(Origin(name, _Places(name, text, separator, lines), point, facts), columns, lines, counts)


def find_separator(text: str) -> str:
    """The separator that gives the most rows one width. A comma loses a tie: it may be a decimal mark."""
    head = text[:_HEAD]
    lines = [line for line in head.split("\n", 200)[:200] if line.strip() and not line.startswith("# ")]
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
    best, best_score = _NO_SEPARATOR, (0, False, 0)
    for separator in "\t;,|":
        widths = Counter(count for line in lines if (count := line.count(separator)))
        if not widths or (widths.total() == 1 and len(lines) > 2 and separator not in lines[0]):
            continue
        width, rows = widths.most_common(1)[0]
        score = (rows + widths.total(), separator in "\t;", width)
        if score > best_score:
            best, best_score = separator, score
    return " " if best == _NO_SEPARATOR and _QUOTED_WORDS.match(head) else best


def _with_corner(text: str, separator: str) -> str:
    """R's `write.table` starts each row with its number in quotes, and gives that column no header cell."""
    cut = re.escape(separator)
    header = re.match(rf'"[^"\n]*"(?:{cut}"[^"\n]*")*\n(?="\d+"{cut})', text)
    if header is None or re.search(rf'\n(?!"\d+"{cut})', text):
        return text
    names, *rows = (line.count(separator) for line in re.sub(r'"[^"]*"', "", text).split("\n"))
    return f'""{separator}{text}' if set(rows) == {names + 1} else text


def _cut_regular(text: str, separator: str) -> _Cut | None:
    """Text without quotes whose rows all have one width."""
    if '"' in text:
        return None
    lines = text.split("\n")
    widths = set(map(str.count, lines, repeat(separator)))
    width = widths.pop() + 1
    if widths or width > limits.MOST_COLUMNS:
        return None
    cells = text.replace("\n", separator).split(separator)
    columns: list[Column] = [ListColumn(cells[at::width]) for at in range(width)]
    return columns, np.arange(1, len(lines) + 1), np.full(len(lines), width)


def _cut_large(text: str, separator: str, name: str, span: Span | None) -> _Cut | None:
    """Cut by polars, where quotes stand only around whole cells."""
    data = text.encode() + b"\n"
    shape = _measure(np.frombuffer(data, np.uint8), ord(separator), b'"' in data)
    if shape is None:
        return None
    lines, counts = shape
    width = int(counts.max())
    limits.check_shape(name, len(lines), width, span)
    import polars

    header = separator.join(f"c{at}" for at in range(width)).encode() + b"\n"
    try:
        frame = polars.read_csv(header + data, separator=separator, infer_schema=False).fill_null("")
    except polars.exceptions.PolarsError:
        return None
    return ([SeriesColumn(series) for series in frame], lines, counts) if len(frame) == len(lines) else None


def _measure(data: np.ndarray, separator: int, quoted: bool) -> tuple[Rows, Rows] | None:
    """The line on which each row starts and its number of cells; None if a quote stands inside a cell."""
    ends, cuts = np.flatnonzero(data == 10), np.flatnonzero(data == separator)
    last_lines = np.arange(1, len(ends) + 1)
    if quoted:
        quotes = np.flatnonzero(data == 34)
        edges = [separator, 10, 34]
        around = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
        if len(quotes) % 2 or not np.isin(around, edges).all():
            return None
        outside = np.searchsorted(quotes, ends) % 2 == 0
        ends, last_lines = ends[outside], last_lines[outside]
        cuts = cuts[np.searchsorted(quotes, cuts) % 2 == 0]
    return np.append(0, last_lines[:-1]) + 1, np.diff(np.searchsorted(cuts, ends), prepend=0) + 1


def _cut_any(text: str, separator: str, name: str, span: Span | None) -> _Cut:
    # Strict reading finds a quote that is never closed; it must not trip on padding or on a comment.
    gap, cut = ("" if separator == " " else " "), re.escape(separator)
    tidy = re.sub(rf'(?m)(?<=")[{gap}\xa0]+(?={cut}|$)', "", text) if '"' in text else text
    tidy = re.sub(r"(?m)^# .*", lambda comment: comment[0].replace('"', "'"), tidy) if "# " in text else tidy
    reader = csv.reader(io.StringIO(tidy), delimiter=separator, skipinitialspace=bool(gap), strict=True)
    rows, ends = [], [0]
    try:
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error as failure:
        source = Source(name, next(islice(io.StringIO(text), ends[-1], None), ""), ends[-1] + 1)
        at = max(source.text.find('"'), 0)
        cause = "never ends" if "limit" in str(failure) else "has a quote that does not close where it ends"
        hint = 'put quotes around the whole cell, and write a quote inside it twice: "a ""b"" c"'
        place = Span(source, at, at + 1)
        raise ModelError(error("cell-quotes", f"a cell in this row {cause}", place, hint)) from None
    counts = np.fromiter(map(len, rows), np.intp, len(rows))
    limits.check_shape(name, len(rows), int(counts.max(initial=0)), span)
    columns: list[Column] = [ListColumn(cells) for cells in zip_longest(*rows, fillvalue="")]
    return columns, np.array(ends[:-1], dtype=np.intp) + 1, counts


def cell_stretches(line: str, separator: str) -> Iterator[tuple[int, int]]:
    """Where each cell of a line starts and ends, without its padding."""
    cut, at = re.escape(separator), 0
    cell = re.compile(rf' *((?:"[^"]*")*[^{cut}]*)')
    while at <= len(line) and (found := cell.match(line, at)):
        yield found.start(1), found.start(1) + len(found[1].rstrip())
        at = found.end() + 1


class _Places:
    def __init__(self, name: str, text: str, separator: str, lines: Rows) -> None:
        self._name, self._text, self._separator, self._lines = name, text, separator, lines

    @cached_property
    def _starts(self) -> list[int]:
        return [*Source(self._name, self._text).line_starts, len(self._text) + 1]

    def __call__(self, row: int, column: int) -> Span:
        number = int(self._lines[max(row, 0)])
        line = self._text[self._starts[number - 1] : self._starts[number] - 1]
        stretch = next(islice(cell_stretches(line, self._separator), column, None), (len(line), len(line)))
        return Span(Source(self._name, line, number), *stretch)
