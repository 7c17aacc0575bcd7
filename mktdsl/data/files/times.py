"""Rows' times as members of a time set: local time becomes instants, across both clock changes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cache, lru_cache
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.files.columns import Floats, Mask, Rows
from mktdsl.data.files.contract import Clock, Label, Labels, Request
from mktdsl.data.files.options import Options
from mktdsl.data.files.period_ends import length_before, named_length, refuse_last_days, whole_ends
from mktdsl.data.files.stamps import Stamps
from mktdsl.data.files.stated_zones import Stated, ZoneColumn, above, in_headers, refuse_unsettled, settled
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import TimeColumns
from mktdsl.data.files.wall_times import WallTimes
from mktdsl.data.files.zone_words import after_a_time, says_utc
from mktdsl.data.files.zones import DAY, HOUR, local_zone, wall_offsets
from mktdsl.diagnostics import ModelError, Note, Span, error, warning

Seconds = NDArray[np.int64]
NAME_THE_ZONE = 'if the file is in local time, name its zone: `with { timezone = "Europe/Oslo" }`'


@dataclass(frozen=True)
class DateClock(Clock):
    """The clock of a file that has one date, and so no spacing to tell that it lasts a day or a month."""

    whole: int = DAY


def instant_labels(seconds: Seconds) -> list[Label]:
    return list(_instant_labels(seconds.astype(np.int64).tobytes()))


@lru_cache(maxsize=4)
def _instant_labels(seconds: bytes) -> list[Label]:
    return np.datetime_as_string(np.frombuffer(seconds, "datetime64[s]"), timezone="UTC").tolist()


def repeated_rows(keys: np.ndarray, among: Mask) -> tuple[Rows, Rows]:
    """The rows whose key an earlier row has, in order, and for each the row before it with that key."""
    rows = np.flatnonzero(among)
    order = rows[np.argsort(keys[rows], kind="stable")]
    again = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    again = again[np.argsort(order[again + 1])]
    return order[again + 1], order[again]


def read_times(
    table: Table,
    columns: TimeColumns,
    request: Request,
    options: Options,
    series: Rows | None,
    blank: Callable[[], Mask],
) -> Labels:
    """Each row's period; code -1 where it has none, as in a blank row for the hour that spring leaves out.

    `series` tells which rows make one series, which has each period once; None where periods may repeat.
    """
    walls = WallTimes(table, columns, request, options, cache(blank))
    labels = walls.numbered_periods() or _Instants(walls, series).read()
    if series is not None:
        later, earlier = repeated_rows(series * (len(labels.names) + 1) + labels.codes, labels.codes >= 0)
        if len(later):
            row, local = int(later[0]), labels.clock is not None and not labels.clock.zoned
            shown = " ".join(table.columns[at].text(row) for at in columns.used)
            hint = "delete one row, or choose rows by another column: `with { filter = {COLUMN: VALUE} }`"
            note = Note(labels.place(int(earlier[0])), "it is first given here")
            hint = f"{NAME_THE_ZONE}; otherwise {hint}" if local else hint
            raise ModelError(error("period-twice", f"`{shown}` comes twice", labels.place(row), hint, [note]))
    return labels


def _evenly_spaced(instants: Floats) -> bool:
    return len(np.unique(np.diff(np.unique(instants)))) < 2


def _unlike(walls: Floats, offsets: Floats, zone: tzinfo) -> Mask:
    """Which times have an offset that the zone did not have then."""
    unlike = ~np.isnan(walls + offsets)
    before, after = wall_offsets(walls[unlike], zone)
    unlike[unlike] = (before != offsets[unlike]) & (after != offsets[unlike])
    return unlike


@dataclass
class _Instants:
    walls: WallTimes
    series: Rows | None
    # What the file says of its zone, where that does not settle it.
    unsettled: Stated | None = None

    def read(self) -> Labels:
        table, columns = self.walls.table, self.walls.columns
        stamps = self.walls.dates()
        column = None if columns.zone is None else ZoneColumn.read(table, columns.zone)
        zone = self._stated_zone(stamps, column)
        stamps = self.walls.with_time_of_day(stamps, zone)
        ending = columns.ending and np.isnan(stamps.end).all() and not np.isnan(stamps.start).all()
        if ending:
            stamps.start = whole_ends(stamps.start)
        if column is not None:
            self._offsets_from(column, stamps, zone)
        if ending and zone is not None and self._ends_by_the_old_clock(stamps, zone):
            stamps.start, stamps.end = stamps.start - self._length_before(stamps, stamps.start), stamps.start
            ending = False
        present = ~np.isnan(stamps.start)
        local = present & np.isnan(stamps.offset)
        if zone is None and local.any():
            zone = self._unstated_zone(stamps.start, local, present)
        offsets = np.nan_to_num(stamps.offset)
        if zone is not None and local.any():
            offsets[local] = self._offsets(stamps.start, local, zone)
        instants = stamps.start - offsets
        if ending:
            stamps.end, stamps.end_offset = stamps.start, offsets
            instants = instants - self._length_before(stamps, instants)
        kept = ~np.isnan(instants)
        seconds, found = np.unique(instants[kept].astype(np.int64), return_inverse=True)
        codes = np.full(len(instants), -1)
        codes[kept] = found
        lengths = self._lengths(stamps, instants, zone, codes, len(seconds))
        clock = Clock(seconds, lengths, zone, zone is not None or not local.any())
        if (
            lengths is None
            and len(seconds) == 1
            and (whole := self._calendar_length(stamps.start[kept], zone))
        ):
            clock = DateClock(seconds, None, zone, clock.zoned, whole)
        return Labels(
            instant_labels(seconds), codes, self.walls.table.placer(self.walls.columns.main[0]), clock
        )

    def _place(self, rows: Mask) -> Span:
        return self.walls.table.place(int(np.argmax(rows)), self.walls.columns.main[0])

    def _stated_zone(self, stamps: Stamps, column: ZoneColumn | None) -> tzinfo | None:
        """The option's zone, or the header's, or the one that the cells name, or a title's."""
        table, columns, chosen = self.walls.table, self.walls.columns, self.walls.options.timezone
        utc = next((at for at in columns.used if says_utc(table.headers[at])), None)
        if chosen and utc is not None and chosen is not UTC:
            self._warn_overridden(f"{table.title(utc)} says UTC", "header")
        in_cells = self._zone_of_abbreviations(stamps)
        if chosen:
            return chosen
        walls = stamps.start if columns.within is None else np.append(stamps.start, stamps.start + DAY - 1)
        self.unsettled = in_headers(table, columns.used)
        if zone := settled(self.unsettled, walls) or in_cells:
            return zone
        if column is not None:
            self.unsettled = column.unknown or self.unsettled
            zones = {*column.zones.values(), *map(local_zone, column.abbreviations)}
            return zones.pop() if len(zones) == 1 and not column.unknown else None
        if not np.isnan(stamps.offset[~np.isnan(stamps.start)]).any():
            return None
        title = above(table, columns.main[0])
        if self.unsettled and (self.unsettled[0].readings or settled(title, walls) is UTC):
            return None
        self.unsettled = self.unsettled or title
        return settled(title, walls)

    def _warn_overridden(self, fact: str, part: str) -> None:
        message = f"{fact}, but is read in the zone that `timezone` gives"
        hint = f"leave out `timezone` unless the {part} is wrong"
        span = self.walls.request.options["timezone"].span
        self.walls.request.findings.add(warning("zone-overridden", message, span, hint))

    def _zone_of_abbreviations(self, stamps: Stamps) -> tzinfo | None:
        zone = next(filter(None, map(local_zone, sorted(stamps.abbreviations))), None)
        known = ~np.isnan(stamps.start)
        if zone and len(stamps.abbreviations) == 1 and not np.isnan(stamps.offset[known]).any():
            # `CET` on every row, summer included, may be a fixed offset or may be local time.
            wrong = _unlike(stamps.start, stamps.offset, zone)
            if wrong.any() and not self.walls.options.timezone:
                name = min(stamps.abbreviations)
                message = f"this time says {name}, though the clocks were on another time that day"
                fixed = f"UTC{stamps.offset[wrong][0] / HOUR:+g}"
                hint = f'write `with {{ timezone = "{name}" }}` for local time, or else `"{fixed}"`'
                raise ModelError(error("zone-needed", message, self._place(wrong), hint))
            if wrong.any():
                stamps.offset[:] = stamps.end_offset[:] = np.nan
        return zone

    def _offsets_from(self, column: ZoneColumn, stamps: Stamps, zone: tzinfo | None) -> None:
        """Beside a zone that the option or the header gives, the column only tells the autumn hours apart."""
        table, columns, chosen = self.walls.table, self.walls.columns, self.walls.options.timezone
        rows = np.isnan(stamps.offset) & ~np.isnan(stamps.start)
        header = in_headers(table, columns.used)
        ruling = zone if chosen or (header and zone in header[0].readings) else None
        if ruling and _unlike(stamps.start[rows], column.offsets[rows], ruling).any():
            if chosen and len(column.abbreviations) != 1 and not header:
                self._warn_overridden(f"{table.title(columns.zone or 0)} gives other offsets", "column")
            return
        if not rows.any():
            return
        stamps.offset[rows] = column.offsets[rows]
        if columns.end_zone is not None:
            stamps.end_offset[rows] = ZoneColumn.read(table, columns.end_zone).offsets[rows]
        if not ruling:
            self._zone_of_abbreviations(replace(stamps, abbreviations=column.abbreviations))
        for code, place in column.zones.items() if zone is None else ():
            own = rows & (column.codes == code)
            stamps.offset[own] = self._offsets(stamps.start, own, place)
            stamps.start[own & np.isnan(stamps.offset)] = np.nan

    def _unstated_zone(self, walls: Floats, local: Mask, present: Mask) -> tzinfo | None:
        if (present & ~local).any():
            message = "this time has no offset from UTC, though others in its column have"
            raise ModelError(error("zone-needed", message, self._place(local), NAME_THE_ZONE))
        if zone := self._zone_by_its_changes(walls, local):
            return zone
        if self.unsettled:
            refuse_unsettled(self.unsettled)
        if found := after_a_time(self.walls.table.titles):
            message = f"the table's times name no zone and are taken as UTC, though this one is in {found[0]}"
            hint = f'name their zone: `with {{ timezone = "{found[0]}" }}`, or `"UTC"` to silence this'
            self.walls.request.findings.add(warning("times-without-zone", message, found[1], hint))
        return None

    def _ends_by_the_old_clock(self, stamps: Stamps, zone: tzinfo) -> bool:
        """Whether the period before a clock change ends at the time that the clock was about to show."""
        rows = ~np.isnan(stamps.start) & np.isnan(stamps.offset)
        before, after = wall_offsets(stamps.start[rows], zone)
        if (before < after).any() and ((before < after) & ~self.walls.blank()[rows]).any():
            return True
        if self.series is None:
            return False
        before, after = wall_offsets(stamps.start[self._repeats(stamps.start, rows)[0]], zone)
        return bool((before == after).any())

    def _length_before(self, stamps: Stamps, ends: Floats) -> int:
        table, at, step = self.walls.table, self.walls.columns.main[0], self.walls.options.step
        if (step or named_length(table.headers[at]) or DAY) >= DAY:
            refuse_last_days(stamps.start, table, at)
        return step or length_before(ends, table, at)

    def _calendar_length(self, walls: Floats, zone: tzinfo | None) -> int | None:
        if (unit := self.walls.calendar_unit()) is None:
            return None
        first = np.datetime64(int(walls[0]), "s").astype(f"datetime64[{unit}]")
        edges = (first + np.arange(2)).astype("datetime64[s]").astype(np.int64).astype(float)
        return int(np.diff(edges - wall_offsets(edges, zone or UTC)[0])[0])

    def _repeats(self, walls: Floats, rows: Mask) -> tuple[Rows, Rows]:
        assert self.series is not None
        times = np.unique(walls, return_inverse=True)[1]
        return repeated_rows(self.series * len(walls) + times, rows)

    def _zone_by_its_changes(self, walls: Floats, rows: Mask) -> tzinfo | None:
        """A European zone shows itself when a file lacks its spring hour and repeats its autumn hour."""
        if self.series is None or not len(again := self._repeats(walls, rows)[0]):
            return None
        for name in ("CET", "EET", "WET"):
            zone = local_zone(name)
            assert zone is not None
            before, after = wall_offsets(walls[again], zone)
            if not (before > after).all():
                continue
            before, after = wall_offsets(walls[rows], zone)
            filled = ~self.walls.blank()[rows]
            rising = np.diff(before[np.argsort(walls[rows])]) > 0
            if rising.any() and not (filled & (before < after)).any():
                message = f"times are read as local time in {name}, since they show both of its clock changes"
                hint = f'confirm it: `with {{ timezone = "{name}" }}`'
                span = self.walls.table.place(int(again[0]), self.walls.columns.main[0])
                self.walls.request.findings.add(warning("zone-inferred", message, span, hint))
                return zone
        return None

    def _offsets(self, walls: Floats, rows: Mask, zone: tzinfo) -> Floats:
        """The offsets of `rows`; NaN for a blank row at a time that never came."""
        before, after = np.zeros(len(walls)), np.zeros(len(walls))
        before[rows], after[rows] = wall_offsets(walls[rows], zone)
        never, twice = before < after, before > after
        if never.any() and (filled := never & ~self.walls.blank()).any():
            message = f"this time does not exist in {zone}: the clocks went forward over it"
            fixed = f"UTC{before[filled][0] / HOUR:+g}"
            hint = (
                f'empty the row; or, if the file has no summer time, write `with {{ timezone = "{fixed}" }}`'
            )
            raise ModelError(error("time-does-not-exist", message, self._place(filled), hint))
        second = self._second_time(walls, rows & ~never, before, after) if twice.any() else twice
        offsets = np.where(second, after, before)
        return np.where(never, np.nan, offsets)[rows]

    def _second_time(self, walls: Floats, rows: Mask, before: Floats, after: Floats) -> Mask:
        """Which rows in the hour that comes twice are in its second run, by the order of the file."""
        twice = before > after
        if self.series is None:
            self._refuse_ambiguous(twice)
        order = np.argsort(self.series, kind="stable")
        moves = np.sign(np.diff(walls[order])[np.diff(self.series[order]) == 0])
        later, earlier = self._repeats(walls, twice)
        second = np.zeros(len(walls), dtype=bool)
        second[earlier if np.nansum(moves) < 0 else later] = True
        alone = twice.copy()
        alone[later] = alone[earlier] = False
        if alone.any():
            # A file may start or end inside the repeated hour; then only one run leaves its spacing even.
            runs = (second, second | alone)
            even = [_evenly_spaced((walls - np.where(run, after, before))[rows]) for run in runs]
            if all(even):
                self._refuse_ambiguous(alone)
            return runs[even[1]]
        return second

    def _refuse_ambiguous(self, rows: Mask) -> NoReturn:
        message = "this time came twice, as the clocks went back, and nothing says which one is meant"
        hint = "write these times with their offset, such as `2024-10-27T02:00+02:00`, or in UTC"
        raise ModelError(error("ambiguous-time", message, self._place(rows), hint))

    def _lengths(
        self, stamps: Stamps, instants: Floats, zone: tzinfo | None, codes: Rows, count: int
    ) -> Seconds | None:
        rows = codes >= 0
        if np.isnan(stamps.end[rows]).any() or not rows.any():
            step = self.walls.options.step
            return np.full(count, step) if step else None
        stamps, start = stamps.take(np.flatnonzero(rows)), instants[rows]
        on_the_wall = stamps.end - stamps.start
        choices = [stamps.end - offset - start for offset in wall_offsets(stamps.end, zone)] if zone else []
        # Old exports write both runs of the repeated hour as `02:00 - 03:00`.
        choices.append(np.where((on_the_wall <= HOUR) | (zone is None), on_the_wall, np.inf))
        lengths = np.min([np.where(choice > 0, choice, np.inf) for choice in choices], axis=0)
        lengths = np.where(np.isnan(stamps.end_offset), lengths, stamps.end - stamps.end_offset - start)
        # `00:00 - 00:59` and `00:00:00 - 00:59:59` name a period's last minute or second.
        lengths = np.where(np.isfinite(lengths), lengths, 0)
        lengths += (lengths % 300 == 299) + 60 * (lengths % 900 == 840)
        each = np.zeros(count)
        each[codes[rows]] = lengths
        wrong = np.zeros(len(codes), dtype=bool)
        wrong[rows] = ~((lengths > 0) & (lengths == each[codes[rows]]))
        if wrong.any():
            message = "this period does not end after it starts, or ends elsewhere in another row"
            raise ModelError(error("period-end", message, self._place(wrong), NAME_THE_ZONE))
        return each.astype(np.int64)
