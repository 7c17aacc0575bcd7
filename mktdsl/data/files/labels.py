"""Labels in a file, and how they are matched to members."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

import numpy as np

from mktdsl.data.files.columns import Column, factorize, text_of
from mktdsl.data.files.contract import Field, Label, Labels
from mktdsl.diagnostics import Span

_TYPOGRAPHY = str.maketrans("‐‑‒–—−’‘“”", "------''\"\"")
_MISSING = frozenset(("", "-", "--", "–", "—", "−", "n/a", "n/e", "n.a.", "#n/a", "#nv", "<na>"))
# These can be names, of a country for one, so they are missing only where a number is expected.
_MISSING_NUMBER = _MISSING | {"na", "nan", "null", "none", "nat", "..", "...", ".", ":"}
_WHOLE = re.compile(r"(-?\d+)\.0")


def fold(label: str) -> str:
    """The form under which two spellings are one label: case, spaces and typography do not count."""
    if not label.isascii():
        label = unicodedata.normalize("NFKC", text_of(label)).translate(_TYPOGRAPHY)
    return "".join(label.casefold().split())


def is_missing(text: str, number: bool = False) -> bool:
    return len(text) < 5 and text.casefold() in (_MISSING_NUMBER if number else _MISSING)


class Vocabulary:
    """Turns a file's text into a field's labels, by the `labels` option and the members known so far."""

    def __init__(self, field: Field, mapping: Mapping[str, str]) -> None:
        self._field = field
        self._mapping = mapping
        self._folded = {fold(text): label for text, label in mapping.items()}
        self._patterns = [(*text.split("*", 1), label) for text, label in mapping.items() if "*" in text]

    @cached_property
    def known(self) -> Collection[Label]:
        return dict.fromkeys(self._field.known())

    @cached_property
    def _known_folded(self) -> set[str]:
        return set(map(fold, self.known))

    def knows(self, label: Label) -> bool:
        return label in self.known or fold(label) in self._known_folded

    def mapped(self, text: str) -> Label | None:
        if not self._mapping:
            return None
        if (label := self._mapping.get(text, self._folded.get(fold(text)))) is not None:
            return label
        for before, after, label in self._patterns:
            if len(text) > len(before + after) and text.startswith(before) and text.endswith(after):
                return label.replace("*", text[len(before) : len(text) - len(after)].strip())
        return None

    def label(self, text: str) -> Label:
        """The label, or "" for a missing one."""
        if (mapped := self.mapped(text)) is not None:
            return mapped
        if is_missing(text):
            return text if text and text in self.known else ""
        # A column of whole numbers with one blank comes out of pandas as `101.0`.
        if text.endswith(".0") and (whole := _WHOLE.fullmatch(text)) and text not in self.known:
            return whole[1] if whole[1] in self.known else text
        return text

    def read(self, column: Column, place: Callable[[int], Span]) -> Labels:
        labels = [self.label(text) for text in column.texts]
        wholes = all(_WHOLE.fullmatch(label) and label not in self.known for label in labels if label)
        return coded([label[:-2] for label in labels] if wholes else labels, column.distinct[1], place)


def coded(labels: list[Label], codes: np.ndarray, place: Callable[[int], Span]) -> Labels:
    """Labels from texts that may repeat or be "" for missing, and each row's text."""
    names, merged = factorize(labels)
    if "" in names:
        blank = names.index("")
        del names[blank]
        merged = np.where(merged == blank, -1, merged - (merged > blank))
    return Labels(names, merged[codes], place)
