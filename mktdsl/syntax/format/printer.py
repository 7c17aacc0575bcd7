"""Layouts, and the printer that decides where their lines end (after Wadler's "A prettier printer")."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

WIDTH = 120
STEP = 2


def width_of(text: str) -> int:
    """The columns that a text takes on a screen."""
    if text.isascii():
        return len(text)
    visible = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in visible)


@dataclass
class Word:
    """A token with the comments `above` it (an empty one is a blank line) and the one `beside` it."""

    text: str
    above: tuple[str, ...] = ()
    beside: str = ""
    starts_line: bool = False


@dataclass(frozen=True)
class Break:
    """A place where a line may end, and what stands there if it does not."""

    otherwise: str


SPACE, TOUCH = Break(" "), Break("")


class Sequence:
    """Parts whose breaks belong to the enclosing group. It is `split` if it cannot stand on one line."""

    def __init__(self, *parts: Layout | None) -> None:
        self.parts = [part for part in parts if part is not None]
        starts = [isinstance(part, Word | Sequence) and part.starts_line for part in self.parts]
        self.starts_line: bool = any(starts[:1])
        self.split: bool = any(starts[1:]) or any(isinstance(p, Sequence) and p.split for p in self.parts)


class Indent(Sequence):
    """Lines that start inside it stand one step further in."""


class Group(Sequence):
    """On one line if that fits, and otherwise with all of its own breaks taken."""


class Hanging(Group):
    """A break and a value that ends in a bracket. If no single line holds it, the bracket opens on this one."""

    def __init__(self, value: Layout, opening: Layout) -> None:
        super().__init__(Indent(SPACE, value))
        self.value, self.opening = value, Sequence(" ", opening)


class Bracketed(Group):
    """A group that ends in a bracket. If all up to the `opening` fits, it breaks inside that bracket alone."""

    def __init__(self, plain: Layout, opening: Layout, rest: Layout) -> None:
        super().__init__(plain)
        self.opening, self.rest = Sequence(opening), rest


Layout = str | Word | Break | Sequence
_Task = tuple[int, bool, Layout]
"""A layout with its indentation, and whether it stays on one line."""


def render(layout: Layout) -> str:
    return _Printer().run(layout)


class _Printer:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._line = self._comment = ""
        self._tasks: list[_Task] = []

    def run(self, layout: Layout) -> str:
        self._tasks.append((0, False, layout))
        while self._tasks:
            indent, flat, item = self._tasks.pop()
            if isinstance(item, str):
                self._line += item
            elif isinstance(item, Word):
                self._write(item, indent)
            elif isinstance(item, Break):
                if flat:
                    self._line += item.otherwise
                else:
                    self._end_line(indent)
            elif isinstance(item, Group) and not flat:
                self._tasks += reversed(self._choose(item, indent))
            else:
                indent += STEP * isinstance(item, Indent)
                self._tasks += [(indent, flat, part) for part in reversed(item.parts)]
        self._end_line(0)
        return "".join(f"{line}\n" for line in self._lines)

    def _end_line(self, indent: int) -> None:
        if self._line.strip():
            self._lines.append(self._line.rstrip(" ") + (f"  {self._comment}" if self._comment else ""))
        self._line, self._comment = " " * indent, ""

    def _write(self, word: Word, indent: int) -> None:
        if word.starts_line:
            self._end_line(indent)
        margin = " " * (indent + STEP * (word.text in (")", "]", "}")))
        self._lines += [margin + comment if comment else "" for comment in word.above]
        self._line += word.text
        self._comment = word.beside

    def _choose(self, group: Group, indent: int) -> list[_Task]:
        room = WIDTH - (indent if group.starts_line else width_of(self._line))
        if self._fits(group, room, self._tasks):
            return [(indent, True, group)]
        if isinstance(group, Bracketed) and self._fits(group.opening, room, []):
            return [(indent, True, group.opening), (indent, False, group.rest)]
        if isinstance(group, Hanging) and self._fits(group.opening, room, []):
            below = self._fits(Sequence(group.value), WIDTH - indent - STEP, self._tasks)
            if not below:
                return [(indent, False, " "), (indent, False, group.value)]
        return [(indent, False, part) for part in group.parts]

    def _fits(self, layout: Sequence, room: int, following: list[_Task]) -> bool:
        """Whether the layout fits on one line, with what follows it up to the next place to break."""
        if layout.split:
            return False
        after = (text for _, flat, item in reversed(following) for text in _texts(item, flat, True))
        for text in chain(_texts(layout, True, False), after):
            if text is None:
                break
            room -= width_of(text)
            if room < 0:
                return False
        return True


def _texts(layout: Layout, flat: bool, may_end: bool) -> Iterator[str | None]:
    """The texts of a layout in order, with None where a line may end."""
    if isinstance(layout, str):
        yield layout
    elif isinstance(layout, Word):
        yield None if may_end and layout.starts_line else layout.text
    elif isinstance(layout, Break):
        yield layout.otherwise if flat else None
    else:
        for part in layout.parts:
            yield from _texts(part, flat, may_end)
