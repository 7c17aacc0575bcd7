"""What a page is made of. Every text in these is plain, and is escaped when the page is laid out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mktdsl.results.terminal import number

MOST_ROWS = 25
_LONGEST_LABEL = 80


@dataclass
class Card:
    """One of a chart (plotly's `data` and `layout`), a table and a diagram. A `wide` card fills its row."""

    title: str
    note: str = ""
    chart: dict[str, Any] | None = None
    table: Grid | None = None
    diagram: Any = None
    wide: bool = False


@dataclass
class Grid:
    """The first `labels` columns are text, and the others numbers."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1


@dataclass
class Section:
    title: str
    cards: list[Card] = field(default_factory=list)
    note: str = ""
    # A folded section shows its cards when it is opened.
    folded: bool = False
    # It shows one report, and comes after the others.
    own: bool = False


def short(label: str, longest: int = _LONGEST_LABEL) -> str:
    return label if len(label) <= longest else label[: longest - 1] + "…"


def figure(value: float) -> str:
    """About four digits, which is what a reader takes in."""
    if math.isnan(value):
        return ""
    if math.isinf(value) or not 1 <= abs(value) < 1e15:
        return "0" if abs(value) < 1e-9 else number(float(f"{value:.3g}"))
    if abs(value) < 100:
        return number(round(value, 2))
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.1f}".removesuffix(".0")


def signed(value: float) -> str:
    text = figure(value)
    return f"+{text}" if value > 0 and text != "0" else text


def share(part: float) -> str:
    """It shows 0 % and 100 % only where they are exact."""
    percent = 100 * part
    return "< 1 %" if 0 < percent < 0.5 else "> 99 %" if 99.5 <= percent < 100 else f"{percent:.0f} %"


def titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def of_many(shown: Sequence[Any] | Any, count: int, which: str = "largest") -> str:
    return f"The {len(shown)} {which} of {count:,}." if len(shown) < count else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
