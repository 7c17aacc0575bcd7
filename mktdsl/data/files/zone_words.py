"""What a header or a title says about the zone of a file's times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from mktdsl.data.files.zones import find_zone, local_zone
from mktdsl.diagnostics import Span

# A standard and a summer time, of which either alone may mean a fixed offset or local time; and the names
# that plainly mean local time.
_SEASONS = {
    "America/New_York": ("EST", "EDT", "EPT", "ET", "EASTERN"),
    "America/Chicago": ("CST", "CDT", "CPT", "CT", "CENTRAL"),
    "America/Denver": ("MST", "MDT", "MPT", "MOUNTAIN"),
    "America/Los_Angeles": ("PST", "PDT", "PPT", "PACIFIC"),
    "Australia/Sydney": ("AEST", "AEDT", "AET"),
    "Pacific/Auckland": ("NZST", "NZDT", "NZT"),
}
_PLACES = {name: zone for zone, names in _SEASONS.items() for name in names[2:]}
_PLACES |= {"MSK": "Europe/Moscow", "JST": "Asia/Tokyo", "KST": "Asia/Seoul", "SGT": "Asia/Singapore"}
_PLACES |= {"UK": "Europe/London", "DK": "Europe/Copenhagen", "CENTRAL EUROPEAN": "Europe/Brussels"}
_PLACES |= {"EASTERN EUROPEAN": "Europe/Athens", "WESTERN EUROPEAN": "Europe/Lisbon"}
_SEASONAL = {name: zone for zone, names in _SEASONS.items() for name in names[:2]}
_PAIRS = ("CET CEST", "MEZ MESZ", "EET EEST", "WET WEST", "GMT BST")

_IANA = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|Indian|US|Canada|Etc)(?:/[\w+-]*\w){1,2}"
_FIXED = r"(?:UTC|GMT) ?[-+−] ?[0-9]{1,2}(?::?[0-9]{2})?"
_PLAIN = "UTC|GMT|CES?T|MES?Z|EES?T|AE[SD]T|NZ[SD]T|[ECMP][DP]T|MSK"
# These are also words, or the names of regions.
_DOUBTFUL = "WES?T|[ECMPBIJK]ST|SGT|AET|NZT"
_SPELLED = (
    r"(?:(?:central|eastern|western) european|(?:australian )?(?:eastern|central)|mountain|pacific|uk)"
    r"(?: standard| daylight| summer| prevailing)?(?= time\b)"
)
_LOCAL = r"local(?:time)?|locale|lokal(?:zeit|tid)?|ortszeit|prevailing"
_NAME = rf"{_IANA}|(?i:(?<![a-z])(?:{_FIXED}|{_SPELLED}|{_PLAIN}|{_DOUBTFUL}|{_LOCAL})(?![a-z]))"
_COUNTRY = "AT|BE|BG|CH|CZ|DE|EE|ES|FI|FR|GB|GR|HU|IE|IT|LT|LV|NL|NO|PL|RO|SE|SI|SK"
_IN_HEADER = re.compile(
    rf"{_NAME}|(?<=[a-z])(?:{_FIXED}|{_PLAIN}|{_DOUBTFUL}|Utc|Cet|Local|UK|DK)(?![a-z])|Local(?=[A-Z])"
    rf"|(?i:(?<![a-z])(?:UK|DK)(?![a-z0-9]))|(?<=[(\[])(?:[A-Z]{{1,3}}T|{_COUNTRY})(?=[)\]])"
    rf"|(?:(?<=Hour)|(?<=Time))(?!NO)(?:{_COUNTRY})$|(?<= )[ECP]T$|(?<![A-Za-z])(?:UTC|CET|EET)(?=[A-Z])"
)
_IN_TITLE = re.compile(rf"{_IANA}|\b(?:{_FIXED}|{_PLAIN}|(?i:{_SPELLED}))\b|(?<=\()[ECMPBI]ST(?=\))")
_SAYS = r"(?: (?:are|is|given|shown|stated|expressed|in|i|en))*[ :=\"(]+"
_OF_TIMES = re.compile(
    rf"(?i:\b(?:times?|timestamps?|hours|zeiten|zeitangaben|tider|heures){_SAYS})((?!West|Wet|west|wet)"
    rf"(?:{_NAME}|[ECP]T\b)[^,;.]*)|\b((?:{_DOUBTFUL}|(?i:local)) (?i:time)\b)"
)
ZONE_KEY = r"time[ _-]?zone|zeitzone|tids?[sz]one?|fuseau(?: horaire)?|tz|(?:utc|gmt)[ _-]?offset"
_KEYED = re.compile(rf"(?i)(?:^|[#,;.(] ?)(?:{ZONE_KEY})(?: ?[:=]| is\b|$| (?=\S+$)) ?([^,;]*)")
_AFTER_A_CLOCK = re.compile(r"(?i)\d:\d\d(?: ?[ap]m)? ?\(?$")
_ESTONIA = re.compile(r"(?i)estonia|estland|eesti")
ASIDE = re.compile(r"(?i)modif|updat|creat|publi|export")
_OF_THE_EXPORT = re.compile(
    r"(?i)(?:modified|updated|created|published|exported|generated|downloaded|retrieved)[^,;]*\d[^,;]*$"
)


@dataclass(frozen=True)
class ZoneWords:
    """Words that speak of a zone, and the zones that they may mean: none, if they do not tell."""

    text: str
    readings: tuple[tzinfo, ...]


def _readings(name: str) -> tuple[tzinfo, ...]:
    word = name.upper()
    if spelled := re.fullmatch(r"(\w+ EUROPEAN|\w+) (STANDARD|DAYLIGHT|SUMMER|PREVAILING)", word):
        fixed = spelled[2] != "PREVAILING" and " " not in spelled[1]
        word = f"{word[0]}{'S' if spelled[2] == 'STANDARD' else 'D'}T" if fixed else spelled[1]
    if word in _PLACES:
        return (ZoneInfo(_PLACES[word]),)
    zone = find_zone(re.sub(r"(?<=[-+−]) ", "", name) if word == name.upper() else word)
    if zone is not None and word in _SEASONAL:
        return zone, ZoneInfo(_SEASONAL[word])
    return () if zone is None else (zone,)


def _together(names: Sequence[str]) -> ZoneWords | None:
    """`EST/EDT` is local time whatever offsets explain it, and `CET (UTC+1)` is the offset."""
    if not names:
        return None
    text, words = "/".join(names), {name.upper() for name in names}
    for first, second in map(str.split, _PAIRS):
        if {first, second} <= words and (zone := local_zone(second)):
            return ZoneWords(text, (zone,))
    for place, seasons in _SEASONS.items():
        if set(seasons[:2]) <= words:
            return ZoneWords(text, (ZoneInfo(place),))
    offsets = [name for name in names if re.fullmatch(_FIXED, name, re.IGNORECASE)]
    telling = [name for name in names if "/" in name and _readings(name)] or offsets or names
    return ZoneWords(text, tuple(dict.fromkeys(zone for name in telling for zone in _readings(name))))


def in_header(header: str) -> ZoneWords | None:
    """What a header such as `MTU (CET/CEST)`, `HourUTC` or `Time (local)` says."""
    return _together(_IN_HEADER.findall(header[:300]))


def says_utc(header: str) -> bool:
    words = in_header(header)
    return words is not None and words.readings == (UTC,)


def as_a_value(text: str) -> ZoneWords:
    """What a text says that is meant to be a zone."""
    text = text.strip(' "')
    number = re.fullmatch(r"([-+]?)([0-9]{1,2})(?:\.0+)?", text)
    if readings := _readings(f"{number[1] or '+'}{number[2]}" if number else text):
        return ZoneWords(text, readings)
    # `(UTC+01:00) Amsterdam, Berlin` has a summer time that it does not mention.
    words = None if re.match(rf"\({_FIXED}\) \w", text) else in_header(text)
    return ZoneWords(text, words.readings if words else ())


def in_titles(titles: Sequence[tuple[str, Span]], header: str) -> tuple[ZoneWords, Span] | None:
    """What the texts above a table say: of this column, or else as `Time zone: ...`, or else in passing."""
    of_column = re.compile(rf"(?<!\w){re.escape(header or 'time')} in ({_IANA}|{_FIXED}|{_PLAIN})\b")
    ranks: list[list[tuple[ZoneWords, Span]]] = [[], [], []]
    for at, (whole, span) in enumerate(titles):
        text = whole[:500]
        if found := of_column.search(text):
            ranks[0].append((as_a_value(found[1]), span))
        if found := _KEYED.search(text):
            beside = [other for other, place in titles[at + 1 : at + 2] if place.line == span.line > 0]
            beside = [other for other in beside if not re.match(ZONE_KEY, other, re.IGNORECASE)]
            if value := found[1].rstrip(".") or "".join(beside):
                ranks[1].append((as_a_value(value), span))
        elif words := _in_passing(text):
            ranks[2].append((words, span))
    # A name that explains an offset is preferred to it.
    if any(isinstance(zone, ZoneInfo) for words, _ in ranks[1] for zone in words.readings):
        ranks[1] = [one for one in ranks[1] if not re.fullmatch(r"[-+]?[0-9:]+", one[0].text)]
    for rank in ranks:
        if known := [(words, span) for words, span in rank if words.readings]:
            readings = tuple(dict.fromkeys(zone for words, _ in known for zone in words.readings))
            return ZoneWords("/".join(dict.fromkeys(words.text for words, _ in known)), readings), known[0][1]
        if rank:
            return rank[0]
    return None


def _in_passing(text: str) -> ZoneWords | None:
    said = _OF_TIMES.search(text)
    words = (in_header(said[1] or said[2]) or as_a_value(said[1][:2])) if said else None
    if words and words.readings:
        return words
    names = [
        found[0]
        for found in _IN_TITLE.finditer(text)
        if not _AFTER_A_CLOCK.search(text[: found.start()])
        and not _OF_THE_EXPORT.search(text[: found.start()])
        and not (found[0] == "EST" and _ESTONIA.search(text))
        and ("/" not in found[0] or find_zone(found[0]))
    ]
    named = _together(names)
    return words if words and named and named.readings == (UTC,) else named or words


def after_a_time(titles: Sequence[tuple[str, Span]]) -> tuple[str, Span] | None:
    """A zone other than UTC after a time in a title, which may or may not be the zone of the table."""
    for text, span in titles:
        found = re.search(rf"\d:\d\d ?\(?({_FIXED}|{_PLAIN}|{_DOUBTFUL})\b", text[:500])
        if found and not says_utc(found[1]) and not _OF_THE_EXPORT.search(text[: found.start()]):
            return found[1], span
    return None
