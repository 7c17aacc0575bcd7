"""The layout of each rule of the grammar. A rule without a method is its parts with spaces between them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from lark import Token, Tree

from mktdsl.syntax.format.printer import (
    SPACE,
    TOUCH,
    Bracketed,
    Group,
    Hanging,
    Indent,
    Layout,
    Sequence,
    Word,
)
from mktdsl.syntax.format.tables import aligned, rows_of
from mktdsl.syntax.format.words import Words, tokens_of, with_single_blanks

Part = Any
"""A child in Lark's tree: a `Tree` or a `Token`."""

_TOUCH_THE_LEFT = {"indices", "arguments", "inputs", "COMMA", "SEMICOLON"}
_SHORT = {"name", "number", "text", "label", "range", "sign"}


def _kind(part: Part) -> str:
    return str(part.data) if isinstance(part, Tree) else part.type


def _position(parts: list[Part], *kinds: str) -> int:
    """Where the first part of one of these kinds stands, or the end."""
    return next((at for at, part in enumerate(parts) if _kind(part) in kinds), len(parts))


def _ends_in_unit(part: Part) -> bool:
    return _ends_in_unit(part.children[-1]) if isinstance(part, Tree) else part.type == "UNIT"


def _is_fraction(product: list[Part]) -> bool:
    """`1/3` and `-2/3` are written as one number."""
    kinds = [token.type for part in product for token in tokens_of(part)]
    return kinds in (["NUMBER", "OVER", "NUMBER"], ["MINUS", "NUMBER", "OVER", "NUMBER"])


