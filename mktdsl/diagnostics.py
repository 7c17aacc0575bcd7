"""One diagnostic type for the terminal, JSON and the editor."""

from __future__ import annotations

import difflib
import importlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, Literal, TypeVar

T = TypeVar("T")
U = TypeVar("U")

_EXCERPT_WIDTH = 140
_MOST_SHOWN = 40


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """A text that spans point into. For a data file it may be an excerpt that starts at `first_line`."""

    name: str
    text: str
    first_line: int = 1
    library: bool = False

    @cached_property
    def line_starts(self) -> list[int]:
        starts, at = [0], self.text.find("\n")
        while at >= 0:
            starts.append(at + 1)
            at = self.text.find("\n", at + 1)
        return starts

    def locate(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both counted from 1."""
        row = bisect_right(self.line_starts, offset) - 1
        return row + self.first_line, offset - self.line_starts[row] + 1

    def __repr__(self) -> str:
        return f"Source({self.name!r})"


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of a source. `via` is the `use` statement that brought a template's text into the model."""

    source: Source
    start: int
    end: int
    via: Span | None = None

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.locate(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.locate(self.start)[1]

    def outermost(self) -> Span:
        """The place in the user's own model that this span comes from."""
        return self if self.via is None else self.via.outermost()

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Note:
    """A second place that bears on a diagnostic."""

    span: Span
    text: str


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """A mistake or a warning: its code, its cause in the user's words, its places and a hint."""

    code: str
    message: str
    span: Span | None = None
    hint: str | None = None
    notes: tuple[Note, ...] = ()
    severity: Literal["error", "warning"] = "error"

    def with_note(self, span: Span | None, text: str) -> Diagnostic:
        return self if span is None else replace(self, notes=(*self.notes, Note(span, text)))

    def all_notes(self) -> list[Note]:
        """The notes, and the user's `use` statement when the mistake lies inside a template."""
        notes = list(self.notes)
        if self.span is not None and self.span.via is not None:
            notes.append(Note(self.span.outermost(), "the template is used here"))
        return notes

    def render(self) -> str:
        place = f"{self.span}: " if self.span else ""
        lines = [f"{place}{self.severity}[{self.code}]: {self.message}", *_excerpt(self.span)]
        for note in self.all_notes():
            lines += [f"  {note.span}: {note.text}", *_excerpt(note.span)]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "code": self.code,
            "message": self.message,
            **_place(self.span),
            "hint": self.hint,
            "notes": [{"message": note.text, **_place(note.span)} for note in self.all_notes()],
        }

    def __str__(self) -> str:
        return self.render()


def error(
    code: str, message: str, span: Span | None = None, hint: str | None = None, notes: Iterable[Note] = ()
) -> Diagnostic:
    return Diagnostic(code, message, span, hint, tuple(notes))


def warning(
    code: str, message: str, span: Span | None = None, hint: str | None = None, notes: Iterable[Note] = ()
) -> Diagnostic:
    return Diagnostic(code, message, span, hint, tuple(notes), "warning")


class MktError(Exception):
    """Anything that mktdsl refuses or cannot do. `diagnostics` holds the causes."""

    exit_code = 1

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = list(diagnostics)

    def __str__(self) -> str:
        return render_all(self.diagnostics)


class ModelError(MktError):
    """A mistake in a model or its data."""


class UsageError(MktError):
    """A wrong call: an unknown scenario or report, a bad flag, an extra that is not installed."""

    exit_code = 2


class SolveError(MktError):
    """No answer. `status` is `infeasible`, `unbounded`, `time_limit` or `failed`."""

    exit_code = 3

    def __init__(self, *diagnostics: Diagnostic, status: str = "failed") -> None:
        super().__init__(*diagnostics)
        self.status = status


class AlreadyReported(Exception):
    """Work that depends on a mistake already reported stops without a message of its own."""


class Findings:
    """Collects the diagnostics of one run, each once."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str, str], Diagnostic] = {}

    def add(self, *diagnostics: Diagnostic) -> None:
        for item in diagnostics:
            key = (item.code, item.message, str(item.span))
            if item.code == "given-twice" and item.span and item.notes and item.notes[0].span:
                # A repeated row is one mistake, however many columns it has.
                rows = [f"{span.source.name}:{span.line}" for span in (item.span, item.notes[0].span)]
                key = (item.code, rows[0], rows[1]) if rows[0] != rows[1] else key
            self._found.setdefault(key, item)

    def __iter__(self) -> Iterator[Diagnostic]:
        return iter(sorted(self._found.values(), key=_reading_order))

    @property
    def crowded(self) -> bool:
        """Far more than will be shown, so that a further one is worth no search for a hint."""
        return len(self._found) > 5 * _MOST_SHOWN

    @property
    def errors(self) -> list[Diagnostic]:
        return [item for item in self if item.severity == "error"]

    @property
    def warnings(self) -> list[Diagnostic]:
        return [item for item in self if item.severity == "warning"]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Run one independent piece of work; a mistake in it is kept and the caller goes on."""
        try:
            yield
        except ModelError as failure:
            self.add(*failure.diagnostics)
        except AlreadyReported:
            pass

    def raise_errors(self) -> None:
        if self.errors:
            raise ModelError(*self)


def each(items: Iterable[T], work: Callable[[T], U]) -> list[U]:
    """Do independent pieces of work, and raise the mistakes of all of them together."""
    results, mistakes, failed = [], list[Diagnostic](), False
    for item in items:
        try:
            results.append(work(item))
        except ModelError as failure:
            mistakes += failure.diagnostics
        except AlreadyReported:
            failed = True
    if mistakes:
        raise ModelError(*mistakes)
    if failed:
        raise AlreadyReported
    return results


def render_all(diagnostics: Sequence[Diagnostic]) -> str:
    shown = [item.render() for item in diagnostics[:_MOST_SHOWN]]
    if len(diagnostics) > _MOST_SHOWN:
        shown.append(f"... and {len(diagnostics) - _MOST_SHOWN} more")
    return "\n\n".join(shown)


def closest(word: str, candidates: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    folded = {candidate.casefold(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(word: str, candidates: Iterable[str], otherwise: str | None = None) -> str | None:
    match = closest(word, candidates)
    return f"did you mean `{match}`?" if match else otherwise


def listing(items: Iterable[object], most: int = 8) -> str:
    """`a, b and c`, cut short with a count when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as failure:
        raise UsageError(
            error(
                "missing-extra",
                f"{purpose} needs the package `{module.partition('.')[0]}`, which is not installed",
                hint=f'in a clone of mktdsl, run: pip install ".[{extra}]"',
            )
        ) from failure


def _reading_order(item: Diagnostic) -> tuple[bool, str, int, int]:
    span = item.span.outermost() if item.span else None
    place = (span.source.name, span.line, span.column) if span else ("", 0, 0)
    return (item.severity == "error", *place)


def _place(span: Span | None) -> dict[str, Any]:
    if span is None:
        return {"file": None, "line": None, "column": None}
    return {"file": span.source.name, "line": span.line, "column": span.column}


def _excerpt(span: Span | None) -> list[str]:
    if span is None or not span.source.text:
        return []
    line, column = span.source.locate(span.start)
    start = span.start - column + 1
    stop = span.source.text.find("\n", start)
    text = span.source.text[start : stop if stop >= 0 else None]
    offset = column - 1
    if len(text) > _EXCERPT_WIDTH:
        left = max(0, offset - _EXCERPT_WIDTH // 2)
        cut = text[left : left + _EXCERPT_WIDTH]
        text = ("..." if left else "") + cut + ("..." if left + _EXCERPT_WIDTH < len(text) else "")
        offset += (3 if left else 0) - left
    text = "".join(letter if letter.isprintable() else " " for letter in text).rstrip()
    width = max(1, min(span.end - span.start, len(text) - offset))
    return [f"{line:>6} | {text}", f"{'':>6} | {' ' * offset}{'^' * width}"]
