"""The flows that a line has carried, and the reference flow that stands for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from mktdsl.grid.fitting.choices import Split
from mktdsl.grid.fitting.curves import Vector

_SUMMER_MONTHS = range(4, 10)
_DAY_HOURS = range(8, 17)


@dataclass(frozen=True)
class Flows:
    """Sizes of flow in MW, each with the hours that it lasted and, where known, its loss and its start."""

    size: Vector
    hours: Vector
    loss: Vector | None = None
    seconds: NDArray[np.int64] | None = None
    zone: tzinfo = UTC

    def __len__(self) -> int:
        return len(self.size)

    def where(self, kept: NDArray[np.bool_]) -> Flows:
        loss = None if self.loss is None else self.loss[kept]
        seconds = None if self.seconds is None else self.seconds[kept]
        return Flows(self.size[kept], self.hours[kept], loss, seconds, self.zone)

    def running(self, idle: float = 0.0) -> Flows:
        """The hours with a flow above `idle`."""
        return self.where(self.size > idle)

    def mean(self) -> float:
        return float(np.average(self.size, weights=self.hours))

    def median(self) -> float:
        """The flow that is exceeded for half of the time."""
        order = np.argsort(self.size)
        passed = np.cumsum(self.hours[order])
        half, slack = passed[-1] / 2, self.hours.min() * 1e-3
        return float(self.size[order][np.searchsorted(passed, [half - slack, half + slack])].mean())


def evenly_spread(rating: float, count: int = 20_000) -> Flows:
    """Every flow from 0 to `rating` equally often, one hour in all."""
    return Flows((np.arange(count) + 0.5) * rating / count, np.full(count, 1 / count))


def durations(seconds: NDArray[np.int64]) -> Vector:
    """The hours that each of some ordered instants lasts. A hole in the record counts for nothing."""
    gaps = np.diff(seconds) / 3600
    if not len(gaps):
        return np.ones(len(seconds))
    after, before = np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0])
    step = np.minimum(after, max(1.0, float(np.median(gaps))))
    is_regular = np.isclose(after, np.append(after[1:], after[-1]))
    return np.where(is_regular, step, np.minimum(step, before))


def split(flows: Flows, by: Sequence[Split]) -> Iterator[tuple[str, Flows]]:
    """The flows of each year, season or part of the day, by the record's own clock."""
    assert flows.seconds is not None
    moments = (datetime.fromtimestamp(second, flows.zone) for second in flows.seconds.tolist())
    names = np.array([" ".join(_part(moment, kind) for kind in Split if kind in by) for moment in moments])
    for name in np.unique(names):
        yield str(name), flows.where(names == name)


def _part(moment: datetime, kind: Split) -> str:
    if kind is Split.year:
        return str(moment.year)
    if kind is Split.season:
        return "Apr-Sep" if moment.month in _SUMMER_MONTHS else "Oct-Mar"
    return "day" if moment.hour in _DAY_HOURS else "night"
