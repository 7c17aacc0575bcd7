"""Each row's time on the wall clock, from one column or from several."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NoReturn

import numpy as np

from mktdsl.data.files.columns import Floats, Mask, first_row
from mktdsl.data.files.contract import Labels, Request
from mktdsl.data.files.labels import coded, is_missing
from mktdsl.data.files.options import Options
from mktdsl.data.files.period_ends import length_before, named_length, whole_ends, with_closing_midnight
from mktdsl.data.files.stamps import (
    StampReader,
    Stamps,
    calendar_unit,
    looks_like_clock,
    read_clocks,
    refuse_time,
)
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import TimeColumns, holds_dotted_clocks, hour_number, names_an_end, role
from mktdsl.data.files.zones import DAY, HOUR, wall_offsets
from mktdsl.diagnostics import ModelError, Span, error

WHOLE = re.compile(r"[-+]?[0-9]{1,18}(?:\.0*)?")
# By the greatest number in a day, clock changes included: the seconds that each lasts.
_STEPS = ((range(26), HOUR), (range(46, 51), 1800), (range(92, 101), 900), (range(276, 301), 300))
_SECOND_RUN = re.compile(r"(?i)\D*[0-9]+[b*]")
_YEARS_1990_TO_2100 = (631_152_000, 4_102_444_800)


def whole(text: str) -> int:
    return int(text.partition(".")[0])


@dataclass
class WallTimes:
    table: Table
    columns: TimeColumns
    request: Request
    options: Options
    # Which rows hold no value.
    blank: Callable[[], Mask]
    _texts: dict[int, Labels] = field(default_factory=dict)

    def texts(self, at: int) -> Labels:
        if at not in self._texts:
            self._texts[at] = self._read_texts(at)
        return self._texts[at]

    def _read_texts(self, at: int) -> Labels:
        column = self.table.columns[at]
        texts = ["" if len(text) < 5 and is_missing(text, number=True) else text for text in column.texts]
        return coded(texts, column.distinct[1], self.table.placer(at))

    def numbered_periods(self) -> Labels | None:
        """The periods, if they are plain numbers rather than dates."""
        if self.columns.used != [self.columns.main[0]] or self.options.date_format:
            return None
        texts = self.texts(self.columns.main[0])
        if not all(map(WHOLE.fullmatch, texts.names)) or self._number_format(texts) is not None:
            return None
        names = [str(whole(text)) for text in texts.names]
        return coded([*names, ""], texts.codes, texts.place)

    def _number_format(self, texts: Labels) -> str | None:
        """The format of numbers that are plainly dates; a spreadsheet's serial numbers have to be stated."""
        if not texts.names or not all(re.fullmatch(r"[0-9]{5,14}([.,][0-9]+)?", t) for t in texts.names):
            return None
        numbers = np.array([float(text.replace(",", ".")) for text in texts.names])
        for scale, name in ((1, "unix"), (1000, "unix_ms")):
            low, high = (edge * scale for edge in _YEARS_1990_TO_2100)
            if low < numbers.min() and numbers.max() < high and not (numbers % (300 * scale)).any():
                return name
        for size, pattern in ((8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
            if all(len(text) == size and re.match(r"(19|20)\d\d[01]\d[0-3]", text) for text in texts.names):
                return pattern
        dated = role(self.table.headers[self.columns.main[0]]) in ("date", "time") or (numbers % 1).any()
        if numbers.min() > 20_000 and numbers.max() < 80_000 and (dated or self.columns.within is not None):
            message = f"`{texts.names[0]}` could be a period's number or a spreadsheet's date"
            hint = (
                "format the column as dates and save the file again, or write `with { date_format = excel }`"
            )
            raise ModelError(error("ambiguous-date", message, _placer(texts)(0), hint))
        return None

    def _stamps(self, at: int) -> Stamps:
        texts = self.texts(at)
        pattern = self.options.date_format or self._number_format(texts)
        some = texts.names[:20]
        if not pattern and 2 * sum(bool(WHOLE.fullmatch(text)) for text in some) > len(some):
            odd = next((code for code, text in enumerate(texts.names) if not WHOLE.fullmatch(text)), 0)
            refuse_time(texts.names[odd], _placer(texts)(odd), "a date or a period's number")
        return (
            StampReader(texts.names, _placer(texts), pattern, self.request.findings).read().take(texts.codes)
        )

    def _numbers(self, at: int, parse: Callable[[str], int | None], what: str) -> Floats:
        texts = self.texts(at)
        numbers = [parse(text) for text in texts.names]
        if None in numbers:
            code = numbers.index(None)
            refuse_time(texts.names[code], _placer(texts)(code), what)
        return np.array([*numbers, np.nan], dtype=float)[texts.codes]

    def _part(self, at: int, what: str, low: int, high: int) -> Floats:
        return self._numbers(
            at,
            lambda text: whole(text) if WHOLE.fullmatch(text) and low <= whole(text) <= high else None,
            what,
        )

    def dates(self) -> Stamps:
        main = self.columns.main
        if len(main) == 1:
            return self._stamps(main[0])
        year, month = self._part(main[0], "a year", 1600, 2999), self._part(main[1], "a month", 1, 12)
        day = self._part(main[2], "a day of the month", 1, 31) if len(main) > 2 else np.ones(len(year))
        months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
        first, following = ((months + ahead).astype("datetime64[D]").astype(np.int64) for ahead in (0, 1))
        if (beyond := day > following - first).any():
            row = int(np.argmax(beyond))
            text = f"{months[row]}-{day[row]:.0f}"
            refuse_time(text, self.table.place(row, main[-1]), "a date that exists")
        return Stamps.of((first + day - 1 + 0 * year * month) * DAY)

    def calendar_unit(self) -> Literal["D", "M"] | None:
        """Whether rows name whole days or months."""
        main = self.columns.main
        if self.columns.used != list(main):
            return None
        if len(main) > 1:
            return "D" if len(main) > 2 else "M"
        texts = self.texts(main[0])
        # A workbook's or a frame's date comes with a midnight.
        named, text = role(self.table.headers[main[0]]), texts.names[0]
        if named in ("date", "day", "month") and text.endswith("T00:00:00"):
            return "M" if named == "month" and text.endswith("-01T00:00:00") else "D"
        return calendar_unit(text, self.options.date_format or self._number_format(texts))

    def with_time_of_day(self, stamps: Stamps, zone: tzinfo | None) -> Stamps:
        """Add the columns beside the date: a time of day or a number, and an end."""
        within, end = self.columns.within, self.columns.end
        if within is None:
            if end is not None:
                ends = self._ends(end)
                stamps.end, stamps.end_offset = ends.start, ends.offset
            return stamps
        texts = self.texts(within)
        if any(map(looks_like_clock, texts.names[:5])) or holds_dotted_clocks(self.table, within):
            stamps = self._with_clocks(stamps, within)
        else:
            stamps = self._with_numbers(stamps, within, zone)
        self._drop_unused_repeats(stamps, texts, zone)
        return stamps

    def _drop_unused_repeats(self, stamps: Stamps, texts: Labels, zone: tzinfo | None) -> None:
        """A blank `3B` is no period, except on the day on which that hour comes twice."""
        second = np.array([*(bool(_SECOND_RUN.match(text)) for text in texts.names), False])[texts.codes]
        if second.any():
            rows = np.flatnonzero(second & self.blank() & ~np.isnan(stamps.start))
            if zone is not None:
                before, after = wall_offsets(stamps.start[rows], zone)
                rows = rows[before <= after]
            stamps.start[rows] = np.nan

    def _with_clocks(self, stamps: Stamps, within: int) -> Stamps:
        texts, end = self.texts(within), self.columns.end
        clocks = read_clocks(texts.names, _placer(texts)).take(texts.codes)
        if end is not None:
            texts = self.texts(end)
            clocks.end = read_clocks(texts.names, _placer(texts)).take(texts.codes).start
            clocks.end[clocks.end < clocks.start - HOUR] += DAY
        elif np.isnan(clocks.end).all() and self._clocks_end_periods(clocks.start, within):
            clocks.start = with_closing_midnight(stamps.start, whole_ends(clocks.start))
            step = self.options.step or length_before(clocks.start, self.table, within)
            clocks.start, clocks.end = clocks.start - step, clocks.start
        offset = np.where(np.isnan(clocks.offset), stamps.offset, clocks.offset)
        return Stamps(stamps.start + clocks.start, offset, stamps.start + clocks.end, clocks.end_offset)

    def _ends(self, end: int) -> Stamps:
        """Ends are read together with the starts, so that both have one order of day and month."""
        starts, ends = self.texts(self.columns.main[0]), self.texts(end)
        count, places = len(starts.names), (_placer(starts), _placer(ends))

        def place(code: int) -> Span:
            return places[0](code) if code < count else places[1](code - count)

        pattern = self.options.date_format or self._number_format(starts)
        stamps = StampReader(starts.names + ends.names, place, pattern).read()
        return stamps.take(np.where(ends.codes < 0, -1, ends.codes + count))

    def _clocks_end_periods(self, clocks: Floats, at: int) -> bool:
        ending = names_an_end(self.table.headers[at])
        return bool(ending or ((clocks == DAY).any() and not (clocks == 0).any()))

    def _with_numbers(self, stamps: Stamps, at: int, zone: tzinfo | None) -> Stamps:
        numbers = self._numbers(at, hour_number, "an hour or a period of the day")
        present = ~np.isnan(numbers + stamps.start)
        if not present.any():
            return Stamps.of(stamps.start + numbers)
        count = numbers - self._first_number(numbers[present], at)
        if (minute := self.columns.minute) is None:
            step = self._step(int(count[present].max()) + 1, at)
            elapsed = count * step
        elif self._holds_minutes(minute):
            stamps.start += count * HOUR + self._part(minute, "a minute", 0, 59) * 60
            return stamps
        else:
            parts, step = self._parts_of_hour(minute)
            elapsed = count * HOUR + parts * step
            present &= ~np.isnan(elapsed)
        length = np.full(len(count), float(DAY))
        if zone is not None:
            self._count_from_midnight(stamps, elapsed, length, present, zone)
        beyond = present & ((elapsed >= length) | (elapsed < 0))
        if beyond.any() and (wrong := beyond & ~self.blank()).any():
            row = int(np.argmax(wrong))
            size = f"{length[row] / step:g} periods" if minute is None else f"{length[row] / HOUR:g} hours"
            message = f"this day has {size}, and no number {numbers[row]:g}"
            self._refuse_number(
                row, at, message, 'for local time, name the zone: `with { timezone = "CET" }`'
            )
        stamps.start = np.where(beyond, np.nan, stamps.start + elapsed)
        stamps.end, stamps.end_offset = stamps.start + step, stamps.offset
        return stamps

    def _holds_minutes(self, at: int) -> bool:
        numbers = [hour_number(text) or 0 for text in self.texts(at).names]
        header = self.table.headers[at]
        if role(header) == "minute" or not any(number % 5 for number in numbers):
            return True
        return role(header) != "period" and max(numbers) > 12

    def _parts_of_hour(self, at: int) -> tuple[Floats, int]:
        """How many parts of its hour lie before each row, and the seconds that a part lasts."""
        numbers = self._numbers(at, hour_number, "a part of an hour")
        parts = numbers - min(np.nanmin(numbers), 1)
        most, named = int(np.nanmax(parts)) + 1, named_length(self.table.headers[at])
        step = self.options.step or (named if named != HOUR else None) or {4: 900, 12: 300}.get(most)
        if step is None or most * step > HOUR:
            message = f"{self.table.title(at)} counts to {np.nanmax(numbers):g}, which "
            message += "is more than an hour holds" if step else "does not tell how long a part of an hour is"
            row = int(np.nanargmax(numbers))
            self._refuse_number(row, at, message, "give the length, such as `with { step = 15 min }`")
        return parts, step

    def _count_from_midnight(
        self, stamps: Stamps, elapsed: Floats, length: Floats, present: Mask, zone: tzinfo
    ) -> None:
        """On a day with a clock change, numbers that reach the day's true length count time since midnight.

        Otherwise they name hours on the clock, with one left out or given twice.
        """
        rows = np.flatnonzero(present)
        opening = wall_offsets(stamps.start[rows], zone)[0]
        shift = opening - wall_offsets(stamps.start[rows] + DAY - 1, zone)[1]
        for midnight in np.unique(stamps.start[rows[shift != 0]]):
            today = stamps.start[rows] == midnight
            own, change = rows[today], shift[today][0]
            last = elapsed[own][~self.blank()[own]].max(initial=0)
            if last < DAY + change if change < 0 else last >= DAY:
                stamps.offset[own], length[own] = opening[today], DAY + change

    def _first_number(self, numbers: Floats, at: int) -> int:
        if self.options.first_hour is not None:
            return self.options.first_hour
        header = self.table.headers[at].casefold()
        if numbers.min() == 0 or "beginning" in header:
            return 0
        ending = role(header) == "period" or re.search("end|^he$", header)
        if not ending and numbers.min() > 1 and numbers.max() < 24:
            message = f"{self.table.title(at)} does not show whether a day's first hour is 0 or 1"
            self._refuse_number(0, at, message, "write `with { first_hour = 0 }` or `first_hour = 1`")
        return 1

    def _step(self, most: int, at: int) -> int:
        if self.options.step:
            return self.options.step
        header = self.table.headers[at].casefold()
        stated = 900 if re.search("quarter|^qh$", header) else 1800 if re.search("half|settle", header) else 0
        step = next((step for counts, step in _STEPS if most in counts), None)
        if stated and most <= 25 * HOUR // stated and step in (None, HOUR):
            return stated
        if step is None:
            message = f"{self.table.title(at)} counts to {most}, which does not tell how long a period is"
            self._refuse_number(0, at, message, "give the length, such as `with { step = 15 min }`")
        return step

    def _refuse_number(self, row: int, at: int, message: str, hint: str) -> NoReturn:
        raise ModelError(error("period-of-day", message, self.table.place(row, at), hint))


def _placer(texts: Labels) -> Callable[[int], Span]:
    return lambda code: texts.place(first_row(texts.codes, code))
