"""A set's members, and values keyed by them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.files.contract import Labels, Timeline
from mktdsl.data.files.labels import fold
from mktdsl.data.files.timeline import time_label
from mktdsl.data.keyed import Codes, Keyed
from mktdsl.diagnostics import Diagnostic, ModelError, Span, error, listing, suggest
from mktdsl.semantics.units import Unit

_WHOLE = re.compile(r"-?\d{1,15}")
_MOST_UNKNOWN_SHOWN = 5


@dataclass(eq=False)
class Members:
    """The members of a root set in order. A member's code is its position."""

    name: str
    labels: list[str]
    place: Callable[[int], Span | None] = lambda _: None
    timeline: Timeline | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def codes(self) -> dict[str, int]:
        return {label: code for code, label in enumerate(self.labels)}

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """Each label as a number, or NaN."""
        return np.array([float(label) if _WHOLE.fullmatch(label) else np.nan for label in self.labels])

    @cached_property
    def _by_number(self) -> tuple[Keyed, Codes]:
        whole = np.flatnonzero(~np.isnan(self.numbers))
        return Keyed([self.numbers[whole].astype(np.intp)], len(whole)), np.append(whole, -1)

    @cached_property
    def _folded(self) -> dict[str, int]:
        found: dict[str, int] = {}
        for code, label in enumerate(self.labels):
            found[fold(label)] = -1 if fold(label) in found else code
        return found

    def numbered(self, numbers: Codes) -> Codes:
        """The members whose labels are these numbers, or -1."""
        keyed, codes = self._by_number
        return codes[keyed.find([numbers], len(numbers))]

    def code(self, text: str, span: Span) -> int:
        """A label as a statement writes it."""
        label = time_label(text, span) if self.timeline is not None and text not in self.codes else text
        if label not in self.codes:
            raise ModelError(self.unknown(text, span))
        return self.codes[label]

    def match(self, column: Labels) -> Codes:
        """A column of a table, with -1 for its missing cells. Letter case and spaces need not agree."""
        codes = np.array([*(self._lenient(name) for name in column.names), -1], np.intp)
        found = codes[column.codes]
        if (codes[:-1] < 0).any() and len(rows := np.flatnonzero((found < 0) & (column.codes >= 0))):
            firsts = np.sort(rows[np.unique(column.codes[rows], return_index=True)[1]])
            names = [column.names[column.codes[row]] for row in firsts]
            shown = firsts[: 1 if len(firsts) > _MOST_UNKNOWN_SHOWN else None]
            others = names[len(shown) :]
            mistakes = [self.unknown(names[at], column.place(row), others) for at, row in enumerate(shown)]
            raise ModelError(*map(self._with_options, mistakes))
        return found

    def _with_options(self, mistake: Diagnostic) -> Diagnostic:
        """A file is often not the user's to edit, so its labels can be mapped or passed over."""
        if mistake.span is None or mistake.span.source.name.endswith(".mkt"):
            return mistake
        options = f"`skip_unknown = {self.name}` in `with {{ }}` passes such labels over"
        options += "" if self.timeline else ', and `labels = {"theirs": ours}` maps them'
        return replace(mistake, hint=f"{mistake.hint}; {options}".replace("?; ", "? "))

    def _lenient(self, name: str) -> int:
        return self.codes[name] if name in self.codes else self._folded.get(fold(name), -1)

    def unknown(self, text: str, span: Span, others: Sequence[str] = ()) -> Diagnostic:
        message = f"`{text}` is not a member of `{self.name}`"
        message += f", nor are {listing(others, 4)}" if others else ""
        if not self.labels:
            hint: str | None = f'`{self.name}` has no members; add them with `{self.name} "{text}";`'
        elif re.fullmatch("[a-z]", span.text) and all(len(label) > 1 for label in self.labels):
            hint = f"if it is an index, bring it in with `{text} in {self.name}`; "
            hint += f"the members are {listing(self.labels)}"
        elif self.timeline is not None:
            hint = f"it runs from {self.labels[0]} to {self.labels[-1]}"
        else:
            hint = suggest(text, self.labels[:5000], f"its members are {listing(self.labels)}")
            hint = re.sub(r"^did you mean `(.*[^\w].*)`\?$", r'did you mean `"\1"`?', hint or "")
        return error("unknown-label", message, span, hint)


@dataclass(frozen=True)
class Axis:
    """One index of a result. With no `members`, its codes are whole numbers that stand for themselves."""

    name: str
    members: Members | None = None

    def label(self, code: int) -> str:
        return str(code) if self.members is None else self.members.labels[code]


@dataclass(frozen=True)
class Values:
    """Solved or computed values in base units: a row per entry, with a column of codes per index."""

    columns: tuple[Codes, ...]
    values: NDArray[np.float64]

    @staticmethod
    def joined(parts: Sequence[Values]) -> Values:
        if len(parts) == 1:
            return parts[0]
        columns = tuple(
            np.concatenate(column) for column in zip(*(part.columns for part in parts), strict=True)
        )
        return Values(columns, np.concatenate([part.values for part in parts]))

    def take(self, rows: Codes) -> Values:
        return Values(tuple(column[rows] for column in self.columns), self.values[rows])


@dataclass(frozen=True)
class Heading:
    """What a result's values are: its name, its indices, and the unit to show them in."""

    name: str
    axes: tuple[Axis, ...]
    unit: Unit | None = None
    doc: str = field(default="", compare=False)

    @property
    def scale(self) -> float:
        return self.unit.scale if self.unit else 1.0