class Rules:
    def __init__(self, words: Words) -> None:
        self._words = words

    def layout(self, part: Part) -> Layout:
        if isinstance(part, Token):
            return self._words[part]
        return getattr(self, f"_{part.data}", self._spaced)(part.children)

    def _joined(self, parts: Iterable[Part]) -> Layout:
        return Sequence(*map(self.layout, parts))

    def _spaced(self, parts: list[Part]) -> Layout:
        pieces: list[Layout] = []
        for part in parts:
            pieces += [" "] * bool(pieces and _kind(part) not in _TOUCH_THE_LEFT) + [self.layout(part)]
        return Sequence(*pieces)

    def _first_word(self, part: Part) -> Word:
        return self._words[next(tokens_of(part))]

    # Lists

    def _separated(self, parts: list[Part]) -> Layout:
        """Short items fill their lines. Others share one line, or have a line each."""
        items = [part.children[-1] if _kind(part) == "entry" else part for part in parts[::2]]
        fill = all(_kind(item) in _SHORT or _kind(item) == "path" for item in items)
        pieces: list[Layout] = []
        for at in range(0, len(parts), 2):
            item = self._joined(parts[at : at + 2])
            pieces.append(item if not at else Group(SPACE, item) if fill else Sequence(SPACE, item))
        return Group(*pieces)

    def _enclosed(self, opening: Layout, inner: Layout, closing: Part, padded: bool = False) -> Layout:
        edge = SPACE if padded else TOUCH
        plain = Sequence(opening, Indent(edge, inner), edge, self.layout(closing))
        return Bracketed(plain, opening, Sequence(*plain.parts[1:]))

    def _list(self, parts: list[Part], padded: bool = False) -> Layout:
        if len(parts) == 2:
            return self._joined(parts)
        return self._enclosed(self.layout(parts[0]), self._separated(parts[1:-1]), parts[-1], padded)

    _indices = _arguments = _inputs = _braces = _map = _list

    def _attributes(self, parts: list[Part]) -> Layout:
        return self._list(parts, padded=True)

    _settings = _attributes

    def _items(self, parts: list[Part]) -> Layout:
        at = _position(parts, "_WHERE")
        return Group(self._separated(parts[:at]), *([SPACE, self._spaced(parts[at:])] if parts[at:] else []))

    def _entry(self, parts: list[Part]) -> Layout:
        return Sequence(self._joined(parts[:2]), " ", self.layout(parts[2]))

    _columns = _separated

    # Statements

    def _statements(self, parts: list[Part], end: Word) -> Layout:
        for at, part in enumerate(parts):
            self._words.start_line(self._first_word(part), first=not at)
        self._words.start_line(end, first=not parts, last=True)
        return Sequence(*(Group(self.layout(part)) for part in parts))

    def _start(self, parts: list[Part]) -> Layout:
        return Sequence(self._statements(parts, self._words.end), self._words.end)

    def _body(self, parts: list[Part]) -> Layout:
        opening, closing = self._words[parts[0]], self._words[parts[-1]]
        if len(parts) == 2 and not closing.starts_line:
            return Sequence(opening, closing)
        return Sequence(opening, Indent(self._statements(parts[1:-1], closing)), closing)

    def _scenario(self, parts: list[Part]) -> Layout:
        """A scenario of one short statement takes one line."""
        body = parts[-1].children
        if len(body) == 3 and _kind(body[1]) != "table":
            inner = Group(self.layout(body[1]))
            if not inner.starts_line and not self._words[body[2]].starts_line:
                block = Group(self.layout(body[0]), Indent(SPACE, inner), SPACE, self.layout(body[2]))
                return Sequence(self._spaced(parts[:-1]), " ", block)
        return self._spaced(parts)

    def _parents(self, parts: list[Part]) -> Layout:
        return Sequence(self.layout(parts[0]), " ", Indent(self._separated(parts[1:])))

    def _template(self, parts: list[Part]) -> Layout:
        at = _position(parts, "parents", "body")
        parents = [" ", _unbroken(self.layout(parts[at]))] if at < len(parts) - 1 else []
        return Sequence(self._spaced(parts[:at]), *parents, " ", self.layout(parts[-1]))

    def _value(self, part: Part) -> Layout:
        """What follows `=` or `:`: on the same line if it fits, and otherwise below."""
        value = self.layout(part)
        if _kind(part) in ("list", "map"):
            return Sequence(" ", value)
        if isinstance(value, Bracketed):
            return Hanging(value, value.opening)
        return Group(Indent(SPACE, value))

    def _definition(self, parts: list[Part]) -> Layout:
        at = _position(parts, "default", "EQUAL", "ADD_TO")
        pieces = [self._spaced(parts[:at])]
        if parts[at:] and _kind(parts[at]) == "default":
            pieces.append(Group(Indent(SPACE, self.layout(parts[at]))))
            at += 1
        if parts[at:] and _kind(parts[at]) != "SEMICOLON":
            pieces += [" ", self.layout(parts[at]), self._value(parts[at + 1])]
            at += 2
        return Sequence(*pieces, *map(self.layout, parts[at:]))

    _set = _param = _expr = _objective = _report = _formula = _addition = _definition
    _attribute = _setting = _given = _input = _set_input = _definition

    def _default(self, parts: list[Part]) -> Layout:
        return Sequence(self.layout(parts[0]), " ", Indent(self.layout(parts[1])))

    def _var(self, parts: list[Part]) -> Layout:
        at = _position(parts, "var_part", "SEMICOLON")
        bounds = [piece for part in parts[at:-1] for piece in (",", SPACE, self.layout(part))][1:]
        return Sequence(self._spaced(parts[:at]), Group(Indent(*bounds)), self.layout(parts[-1]))

    def _constraint(self, parts: list[Part]) -> Layout:
        at = _position(parts, "COLON")
        pieces = [self.layout(parts[at]), self._value(parts[at + 1])]
        if len(parts) > at + 3:
            pieces += [self.layout(parts[at + 2]), Indent(SPACE, self.layout(parts[at + 3]))]
        return Group(self._spaced(parts[:at]), *pieces, self.layout(parts[-1]))

    _require = _check = _constraint

    def _members(self, parts: list[Part]) -> Layout:
        at = _position(parts, "attributes", "SEMICOLON")
        names = Sequence(self.layout(parts[0]), " ", Indent(self._separated(parts[1:at])))
        return Sequence(names, " " if parts[at + 1 :] else None, self._spaced(parts[at:]))

    _report_names = _drop = _members

    def _read(self, parts: list[Part]) -> Layout:
        at = _position(parts, "_WITH")
        if not parts[at:] or _kind(parts[at - 1]) != "settings":
            return self._spaced(parts)
        return Sequence(self._spaced(parts[:at]), Group(Indent(SPACE, self._spaced(parts[at:]))))

    def _table(self, parts: list[Part]) -> Layout:
        block = self._words[parts[2]]
        rows = rows_of(block.text[1:-1])
        beside = "" if rows[0].cells else rows.pop(0).comment
        lines = with_single_blanks(aligned(rows))
        words = [
            Word(line, above=() if before else ("",), starts_line=True)
            for before, line in pairwise(["{", *lines])
            if line
        ]
        opening = Word("{", block.above, beside, block.starts_line)
        closing = Word("}", (), block.beside, bool(lines or beside))
        options = [" ", self._spaced(parts[3:])] if parts[3:] else []
        return Sequence(self._spaced(parts[:2]), " ", opening, Indent(*words), closing, *options)

    def _call_of(self, parts: list[Part]) -> Layout:
        return Sequence(self.layout(parts[0]), self._list(parts[1:]) if parts[1:] else None)

    # Expressions

    _path = _table_path = _dot = _sign = _joined

    def _sum(self, parts: list[Part]) -> Layout:
        return Group(self._chain([self.layout(part) for part in parts]))

    _comparison = _disjunction = _conjunction = _sum

    def _chain(self, parts: list[Layout]) -> Layout:
        """An operator opens its line, as in print."""
        links = (Sequence(SPACE, parts[at], " ", parts[at + 1]) for at in range(1, len(parts), 2))
        return Sequence(parts[0], Indent(*links))

    def _product(self, parts: list[Part]) -> Layout:
        if _is_fraction(parts):
            return self._joined(parts)
        *leading, last = layouts = [self.layout(part) for part in parts]
        if not isinstance(last, Bracketed) or _kind(parts[-1]) == "call":
            return Group(self._chain(layouts))
        return Bracketed(self._chain(layouts), self._chain([*leading, last.opening]), last.rest)

    def _aggregate(self, parts: list[Part]) -> Layout:
        head = Sequence(self.layout(parts[0]), self._list(parts[1:4]))
        if len(parts) == 4:
            return head
        term = self.layout(parts[4])
        plain = Sequence(head, Indent(SPACE, term))
        if not isinstance(term, Bracketed) or _kind(parts[4]) == "call":
            return Group(plain)
        return Bracketed(plain, Sequence(head, " ", term.opening), term.rest)

    _count = _aggregate

    def _conditional(self, parts: list[Part]) -> Layout:
        """A line for each case, as in a definition by cases."""
        cases: list[Layout] = []
        case = Group if _kind(parts[5]) == "conditional" else Sequence
        while True:
            cases += [case(self._spaced(parts[:2]), SPACE, self._spaced(parts[2:4])), SPACE]
            if _kind(parts[5]) != "conditional":
                return Group(*cases, self._spaced(parts[4:]))
            cases += [self.layout(parts[4]), " "]
            parts = parts[5].children

    def _postfix(self, parts: list[Part]) -> Layout:
        opening, inner = self.layout(parts[0]), self.layout(parts[1])
        if _kind(parts[1]) == "conditional":
            return Sequence(opening, Indent(inner), self.layout(parts[2]))
        return self._enclosed(opening, inner, parts[2])

    def _power(self, parts: list[Part]) -> Layout:
        """A mark that touches a unit would be read as a part of it."""
        return self._spaced(parts) if _ends_in_unit(parts[0]) else self._joined(parts)

    _range = _power

    def _index(self, parts: list[Part]) -> Layout:
        return Sequence(self._joined(parts[:2]), Indent(self._spaced(parts[2:-1])), self.layout(parts[-1]))

    def _call(self, parts: list[Part]) -> Layout:
        inner = self.layout(parts[2])
        if len(parts) > 4:
            inner = Group(inner, self.layout(parts[3]), Indent(SPACE, self.layout(parts[4])))
        return self._enclosed(self._joined(parts[:2]), inner, parts[-1])


def _unbroken(layout: Layout) -> Layout:
    """The same layout without places to break, so that what stands before it breaks instead."""
    if isinstance(layout, Sequence):
        parts = map(_unbroken, layout.parts)
        return Indent(*parts) if isinstance(layout, Indent) else Sequence(*parts)
    return layout if isinstance(layout, str | Word) else layout.otherwise
