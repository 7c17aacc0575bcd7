"""Dates, times and intervals as text, read into seconds on the wall clock."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import Literal, NoReturn

import numpy as np

from mktdsl.data.files.columns import Floats
from mktdsl.data.files.zones import DAY, HOUR, OFFSET_HOURS, offset_seconds
from mktdsl.diagnostics import Findings, ModelError, Span, error, warning

_MONTH_NAMES = (
    "jan january januar", "feb february februar", "mar march mär märz mrz", "apr april", "may mai maj",
    "jun june juni", "jul july juli", "aug august", "sep sept september", "oct october okt oktober",
    "nov november", "dec december dez dezember des",
)  # fmt: skip
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = "(?:" + "|".join(sorted(_MONTHS, key=len, reverse=True)) + ")"
_DATE = (
    r"\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?)(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[ /-]?{_MONTH}\.?,?[ /-]?(?:\d{{4}}|\d\d)|{_MONTH}\.? \d\d?,? \d{{4}}|\d{{4}}-{_MONTH}-\d\d?"
    rf"|(?:19|20|21)\d{{6}}|\d{{4}}-\d\d(?![-\d])|{_MONTH}[ -]\d{{4}}|\d{{4}}年\d\d?月\d\d?日"
)
_CLOCK = r"\d{4}(?:\d\d)?|\d\d?[ab]?(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d{1,9})?)?)?(?: ?[ap]\.?m\.?)?"
_ZONE = rf"(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|(?:UTC|GMT)[-+]\d|{'|'.join(OFFSET_HOURS)}"
_TAG = rf"(?: ?\(?({_ZONE})\)?)?"
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:(?:T|,? |_)({_CLOCK}))?{_TAG}"
    rf"(?:(?: ?[-/] ?| to )(?:({_DATE})(?:(?:T|,? )({_CLOCK}))?|({_CLOCK})){_TAG})?",
    re.IGNORECASE | re.ASCII,
)
_CLOCKS = re.compile(rf"({_CLOCK}){_TAG}(?:(?: ?- ?| to )({_CLOCK}){_TAG})?", re.IGNORECASE | re.ASCII)
_ISO = r"(?:1[6-9]|2\d)\d\d-\d\d-\d\d[T ]\d\d:\d\d"
_PLAIN = str.maketrans("−–—‐：０１２３４５６７８９", "----:0123456789")
_TOKENS = {"YYYY": "%Y", "YY": "%y", "MMM": "%b", "MM": "%m", "DD": "%d", "HH": "%H", "SS": "%S"}
_TOKENS |= {"M": "%m", "D": "%d", "H": "%H"}
_EPOCH_DAY = date(1970, 1, 1).toordinal()
# For a date kept as a number: the seconds in one, and the number of 1970.
COUNTS = {"excel": (DAY, 25569), "unix": (1, 0), "unix_ms": (1e-3, 0)}
FIRST_SECOND, LAST_SECOND = -11_676_096_000, 32_503_680_000


@dataclass
class Stamps:
    """Wall-clock seconds since 1970 and offsets from UTC, NaN where the text has none."""

    start: Floats
    offset: Floats
    end: Floats
    end_offset: Floats
    abbreviations: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, start: Floats) -> Stamps:
        offset, end, end_offset = np.full((3, len(start)), np.nan)
        return cls(start, offset, end, end_offset)

    def take(self, codes: np.ndarray) -> Stamps:
        parts = (self.start, self.offset, self.end, self.end_offset)
        start, offset, end, end_offset = (np.append(part, np.nan)[codes] for part in parts)
        return Stamps(start, offset, end, end_offset, self.abbreviations)


def date_pattern(text: str) -> str:
    """A `date_format` as a pattern of `strptime`, or one of `COUNTS`."""
    if text in COUNTS:
        return text
    if "%" not in text:
        text = re.sub(r"(?i)(?<=h:)mm", "%_", text).upper()
        text = re.sub("|".join(_TOKENS), lambda token: _TOKENS[token[0]], text).replace("%_", "%M")
    directives = re.findall("%(.?)", text)
    dated = {"Y", "y"} & set(directives) and {"m", "b", "B", "j"} & set(directives)
    if not dated or len(set(directives)) < len(directives) or set(directives) - set("YymbBjdHIMSfpzaA"):
        raise ValueError(text)
    return text


def looks_like_time(text: str) -> bool:
    return 6 < len(text) < 120 and not text.isdigit() and bool(_STAMP.fullmatch(text.translate(_PLAIN)))


def looks_like_clock(text: str) -> bool:
    """Whether a text is a time of day or a range of them, and not a bare number."""
    return bool(_CLOCKS.fullmatch(text.translate(_PLAIN)) and re.search(r"\d ?[-–:] ?\d|[aApP][mM]", text))


def is_dotted_clock(text: str) -> bool:
    """Whether a text could be a time of day such as `01.00`, which could also be a number."""
    return bool(re.fullmatch(r"(?:[01]?[0-9]|2[0-4])[.h][0-5][0-9](?:\.[0-5][0-9])?", text))


def calendar_unit(text: str, pattern: str | None) -> Literal["D", "M"] | None:
    """Whether a text names a whole day or a whole month, rather than an instant."""
    if pattern in COUNTS:
        return "D" if pattern == "excel" and text.isdigit() else None
    if pattern and re.search("%[HI]", pattern):
        return None
    if found := _STAMP.fullmatch(text.translate(_PLAIN)):
        month = re.fullmatch(rf"\d{{4}}-\d\d|{_MONTH}[ -]\d{{4}}", found[1], re.IGNORECASE)
        return None if found[2] else "M" if month else "D"
    return None if pattern is None else "D" if re.search("%[dj]", pattern) else "M"


def refuse_time(text: str, span: Span, what: str = "a date or a time") -> NoReturn:
    hint = "periods are whole numbers, or instants such as `2017-01-31T23:00Z`; for another way of writing "
    hint += 'dates in a file, give its pattern: `with { date_format = "%d %b %Y %Hh" }`'
    raise ModelError(error("not-a-time", f"`{text[:60]}` is not {what}", span, hint)) from None


@lru_cache(maxsize=4096)
def _clock_seconds(text: str) -> int:
    text = text.lower()
    numbers = re.findall(r"\d\d" if text.isdigit() and len(text) > 2 else r"\d+", text)
    hour, minute, second = (*map(int, numbers[:3]), 0, 0)[:3]
    if half := re.search(r"([ap])\.?m", text):
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + 12 * (half[1] == "p")
    seconds = hour * HOUR + minute * 60 + second + (len(numbers) > 3 and numbers[3] >= "5")
    if minute > 59 or second > 59 or seconds > DAY:
        raise ValueError(text)
    return seconds


def _offset(text: str | None) -> float:
    offset = offset_seconds(text) if text else np.nan
    if offset is None:
        raise ValueError(text)
    return offset


def read_clocks(texts: Sequence[str], place: Callable[[int], Span]) -> Stamps:
    """Times of day such as `00:15`, or ranges such as `23 - 00`, in seconds from midnight."""
    rows = []
    for code, text in enumerate(texts):
        parts = _CLOCKS.fullmatch(text.translate(_PLAIN))
        try:
            if parts is None:
                raise ValueError(text)
            start = _clock_seconds(parts[1])
            end, tag = parts[3], parts[2]
            if not end and tag and tag.startswith("-"):
                end, tag = tag[1:], None
            rows.append((start, _offset(tag), _end_of(start, end) if end else np.nan, _offset(parts[4])))
        except ValueError:
            refuse_time(text, place(code), "a time of day")
    return _stamps(rows)


def _end_of(start: float, clock: str) -> float:
    """The end of a range: past midnight if well before its start, but not when the clock is put back."""
    end = start // DAY * DAY + _clock_seconds(clock)
    return end + DAY if end < start - HOUR or end == start // DAY * DAY == start else end


def _stamps(rows: Sequence[tuple[float, float, float, float]]) -> Stamps:
    start, offset, end, end_offset = np.array(rows, dtype=float).reshape(-1, 4).T
    return Stamps(start, offset, end, end_offset)


@dataclass
class StampReader:
    """Reads the different texts of one column, which share one order of day and month."""

    texts: Sequence[str]
    place: Callable[[int], Span]
    pattern: str | None = None
    findings: Findings = field(default_factory=Findings)

    def read(self) -> Stamps:
        if self.pattern in COUNTS:
            return self._counted(*COUNTS[self.pattern])
        if (stamps := self._iso()) and not self.pattern:
            return stamps
        if self.pattern and (stamps := self._by_pattern(self.pattern)):
            return stamps
        parts = self._split()
        numeric = {text for row in parts for text in (row[0], row[3]) if text and _needs_order(text)}
        return self._build(parts, self._order(numeric, parts) if numeric else "dmy")

    def _iso(self) -> Stamps | None:
        """All at once, where every text is an ISO instant of one shape."""
        shape = re.fullmatch(rf"{_ISO}(:\d\d)?(Z|\+\d\d:\d\d|)", self.texts[0]) if self.texts else None
        if shape is None:
            return None
        zone = r"\+\d\d:\d\d" if len(shape[2]) > 1 else shape[2]
        line = _ISO + (r":\d\d" if shape[1] else "") + zone
        if not re.fullmatch(rf"(?:{line}\n)*+", "\n".join(self.texts) + "\n", re.ASCII):
            return None
        cut = shape.start(2)
        try:
            walls = np.array([text[:cut] for text in self.texts], dtype="datetime64[s]")
            stamps = Stamps.of(walls.astype(np.int64).astype(float))
            offsets = {tag: _offset(tag) for tag in {text[cut:] for text in self.texts}}
        except ValueError:
            return None
        stamps.offset[:] = [offsets[t[cut:]] for t in self.texts] if len(offsets) > 1 else offsets[shape[2]]
        return stamps

    def _counted(self, seconds: float, origin: int) -> Stamps:
        walls = []
        for code, text in enumerate(self.texts):
            number = float(text.replace(",", ".")) if re.fullmatch(r"-?\d{1,20}([.,]\d+)?", text) else np.inf
            walls.append((number - origin) * seconds)
            if not FIRST_SECOND < walls[-1] < LAST_SECOND:
                refuse_time(text, self.place(code), f"a date in the format `{self.pattern}`")
        stamps = Stamps.of(np.round(walls))
        if not origin:
            stamps.offset[:] = 0
        return stamps

    def _by_pattern(self, pattern: str) -> Stamps | None:
        """None where the pattern only tells the order of day and month in texts that hold more."""
        rows = []
        for code, text in enumerate(self.texts):
            try:
                moment = datetime.strptime(text, pattern)
            except ValueError:
                if looks_like_time(text):
                    return None
                refuse_time(text, self.place(code), f"a date in the format `{pattern}`")
            wall = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
            if not FIRST_SECOND < wall < LAST_SECOND:
                refuse_time(text, self.place(code))
            offset = moment.utcoffset()
            rows.append((round(wall), np.nan if offset is None else offset.total_seconds(), np.nan, np.nan))
        return _stamps(rows)

    def _split(self) -> list[list[str]]:
        """Each text's date, clock and zone, and the same for its end."""
        parts = []
        for code, text in enumerate(self.texts):
            found = _STAMP.fullmatch(text if text.isascii() else text.translate(_PLAIN))
            if found is None:
                refuse_time(text, self.place(code))
            day, clock, tag, end_day, end_clock, only_clock, end_tag = found.groups("")
            parts.append([day, clock, tag, end_day, end_clock or only_clock, end_tag])
        # In `2024-01-01 00:00-01:00` the tail is an offset, unless it moves along with the clock.
        tails = {(row[1], row[2]) for row in parts}
        ranged = all(clock and tag.startswith("-") for clock, tag in tails) and not any(r[4] for r in parts)
        if ranged and len({tag for _, tag in tails}) == len({clock for clock, _ in tails}) > 1:
            try:
                ranged = len({(_clock_seconds(tag[1:]) - _clock_seconds(c)) % DAY for c, tag in tails}) == 1
            except ValueError:
                return parts
            return [[row[0], row[1], "", "", row[2][1:], ""] for row in parts] if ranged else parts
        return parts

    def _build(self, parts: list[list[str]], order: str) -> Stamps:
        rows = []
        for code, (day, clock, tag, end_day, end_clock, end_tag) in enumerate(parts):
            try:
                start = _midnight(day, order) + (_clock_seconds(clock) if clock else 0)
                end = _end_of(start, end_clock) if end_clock else np.nan
                if end_day:
                    end = _midnight(end_day, order) + (_clock_seconds(end_clock) if end_clock else 0)
                rows.append((start, _offset(tag), end, _offset(end_tag)))
            except ValueError:
                refuse_time(self.texts[code], self.place(code), "a date that exists")
        stamps = _stamps(rows)
        stamps.abbreviations = {tag.upper() for row in parts for tag in (row[2], row[5]) if tag.isalpha()}
        return stamps

    def _order(self, dates: set[str], parts: list[list[str]]) -> str:
        if self.pattern:
            return "".join(re.findall("%([dmy])", re.sub("%[bB]", "%m", self.pattern).replace("%Y", "%y")))
        numbers = [[int(number) for number in re.findall(r"\d+", text)] for text in dates]
        firsts, seconds, lasts = ({row[at] for row in numbers} for at in range(3))
        dotted = all("." in text for text in dates)
        if max(lasts) < 100 and not dotted and len(firsts) < len(lasts) - 1 and len(lasts) > len(seconds):
            self._refuse_order(dates, parts, "the year could come first or last", '"YY/MM/DD"', '"DD/MM/YY"')
        # No country puts the month first between dots.
        if max(firsts) > 12 or (dotted and max(seconds) <= 12) or all(row[0] == row[1] for row in numbers):
            return "dmy"
        if max(seconds) > 12:
            return "mdy"
        fitting = [order for order in ("dmy", "mdy") if _runs_on(self._build(parts, order))]
        if len(fitting) != 1:
            self._refuse_order(dates, parts, "the day or the month could come first", *_ORDERS.values())
        if not any(row[3] for row in parts):
            first = "day" if fitting[0] == "dmy" else "month"
            message = f"dates are read with the {first} first, since only then do the hours run on"
            hint = f"confirm it: `with {{ date_format = {_ORDERS[fitting[0]]} }}`"
            self.findings.add(warning("date-order-inferred", message, self.place(0), hint))
        return fitting[0]

    def _refuse_order(self, dates: set[str], parts: list[list[str]], doubt: str, *ways: str) -> NoReturn:
        open_dates = {text for text in dates if len(set(map(int, re.findall(r"\d+", text)[:2]))) > 1} or dates
        code = next(code for code, row in enumerate(parts) if {row[0], row[3]} & open_dates)
        message = f"in `{self.texts[code]}` {doubt}, and no other date settles it"
        hint = f"write `with {{ date_format = {ways[0]} }}` or `{ways[1]}`"
        raise ModelError(error("ambiguous-date", message, self.place(code), hint))


