"""An explanation as indented lines, each with the places that it speaks of."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from mktdsl.diagnostics import Diagnostic, Span

_PLACE_COLUMN = 88
_MOST_RANGES = 8


@dataclass(frozen=True)
class Line:
    text: str
    spans: tuple[Span, ...] = ()
    depth: int = 0


def indented(lines: Iterable[Line], steps: int = 1) -> list[Line]:
    return [replace(line, depth=line.depth + steps) for line in lines]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column is aligned left, and the others right."""
    widths = [max(len(row[at]) for row in (header, *rows)) for at in range(len(header))]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, *rows)
    ]


def places(spans: Iterable[Span]) -> list[str]:
    """Each `file:line` once, in order."""
    return [f"{name}:{line}" for name, line in _file_lines(spans)]


def _file_lines(spans: Iterable[Span]) -> list[tuple[str, int]]:
    return sorted({(span.source.name, span.line) for span in spans})


def short_places(spans: Iterable[Span]) -> str:
    """`generators.csv:2-40, 55; model.mkt:7`."""
    files = []
    for name, found in groupby(_file_lines(spans), key=lambda place: place[0]):
        numbered = enumerate(line for _, line in found)
        runs = [[line for _, line in run] for _, run in groupby(numbered, key=lambda pair: pair[1] - pair[0])]
        words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
        if len(words) > _MOST_RANGES:
            words[_MOST_RANGES - 2 : -1] = ["..."]
        files.append(f"{name}:{', '.join(words)}")
    return "; ".join(files)


def render(lines: Sequence[Line]) -> list[str]:
    texts = ["  " * line.depth + line.text for line in lines]
    placed = [len(text) for text, line in zip(texts, lines, strict=True) if line.spans]
    width = max((length for length in placed if length <= _PLACE_COLUMN), default=0)
    return [
        _printable(f"{text.ljust(width)}  {short_places(line.spans)}" if line.spans else text).rstrip()
        for text, line in zip(texts, lines, strict=True)
    ]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


@dataclass(frozen=True, slots=True)
class Explained(Diagnostic):
    """A diagnostic with more places than excerpts could show: they stand beside the lines that name them."""

    lines: tuple[Line, ...] = ()

    def _head(self) -> Diagnostic:
        return Diagnostic(self.code, self.message, self.span, self.hint, self.notes, self.severity)

    def render(self) -> str:
        hint = [f"  hint: {self.hint}"] if self.hint else []
        return "\n".join([replace(self._head(), hint=None).render(), *render(indented(self.lines)), *hint])

    def to_json(self) -> dict[str, Any]:
        found = self._head().to_json()
        for line in self.lines:
            span = line.spans[0] if line.spans else None
            place = {
                "file": span and span.source.name,
                "line": span and span.line,
                "column": span and span.column,
            }
            found["notes"].append({"message": line.text, **place, "places": places(line.spans)})
        return found


def explained(diagnostic: Diagnostic, lines: Iterable[Line]) -> Explained:
    head = (diagnostic.code, diagnostic.message, diagnostic.span, diagnostic.hint, diagnostic.notes)
    return Explained(*head, diagnostic.severity, tuple(lines))
