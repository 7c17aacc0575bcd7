"""The zone that a file states for its times: in a header, in a column of its own, or in a title."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, timezone, tzinfo
from typing import NoReturn

import numpy as np

from mktdsl.data.files.columns import Floats, Rows, first_row
from mktdsl.data.files.table import Table
from mktdsl.data.files.zone_words import ZoneWords, as_a_value, in_header, in_titles
from mktdsl.data.files.zones import HOUR, offset_seconds, wall_offsets
from mktdsl.diagnostics import ModelError, Span, error

Stated = tuple[ZoneWords, Span]


def in_headers(table: Table, columns: list[int]) -> Stated | None:
    found = [(words, table.header_place(at)) for at in columns if (words := in_header(table.headers[at]))]
    return next((one for one in found if one[0].readings), next(iter(found), None))


def above(table: Table, at: int) -> Stated | None:
    return in_titles(table.titles, table.headers[at])


def settled(stated: Stated | None, walls: Floats) -> tzinfo | None:
    """The zone that is meant, if it makes no difference to these times which of the readings is taken."""
    if stated is None or not (readings := stated[0].readings):
        return None
    walls = walls[~np.isnan(walls)]
    offsets = [wall_offsets(walls, zone) for zone in readings] if len(readings) > 1 else []
    return readings[0] if all(np.array_equal(offsets[0], other) for other in offsets[1:]) else None


def refuse_unsettled(stated: Stated) -> NoReturn:
    words, span = stated
    message = f"`{words.text[:60]}` does not tell which zone the file's times are in"
    hint = 'name the zone, such as `with { timezone = "Europe/Oslo" }`, or an offset such as `"UTC+1"`'
    if words.readings:
        first, second = map(_spelled, words.readings[:2])
        message = f"`{words.text[:60]}` could mean {first} or {second}, which differ at the file's times"
        hint = f'write `with {{ timezone = "{first}" }}` or `"{second}"`'
    raise ModelError(error("zone-needed", message, span, hint))


def _spelled(zone: tzinfo) -> str:
    if zone is UTC or not isinstance(zone, timezone):
        return str(zone)
    seconds = zone.utcoffset(None).total_seconds()
    return str(zone) if seconds % HOUR else f"UTC{seconds / HOUR:+g}"


@dataclass
class ZoneColumn:
    """A column such as `Time zone`. An abbreviation in it is an offset, as it is after a time."""

    codes: Rows
    # By row; NaN where the cell is no offset.
    offsets: Floats
    abbreviations: set[str]
    # By code, for the cells that name a place.
    zones: dict[int, tzinfo]
    unknown: Stated | None

    @classmethod
    def read(cls, table: Table, at: int) -> ZoneColumn:
        column = table.columns[at]
        found = cls(column.distinct[1], np.full(len(column.texts), np.nan), set(), {}, None)
        for code, text in enumerate(column.texts):
            if (offset := offset_seconds(text)) is not None:
                found.offsets[code] = offset
                found.abbreviations |= {text.upper()} if text.isalpha() else set()
            elif len((words := as_a_value(text)).readings) == 1:
                if isinstance(zone := words.readings[0], timezone):
                    found.offsets[code] = zone.utcoffset(None).total_seconds()
                else:
                    found.zones[code] = zone
            elif text and found.unknown is None:
                found.unknown = ZoneWords(text, ()), table.place(first_row(found.codes, code), at)
        found.offsets = found.offsets[found.codes]
        return found