_ORDERS = {"dmy": '"DD/MM/YYYY"', "mdy": '"MM/DD/YYYY"'}


def _runs_on(stamps: Stamps) -> bool:
    """Whether periods shorter than a day pass midnight without a jump."""
    times = np.unique(np.concatenate([stamps.start, stamps.end[~np.isnan(stamps.end)]]))
    return times[0] // DAY < times[-1] // DAY and np.diff(times).max() <= 6 * HOUR


def _needs_order(text: str) -> bool:
    return bool(re.fullmatch(r"\d\d?[-/.] ?\d\d?[-/.] ?\d+", text))


@lru_cache(maxsize=4096)
def _midnight(text: str, order: str) -> int:
    numbers = re.findall(r"\d+", text)
    name = re.search("[a-zä]+", text.lower())
    if text.isdigit():
        year, month, day = text[:4], text[4:6], text[6:]
    elif name:
        month = str(_MONTHS[name[0]]) if name[0] in _MONTHS else "0"
        year, day = (*numbers, "1")[:2] if len(numbers[0]) == 4 else numbers[::-1]
    elif len(numbers[0]) == 4:
        year, month, day = (*numbers, "1")[:3]
    else:
        year, month, day = (numbers[order.index(part)] for part in "ymd")
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    seconds = (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH_DAY) * DAY
    if not FIRST_SECOND < seconds < LAST_SECOND:
        raise ValueError(text)
    return seconds
