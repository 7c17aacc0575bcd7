"""Arguments that the command and the Python API share, from their written form."""

from __future__ import annotations

import re

from mktdsl.compiler.plan import Window
from mktdsl.diagnostics import UsageError, error

WINDOW_LENGTH = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*(h|d|min|)|day|week")
_HOURS = {"h": 1.0, "d": 24.0, "min": 1 / 60, "day": 24.0, "week": 168.0}


def window(length: str | int | None) -> Window | None:
    """A number of periods, or a time such as `24h`, `1d` or `day`."""
    if length is None:
        return None
    found = WINDOW_LENGTH.fullmatch(str(length).strip())
    if found and found[1] is None:
        return Window(hours=_HOURS[found[0]])
    if found and float(found[1]) > 0 and (found[2] or found[1].isdecimal()):
        return Window(hours=float(found[1]) * _HOURS[found[2]]) if found[2] else Window(periods=int(found[1]))
    hint = "give a number of periods, or a time such as 24h or 7d"
    raise UsageError(error("bad-window", f"`{length}` is not the length of a window", hint=hint))


def periods(chosen: str | None) -> tuple[str | None, str | None] | None:
    """`FROM..TO` with both ends included; either may be left out, and one period may stand alone."""
    if chosen is None:
        return None
    first, dots, last = (part.strip() for part in chosen.partition(".."))
    return first or None, (last if dots else first) or None
