"""Fit a parameter's table to the model's periods: resample it, and find or fill its holes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.columns import Floats, Mask, Rows
from mktdsl.data.files.contract import Cells, Field, Label, Labels, Numbers, Request, Timeline
from mktdsl.data.files.options import options_of, refuse_option
from mktdsl.data.files.parameters import series_of
from mktdsl.data.files.resampling import Overlaps, choose_method, source_lengths, target_lengths
from mktdsl.data.files.selection import take_labels
from mktdsl.data.files.spacing import Periods, duration, moments
from mktdsl.data.files.times import Seconds
from mktdsl.data.files.zones import HOUR
from mktdsl.diagnostics import ModelError, Note, Span, error, warning

_RESAMPLE = "write `with { resample = mean }` after the file that should follow the other's periods"
_FILL = "`with { missing = interpolate }` or `previous` fills holes; `missing = default` allows them"


def mixed_resolution(
    length: float, other: float, span: Span, hint: str = _RESAMPLE, notes: Iterable[Note] = ()
) -> NoReturn:
    message = f"periods here last {duration(length)}, but the model's others last {duration(other)}"
    raise ModelError(error("mixed-resolution", message, span, hint, notes))


def unlike_periods(label: Label, span: Span, other: Label, other_span: Span | None) -> NoReturn:
    message = f"periods are numbers or instants, not both: here is {label}, and elsewhere {other}"
    notes = [Note(other_span, "the other kind is here")] if other_span else []
    raise ModelError(error("periods-of-two-kinds", message, span, "use one kind throughout the model", notes))


def align(cells: Cells, position: int, timeline: Timeline, value: Field, request: Request) -> Cells:
    """The cells with every time label a member of the timeline, and no hole that was not asked for."""
    if position not in cells.keys or not cells.keys[position].names:
        return cells
    return _Aligner(cells, position, timeline, value, request).aligned()


class _Aligner:
    def __init__(
        self, cells: Cells, position: int, timeline: Timeline, value: Field, request: Request
    ) -> None:
        self.cells, self.position, self.timeline = cells, position, timeline
        self.value, self.request, self.options = value, request, options_of(request)
        self.periods = Periods(cells.keys[position])
        self.targets = moments(timeline.labels) if timeline.seconds is None else timeline.seconds
        self.skips = self.options.skips_unknown(*cells.time_names)

    def aligned(self) -> Cells:
        periods, timeline = self.periods, self.timeline
        if periods.instants != (timeline.seconds is not None):
            unlike_periods(periods.label(0), periods.place(0), timeline.labels[0], None)
        if self.options.resample is not None:
            if not periods.instants:
                refuse_option(self.request, "resample", "needs instants; these periods are numbered")
            return self._resampled(choose_method(self.options.resample, self.value, self.request))
        at = np.searchsorted(self.targets, periods.starts).clip(max=len(self.targets) - 1)
        inside = self.targets[at] == periods.starts
        self._check_resolution(at, inside)
        self._check_outside(inside)
        if self.cells.per_period:
            self._divide(np.where(inside, timeline.hours[at], np.nan))
        if self.options.missing in ("previous", "interpolate"):
            return self._from_matrix(*self._filled(self.targets))
        if not inside.all():
            self._keep(inside)
        self._check_blanks(np.ones(len(self.periods.starts), dtype=bool))
        self._check_absent()
        return self.cells

    @cached_property
    def _series(self) -> tuple[Rows, Rows]:
        """Each entry's series, and each series' first entry."""
        others = [key for position, key in self.cells.keys.items() if position != self.position]
        numbers = series_of(others, len(self.periods.column.codes))
        first = np.full(int(numbers.max()) + 1, -1)
        first[numbers[::-1]] = np.arange(len(numbers))[::-1]
        return (np.cumsum(first >= 0) - 1)[numbers], first[first >= 0]

    @property
    def _time(self) -> Rows:
        """Each entry's period, counted in order of time."""
        return np.argsort(self.periods.order)[self.periods.column.codes]

    @property
    def _blank(self) -> Mask:
        values = self.cells.values
        return values.codes < 0 if isinstance(values, Labels) else np.isnan(values.values)

    def _subject(self, entry: int) -> str:
        keys = [key for position, key in self.cells.keys.items() if position != self.position]
        labels = ", ".join(key.names[key.codes[entry]] for key in keys)
        return f"`{self.value.name}`" + (f" of {labels}" if labels else "")

    def _check_resolution(self, at: Rows, inside: Mask) -> None:
        periods = self.periods
        if periods.lengths is None or not inside.any():
            return
        own = target_lengths(self.timeline)[at]
        wrong = inside & (periods.lengths != own) & (np.abs(periods.lengths - own) > own / 8)
        if periods.stated_lengths is None:
            # Rows that are far apart may be chosen periods, or the few that differ from a default.
            skipped = np.diff(at[inside]).max(initial=1) > 1
            coarse = skipped and periods.lengths[0] <= HOUR if self.cells.partial else skipped
            ends = periods.starts[-1] + periods.lengths[-1] == self.targets[-1] + own[-1]
            coarse = coarse or (skipped and ends and periods.starts[0] == self.targets[0])
            wrong &= (periods.lengths < own) | coarse
        if wrong.any():
            first = int(np.argmax(wrong))
            hint = "write `with { resample = mean }` after this file, or `sum` for amounts such as MWh"
            mixed_resolution(periods.lengths[first], own[first], periods.place(first), hint)

    def _check_outside(self, inside: Mask) -> None:
        if inside.all() or (self.skips and inside.any()):
            return
        at, labels = int(np.argmin(inside)), self.timeline.labels
        message = f"{self.periods.label(at)} is not one of the model's periods, which run from {labels[0]} "
        message += f"to {labels[-1]}"
        name = self.cells.time_names[0] if self.cells.time_names else "true"
        hint = f"to pass over the file's other periods, write `with {{ skip_unknown = {name} }}`"
        hint = hint if inside.any() else "the file has none of the model's periods: check its dates and zone"
        raise ModelError(error("period-outside-model", message, self.periods.place(at), hint))

    def _keep(self, periods: Mask) -> None:
        rows = np.flatnonzero(periods[self._time])
        keys = {position: take_labels(key, rows) for position, key in self.cells.keys.items()}
        values, place = self.cells.values, self.cells.values.place
        if isinstance(values, Labels):
            values = take_labels(values, rows)
        else:
            values = Numbers(values.values[rows], lambda at: place(int(rows[at])))
        self.cells = replace(self.cells, keys=keys, values=values, lengths=None)
        self.periods = Periods(keys[self.position])
        self.__dict__.pop("_series", None)

    def _divide(self, hours: Floats) -> None:
        values = self.cells.values
        if isinstance(values, Numbers):
            values = replace(values, values=values.values / hours[self._time])
            self.cells = replace(self.cells, values=values, per_period=False)

    @property
    def _holes_allowed(self) -> bool:
        return self.value.absent == "optional" or self.options.missing == "default"

    def _check_blanks(self, needed: Mask) -> None:
        blank = self._blank
        if self._holes_allowed or not blank.any():
            return
        series, first = self._series
        holes = blank & (np.bincount(series, ~blank, len(first)) > 0)[series] & needed[self._time]
        if holes.any():
            entry, others = int(np.argmax(holes)), int(holes.sum()) - 1
            key = self.periods.column
            message = f"{self._subject(entry)} has no value for period {key.names[key.codes[entry]]}"
            message += f"; the table has {others:,} more such hole{'s' * (others > 1)}" if others else ""
            hint = _FILL
            if key.clock and not key.clock.zoned and blank[key.codes == key.codes[entry]].all():
                hint = f"if the clocks went forward here, name the file's `timezone`; otherwise {_FILL}"
            raise ModelError(error("hole-in-series", message, self.cells.values.place(entry), hint))

    def _check_absent(self) -> None:
        """Periods of the model for which a series has no row."""
        if self._holes_allowed:
            return
        series, first = self._series
        short = np.flatnonzero(np.bincount(series) < len(self.targets))
        if len(short):
            given = self.periods.by_code[self.periods.column.codes[series == short[0]]]
            lacking = int(np.argmin(np.isin(self.targets, given)))
            self._report_absent(int(first[short[0]]), lacking, len(first) * len(self.targets) - len(series))

    def _report_absent(self, entry: int, lacking: int, count: int) -> None:
        long = not self.cells.wide and len(self.cells.keys) > 1
        message = f"{self._subject(entry)} has no row for period {self.timeline.labels[lacking]}"
        message += f", and {count - 1:,} more {'is' if count == 2 else 'are'} lacking" if count > 1 else ""
        if not long:
            near = int(np.searchsorted(self.periods.starts, self.targets[lacking]))
            span = self.periods.place(min(near, len(self.periods.starts) - 1))
            raise ModelError(error("hole-in-series", message, span, _FILL))
        if self.value.absent == "default":
            hint = "write `with { missing = default }` to silence this"
            span = self.cells.values.place(entry)
            self.request.findings.add(warning("rows-absent", f"{message}: the default holds", span, hint))

    def _matrix(self) -> tuple[Floats, Rows]:
        """The values by series and by the file's period, and the entry that each comes from."""
        series, first = self._series
        if not isinstance(self.cells.values, Numbers) or self.value.kind != "number":
            refuse_option(self.request, "missing", f"fills numbers, which `{self.value.name}` is not")
        shape = len(first), len(self.periods.starts)
        limits.check_shape(self.value.name, shape[0] * max(shape[1], len(self.targets)), 1, self.request.span)
        values, entries = np.full(shape, np.nan), np.repeat(first, shape[1]).reshape(shape)
        values[series, self._time] = self.cells.values.values
        entries[series, self._time] = np.arange(len(series))
        return values, entries

    def _filled(self, wanted: Seconds) -> tuple[Floats, Rows]:
        """The values at the `wanted` times, holes filled from the values on either side."""
        values, entries = self._matrix()
        starts, result = self.periods.starts, np.full((len(values), len(wanted)), np.nan)
        for row, own in enumerate(values):
            times, given = starts[~np.isnan(own)], own[~np.isnan(own)]
            if not len(times):
                continue
            before = np.searchsorted(times, wanted, "right") - 1
            between = self.options.missing == "interpolate"
            beyond = (before < 0) | (between & (wanted > times[-1]))
            if beyond.any():
                at = int(np.argmax(beyond))
                side = "before" if before[at] < 0 else "after"
                message = (
                    f"{self._subject(entries[row, 0])} has no value for {self.periods.spell(wanted[at])}, "
                )
                message += f"and none {side} it to fill it from"
                entry = entries[row, min(int(np.searchsorted(starts, wanted[at])), len(starts) - 1)]
                hint = "give that value, or leave the period out of the model"
                raise ModelError(error("hole-in-series", message, self.cells.values.place(int(entry)), hint))
            exact = times[before] == wanted
            result[row] = np.where(exact | (not between), given[before], np.interp(wanted, times, given))
        return result, entries[:, (np.searchsorted(starts, wanted, "right") - 1).clip(min=0)]

    def _resampled(self, method: str) -> Cells:
        starts, lengths = self.periods.starts, source_lengths(self.periods)
        own = target_lengths(self.timeline)
        if (overlap := starts[:-1] + lengths[:-1] > starts[1:]).any():
            at = int(np.argmax(overlap))
            hint = "choose one resolution by a column: `with { filter = {COLUMN: VALUE} }`"
            mixed_resolution(lengths[at], starts[at + 1] - starts[at], self.periods.place(at), hint)
        if self.cells.per_period:
            self._divide(lengths / HOUR)
        overlaps = Overlaps(starts, lengths, self.targets, own)
        self._check_outside(overlaps.used > 0)
        if self.options.missing in ("previous", "interpolate"):
            starts, lengths = self._without_gaps(starts, lengths, own)
            overlaps = Overlaps(starts, lengths, self.targets, own)
            values, entries = self._filled(starts)
        else:
            self._check_blanks(overlaps.used > 0)
            values, entries = self._matrix()
        result = overlaps.restate(values, method)
        lacking = np.isnan(result) & ~np.isnan(values).all(axis=1, keepdims=True)
        if lacking.any() and not self._holes_allowed:
            row, at = np.argwhere(lacking)[0]
            if not overlaps.covered[at] and at in overlaps.target:
                message = f"the file covers only a part of the period {self.timeline.labels[at]}"
                span = self.cells.values.place(int(entries[row, overlaps.source[overlaps.target == at][0]]))
                raise ModelError(error("hole-in-series", message, span, _FILL))
            self._report_absent(int(entries[row, 0]), int(at), int(lacking.sum()))
        nearest = (np.searchsorted(starts, self.targets, "right") - 1).clip(min=0)
        return self._from_matrix(result, entries[:, nearest])

    def _without_gaps(self, starts: Seconds, lengths: Seconds, own: Seconds) -> tuple[Seconds, Seconds]:
        """The file's periods within the model's, with one more for each that is lacking between them."""
        ends = starts + lengths
        gaps = np.flatnonzero(ends[:-1] < starts[1:])
        limits.check_shape(
            self.value.name, int(((starts[gaps + 1] - ends[gaps]) // lengths[gaps]).sum()), 1, None
        )
        whole = np.sort(
            np.concatenate([starts, *(np.arange(ends[g], starts[g + 1], lengths[g]) for g in gaps)])
        )
        lengths = np.diff(whole, append=ends[-1])
        used = Overlaps(whole, lengths, self.targets, own).used > 0
        return whole[used], lengths[used]

    def _from_matrix(self, values: Floats, entries: Rows) -> Cells:
        rows, place = entries.ravel(), self.cells.values.place
        keys = {position: take_labels(key, rows) for position, key in self.cells.keys.items()}
        codes = np.tile(np.arange(len(self.targets)), len(values))
        keys[self.position] = Labels(self.timeline.labels, codes, keys[self.position].place)
        numbers = Numbers(values.ravel(), lambda at: place(int(rows[at])))
        return replace(self.cells, keys=keys, values=numbers, lengths=None)
