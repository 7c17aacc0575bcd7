"""Text to a syntax tree. A statement with a mistake becomes `Broken`, and the rest is still parsed."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

from lark import Lark, UnexpectedInput

from mktdsl.diagnostics import Findings, ModelError, Source, Span, error
from mktdsl.syntax import tree as t
from mktdsl.syntax.build import Builder
from mktdsl.syntax.cache import cache_file
from mktdsl.syntax.mistakes import describe
from mktdsl.syntax.source import shipped
from mktdsl.syntax.splitter import Piece, split

_MOST_MISTAKES = 100
MOST_WORDS = 1_000_000
_WORD = re.compile(r'#.*|"[^"\n]*"|table\s++[\w.]++\s*+\{(?:[^{}"#]++|"[^"\n]*+"|#.*+|")*+\}|\w+|\S')


@cache
def grammar() -> Lark:
    text = (shipped("grammars") / "mkt.lark").read_text(encoding="utf-8")
    file = cache_file("grammar")
    return Lark(
        text,
        parser="lalr",
        start=["start", "expression"],
        propagate_positions=True,
        cache=str(file) if file else False,
    )


def _is_too_long(text: str) -> bool:
    """A parsed word takes far more memory and time than a table's cell, so the file's size is not limit enough."""
    if len(text) <= MOST_WORDS:
        return False
    words = (found for found in _WORD.finditer(text) if found[0][0] != "#")
    return next(islice(words, MOST_WORDS, None), None) is not None


def parse(source: Source, findings: Findings) -> t.Module:
    if _is_too_long(source.text):
        message = f"`{source.name}` has over {MOST_WORDS:,} words and marks outside its tables"
        findings.add(
            error("source-too-large", message, hint="give its data as tables, or `read` it from files")
        )
        return t.Module(source, (t.Broken(Span(source, 0, 0), ("use",)),))
    try:
        statements = _run(source, 0, source.text, "start")
    except (UnexpectedInput, ModelError):
        statements = _Recovery(source, findings).statements(split(source.text))
    return t.Module(source, statements)


def parse_expression(span: Span) -> t.Node:
    try:
        return _run(span.source, span.start, span.text, "expression")
    except UnexpectedInput as failure:
        raise ModelError(describe(failure, span, grammar(), "expression")) from None


def _run(source: Source, offset: int, text: str, start: str) -> Any:
    return Builder(source, offset, parse_expression).build(grammar().parse(text, start=start))


class _Recovery:
    """Parses a file piece by piece, so that each mistake is reported once and hides no other."""

    def __init__(self, source: Source, findings: Findings) -> None:
        self._source = source
        self._findings = findings
        self._mistakes = 0

    def statements(self, pieces: list[Piece]) -> tuple[t.Statement, ...]:
        found: list[t.Statement] = []
        for piece in pieces:
            span = Span(self._source, piece.start, piece.end)
            if self._mistakes > _MOST_MISTAKES:
                found.append(self._broken(span))
            else:
                found += self._plain(span) if piece.body is None else self._block(span, piece)
        return tuple(found)

    def _broken(self, span: Span) -> t.Broken:
        return t.Broken(span, tuple(re.findall(r"\w+", span.text)))

    def _block(self, span: Span, piece: Piece) -> list[t.Statement]:
        body = self.statements(piece.body or [])
        if not piece.closed:
            brace = Span(self._source, span.end - 1, span.end)
            self._findings.add(error("syntax", "this `{` is never closed", brace, "end the block with `}`"))
            return [t.Broken(span, ("use",))]
        head = self._plain(span, "}")[0]
        return [replace(head, body=body) if isinstance(head, t.Template | t.Scenario) else head]

    def _plain(self, span: Span, tail: str = "") -> list[t.Statement]:
        found: list[t.Statement] = []
        while self._mistakes <= _MOST_MISTAKES:
            try:
                return [*found, *_run(self._source, span.start, span.text + tail, "start")]
            except ModelError as failure:
                self._findings.add(*failure.diagnostics)
                break
            except UnexpectedInput as failure:
                self._mistakes += 1
                mistake = describe(failure, span, grammar(), "start")
                ended = None if tail else self._without_semicolon(span, mistake.span or span)
                if ended is None:
                    self._findings.add(mistake)
                    break
                found += ended[0]
                span = ended[1]
        return [*found, self._broken(span)]

    def _without_semicolon(self, span: Span, place: Span) -> tuple[tuple[t.Statement, ...], Span] | None:
        """If a whole statement lacks only its `;` before `place`: that statement, and the text after it."""
        cut = span.end if place.start >= span.end else place.start - place.column + 1
        rest = Span(self._source, cut, span.end)
        if cut <= span.start or not re.match(r"\s*(\Z|\w+\s*[\w\"\[.=+(])", rest.text):
            return None
        try:
            statements = _run(self._source, span.start, self._source.text[span.start : cut] + "\n;", "start")
        except (UnexpectedInput, ModelError):
            return None
        if not statements or re.match(r"\s*(where|and|or|then|else|with|default)\b", rest.text):
            return None
        end = span.start + len(
            re.sub(r"(\s*#[^\n\"]*$)*\s*\Z", "", span.text[: cut - span.start], flags=re.M)
        )
        self._findings.add(error("syntax", "this statement lacks its `;`", Span(self._source, end, end + 1)))
        return statements, rest
