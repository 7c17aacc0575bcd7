"""Time zones: their names in options, headers and cells, and wall-clock times in them."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from mktdsl.data.files.columns import Floats, Mask

DAY = 86400
HOUR = 3600
_EPOCH = datetime(1970, 1, 1)

# An abbreviation after a time is a fixed offset in hours. As the name of a whole file's zone it means local
# time, clock changes included: exports say CET all the year round.
_ABBREVIATIONS = {
    "Europe/Brussels": {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    "Europe/Athens": {"EET": 2, "EEST": 3},
    "Europe/Lisbon": {"WET": 0, "WEST": 1},
    "Europe/London": {"BST": 1},
}
OFFSET_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6}
OFFSET_HOURS |= {"PST": -8, "PDT": -7, "NZST": 12, "NZDT": 13, "AEST": 10, "AEDT": 11}
OFFSET_HOURS |= {name: hours for names in _ABBREVIATIONS.values() for name, hours in names.items()}
_LOCAL = {name: zone for zone, names in _ABBREVIATIONS.items() for name in names}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])([0-9]{1,2})(?::?([0-5][0-9]))?")


def offset_seconds(text: str) -> int | None:
    """The offset that `Z`, `+01:00` or `CEST` stands for."""
    text = text.upper()
    if text in OFFSET_HOURS:
        return OFFSET_HOURS[text] * HOUR
    parts = _OFFSET.fullmatch(text)
    if parts is None or int(parts[2]) > 14:
        return None
    return (int(parts[2]) * HOUR + int(parts[3] or 0) * 60) * (1 if parts[1] == "+" else -1)


def local_zone(abbreviation: str) -> tzinfo | None:
    return ZoneInfo(_LOCAL[abbreviation]) if abbreviation in _LOCAL else None


def find_zone(text: str) -> tzinfo | None:
    if local := local_zone(text.upper().partition("/")[0]):
        return local
    if (offset := offset_seconds(text)) is not None:
        return timezone(timedelta(seconds=offset)) if offset else UTC
    # A bare word such as `localtime` would make a result depend on the machine.
    for spelling in (text, text.title()) if re.fullmatch(r"[A-Za-z]+(/[\w+-]+){1,2}", text) else ():
        try:
            return ZoneInfo(spelling)
        except (KeyError, ValueError, OSError):
            continue
    return None


def _offset(zone: tzinfo, wall: float, fold: int) -> float:
    moment = (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold)
    return (moment.utcoffset() or timedelta()).total_seconds()


def wall_offsets(walls: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each wall-clock time's offset by the clock before a change, and by the clock after it.

    The first is the greater for a time that comes twice, and the smaller for one that never comes.
    """
    days, day_of = np.unique(walls // DAY, return_inverse=True)
    opening = np.array([_offset(zone, day * DAY, 0) for day in days.tolist()])
    closing = np.array([_offset(zone, (day + 1) * DAY - 1, 1) for day in days.tolist()])
    before, after = opening[day_of], opening[day_of]
    changing: Mask = (opening != closing)[day_of]
    times, time_of = np.unique(walls[changing], return_inverse=True)
    for offsets, fold in ((before, 0), (after, 1)):
        offsets[changing] = np.array([_offset(zone, wall, fold) for wall in times.tolist()])[time_of]
    return before, after
