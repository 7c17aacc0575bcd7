"""The entries of one variable, constraint or stored report, found by their indices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mktdsl.compiler import algebra
from mktdsl.compiler.algebra import Polynomial, Terms
from mktdsl.compiler.problem import Floats
from mktdsl.data.keyed import Codes, Keyed
from mktdsl.data.labelled import Values


@dataclass(frozen=True)
class Slots:
    """Where entries stand among a problem's columns or rows: from `start` on, or at `places` (-1 for nowhere)."""

    start: int = 0
    places: Codes | None = None
    factor: float = 1.0


@dataclass(frozen=True)
class Family:
    """An entry's value is the sum over `slots` of its place in a vector, times the factor."""

    columns: tuple[Codes, ...]
    count: int
    slots: tuple[Slots, ...] = (Slots(),)

    @cached_property
    def keyed(self) -> Keyed:
        return Keyed(self.columns, self.count)

    def at(self, entries: Codes, vector: Floats | None) -> Any:
        """The value of some entries (zero for -1); with no vector, as a polynomial in its unknowns."""
        size, parts = len(entries), list[Any]()
        for slots in self.slots if self.count and size else ():
            places = entries if slots.places is None else np.where(entries < 0, -1, slots.places[entries])
            rows = np.flatnonzero(places >= 0) if places.min() < 0 else None
            places = (places if rows is None else places[rows]) + slots.start
            if vector is None:
                parts.append(Polynomial(size, 0.0, (Terms(rows, (places,), slots.factor),)))
            elif rows is None:
                parts.append(vector[places] if slots.factor == 1 else vector[places] * slots.factor)
            else:
                parts.append(np.zeros(size))
                parts[-1][rows] = vector[places] * slots.factor
        return algebra.add(parts, size) if parts else np.zeros(size)


@dataclass(frozen=True)
class Known:
    """A family with its values, or with none while they are the unknowns. `earlier` holds periods solved before."""

    family: Family
    vector: Floats | None = None
    earlier: Known | None = None

    @staticmethod
    def of(values: Values) -> Known:
        return Known(Family(values.columns, len(values.values)), values.values)

    def has(self, keys: list[Codes], size: int) -> Any:
        found = self.family.keyed.find(keys, size) >= 0
        return found if self.earlier is None else found | self.earlier.has(keys, size)

    def read(self, keys: list[Codes], size: int) -> Any:
        value = self.family.at(self.family.keyed.find(keys, size), self.vector)
        return value if self.earlier is None else algebra.add([value, self.earlier.read(keys, size)], size)
