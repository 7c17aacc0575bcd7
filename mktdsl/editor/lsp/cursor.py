"""Where in a statement the cursor stands, told from the words alone, so that a half-typed statement will do."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mktdsl.syntax.splitter import Piece, split

_TOKEN = re.compile(r'#.*|"(?:[^"\\\n]|\\.)*"?|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\w+|\.\.|[=!<>+-]=|\S')
_OPENING = {")": "(", "]": "[", "}": "{"}


def is_name(word: str) -> bool:
    return re.fullmatch(r"[^\W\d]\w*", word) is not None


@dataclass(frozen=True)
class Bracket:
    """An open bracket: its place among the words, and that of the first word of each item in it."""

    mark: str
    at: int
    items: tuple[int, ...]


class Cursor:
    """`word` is the name or quoted text at the cursor, from `start` to `end`; it may be empty.

    `words` are those of its statement, and the first `count` of them stand before it.
    `block` is the enclosing template or scenario, as its keyword and its name.
    """

    def __init__(self, text: str, offset: int) -> None:
        self.text, self.offset = text, offset
        self.block = ("", "")
        self.first, self.last = self._statement(split(text))
        line = text.rfind("\n", 0, offset) + 1
        around = _TOKEN.finditer(text, line, self.line_end)
        touched = [token for token in around if token.start() <= offset <= token.end()]
        self.in_comment = any(token[0][0] == "#" and token.start() < offset for token in touched)
        found = next((token for token in reversed(touched) if re.match(r'\w|"', token[0])), None)
        self.start, self.end = found.span() if found else (offset, offset)
        self.word = text[self.start : self.end]
        tokens = [token for token in _TOKEN.finditer(text, self.first, self.last) if token[0][0] != "#"]
        self.words = [token[0] for token in tokens]
        self.starts = [token.start() for token in tokens]
        self.count = sum(start < self.start for start in self.starts)

    @property
    def line_end(self) -> int:
        end = self.text.find("\n", self.offset)
        return end if end >= 0 else len(self.text)

    def _statement(self, pieces: list[Piece]) -> tuple[int, int]:
        piece = next((piece for piece in reversed(pieces) if piece.start <= self.offset), None)
        if piece is None:
            return self.offset, self.offset
        head = _TOKEN.findall(self.text, piece.start, min(piece.end, piece.start + 200))
        if self.offset < piece.end or (piece.body is None and not self._is_over(piece, head[0])):
            if head[0] == "template" and head[1:]:
                self.block = ("template", head[1])
            return piece.start, max(piece.end, self.offset)
        if piece.body is not None and self.offset <= self._closing(piece):
            self.block = (head[0], head[1])
            return self._statement(piece.body)
        return self.offset, self.offset

    def _is_over(self, piece: Piece, first: str) -> bool:
        last = self.text[piece.end - 1]
        return last == ";" or (last == "}" and first in ("table", "}"))

    def _closing(self, piece: Piece) -> int:
        """Where a block's `}` stands."""
        after = piece.body[-1].end if piece.body else piece.end
        tokens = _TOKEN.finditer(self.text, after) if piece.closed else ()
        return next((token.start() for token in tokens if token[0] == "}"), len(self.text))

    def before(self, back: int = 1) -> str:
        return self.words[self.count - back] if self.count >= back else ""

    @property
    def keyword(self) -> str:
        """The statement's first word, past `override` and `then`."""
        words = self.words[: self.count]
        return next((word for word in words if word not in ("override", "then")), "")

    def brackets(self) -> list[Bracket]:
        """Those that are open at the cursor, the innermost last."""
        found: list[Bracket] = []
        for at, word in enumerate(self.words[: self.count]):
            if word in _OPENING.values():
                found.append(Bracket(word, at, (at + 1,)))
            elif word in _OPENING and found:
                found.pop()
            elif word == "," and found:
                found[-1] = Bracket(found[-1].mark, found[-1].at, (*found[-1].items, at + 1))
        return found

    def chain(self, end: int) -> list[str]:
        """The names of the reference that ends before word `end`: of `a.b[t].c`, `a`, `b` and `c`."""
        names, at, depth = [], end - 1, 0
        while at >= 0:
            word = self.words[at]
            if depth or word in ("]", ")"):
                depth += (word in ("]", ")")) - (word in ("[", "("))
            elif not is_name(word):
                break
            else:
                names.append(word)
                at -= 1
                if at < 0 or self.words[at] != ".":
                    break
            at -= 1
        return names[::-1]

    def binders(self) -> dict[str, int]:
        """The place of each `name in ...`. Of two with one name, the last before the cursor holds."""
        found: dict[str, int] = {}
        for at, word in enumerate(self.words[:-2]):
            binds = (
                self.words[at + 1] == "in" and is_name(word) and self.words[at - 1] in ("(", "[", "{", ",")
            )
            if binds and (at <= self.count or word not in found):
                found[word] = at
        return found

    def arguments(self) -> dict[str, int]:
        """The place of each argument of a function that the statement defines, as `f` in `loss(f) = ...`."""
        marks = "".join("n" if is_name(word) else word if len(word) == 1 else "?" for word in self.words)
        heads = re.finditer(r"(?<=[n\]])\(n(?:[:,][n*/%1]+)*\)(?==|:[n%1])", marks)
        places = (
            at for head in heads for at in range(*head.span()) if marks[at - 1] in "(," and marks[at] == "n"
        )
        return {self.words[at]: at for at in places if at <= self.count}

    def without_statement(self) -> str:
        """The text less what is being typed, which would hide the statements after it from the parser."""
        if self.keyword in ("table", "template", "scenario"):
            return self.text
        return self.text[: self.first] + self.text[min(self.last, self.line_end) :]
