"""Times that say when each period ends, in a file that does not say when it starts."""

from __future__ import annotations

import re

import numpy as np

from mktdsl.data.files.columns import Floats
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import names_an_end
from mktdsl.data.files.zones import DAY, HOUR
from mktdsl.diagnostics import ModelError, error


def named_length(header: str) -> int | None:
    """The length in a header such as `Hour Ending` or `Half hour`."""
    lengths = (("quarter|viertel|kvart|^qh$", 900), ("half|halb|halv", 1800), ("hour|^he\\b", HOUR))
    return next((length for words, length in lengths if re.search(words, header.casefold())), None)


def whole_ends(ends: Floats) -> Floats:
    """`00:59` and `00:59:59` name a period's last minute or second."""
    known = ends[~np.isnan(ends)]
    return ends + (1 if (known % 300 == 299).all() else 60 if (known % 900 == 840).all() else 0)


def length_before(ends: Floats, table: Table, at: int) -> int:
    """How long the periods last that end at these times."""
    gaps = np.diff(np.unique(ends[~np.isnan(ends)]))
    named = named_length(table.headers[at])
    if named and (names_an_end(table.headers[at]) or not len(gaps)):
        return int(gaps.min(initial=named))
    if len(gaps) and gaps.min() <= DAY and 2 * (gaps == gaps.min()).sum() > len(gaps):
        return int(gaps.min())
    message = f"{table.title(at)} says when periods end, but not how long they last"
    hint = "give the length, such as `with { step = 15 min }`, or add a column of starts"
    raise ModelError(error("period-end", message, table.header_place(at), hint))


def refuse_last_days(ends: Floats, table: Table, at: int) -> None:
    if not (ends[~np.isnan(ends)] % DAY).any():
        message = f"{table.title(at)} holds dates, which may be periods' last days or the days after them"
        hint = "give each period's first day instead, in a column such as `start`"
        raise ModelError(error("period-end", message, table.header_place(at), hint))


def with_closing_midnight(days: Floats, clocks: Floats) -> Floats:
    """Where a date's ends close with `00:00`, that is the midnight after it."""
    rows = np.flatnonzero(~np.isnan(days + clocks))
    own = clocks[rows]
    _, first, day_of = np.unique(days[rows], return_index=True, return_inverse=True)
    last, latest = np.zeros(len(first), dtype=np.intp), np.zeros(len(first))
    np.maximum.at(last, day_of, np.arange(len(rows)))
    np.maximum.at(latest, day_of, own)
    rising = (own[last] == 0) & (own[first] > 0) & (own[first] < latest)
    falling = (own[first] == 0) & (own[last] > 0) & (own[last] < latest)
    falling &= own[np.minimum(first + 1, last)] == latest
    clocks = clocks.copy()
    clocks[rows[(own == 0) & ((rising | falling) & (latest < DAY)).any()]] = DAY
    return clocks
