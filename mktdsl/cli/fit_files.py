"""The files that `mktdsl fit line` is given. Advice about reading them is put in terms of its flags."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mktdsl.cli.fit_calls import LineCall, flag_span, read_options
from mktdsl.data.files.contract import Request
from mktdsl.diagnostics import Diagnostic, Findings, ModelError
from mktdsl.grid.fitting.flows import Flows
from mktdsl.grid.fitting.pole_table import POLE_COLUMNS, read_poles
from mktdsl.grid.fitting.poles import Pole
from mktdsl.grid.fitting.records import read_record

_WITH = re.compile(r"""`with \{ (\w+) = (?:\{(\w+): (\w+)\}|\[?"([^"`]*)"\]?|([^`]+?)) \}`""")
_RENAME = re.compile(r"""write `\{ (\w+) = "[^`]*" \}` after the set's name""")


def given_poles(call: LineCall, path: Path, findings: Findings) -> list[Pole]:
    options = read_options("--poles-with", call.pole_settings, POLE_COLUMNS)
    with _advising("--poles-with", findings) as own:
        return read_poles(path, call.without or (), Request(flag_span("--poles", path), own, {}, options))


def given_record(call: LineCall, findings: Findings) -> Flows | None:
    if not call.flows:
        return None
    columns = call.columns()
    options = read_options("--with", call.settings, [role for role in columns if role != "time"])
    with _advising("--with", findings) as own:
        return read_record(
            [(path, Request(flag_span("--flows", path), own, {}, options)) for path in call.flows], columns
        )


@contextmanager
def _advising(flag: str, findings: Findings) -> Iterator[Findings]:
    own = Findings()
    try:
        yield own
    except ModelError as failure:
        own.add(*failure.diagnostics)
    findings.add(*(_reworded(each, flag) for each in own))
    findings.raise_errors()


def _reworded(found: Diagnostic, flag: str) -> Diagnostic:
    def as_flag(entry: re.Match[str]) -> str:
        name, key, *values = entry.groups()
        value = next(value for value in values if value is not None)
        return f"`{flag} {name}{f'.{key}' if key else ''}={shlex.quote(value)}`"

    if found.code == "file-not-found" and "--data" in (found.hint or ""):
        return replace(found, hint="a path is relative to the current folder")
    if found.hint is None:
        return found
    return replace(found, hint=_RENAME.sub(r"call the column `\1`", _WITH.sub(as_flag, found.hint)))
