"""Which columns of a table say when a row is."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mktdsl.data.files.columns import Column, text_of
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.headers import matching_columns, only_column, renamed_columns
from mktdsl.data.files.options import names_of
from mktdsl.data.files.stamps import is_dotted_clock, looks_like_clock, looks_like_time
from mktdsl.data.files.table import Table
from mktdsl.data.files.zone_words import ASIDE, ZONE_KEY, in_header, says_utc

_WORDS = {
    "year": "year yr yyyy jahr år annee année anno año",
    "month": "month mm monat måned månad mois mese mes",
    "day": "day dd tag dag jour giorno dia día",
    "minute": "minute min",
    "hour": "hour hours hr h he hourending hourofday hourbeginning deliveryhour stunde heure ora hora timme",
    "period": "period periods t interval timestep step slot mtu snapshot snapshots timeslot quarter qh "
    "quarterhour halfhour settlementperiod deliveryinterval deliveryperiod tradingperiod periode periodo",
    "time": "time times timestamp datetime datetimeutc utctimestamp hourutc timeutc start starttime "
    "deliverystart zeit uhrzeit tid klokkeslett klokkeslæt klockslag",
    "date": "date dates datum dato data fecha deliverydate deliveryday settlementdate tradingdate",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_END = re.compile(
    r"(?i:(?<![a-z])(end|ende|ending|to|until|till|bis|stop|slutt|fin)(?![a-z]))|End|To\b|^end(?=[td])"
    r"|(?i:(hour|interval|period|time)end|^he\b)"
)
_PERIOD_END = re.compile(r"(?i)(?<![a-z])ending|(hour|interval|period)[ _]?end|end of |^he\b")
_START = re.compile(r"(?i)start|begin|(?<![a-z])(from|von|fra)(?![a-z])")
_ZONE_HEADER = re.compile(rf"(?i:(?<![a-z])(?:{ZONE_KEY})(?![a-z]))|Time[Zz]one|UtcOffset")
_ZONE_CELL = re.compile(r"CES?T|MES?Z|EES?T|UTC(?:[-+][0-9:]+)?")
_HOUR_NUMBER = re.compile(r"(?:h|he|hr|hour|q|p|sp)?[ _]?([0-9]{1,3})(?:\.0)?[ab*]?", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumns:
    # One column of periods, dates or instants; or year and month; or year, month and day.
    main: tuple[int, ...]
    # The time of day, its range or its number, beside a date.
    within: int | None = None
    # The minute, or the number of a part of the hour.
    minute: int | None = None
    end: int | None = None
    # Columns that say the same again, such as local time beside UTC.
    spare: tuple[int, ...] = ()
    # The columns, spare as well, that hold the zone of each row's time and of its end.
    zone: int | None = None
    end_zone: int | None = None
    # Whether the one column of instants says when periods end.
    ending: bool = False

    @property
    def used(self) -> list[int]:
        return [at for at in (*self.main, self.within, self.minute, self.end) if at is not None]


def role(header: str) -> str | None:
    """What a header means in the language of calendars."""
    if header == "HR":  # Croatia, not the hour
        return None
    return _ROLES.get(re.sub(r"\(.*|\[.*|[\W_]", "", header.casefold()))


def hour_number(text: str) -> int | None:
    """The number in `3`, `H3` or `3B`."""
    found = _HOUR_NUMBER.fullmatch(text)
    return int(found[1]) if found else None


def names_an_end(header: str) -> bool:
    return bool(_END.search(header)) and not _START.search(header)


def holds_dotted_clocks(table: Table, at: int) -> bool:
    """Whether a column that holds the time of day writes it as `01.00`."""
    texts = [text for text in table.columns[at].texts[:300] if text]
    padded = all(len(text) > 4 for text in texts)
    return bool(texts) and all(map(is_dotted_clock, texts)) and (padded or role(table.headers[at]) == "time")


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    texts = [text_of(cell) for cell in column.sample[:12]]
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def holds_times(column: Column) -> bool:
    return _mostly(column, looks_like_time)


def holds_days(table: Table, at: int) -> bool:
    """Whether a column has dates with no time of day, or with midnight only."""
    column = table.columns[at]
    if not holds_times(column):
        return role(table.headers[at]) == "date"
    first = column.texts[:200]
    return not any(re.search(r"[ T](?!0?0:00(?!:[1-9])|12:00(:00)? AM)\d\d?:\d\d", text) for text in first)


def find_time_columns(
    table: Table, field: Field, request: Request, taken: Collection[int] = (), by_content: bool = True
) -> TimeColumns | None:
    """By the renaming braces, by the field's name, and then by calendar words and by what cells hold."""
    free = [at for at in range(len(table.columns)) if at not in taken]
    found = _find(table, field, request, free, by_content)
    if found is None:
        return None
    # An attribute such as a block's `end` names a period, whatever its column is called.
    own_period = by_content or role(field.name) in ("period", "hour") or field.name == "time"
    ending = own_period and len(found.used) == 1 and names_an_end(table.headers[found.main[0]])
    return _with_zones(table, replace(found, ending=ending), free)


