"""The spacing of periods: how long each lasts, and where one is lacking."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np

from mktdsl.data.files.columns import first_row
from mktdsl.data.files.contract import Label, Labels
from mktdsl.data.files.times import DateClock, Seconds, instant_labels
from mktdsl.data.files.zones import DAY, HOUR, wall_offsets
from mktdsl.diagnostics import Span

# The fewest periods in a row that show a change of resolution rather than gaps.
_LEAST_RUN = 4


def is_instant(label: Label) -> bool:
    return label.endswith("Z")


def moments(labels: list[Label]) -> Seconds:
    """Seconds since 1970 of instants, or the numbers of numbered periods."""
    if labels and is_instant(labels[0]):
        return np.array([label[:-1] for label in labels], dtype="datetime64[s]").astype(np.int64)
    return np.array([int(label) for label in labels], dtype=np.int64)


def duration(seconds: float) -> str:
    for size, name in ((DAY, "d"), (HOUR, "h"), (60, "min")):
        if seconds % size == 0:
            return f"{seconds // size:.0f} {name}"
    return f"{seconds:.0f} s"


@dataclass
class Periods:
    """The periods of one column, in order of time."""

    column: Labels

    @cached_property
    def instants(self) -> bool:
        return bool(self.column.names) and is_instant(self.column.names[0])

    @cached_property
    def by_code(self) -> Seconds:
        return self.column.clock.seconds if self.column.clock else moments(self.column.names)

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.by_code)

    @cached_property
    def starts(self) -> Seconds:
        return self.by_code[self.order]

    @cached_property
    def stated_lengths(self) -> Seconds | None:
        clock = self.column.clock
        return None if clock is None or clock.lengths is None else clock.lengths[self.order]

    @cached_property
    def lengths(self) -> Seconds | None:
        """How long each lasts, by the file or by a regular spacing; None where neither tells."""
        if self.stated_lengths is not None or not self.instants:
            return self.stated_lengths
        return regular_lengths(self.starts, self.column.clock.zone if self.column.clock else None)

    def until_next(self) -> Seconds:
        """Each period lasts until the next; a date alone lasts its day or month."""
        clock = self.column.clock
        return np.array([clock.whole]) if isinstance(clock, DateClock) else gaps_to_next(self.starts)

    def label(self, at: int) -> Label:
        return self.column.names[self.order[at]]

    def place(self, at: int) -> Span:
        return self.column.place(first_row(self.column.codes, int(self.order[at])))

    def spell(self, moment: int) -> Label:
        return instant_labels(np.array([moment]))[0] if self.instants else str(moment)

    def first_break(self, may_change: bool = False) -> tuple[int, int] | None:
        """The first period that does not start where the one before it ends, and that end."""
        gaps, lengths = np.diff(self.starts), self.lengths
        if not self.instants:
            expected = np.ones(len(gaps), dtype=np.int64)
        elif lengths is not None:
            expected = lengths[:-1]
        elif not len(gaps) or (may_change and changes_resolution(self.starts)):
            return None
        else:
            expected = _expected_gaps(self.starts)
        wrong = np.flatnonzero(gaps != expected)
        return (int(wrong[0]) + 1, int(self.starts[wrong[0]] + expected[wrong[0]])) if len(wrong) else None


def _months(starts: Seconds) -> tuple[np.ndarray, Seconds] | None:
    """If all start a month, in whatever zone: the months, and how far from midnight in UTC each starts."""
    months = (starts + DAY).astype("datetime64[s]").astype("datetime64[M]")
    shifts = starts - months.astype("datetime64[s]").astype(np.int64)
    alike = np.abs(shifts).max() < DAY and np.ptp(shifts) <= HOUR
    return (months, shifts) if alike and np.diff(months).astype(int).all() else None


def _expected_gaps(starts: Seconds) -> Seconds:
    """The gaps that the commonest spacing calls for. Days and months may differ by a clock change."""
    gaps = np.diff(starts)
    if calendar := _months(starts):
        months, shifts = calendar
        stride = np.diff(months).min()
        ends = (months[:-1] + stride).astype("datetime64[s]").astype(np.int64) + shifts[:-1]
        expected = ends - starts[:-1]
    else:
        whole_days = np.round(gaps / DAY).astype(np.int64) * DAY
        daily = whole_days.min() > 0 and np.abs(gaps - whole_days).max() <= HOUR
        sizes, counts = np.unique(whole_days if daily else gaps, return_counts=True)
        expected = np.full(len(gaps), sizes[np.argmax(counts)])
        if not daily:
            return expected
    return np.where(np.abs(gaps - expected) <= HOUR, gaps, expected)


def regular_lengths(starts: Seconds, zone: tzinfo | None = None) -> Seconds | None:
    """The lengths of evenly spaced periods, the last by the calendar; None if they are not evenly spaced."""
    gaps = np.diff(starts)
    if not len(gaps) or (gaps != _expected_gaps(starts)).any():
        return None
    last = int(gaps[-1])
    if calendar := _months(starts):
        months = calendar[0]
        last = int(
            np.diff((months[-1] + np.arange(2) * (months[-1] - months[-2])).astype("M8[s]")).astype(int)[0]
        )
    elif last >= DAY - HOUR:
        last = round(last / DAY) * DAY
    if zone is not None and last >= DAY:
        near = np.array([starts[-1], starts[-1] + last], dtype=float)
        wall = near + wall_offsets(near[:1], zone)[0]
        last -= int(np.diff(wall_offsets(wall, zone)[0])[0])
    return np.append(gaps, last)


def changes_resolution(starts: Seconds) -> bool:
    """Whether periods come in a few long runs, each of one length."""
    gaps = np.diff(starts)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(gaps)) + 1, [len(gaps) + 1]])
    return (
        2 < len(edges) <= 4 and np.diff(edges).min() >= _LEAST_RUN - 2 and np.diff(edges).max() >= _LEAST_RUN
    )


def gaps_to_next(starts: Seconds) -> Seconds:
    """Each period lasts until the next; the last repeats the one before, and one alone lasts an hour."""
    gaps = np.diff(starts)
    return np.append(gaps, gaps[-1] if len(gaps) else HOUR)
