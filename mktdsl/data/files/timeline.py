"""The members of a time set, from statements and files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.alignment import align, mixed_resolution, unlike_periods
from mktdsl.data.files.contract import Cells, Label, Labels, Request, Setting, Timeline
from mktdsl.data.files.options import Options, length_in_seconds, options_of
from mktdsl.data.files.resampling import source_lengths
from mktdsl.data.files.spacing import Periods, changes_resolution, duration, is_instant
from mktdsl.data.files.stamps import StampReader, looks_like_time, refuse_time
from mktdsl.data.files.times import NAME_THE_ZONE, Seconds, instant_labels
from mktdsl.data.files.wall_times import WHOLE, whole
from mktdsl.data.files.zones import HOUR
from mktdsl.diagnostics import Findings, ModelError, Note, Span, error, warning

__all__ = ["align", "settle_timeline", "time_label"]

_MOST_PERIODS = 5_000_000
# Periods that lack no more than this share look like a whole run with holes, rather than a choice.
_FEW = 0.2


def time_label(text: str, span: Span) -> Label:
    """The one spelling of a period that a statement names. An instant with no offset is in UTC."""
    text = text.strip()
    if WHOLE.fullmatch(text):
        return str(whole(text))
    if not looks_like_time(text) or not text[:4].isdigit():
        message = f"`{text[:60]}` is not a period"
        hint = 'a period is a whole number, or an instant with the year first: "2017-01-31T23:00Z"'
        raise ModelError(error("not-a-time", message, span, hint))
    stamps = StampReader([text], lambda _: span).read()
    if not np.isnan(stamps.end[0]):
        refuse_time(text, span, "one instant")
    return instant_labels((stamps.start - np.nan_to_num(stamps.offset)).astype(np.int64))[0]


@dataclass(eq=False)
class _Source:
    periods: Periods
    request: Request
    # Whether it must have every period, and so may define them.
    whole: bool

    @cached_property
    def options(self) -> Options:
        return options_of(self.request)

    @property
    def name(self) -> str:
        return self.periods.place(0).source.name


def settle_timeline(
    set_name: str,
    stated: list[tuple[Label, Span]] | None,
    step: Setting | None,
    series: list[tuple[Cells, int, Request]],
    mentioned: list[tuple[Labels, Request]],
    span: Span,
    findings: Findings | None = None,
    listing: Sequence[Request] = (),
) -> Timeline:
    """`findings` takes the warnings that belong to no `read` statement; `listing` read the `stated` periods."""
    tables = [
        _Source(Periods(c.keys[at]), request, not c.partial) for c, at, request in series if at in c.keys
    ]
    columns = [_Source(Periods(labels), request, False) for labels, request in mentioned]
    tables, columns = ([one for one in group if one.periods.column.names] for group in (tables, columns))
    findings = findings or next((one.request.findings for one in tables + columns), Findings())
    settler = _Settler(set_name, _step_seconds(step, set_name), findings, span)
    _warn_of_zoneless(tables + columns)
    if stated:
        timeline = settler.as_stated(stated)
    elif tables or columns:
        timeline = settler.from_data(tables, columns)
    else:
        return Timeline(["1"], np.full(1, (settler.step or HOUR) / HOUR), None)
    numbered = [one.request for one in tables + columns if not one.periods.instants]
    timeline = _with_file_step(timeline, step, [*listing, *numbered], set_name)
    for column in columns:
        _check_mentioned(column, timeline)
    return timeline


def _step_seconds(step: Setting | None, set_name: str) -> int | None:
    if step is None:
        return None
    try:
        return length_in_seconds(step)
    except (ValueError, TypeError):
        message = f"the length of a `{set_name}` must be a time of at least one second"
        raise ModelError(error("period-length", message, step.span, "such as `15 min`")) from None


def _with_file_step(
    timeline: Timeline, step: Setting | None, requests: list[Request], set_name: str
) -> Timeline:
    """`step` gives a length to periods that carry none. Unlike a stated length, it allows no gaps."""
    seconds = _step_seconds(step, set_name)
    for request in requests:
        if (own := options_of(request).step) is None:
            continue
        hint = f"give them one length, such as `{set_name}.duration = {duration(own)};`"
        if step is None or seconds is None:
            step, seconds = request.options["step"], own
            gaps = np.diff([] if timeline.seconds is None else timeline.seconds)
            if (wrong := np.abs(gaps - own) > own / 8).any():
                mixed_resolution(own, gaps[wrong][0], step.span, hint)
            hours = np.append(gaps, own) if len(gaps) else np.full(len(timeline.labels), own)
            timeline = replace(timeline, hours=hours / HOUR)
        elif own != seconds:
            note = Note(step.span, "the other length is given here")
            mixed_resolution(own, seconds, request.options["step"].span, hint, [note])
    return timeline


def _warn_of_zoneless(sources: list[_Source]) -> None:
    clocks = [(one, one.periods.column.clock) for one in sources]
    zoned = next((one for one, clock in clocks if clock and clock.zoned), None)
    for one, clock in clocks:
        if zoned and clock and not clock.zoned:
            message = f"these times name no zone and are taken as UTC, while those of `{zoned.name}` have one"
            hint = 'name it: `with { timezone = "Europe/Oslo" }`, or `"UTC"` to silence this'
            one.request.findings.add(warning("times-without-zone", message, one.periods.place(0), hint))


def _check_mentioned(column: _Source, timeline: Timeline) -> None:
    """Rows for hours must not be taken for the first quarter of each."""
    periods = column.periods
    if timeline.seconds is None or not periods.instants or periods.lengths is None:
        return
    at = np.searchsorted(timeline.seconds, periods.starts).clip(max=len(timeline.seconds) - 1)
    own = np.round(timeline.hours[at] * HOUR)
    differs = (timeline.seconds[at] == periods.starts) & (own != periods.lengths)
    if periods.stated_lengths is not None and differs.any():
        first = int(np.argmax(differs))
        hint = "rows with a member each cannot be resampled: give them for the model's periods"
        mixed_resolution(periods.lengths[first], own[first], periods.place(first), hint)
    if len(differs) > 2 and differs.all() and periods.lengths[0] <= HOUR:
        message = f"these rows come every {duration(periods.lengths[0])}, but each holds for one period of "
        message += f"{duration(own[0])} only"
        hint = "give a row for every period in which it should hold"
        column.request.findings.add(warning("rows-skip-periods", message, periods.place(0), hint))


@dataclass
class _Settler:
    name: str
    step: int | None
    findings: Findings
    span: Span

    def as_stated(self, stated: list[tuple[Label, Span]]) -> Timeline:
        places = dict(reversed(stated))
        names = list(dict.fromkeys(label for label, _ in stated))
        for label in names:
            if is_instant(label) != is_instant(names[0]):
                unlike_periods(label, places[label], names[0], places[names[0]])
        periods = Periods(Labels(names, np.arange(len(names)), lambda at: places[names[at]]))
        if self.step is None and periods.instants and (found := periods.first_break(may_change=True)):
            at = found[0]
            if _is_file(periods.place(at)):
                self._refuse_break(periods, *found)
            length = duration(periods.starts[at] - periods.starts[at - 1])
            message = (
                f"the periods are unevenly spaced: {periods.label(at - 1)} lasts {length}, until the next"
            )
            self.findings.add(warning("uneven-periods", message, periods.place(at - 1), self._state_step()))
        return self._timeline(periods)

    def _state_step(self) -> str:
        return f"if these are chosen periods, state their length: `{self.name}.duration = 1 h;`"

    def _timeline(self, periods: Periods) -> Timeline:
        starts = periods.starts
        labels = [periods.column.names[code] for code in periods.order.tolist()]
        if not periods.instants:
            return Timeline(labels, np.full(len(labels), (self.step or HOUR) / HOUR), None)
        if self.step is None:
            lengths = periods.until_next() if periods.stated_lengths is None else periods.stated_lengths
            return Timeline(labels, lengths / HOUR, starts)
        # A stated day may be an hour short, where the clocks go forward.
        close = np.diff(starts) < self.step - (HOUR if self.step >= 24 * HOUR else 0)
        if close.any():
            at = int(np.argmax(close))
            mixed_resolution(starts[at + 1] - starts[at], self.step, periods.place(at + 1))
        return Timeline(labels, np.full(len(labels), self.step / HOUR), starts)

    def from_data(self, tables: list[_Source], columns: list[_Source]) -> Timeline:
        first = (tables + columns)[0].periods
        for other in (one.periods for one in tables + columns):
            if other.instants != first.instants:
                unlike_periods(other.label(0), other.place(0), first.label(0), first.place(0))
        yielding = [one for one in tables + columns if one.options.skips_unknown(self.name)]
        if len(yielding) < len(tables + columns):
            tables, columns = ([one for one in group if one not in yielding] for group in (tables, columns))
        plain = [one for one in tables if one.options.resample is None or not first.instants]
        if defining := [one for one in plain if one.whole]:
            return self._agreed(defining)
        if len(plain) < len(tables) and (self.step or self._target(tables) or not (plain or columns)):
            return self._resampled([one for one in tables if one not in plain])
        periods = _union([one.periods for one in plain + columns])
        found = self._break(periods)
        if found and plain and not columns and all(one.options.missing for one in plain):
            return self._filled(periods, found)
        if found:
            self._refuse_break(periods, *found)
        return self._timeline(periods)

    def _break(self, periods: Periods) -> tuple[int, int] | None:
        """Where a file's periods do not run on. With a stated length they are chosen, and need not."""
        if self.step is None:
            return periods.first_break()
        lengths, gaps = periods.lengths, np.diff(periods.starts)
        if lengths is not None and len(lengths) > 2 and self.step < lengths[0] <= HOUR:
            mixed_resolution(lengths[0], self.step, periods.place(0))
        stride = self.step if periods.instants else 1
        lacking = np.maximum(gaps // stride - 1, 0)
        if 0 < lacking.sum() <= _FEW * len(gaps):
            at = int(np.argmax(lacking > 0))
            message = f"{periods.spell(periods.starts[at] + stride)} is lacking, so the model goes without it"
            hint = "add the row, or name the periods in the model if they are chosen"
            self.findings.add(warning("periods-left-out", message, periods.place(at + 1), hint))
        return None

    def _agreed(self, sources: list[_Source]) -> Timeline:
        for one in sources:
            if found := self._break(one.periods):
                self._refuse_break(one.periods, *found)
        first = sources[0]
        for other in sources[1:]:
            if not np.array_equal(first.periods.starts, other.periods.starts):
                _refuse_disagreement(first, other, self.name)
        told = next((one for one in sources if one.periods.stated_lengths is not None), first)
        return self._timeline(told.periods)

    def _target(self, sources: list[_Source]) -> int | None:
        asked = [one.options.resample for one in sources if one.periods.instants]
        return min((length for length in asked if isinstance(length, int)), default=None)

    def _resampled(self, sources: list[_Source]) -> Timeline:
        """Every file is resampled: to a stated length, or else to the periods of the finest."""
        step = self.step or self._target(sources)
        finest = max(sources, key=lambda one: len(one.periods.starts)).periods
        if self.step is None and (found := finest.first_break(may_change=True)):
            self._refuse_break(finest, *found)
        if step is None:
            return self._timeline(finest)
        lengths = source_lengths(finest)
        origin = _grid_origin(finest, step)
        first, last = (finest.starts - origin) // step, (finest.starts + lengths - 1 - origin) // step
        self._check_count(int(last[-1]) + 1)
        touched = np.zeros(int(last.max()) + 2, dtype=np.int64)
        np.add.at(touched, first, 1)
        np.add.at(touched, last + 1, -1)
        starts = origin + step * np.flatnonzero(np.cumsum(touched))
        return Timeline(instant_labels(starts), np.full(len(starts), step / HOUR), starts)

    def _filled(self, periods: Periods, found: tuple[int, int]) -> Timeline:
        """The whole run of periods, where `missing` says what stands in the gaps."""
        gaps = np.diff(periods.starts)
        stated = periods.stated_lengths
        step = int(gaps.min() if stated is None else stated.min()) if periods.instants else 1
        if (gaps % step).any():
            self._refuse_break(periods, *found)
        self._check_count(int(gaps.sum()) // step)
        starts = np.arange(periods.starts[0], periods.starts[-1] + 1, step)
        if not periods.instants:
            return Timeline([str(number) for number in starts.tolist()], np.ones(len(starts)), None)
        return Timeline(instant_labels(starts), np.full(len(starts), step / HOUR), starts)

    def _check_count(self, count: int) -> None:
        if count > _MOST_PERIODS:
            limits.too_large(
                self.name, f"would have {count:,} members; the limit is {_MOST_PERIODS:,}", self.span
            )

    def _refuse_break(self, periods: Periods, at: int, expected: int) -> NoReturn:
        start, clock = int(periods.starts[at]), periods.column.clock
        if periods.instants and periods.stated_lengths is None and changes_resolution(periods.starts):
            gaps = np.diff(periods.starts)
            at = int(np.argmax(gaps != gaps[0]))
            mixed_resolution(gaps[at], gaps[0], periods.place(at))
        message = f"there is a gap: {periods.label(at)} follows {periods.label(at - 1)}, "
        message += f"and {periods.spell(expected)} is lacking"
        hint = f"add the rows, or fill them: `with {{ missing = interpolate }}`; {self._state_step()}"
        if start < expected:
            message = f"{periods.label(at)} starts before {periods.label(at - 1)} has run its length"
            hint = (
                "correct the time, or choose one resolution by a column: `with { filter = {COLUMN: VALUE} }`"
            )
        elif clock and not clock.zoned and start - expected == HOUR:
            hint = f"{NAME_THE_ZONE}; otherwise {hint}"
        note = Note(periods.place(at - 1), "the period before it")
        raise ModelError(error("period-gap", message, periods.place(at), hint, [note]))


def _is_file(span: Span) -> bool:
    """Whether a place is in a data file, of which a place holds the one row only."""
    return "\n" not in span.source.text and span.source.first_line > 1


def _grid_origin(periods: Periods, step: int) -> int:
    """Hours and their parts start on the clock, so that a file that starts at 00:15 is seen to lack 00:00."""
    first = int(periods.starts[0])
    return first - first % step if HOUR % step == 0 else first


def _union(group: list[Periods]) -> Periods:
    if len(group) == 1:
        return group[0]
    owners = {name: (one, code) for one in reversed(group) for code, name in enumerate(one.column.names)}
    names = list(owners)

    def place(at: int) -> Span:
        one, code = owners[names[at]]
        return one.column.place(int(np.argmax(one.column.codes == code)))

    complete = [one for one in group if len(one.starts) == len(names)]
    told = [one for one in complete if one.stated_lengths is not None]
    return (told or complete or [Periods(Labels(names, np.arange(len(names)), place))])[0]


def _refuse_disagreement(first: _Source, other: _Source, name: str) -> NoReturn:
    mine, theirs = first.periods.lengths, other.periods.lengths
    if (
        mine is not None
        and theirs is not None
        and abs(int(mine[0]) - int(theirs[0])) > min(mine[0], theirs[0]) / 8
    ):
        coarse, fine = (first, other) if mine[0] > theirs[0] else (other, first)
        note = Note(fine.periods.place(0), "the shorter periods are here")
        mixed_resolution(
            max(mine[0], theirs[0]), min(mine[0], theirs[0]), coarse.periods.place(0), notes=[note]
        )
    odd: Seconds = np.setxor1d(first.periods.starts, other.periods.starts)
    has, lacks = (first, other) if odd[0] in first.periods.starts else (other, first)
    at = int(np.searchsorted(has.periods.starts, odd[0]))
    message = f"`{has.name}` has {name} {has.periods.label(at)}, but `{lacks.name}` has not"
    ranges = [f"{one.periods.label(0)} to {one.periods.label(-1)}" for one in (has, lacks)]
    message += f": one runs from {ranges[0]}, the other from {ranges[1]}"
    hint = f"to use only a part of the longer file, write `with {{ skip_unknown = {name} }}` after it"
    if has.periods.instants and len(has.periods.starts) == len(lacks.periods.starts):
        hint = 'if they are in different zones, name each one\'s: `with { timezone = "Europe/Oslo" }`'
    note = Note(lacks.periods.place(0), "the other file's periods start here")
    raise ModelError(error("periods-differ", message, has.periods.place(at), hint, [note]))
