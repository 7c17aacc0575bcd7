"""Hints about data that is given by a parameter's or a set's name, and so has no statement to take options."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from mktdsl.api.session import Session
from mktdsl.diagnostics import AlreadyReported, Diagnostic, MktError
from mktdsl.semantics.model import BASE, CALLER_LEVEL, LOADED_LEVEL, Read

_NEEDS_STATEMENT = re.compile(r"with \{|`\{ |the braces")
_IN_PANDAS = {
    "timezone =": 'give its times a zone with `tz_localize("Europe/Oslo")`',
    "missing = interpolate": "fill its holes with `interpolate()` or `ffill()`",
    "resample =": 'bring it to the model\'s periods with `resample("1h").mean()` or `ffill()`',
    "(skip|skip_unknown|filter) =": "leave out what is not wanted with `loc` or `drop`",
    "unit =": 'name the unit in its headers, as in "value [GW]"',
    "value =": "give the one column that holds the values",
}


def followable(diagnostics: Iterable[Diagnostic], session: Session) -> list[Diagnostic]:
    return [_followable(item, session) for item in diagnostics]


def _followable(item: Diagnostic, session: Session) -> Diagnostic:
    if item.span is None or item.hint is None or not _NEEDS_STATEMENT.search(item.hint):
        return item
    source = item.span.source
    for read in _given_by_name(session):
        name = read.file or ""
        shown = name if name in session.inputs.frames else os.path.normpath(session.inputs.path(read))
        in_workbook = name not in session.inputs.frames and source.name.startswith(f"{shown}[")
        if source is not read.span.source and source.name != shown and not in_workbook:
            continue
        statement = read.span.text.replace(" (this call)", "").rstrip(";")
        hint = (
            f"{item.hint}. For that, add `{statement};` to the model: the data given stands in for that file"
        )
        ways = [way for words, way in _IN_PANDAS.items() if re.search(rf"\b{words}", item.hint)]
        if ways and name in session.inputs.frames:
            hint += f". Or change the frame: {ways[0]}"
        return replace(item, hint=hint)
    return item


def _given_by_name(session: Session) -> list[Read]:
    with suppress(MktError, AlreadyReported):
        model = session.checker.model(BASE)
        reads = [read for one in model.quantities.values() for read in one.reads]
        reads += [read for one in model.sets.values() for read in one.sources if isinstance(read, Read)]
        return [read for read in reads if read.level in (LOADED_LEVEL, CALLER_LEVEL)]
    return []
