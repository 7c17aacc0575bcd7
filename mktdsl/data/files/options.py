"""The settings of `with { }`, checked."""

from __future__ import annotations

import codecs
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, NoReturn

from mktdsl.data.files.columns import text_of
from mktdsl.data.files.contract import Field, Request, Setting
from mktdsl.data.files.delimited import SEPARATORS
from mktdsl.data.files.stamps import date_pattern
from mktdsl.data.files.zones import find_zone
from mktdsl.diagnostics import Findings, ModelError, error, listing, suggest
from mktdsl.semantics.units import HOUR

_OTHER_NAMES = {
    "sep": "separator", "delimiter": "separator", "tz": "timezone", "header": "header_row",
    "skiprows": "header_row", "skip_rows": "header_row", "where": "filter", "map": "labels",
    "rename": "labels", "ignore": "skip", "dayfirst": "date_format", "thousands": "decimal",
    "fill": "missing",
}  # fmt: skip
_LONGEST_HOURS = 1e6


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    timezone: tzinfo | None = None
    date_format: str | None = None
    # Lengths are in seconds.
    step: int | None = None
    first_hour: int | None = None
    # A method, `true` for the method that the unit calls for, or the length to resample to.
    resample: str | int | None = None
    missing: str | None = None
    filter: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    skip: list[str] = field(default_factory=list)
    skip_unknown: list[str] = field(default_factory=list)
    # By attribute; the key "" holds for every column of numbers.
    unit: dict[str, str] = field(default_factory=dict)

    def skips_unknown(self, *names: str) -> bool:
        return any(name in self.skip_unknown for name in ("true", *names))


def names_of(index: Field) -> list[str]:
    """What a column or an option may call a field."""
    return [name for name in dict.fromkeys((index.name, *index.aliases, index.set_name)) if name]


def word(value: Any) -> str:
    """A setting's value as the text that a cell would have."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float):
        raise ValueError(value)
    return text_of(value)


def words(value: Any) -> list[str]:
    return [word(item) for item in (value if isinstance(value, list | tuple) else [value])]


def length_in_seconds(setting: Setting) -> int:
    timed = setting.unit is None or setting.unit.dimension == HOUR.dimension
    if not timed or type(setting.value) is bool or not 1 / 7200 < float(setting.value) <= _LONGEST_HOURS:
        raise ValueError(setting.value)
    return round(setting.value * 3600)


def _choice(*allowed: str) -> Callable[[Setting], str]:
    return lambda setting: allowed[allowed.index(word(setting.value))]


def _separator(setting: Setting) -> str:
    named = {name: letter for letter, name in SEPARATORS.items()} | {"\\t": "\t", "pipe": "|"}
    letter = named.get(setting.value, setting.value)
    if len(letter) != 1 or not letter.isascii() or letter.isalnum() or letter in '"\r\n\0':
        raise ValueError(letter)
    return letter


def _encoding(setting: Setting) -> str:
    name = codecs.lookup(word(setting.value)).name
    if name in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise ValueError(name)
    "a".encode(name)
    return name


def _row(setting: Setting) -> int:
    if not (0 <= setting.value < 1e9 and setting.value == math.floor(setting.value)):
        raise ValueError(setting.value)
    return int(setting.value)


def _zone(setting: Setting) -> tzinfo:
    zone = find_zone(word(setting.value))
    if zone is None:
        raise ValueError(setting.value)
    return zone


def _resample(setting: Setting) -> str | int | None:
    if setting.unit is not None:
        return length_in_seconds(setting)
    method = _choice("mean", "sum", "min", "max", "true", "false")(setting)
    return None if method == "false" else method


def _map(setting: Setting, read: Callable[[Any], Any]) -> dict[str, Any]:
    return {word(key): read(value) for key, value in dict.items(setting.value)}


_READERS: dict[str, tuple[Callable[[Setting], Any], str]] = {
    "sheet": (lambda setting: word(setting.value), "a sheet's name, or its number from 1"),
    "separator": (_separator, 'one character such as ";", or `tab` or `space`'),
    "decimal": (
        lambda setting: {".": ".", ",": ",", "point": ".", "comma": ","}[setting.value],
        '"." or ","',
    ),
    "encoding": (_encoding, 'the name of an encoding, such as "utf-8", "cp1250" or "shift_jis"'),
    "header_row": (_row, "the header's row counted from 1, or 0 if there is no header"),
    "timezone": (_zone, 'a zone such as "Europe/Oslo", "CET", "UTC" or "UTC+1"'),
    "date_format": (
        lambda setting: date_pattern(word(setting.value)),
        'a pattern such as "DD/MM/YYYY" or "%d/%m/%Y %H:%M", or `excel`, `unix` or `unix_ms`',
    ),
    "step": (length_in_seconds, "a length of time, such as `15 min`"),
    "first_hour": (lambda setting: int(_choice("0", "1")(setting)), "0 or 1"),
    "resample": (_resample, "`mean`, `sum`, `min`, `max`, `true`, or a length such as `1 h`"),
    "missing": (_choice("default", "previous", "interpolate"), "`default`, `previous` or `interpolate`"),
    "filter": (lambda setting: _map(setting, words), "a map from columns to values, such as `{Area: DK1}`"),
    "labels": (lambda setting: _map(setting, word), 'a map of labels, such as `{"Kr.sand": NO2}`'),
    "skip": (lambda setting: words(setting.value), "a list of columns or labels"),
    "skip_unknown": (lambda setting: words(setting.value), "a set's name, a list of them, or `true`"),
    "unit": (
        lambda setting: _map(setting, word) if isinstance(setting.value, dict) else {"": word(setting.value)},
        'a unit such as "GW", or a map from attributes to units',
    ),
}


def refuse_option(request: Request, name: str, cause: str, hint: str | None = None) -> NoReturn:
    span = request.options[name].span if name in request.options else request.span
    raise ModelError(error("read-option-value", f"`{name}` {cause}", span, hint)) from None


def options_of(request: Request) -> Options:
    values, findings = {}, Findings()
    for name, setting in request.options.items():
        if name not in _READERS:
            hint = suggest(_OTHER_NAMES.get(name, name), _READERS, f"the options are {listing(_READERS, 20)}")
            findings.add(error("unknown-read-option", f"`{name}` is not an option", setting.span, hint))
            continue
        read, expected = _READERS[name]
        with findings.collecting():
            try:
                values[name] = read(setting)
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
                refuse_option(request, name, f"takes {expected}")
    findings.raise_errors()
    return Options(**values)
