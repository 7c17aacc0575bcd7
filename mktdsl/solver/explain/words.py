"""Numbers with their units, and the model's names for its entries."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mktdsl.compiler.dataset import Dataset
from mktdsl.diagnostics import listing
from mktdsl.semantics.model import Quantity
from mktdsl.semantics.units import Unit

Keys = tuple[int, ...]
_MOST_LABELS = 3
_MOST_RUNS = 6


def number(value: float) -> str:
    """Six digits, and at least two decimals. What is only a solver's rounding shows as 0."""
    if not math.isfinite(value):
        return str(value)
    if abs(value) < 1e-10:
        return "0"
    if not 1e-4 <= abs(value) < 1e13:
        return f"{value:.6g}"
    decimals = max(2, 5 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def in_unit(value: float, unit: Unit | None) -> float:
    """`value` is in base units."""
    return float(value) / (unit.scale if unit else 1.0) + 0.0


def unit_name(unit: Unit | None) -> str | None:
    return None if unit is None or str(unit) == "1" else str(unit)


def amount(value: float, unit: Unit | None, signed: bool = False) -> str:
    """`value` is in base units."""
    text = number(in_unit(value, unit))
    text = f"+{text}" if signed and value > 0 and text != "0" else text
    return f"{text} {unit}" if unit_name(unit) else text


def unit_of(quantity: Quantity) -> Unit | None:
    """For a constraint, the unit of its sides."""
    return quantity.shown_unit or quantity.type.unit


def worth_unit(objective: Quantity | None, quantity: Quantity) -> Unit | None:
    """The unit of a dual or a reduced cost."""
    above, below = objective and unit_of(objective), unit_of(quantity)
    return (above / below).base() if above and below else None


def is_hidden(quantity: Quantity) -> bool:
    """A private name of the library, which a user has never seen."""
    return quantity.span.source.library and re.search(r"(^|[._])_", quantity.name) is not None


def plain_name(quantity: Quantity) -> str:
    return re.sub(r"(^|[._])_+", r"\1", quantity.name) if is_hidden(quantity) else quantity.name


def summary(quantity: Quantity) -> str:
    """The first sentence of its doc."""
    return re.split(r"(?<=\.) (?=[A-Z`])", " ".join(quantity.doc.split()))[0]


@dataclass(frozen=True)
class Words:
    """`period` is the one period that is spoken of, and so is left out of names."""

    data: Dataset
    period: int | None = None

    def labels(self, quantity: Quantity, keys: Sequence[int]) -> list[str]:
        return [
            str(code) if index.set is None else self.data.members(index.set).labels[code]
            for index, code in zip(quantity.domain.indices, keys, strict=True)
        ]

    def _shown(self, quantity: Quantity, keys: Sequence[int]) -> list[str]:
        labels = self.labels(quantity, keys)
        return [
            label
            for index, code, label in zip(quantity.domain.indices, keys, labels, strict=True)
            if not (index.set and index.set == self.data.clock and code == self.period)
        ] or labels

    def _several(self, quantity: Quantity, entries: Sequence[Keys]) -> str:
        """Many entries are named index by index."""
        if len(entries) <= 1:
            return ", ".join(self._shown(quantity, entries[0])) if entries else ""
        parts = []
        for index, column in zip(quantity.domain.indices, zip(*entries, strict=True), strict=True):
            codes = list(dict.fromkeys(column))
            if index.set and index.set == self.data.clock:
                parts += [] if codes == [self.period] else [self.periods(codes)]
            else:
                members = self.data.members(index.set).labels if index.set else None
                parts.append(listing((members[code] if members else code for code in codes), _MOST_LABELS))
        return "; ".join(parts)

    def name(self, quantity: Quantity, *entries: Keys) -> str:
        """`flow[AB]`, or `flow[AB, AC, BC and 4 more]`."""
        inside = self._several(quantity, entries)
        return plain_name(quantity) + (f"[{inside}]" if inside else "")

    def title(self, quantity: Quantity, *entries: Keys) -> str:
        """The name with its doc. A private name of the library gives way to its doc."""
        doc, inside = summary(quantity), self._several(quantity, entries)
        if doc and is_hidden(quantity):
            return doc.removesuffix(".") + (f" [{inside}]" if inside else "")
        return self.name(quantity, *entries) + (f": {doc}" if doc else "")

    def value(self, quantity: Quantity, value: float) -> str:
        if quantity.type.set is not None:
            return self.data.members(quantity.type.set).labels[int(value)]
        if quantity.type.kind == "truth":
            return "true" if value else "false"
        return amount(value, unit_of(quantity))

    def periods(self, codes: Iterable[int]) -> str:
        """`1, 4 to 9 and 12`."""
        labels, runs = self.data.members(self.data.clock or "").labels, list[list[int]]()
        for code in sorted(set(codes)):
            if runs and runs[-1][1] == code - 1:
                runs[-1][1] = code
            else:
                runs.append([code, code])
        words = []
        for first, last in runs[:_MOST_RUNS]:
            words += [f"{labels[first]} to {labels[last]}"] if last > first + 1 else labels[first : last + 1]
        more = sum(last - first + 1 for first, last in runs[_MOST_RUNS:])
        return listing([*words, *([f"{more:,} more"] if more else [])], 2 * _MOST_RUNS + 1)

    def when(self, codes: Sequence[int]) -> str:
        return f" in period{'s' * (len(codes) > 1)} {self.periods(codes)}" if len(codes) else ""


def words_for(data: Dataset, periods: Sequence[int]) -> Words:
    return Words(data, periods[0] if len(periods) == 1 else None)
