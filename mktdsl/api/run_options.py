"""The run options of a Python call, as the command's flags would give them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypedDict

from mktdsl.api import arguments
from mktdsl.api.call import FilePath, bad_argument, listed
from mktdsl.api.outputs import Wishes
from mktdsl.diagnostics import listing, suggest
from mktdsl.solver.options import Options

Periods = str | int | range | slice | tuple[Any, Any]


class RunOptions(TypedDict, total=False):
    """The flags that `solve` and `compare` share, with `_` for `-`."""

    only: str | Sequence[str] | None
    periods: Periods | None
    window: str | int | timedelta | bool | None
    jobs: int | None
    time_limit: float | None
    keep_going: bool
    scheduler: Any
    out: FilePath | None
    format: str | None
    report: FilePath | None
    resume: bool


def split(options: Mapping[str, Any]) -> tuple[Wishes, Options]:
    """What to write, and how to run."""
    known = RunOptions.__annotations__
    for name in options.keys() - known.keys():
        hint = suggest(name, known, f"the options are {listing(known, 20)}")
        raise bad_argument(f"there is no option `{name}`", hint)
    rest = dict(options)
    out, report = (_path(name, rest.pop(name, None)) for name in ("out", "report"))
    wishes = Wishes(out, rest.pop("format", None), report, listed(rest.pop("only", None)))
    return wishes, run_options(**rest, folder=out)


def _path(name: str, given: Any) -> Path | None:
    if given is not None and not isinstance(given, str | os.PathLike):
        raise bad_argument(f"`{name}` is a path, not {given!r:.60}")
    return None if given is None else Path(given).expanduser()


def _period_range(periods: Periods | None) -> tuple[str | None, str | None] | None:
    if isinstance(periods, range) and len(periods) and periods.step == 1:
        periods = (periods[0], periods[-1])
    elif isinstance(periods, slice) and periods.step is None:
        periods = (periods.start, periods.stop)
    if periods is None or isinstance(periods, str):
        return arguments.periods(periods)
    ends = (periods, periods) if isinstance(periods, Integral | date) else periods
    if not isinstance(ends, tuple) or len(ends) != 2:
        raise bad_argument(f"{periods!r:.60} is not a stretch of periods", 'give "FROM..TO" or (first, last)')
    first, last = (
        None if end is None else end.isoformat() if isinstance(end, date) else str(end) for end in ends
    )
    return first, last


def run_options(
    periods: Periods | None = None,
    window: str | int | timedelta | bool | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    **others: Any,
) -> Options:
    if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= 1024):
        raise bad_argument(f"`jobs` is a whole number from 1 to 1024, not {jobs!r:.60}")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise bad_argument(f"`time_limit` is a number of seconds, not {time_limit!r:.60}")
    if isinstance(window, timedelta):
        window = f"{window.total_seconds() / 60:f}min"
    length = arguments.window("1d" if window is True else None if window is False else window)
    options = Options(
        jobs=None if jobs is None else int(jobs),
        time_limit=None if time_limit is None else float(time_limit),
        window=length,
        periods=_period_range(periods),
    )
    return replace(options, **others)
