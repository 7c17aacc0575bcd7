"""Keeps a scenario's reports in a temporary file while it is solved, to be gone through afterwards."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes, Keyed, group
from mktdsl.data.labelled import Heading, Values
from mktdsl.results.comparison_figures import adds_up_over_time
from mktdsl.results.folder import writing
from mktdsl.results.schema import in_own_unit, time_position, unit_of

Floats = NDArray[np.float64]
# A value this small is a solver's rounding.
NOTHING = 1e-6


class Spool:
    """A sink. The file has no name, so nothing is left of it however the run ends."""

    def __init__(self, folder: Path, chosen: Callable[[str], bool]) -> None:
        self._folder = folder
        self._chosen = chosen
        self._file: IO[bytes] | None = None
        self.reports: dict[str, Report] = {}

    def wants(self, heading: Heading) -> bool:
        if heading.axes and self._chosen(heading.name):
            self.reports[heading.name] = Report(heading, self)
        return heading.name in self.reports

    def add(self, heading: Heading, values: Values) -> None:
        report, count = self.reports[heading.name], len(values.values)
        if not count:
            return
        times = np.zeros(1, int) if report.time is None else values.columns[report.time]
        with writing(self._folder):
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            report.places.append((self._file.seek(0, 2), count, int(times.min()), int(times.max())))
            for column in values.columns:
                self._file.write(column.astype(np.int64).tobytes())
            self._file.write(in_own_unit(heading, values).astype(np.float64).tobytes())
            self._file.flush()

    def piece(self, start: int, count: int, width: int) -> Values:
        assert self._file is not None
        self._file.seek(start)
        columns = tuple(np.frombuffer(self._file.read(8 * count), np.int64) for _ in range(width))
        return Values(columns, np.frombuffer(self._file.read(8 * count), np.float64))

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.close()


@dataclass(frozen=True)
class Profile:
    """For each entry, its figures over time. `summed` is the sum of value times hours."""

    keys: tuple[Codes, ...]
    count: Floats
    active: Floats
    total: Floats
    hours: Floats
    summed: Floats
    least: Floats
    most: Floats

    @property
    def mean(self) -> Floats:
        return self.summed / self.hours

    @property
    def size(self) -> Floats:
        return np.maximum(np.abs(self.least), np.abs(self.most))


class Report:
    """An entry is a combination of the indices other than time. Values are in the report's own unit."""

    def __init__(self, heading: Heading, spool: Spool) -> None:
        self.heading = heading
        self.name = heading.name
        self.unit = "" if unit_of(heading) in (None, "1") else str(heading.unit)
        self.time = time_position(heading)
        self.clock = None if self.time is None else heading.axes[self.time].members
        self.others = [at for at in range(len(heading.axes)) if at != self.time]
        self.is_amount = adds_up_over_time(heading.unit)
        # Of each piece: where it starts in the file, its rows, and its first and last period.
        self.places: list[tuple[int, int, int, int]] = []
        # If it leaves out its zeros, the periods in which an entry without a row is zero.
        self.zero_in: Codes | None = None
        self._spool = spool

    def pieces(self, first: float = 0, last: float = np.inf) -> Iterator[Values]:
        """Those that reach into a stretch of periods."""
        for start, count, earliest, latest in self.places:
            if earliest <= last and latest >= first:
                yield self._spool.piece(start, count, len(self.heading.axes))

    def hours(self, piece: Values) -> Floats:
        if self.time is None or self.clock is None or self.clock.timeline is None:
            return np.ones(len(piece.values))
        return self.clock.timeline.hours[piece.columns[self.time]]

    @cached_property
    def profile(self) -> Profile:
        keys = [np.zeros(0, np.int64) for _ in self.others]
        figures: list[Floats] = [np.zeros(0)] * 7
        merges: list[tuple[Any, float]] = [(np.add, 0.0)] * 5 + [(np.minimum, np.inf), (np.maximum, -np.inf)]
        for piece in self.pieces():
            values, hours = piece.values, self.hours(piece)
            keys = [np.append(own, piece.columns[at]) for own, at in zip(keys, self.others, strict=True)]
            firsts, entries = group(keys, len(figures[0]) + len(values))
            keys = [column[firsts] for column in keys]
            fresh = [
                np.ones(len(values)),
                np.abs(values) > NOTHING,
                values,
                hours,
                values * hours,
                values,
                values,
            ]
            for at, ((merge, start), more) in enumerate(zip(merges, fresh, strict=True)):
                merged = np.full(len(firsts), start)
                merge.at(merged, entries, np.append(figures[at], more))
                figures[at] = merged
        return self._with_zeros(Profile(tuple(keys), *figures))

    def _with_zeros(self, profile: Profile) -> Profile:
        if self.zero_in is None or self.clock is None or self.clock.timeline is None:
            return profile
        gaps = profile.count < len(self.zero_in)
        return replace(
            profile,
            count=np.full(len(gaps), float(len(self.zero_in))),
            hours=np.full(len(gaps), self.clock.timeline.hours[self.zero_in].sum()),
            least=np.where(gaps, np.minimum(profile.least, 0), profile.least),
            most=np.where(gaps, np.maximum(profile.most, 0), profile.most),
        )

    def __len__(self) -> int:
        return len(self.profile.count)

    @property
    def figures(self) -> Floats:
        """One for each entry: the total of an amount, and the mean of anything else."""
        return self.profile.total if self.is_amount else self.profile.mean

    def by_member(self, figures: Floats) -> Floats:
        """For a report over one set and time: each member's figure, or NaN."""
        found = np.full(len(self.heading.axes[self.others[0]].members or ()), np.nan)
        found[self.profile.keys[0]] = figures
        return found

    def label(self, entry: int) -> str:
        pairs = zip(self.others, self.profile.keys, strict=True)
        return ", ".join(self.heading.axes[at].label(int(codes[entry])) for at, codes in pairs) or self.name

    def largest(self, most: int) -> Codes:
        """The entries, or of too many those that are largest on the whole; in their own order."""
        if len(self) <= most:
            return np.arange(len(self))
        return np.sort(np.lexsort((-self.profile.size, -np.abs(self.profile.mean)))[:most])

    def grid(self, entries: Codes, periods: Codes) -> NDArray[np.float32]:
        """A row for each of some entries, over some periods in their order; NaN where there is no value."""
        assert self.time is not None
        found = np.full((len(entries), len(periods)), np.nan, np.float32)
        if self.zero_in is not None:
            found[:, np.isin(periods, self.zero_in)] = 0
        keyed = Keyed([codes[entries] for codes in self.profile.keys], len(entries)) if self.others else None
        for piece in self.pieces():
            count, times = len(piece.values), piece.columns[self.time]
            rows = (
                keyed.find([piece.columns[at] for at in self.others], count)
                if keyed
                else np.zeros(count, int)
            )
            columns = np.minimum(np.searchsorted(periods, times), len(periods) - 1)
            kept = (rows >= 0) & (periods[columns] == times)
            found[rows[kept], columns[kept]] = piece.values[kept]
        return found

    def at(self, period: int) -> Values:
        """One period's rows."""
        assert self.time is not None
        nothing = Values(tuple(np.zeros(0, np.int64) for _ in self.heading.axes), np.zeros(0))
        found = (
            piece.take(np.flatnonzero(piece.columns[self.time] == period))
            for piece in self.pieces(period, period)
        )
        return Values.joined([nothing, *found])
