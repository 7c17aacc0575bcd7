"""Brings a report down to one figure per entry while it is solved, so that no period is kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mktdsl.data.keyed import Codes, group
from mktdsl.data.labelled import Axis, Heading, Values
from mktdsl.results.zeros import Zeros
from mktdsl.semantics.units import Unit

Statistic = Literal["value", "total", "mean"]


@dataclass(frozen=True)
class Table:
    """A report without its time index: a figure for each entry, keyed by its labels."""

    sets: tuple[str, ...]
    unit: str
    statistic: Statistic
    figures: dict[tuple[str, ...], float]
    # Whether an entry that has no figure is zero.
    omits_zeros: bool = False

    @property
    def shape(self) -> tuple[tuple[str, ...], str, Statistic]:
        """Tables of one shape can be subtracted."""
        return self.sets, self.unit, self.statistic


def adds_up_over_time(unit: Unit | None) -> bool:
    """Amounts do: money, energy, hours, tonnes. Power, prices and ratios do not."""
    powers = dict(unit.dimension) if unit else {}
    return bool(powers) and min(powers.values()) > 0 and powers.get("MW", 0) <= powers.get("h", 0)


def _is_time(axis: Axis) -> bool:
    return axis.members is not None and axis.members.timeline is not None


class _Sums:
    """For each entry, its weighted sum and its weight: the periods' hours for a mean, and otherwise 1."""

    def __init__(self, heading: Heading) -> None:
        self._heading = heading
        self._time = next((at for at, axis in enumerate(heading.axes) if _is_time(axis)), None)
        self._others = [at for at in range(len(heading.axes)) if at != self._time]
        self._statistic: Statistic = (
            "value" if self._time is None else "total" if adds_up_over_time(heading.unit) else "mean"
        )
        self._keys = [np.zeros(0, np.intp) for _ in self._others]
        self._sums: np.ndarray = np.zeros(0)
        self._weights: np.ndarray = np.zeros(0)

    def _hours(self, periods: Codes) -> np.ndarray:
        assert self._time is not None
        members = self._heading.axes[self._time].members
        assert members is not None and members.timeline is not None
        return members.timeline.hours[periods]

    def _weights_of(self, values: Values) -> np.ndarray:
        if self._time is not None and self._statistic == "mean":
            return self._hours(values.columns[self._time])
        return np.ones(len(values.values))

    def add(self, values: Values) -> None:
        weights = self._weights_of(values)
        keys = [
            np.concatenate([own, values.columns[at]])
            for own, at in zip(self._keys, self._others, strict=True)
        ]
        firsts, entries = group(keys, len(self._sums) + len(weights))
        self._keys = [column[firsts] for column in keys]
        self._sums = np.bincount(entries, np.concatenate([self._sums, values.values * weights]))
        self._weights = np.bincount(entries, np.concatenate([self._weights, weights]))

    def table(self, periods: Codes | None) -> Table:
        """`periods` are those in which an entry is zero if it has no value."""
        heading, axes = self._heading, [self._heading.axes[at] for at in self._others]
        weights = self._weights
        if periods is not None and self._statistic == "mean":
            weights = self._hours(periods).sum(keepdims=True)
        figures = (self._sums / weights if self._statistic == "mean" else self._sums) / heading.scale
        labels = [
            tuple(axis.label(int(column[row])) for axis, column in zip(axes, self._keys, strict=True))
            for row in range(len(figures))
        ]
        return Table(
            tuple(axis.name for axis in axes),
            str(heading.unit or ""),
            self._statistic,
            dict(zip(labels, figures.tolist(), strict=True)),
            periods is not None,
        )


class Figures:
    """A sink. It takes the indexed reports in `only`, or else those of at most `most_entries` per period."""

    def __init__(self, only: Sequence[str] | None = None, most_entries: int | None = None) -> None:
        self._only = only
        self._most_entries = math.inf if most_entries is None else most_entries
        self._sums: dict[str, _Sums] = {}

    def wants(self, heading: Heading) -> bool:
        sizes = [
            len(axis.members) for axis in heading.axes if axis.members is not None and not _is_time(axis)
        ]
        small = 0 < math.prod(sizes) <= self._most_entries
        if heading.axes and (small if self._only is None else heading.name in self._only):
            self._sums[heading.name] = _Sums(heading)
        return heading.name in self._sums

    def add(self, heading: Heading, values: Values) -> None:
        self._sums[heading.name].add(values)

    def tables(self, zeros: Zeros) -> dict[str, Table]:
        return {name: sums.table(zeros.get(name)) for name, sums in self._sums.items()}
