"""Warnings about the columns of a table of members that are not read as they may have been meant."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.headers import parse_header, plain_name, words_of
from mktdsl.data.files.table import Table
from mktdsl.diagnostics import closest, listing, warning

_NEAR = 0.75
_LABEL_WORDS = ("name", "id", "label")
_REMARK_WORDS = frozenset(("date", "year", "note", "notes", "comment", "comments", "source", "remarks"))


@dataclass
class Unread:
    """`attributes` are those without a column, by their plain names. `template_of` names one that has a header."""

    table: Table
    own: Field
    attributes: Mapping[str, str]
    request: Request
    template_of: Callable[[str], str | None]
    warned: bool = False

    def passed_over(self, at: int, numbered: bool) -> None:
        header, name = self.table.headers[at], self._name(at)
        words = [word.casefold() for word in words_of(name)]
        if template := self.template_of("_".join(words)):
            message = f"is passed over, since `{self.own.name}` has no attribute `{'_'.join(words)}`"
            self._warn(at, message, f"it comes with `use {template};`")
        elif numbered and words and words[-1] in _LABEL_WORDS and self._tells_rows_apart(at):
            hint = (
                f'to label the rows by it, write `{{ {self.own.name} = "{header}" }}` after the set\'s name'
            )
            self._warn(at, "is passed over, and the rows are numbered", hint)
        elif near := self._misspelt(at) or self._holding(words):
            self._warn(at, f"is passed over, though it is nearly `{near}`", self._rename(at, near))
        elif _REMARK_WORDS.isdisjoint(words[-1:]) and (akin := self._akin(words)):
            names = listing((f"`{one}`" for one in akin), 4).replace("` and `", "` or `")
            self._warn(at, f"is passed over, though it may be {names}", self._rename(at, akin[0], "if so"))

    def taken_for_labels(self, at: int) -> None:
        if near := self._misspelt(at):
            self._warn(at, f"is read as the labels, though it is nearly `{near}`", self._rename(at, near))

    def _name(self, at: int) -> str:
        return parse_header(self.table.headers[at], self.request.units).name

    def _tells_rows_apart(self, at: int) -> bool:
        return len(self.table.columns[at].texts) == len(self.table)

    def _misspelt(self, at: int) -> str | None:
        near = closest(plain_name(name), self.attributes, _NEAR) if len(name := self._name(at)) > 2 else None
        return near and self.attributes[near]

    def _holding(self, words: Sequence[str]) -> str | None:
        return next(
            (self.attributes[word] for word in words if len(word) > 3 and word in self.attributes), None
        )

    def _akin(self, words: Sequence[str]) -> list[str]:
        """The attributes that a short header abbreviates, or else those that start with one of its words."""
        telling = [word for word in words if len(word) > 2 and word != self.own.name.casefold()]
        parts = {name: name.casefold().split("_") for name in self.attributes.values()}
        short = telling if len(words) < 3 else []
        found = [name for name, own in parts.items() if len(own) == 1 and own[0].startswith(tuple(short))]
        return found or [name for name, own in parts.items() if len(own[0]) > 3 and own[0] in telling]

    def _rename(self, at: int, name: str, lead: str = "to read it") -> str:
        return f'{lead}, write `{{ {name} = "{self.table.headers[at]}" }}` after the set\'s name'

    def _warn(self, at: int, cause: str, hint: str) -> None:
        hint += f'; to silence this, `with {{ skip = ["{self.table.headers[at]}"] }}`'
        message, span = f"{self.table.title(at)} {cause}", self.table.header_place(at)
        self.request.findings.add(warning("column-near-miss", message, span, hint))
        self.warned = True