def _is_tanzania(table: Table, at: int) -> bool:
    countries = [header for header in table.headers if re.fullmatch("(?!HE)[A-Z]{2}", header)]
    return table.headers[at] == "TZ" and len(countries) > 1 and _mostly(table.columns[at], _is_amount)


def _is_amount(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9][0-9., ]*", text))


def _with_zones(table: Table, found: TimeColumns, free: list[int]) -> TimeColumns:
    zones = [
        at
        for at in free
        if at not in found.used
        and (sample := table.columns[at].sample)
        and (_ZONE_HEADER.search(table.headers[at]) or all(_ZONE_CELL.fullmatch(str(c)) for c in sample))
        and not holds_times(table.columns[at])
        and not _is_tanzania(table, at)
    ]
    ends = [at for at in zones if names_an_end(table.headers[at])]
    starts = [at for at in zones if at not in ends]
    zone = next(iter(ends + starts if found.ending else starts + ends), None)
    spare = tuple(sorted({*found.spare, *zones}))
    return replace(found, zone=zone, end_zone=next(iter(ends), None), spare=spare)


def _find(
    table: Table, field: Field, request: Request, free: list[int], by_content: bool
) -> TimeColumns | None:
    setting = next((request.renames[name] for name in names_of(field) if name in request.renames), None)
    if setting:
        named = renamed_columns(table, setting, several=True)
        if isinstance(setting.value, list):
            return _as_listed(table, named)
    else:
        matches = ([at for at in matching_columns(table, n) if at in free] for n in names_of(field))
        named = next(([only_column(table, found, field.name)] for found in matches if found), [])
    if not named and not by_content:
        return None
    roles: dict[str | None, int] = {role(table.headers[at]): at for at in reversed(free)}
    if "minute" in roles and _is_minimum(table, roles["minute"]):
        del roles["minute"]
    dated = [at for at in free if holds_times(table.columns[at])]
    if named and named[0] not in dated and _counts_periods(field):
        return TimeColumns((named[0],))
    main = _main_columns(table, named, dated, roles)
    if main is None:
        counted = named or sorted(roles[word] for word in ("period", "hour", "time") if word in roles)
        counted = counted or ([roles["day"]] if "day" in roles else [])
        return TimeColumns((counted[0],)) if counted else None
    rest = [at for at in free if at not in main]
    found = TimeColumns(main)
    if len(main) == 3 or (len(main) == 1 and holds_days(table, main[0])):
        undated = [at for at in rest if at not in dated]
        found = _with_time_of_day(table, found, undated, named, roles, chosen=bool(setting))
    ends = [at for at in dated if at in rest and _END.search(table.headers[at])]
    if not _START.search(table.headers[main[0]]):
        # What many periods share, such as the end of a contract, is not their own end.
        ends = [at for at in ends if 2 * _different(table, at) > _different(table, *main)]
    if ends and found.within is None and len(main) == 1 and not names_an_end(table.headers[main[0]]):
        zone = _zones(table.headers[main[0]])
        alike = [at for at in ends if _zones(table.headers[at]) == zone]
        found = replace(
            found, end=next(iter(alike + [at for at in ends if not in_header(table.headers[at])]), None)
        )
    calendar = [at for at in rest if role(table.headers[at]) and len(table.headers[at]) > 3]
    calendar = [at for at in calendar if at not in found.used and not _is_a_key(table, found, at)]
    return replace(found, spare=tuple(sorted({*dated, *calendar} - set(found.used))))


