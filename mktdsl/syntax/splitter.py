"""Cuts a text with mistakes into statements, going by its punctuation and first words alone."""

from __future__ import annotations

import re
from dataclasses import dataclass

STATEMENT_WORDS = frozenset(
    {"set", "param", "var", "expr", "constraint", "require", "maximize", "minimize", "maximise", "minimise"}
    | {"report", "check", "warn", "override", "read", "table", "template", "scenario"}
)
_STARTERS = STATEMENT_WORDS | {"use", "drop", "import"}
_TOKEN = re.compile(r'#[^\n]*|"(?:[^"\\\n]|\\.)*"|\w+|\S')
_MOST_NESTED_BLOCKS = 20


@dataclass(frozen=True)
class Piece:
    """A statement, or the head of a template or scenario up to its `{`, with the pieces of its body."""

    start: int
    end: int
    body: list[Piece] | None = None
    closed: bool = True


def split(text: str) -> list[Piece]:
    return _Splitter(text).pieces(0)


class _Splitter:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [token for token in _TOKEN.finditer(text) if token[0][0] != "#"]
        self._at = 0

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead][0] if self._at + ahead < len(self._tokens) else ""

    def _opens_line(self) -> bool:
        return "\n" in self._text[self._tokens[self._at - 1].end() : self._tokens[self._at].start()]

    def _starts_statement(self) -> bool:
        return self._peek() in _STARTERS and self._peek(1) not in ("|", "=", ".") and self._opens_line()

    def pieces(self, level: int) -> list[Piece]:
        found = []
        while self._peek() and not (level and self._peek() == "}"):
            found.append(self._piece(level))
        return found

    def _piece(self, level: int) -> Piece:
        first, start = self._peek(), self._tokens[self._at].start()
        is_block = first in ("template", "scenario") and level < _MOST_NESTED_BLOCKS
        braces = parentheses = 0
        while True:
            token, end = self._peek(), self._tokens[self._at].end()
            self._at += 1
            if is_block and token == "{" and parentheses <= 0:
                body = self.pieces(level + 1)
                closed = self._peek() == "}"
                self._at += closed
                return Piece(start, end, body, closed)
            braces += (token == "{") - (token == "}")
            parentheses += (token == "(") - (token == ")")
            if self._ends(first, token, braces, level):
                return Piece(start, end)

    def _ends(self, first: str, token: str, braces: int, level: int) -> bool:
        if not self._peek() or self._starts_statement():
            return True
        if first == "table" and (braces > 0 or token == "}"):
            return braces == 0 and self._peek() != "with"
        if token == ";":
            return braces <= 0 or (self._opens_line() and self._peek() != "}" and self._peek(1) != "=")
        return braces <= 0 and self._peek() == "}" and (level > 0 or token == "}") and self._peek(1) != ";"
