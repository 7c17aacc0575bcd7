"""Names for the columns and rows of an exported problem, such as `flow(Skagerrak,3)`, that solvers read."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mktdsl.compiler.problem import Ints

_LONGEST = 240
_LETTERS = str.maketrans({"æ": "ae", "Æ": "Ae", "ø": "o", "Ø": "O", "ß": "ss", "ł": "l", "Ł": "L", ":": "."})
# What a reader of LP files takes for a number or for one of its keywords.
_MISREAD = re.compile(
    r"inf|nan|e\d|(e|m(in|ax)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos|free|end|obj|rhs)$",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """Only the letters, digits and signs that every reader allows."""
    letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    letters = re.sub(r"(?<![^,])-(?=\d)", "neg", letters)
    return re.sub(r"[^\w.,]", lambda _: "_", re.sub(r"[^\x00-\x7f]", _coded, letters))


def _coded(match: re.Match[str]) -> str:
    return f"u{ord(match[0]):x}"


def names_of(families: Iterable[tuple[str, Any]], wanted: Ints) -> list[str]:
    """The names of these labels, given each family's name and its array of linopy labels."""
    found: dict[int, str] = {}
    for name, labels in families:
        stem = plain(name)
        stem = f"_{stem}" if _MISREAD.match(stem) else stem
        values = labels.values.ravel()
        cells = np.flatnonzero(values >= 0)
        places = np.unravel_index(cells, labels.shape) if labels.ndim else ()
        keys = [_words(labels.get_index(dim))[at] for dim, at in zip(labels.dims, places, strict=True)]
        made = (
            [f"{stem}({','.join(key)})" for key in zip(*keys, strict=True)] if keys else [stem] * len(cells)
        )
        found.update(zip(values[cells].tolist(), made, strict=True))
    return _distinct([found[label][:_LONGEST] for label in wanted.tolist()])


def _words(index: pd.Index) -> np.ndarray:
    texts = index.strftime("%Y-%m-%dT%H:%M:%SZ") if isinstance(index, pd.DatetimeIndex) else index
    return np.array([plain(str(text)) for text in texts], dtype=object)


def _distinct(names: list[str]) -> list[str]:
    seen: dict[str, int] = {}
    for at, name in enumerate(names):
        seen[name] = seen.get(name, 0) + 1
        if seen[name] > 1:
            names[at] = f"{name}#{seen[name]}"
    return names