def _different(table: Table, *columns: int) -> int:
    """How many different rows these columns have."""
    codes = np.zeros(len(table), np.intp)
    for at in columns:
        names, own = table.columns[at].distinct
        codes = np.unique(codes * len(names) + own, return_inverse=True)[1]
    return int(codes.max(initial=-1)) + 1


def _is_minimum(table: Table, at: int) -> bool:
    words = [re.sub(r"[(\[].*", "", header).strip(" .").casefold() for header in table.headers]
    return words[at] == "min" and "max" in words


def _is_a_key(table: Table, found: TimeColumns, at: int) -> bool:
    """Whether a column is a bid's `step` or a line's `start`, which tell the rows of one time apart."""
    if table.headers[at].casefold() not in ("step", "start"):
        return False
    return 2 * _different(table, *found.used, at) > 3 * _different(table, *found.used)


def _is_quarter_of_year(table: Table, main: tuple[int, ...], at: int) -> bool:
    column, dates = table.columns[at], table.columns[main[len(main) > 1]]
    if table.headers[at].casefold() != "quarter" or _different(table, *main, at) > _different(table, *main):
        return False
    for row in np.unique(dates.distinct[1], return_index=True)[1][:400].tolist():
        text, quarter = dates.text(row), hour_number(column.text(row)) or 0
        found = re.match(r"\d{4}\D?(\d\d?)|(\d\d?)(?:[-./](\d\d?)\b|$)", text)
        months = [int(month) for month in found.groups() if month] if found else range(1, 13)
        if text and all((month + 2) // 3 != quarter for month in months):
            return False
    return len(table) > 1


def _zones(header: str) -> tuple[object, ...] | None:
    words = in_header(header)
    return words.readings if words else None


def _counts_periods(field: Field) -> bool:
    return any(not label.endswith("Z") for label in list(field.known())[:1])


def _main_columns(
    table: Table, named: list[int], dated: list[int], roles: dict[str | None, int]
) -> tuple[int, ...] | None:
    if named and named[0] in dated:
        return (named[0],)
    days = [at for at in dated if holds_days(table, at)]
    if dated and (days or not named):
        choice = days if named else _telling(table, dated, days)
        return (min(choice, key=lambda at: _preference(table, at, days)),)
    if "year" in roles and "month" in roles:
        return tuple(roles[word] for word in ("year", "month", "day") if word in roles)
    if "date" in roles and (not named or _mostly(table.columns[roles["date"]], lambda t: len(t) > 4)):
        return (roles["date"],)
    return None


def _is_exact(table: Table, at: int) -> bool:
    text = text_of(table.columns[at].sample[0])
    return says_utc(table.headers[at]) or bool(re.search(r"(Z|\+\d\d:?\d\d)$", text))


def _telling(table: Table, dated: list[int], days: list[int]) -> list[int]:
    """Without the dates beside periods' ends, and without a zone that is left open beside an exact time."""
    instants = [at for at in dated if at not in days and not ASIDE.search(table.headers[at])]
    if any(_PERIOD_END.search(table.headers[at]) for at in instants):
        dated = [at for at in dated if at not in days or _START.search(table.headers[at])]
    if any(_is_exact(table, at) and _zones(table.headers[at]) != () for at in instants):
        dated = [at for at in dated if _zones(table.headers[at]) != () or _is_exact(table, at)]
    return dated


def _preference(table: Table, at: int, days: list[int]) -> tuple[bool, ...]:
    """A start before an end, a time before a date, and one that cannot repeat before local time."""
    header = table.headers[at]
    vague = _zones(header) == ()
    return bool(ASIDE.search(header)), bool(_END.search(header)), at in days, not _is_exact(table, at), vague


def _with_time_of_day(
    table: Table,
    found: TimeColumns,
    rest: list[int],
    named: list[int],
    roles: dict[str | None, int],
    chosen: bool,
) -> TimeColumns:
    """`chosen` tells that the braces gave `named`."""
    dotted = [
        at for at in rest if role(table.headers[at]) in ("time", "hour") and holds_dotted_clocks(table, at)
    ]
    clocks = [at for at in rest if at in dotted or _mostly(table.columns[at], looks_like_clock)]
    clocks = [at for at in clocks if not _ZONE_HEADER.search(table.headers[at])]
    numbered = [roles[word] for word in ("period", "hour", "time") if roles.get(word) in rest]
    numbered = [at for at in numbered if _mostly(table.columns[at], lambda t: hour_number(t) is not None)]
    numbered = [at for at in numbered if at in named or not _is_quarter_of_year(table, found.main, at)]
    starts = [at for at in clocks if not _END.search(table.headers[at])]
    within = next(iter([at for at in named if at in rest] or starts or numbered or clocks), None)
    if within is None:
        return found
    if within in clocks:
        ends = [at for at in clocks if at != within and _END.search(table.headers[at])]
        return replace(found, within=within, end=next(iter(ends), None))
    hour, part = roles.get("hour"), roles.get("period")
    if (
        hour in numbered
        and part in numbered
        and within in (hour, part)
        and _divides(table, found, hour, part)
    ):
        return replace(found, within=hour, minute=part)
    if hour in numbered and within == part and not chosen and _spans_hours(table, found, hour, within):
        within = hour
    return replace(found, within=within, minute=roles.get("minute") if within == hour else None)


def _spans_hours(table: Table, found: TimeColumns, hour: int, at: int) -> bool:
    """Whether several hours of a day share a value, as they do `Peak` or a bid's step."""
    # The autumn hour alone, as `3A` and `3B`, is too little.
    return 4 * _different(table, *found.main, hour, at) > 5 * _different(table, *found.main, at)


def _divides(table: Table, found: TimeColumns, hour: int, part: int) -> bool:
    """Whether a column counts the parts of each hour, rather than those of the day."""
    different, header = partial(_different, table), table.headers[part].casefold()
    if different(part) > 13 or header == "step":
        return False
    few = all((hour_number(text) or 0) <= 4 for text in table.columns[part].texts)
    if different(*found.main, hour, part) == different(*found.main, hour):
        return few and header == "quarter"
    return different(hour, part) > different(part) or few


def _as_listed(table: Table, columns: list[int]) -> TimeColumns:
    """[date, time of day], [start, end], or [year, month, day, hour, minute] as far as it goes."""
    if len(columns) == 1:
        return TimeColumns((columns[0],))
    if len(columns) == 2 and holds_times(table.columns[columns[1]]):
        return TimeColumns((columns[0],), end=columns[1])
    if len(columns) == 2 and role(table.headers[columns[0]]) != "year":
        return TimeColumns((columns[0],), within=columns[1])
    if holds_times(table.columns[columns[0]]):
        ended = _mostly(table.columns[columns[-1]], looks_like_clock) or holds_dotted_clocks(
            table, columns[-1]
        )
        return TimeColumns((columns[0],), columns[1], *((None, columns[2]) if ended else (columns[2], None)))
    within, minute = (*columns[3:], None, None)[:2]
    return TimeColumns(tuple(columns[:3]), within, minute)
