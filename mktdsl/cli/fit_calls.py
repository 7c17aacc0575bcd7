"""The flags of `mktdsl fit`, checked against each other and turned into numbers."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mktdsl.data.files.contract import Setting
from mktdsl.diagnostics import Source, Span, UsageError, error, listing
from mktdsl.grid.fitting.choices import Choices, Loading, Method, Split, ZoneColumn
from mktdsl.semantics.units import MW, ONE, Unit, find_unit

_QUANTITY = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")


@dataclass(frozen=True)
class LineCall:
    name: str
    curve: str | None
    poles: Path | None
    loading: Loading | None
    without: list[str] | None
    pole_settings: list[str] | None
    flows: list[Path] | None
    flow: str | None
    flow_back: str | None
    loss: str | None
    far_end: str | None
    time: list[str] | None
    settings: list[str] | None
    linear_term: bool
    reference: str | None
    all_hours: bool
    idle: str
    by: list[Split] | None
    rating: str | None
    method: Method
    segment: str
    current: str | None
    threshold: str
    plot: Path | None
    as_json: bool

    def __post_init__(self) -> None:
        _check_label("NAME", self.name)
        sources = {
            "--curve": self.curve,
            "--poles": self.poles,
            "--loss": self.loss,
            "--far-end": self.far_end,
        }
        given = [flag for flag, value in sources.items() if value is not None]
        if len(given) != 1:
            cause = f"{listing(given)} each give a loss curve" if given else "nothing gives the loss curve"
            raise _clash(cause, "give one: --curve, --poles, or --flows with --loss or --far-end")
        of_record = ("flow", "flow_back", "loss", "far_end", "time", "all_hours", "by")
        record_flags = {f"--{name.replace('_', '-')}": getattr(self, name) for name in of_record}
        _needs("--flows", self.flows, record_flags | {"--with": self.settings, "--idle": self.idle != "0"})
        pole_flags = {
            "--loading": self.loading,
            "--without": self.without,
            "--poles-with": self.pole_settings,
        }
        _needs("--poles", self.poles, pole_flags)
        _needs("--loss or --far-end", self.loss or self.far_end, {"--no-linear-term": not self.linear_term})
        _needs("--current", self.current, {"--threshold": self.threshold != "20%"})
        if self.current is not None and self.method is Method.piecewise:
            raise _clash(
                "piecewise losses have no one factor to compare with --current", "pick another --method"
            )

    def choices(self) -> Choices:
        choices = Choices(
            method=self.method,
            rating=None if self.rating is None else power("--rating", self.rating),
            all_hours=self.all_hours,
            idle=power("--idle", self.idle, least=0),
            linear_term=self.linear_term,
            segment=power("--segment", self.segment),
        )
        if self.reference in (None, "median", "mean"):
            return replace(choices, reference=self.reference)  # type: ignore[arg-type]
        assert self.reference is not None
        if "%" in self.reference:
            return replace(choices, loading=share("--reference", self.reference))
        expected = "median, mean, a flow in MW or a share of the rating such as 60%"
        return replace(choices, reference=_quantity("--reference", self.reference, MW, 1e-3, 1e6, expected))

    def in_force(self) -> float | None:
        if self.current is None:
            return None
        if self.method is Method.constant:
            return power("--current", self.current)
        return _quantity("--current", self.current, ONE, 1e-9, 0.4999, "a factor such as 2.5% or 0.025")

    def columns(self) -> dict[str, Setting]:
        """The record's columns by role."""
        named = {
            "flow": "flow" if self.flow is None else self.flow,
            "flow_back": self.flow_back,
            "loss": self.loss,
            "far_end": self.far_end,
        }
        roles = {
            role: Setting(header, flag_span(f"--{role.replace('_', '-')}", header))
            for role, header in named.items()
            if header is not None
        }
        if len({setting.value for setting in roles.values()}) < len(roles):
            raise _clash("two flags name the same column", "give each of them its own")
        if self.time:
            time = self.time if len(self.time) > 1 else self.time[0]
            roles["time"] = Setting(time, flag_span("--time", " --time ".join(self.time)))
        return roles


@dataclass(frozen=True)
class ZonesCall:
    case: Path
    column: ZoneColumn
    rename: list[str] | None
    samples: int
    seed: int
    method: Method
    reference: str
    segment: str
    plot: Path | None
    as_json: bool

    def choices(self) -> Choices:
        loading = share("--reference", self.reference)
        return Choices(self.method, loading=loading, segment=power("--segment", self.segment))

    def names(self, usual: list[str]) -> list[str]:
        """The borders' names after --rename."""
        names = dict(zip(usual, usual, strict=True))
        for text in self.rename or ():
            old, new = _pair("--rename", text, "BORDER=NAME, such as 1-2=AB")
            if old not in names:
                raise _bad_value("--rename", old, f"one of the borders {listing(usual, 20)}")
            _check_label("--rename", new)
            names[old] = new
        if len(set(names.values())) < len(names):
            raise _clash("--rename gives two borders one name", "give each a name of its own")
        return list(names.values())


def read_options(flag: str, entries: list[str] | None, columns: Collection[str]) -> dict[str, Setting]:
    """The entries of `with { }` that a flag gives: `filter.Area=DK1` is `filter = {Area: DK1}`."""
    options: dict[str, Setting] = {}
    for text in entries or ():
        name, written = _pair(flag, text, "NAME=VALUE, such as timezone=CET")
        name, _, key = name.partition(".")
        if name in ("missing", "resample"):
            raise _clash(f"{flag} {name} has no use: readings are fitted as they are", "leave it out")
        if name == "unit" and key and key not in columns:
            raise _bad_value(flag, text, f"a unit for one of {listing(columns, 12)}")
        value, unit = _setting(written) if name in ("header_row", "step") else (written, None)
        before = options[name].value if name in options else None
        if key:
            value = (before if isinstance(before, dict) else {}) | {key: value}
        elif name == "skip":
            value = [*(before or ()), value]
        options[name] = Setting(value, flag_span(flag, text), unit)
    return options


def flag_span(flag: str, value: object) -> Span:
    """A flag's value as a place that a message can point at."""
    text = f"{flag} {value}"
    return Span(Source("<command>", text), len(flag) + 1, len(text))


def power(flag: str, text: str, least: float = 1e-3) -> float:
    return _quantity(flag, text, MW, least, 1e6, "a positive number of MW, such as 60")


def share(flag: str, text: str) -> float:
    return _quantity(flag, text, ONE, 1e-4, 1, "a share above 0 and up to 100%, such as 60% or 0.6")


def _quantity(flag: str, text: str, unit: Unit, least: float, most: float, expected: str) -> float:
    parts = _QUANTITY.fullmatch(text)
    written = parts and (find_unit(parts[2]) if parts[2] else unit)
    factor = written and written.factor_to(unit)
    if not parts or not factor or not least <= float(parts[1]) * factor <= most:
        raise _bad_value(flag, text, expected)
    return float(parts[1]) * factor


def _setting(text: str) -> tuple[Any, Unit | None]:
    """A number as the language would hand it over: in base units, with its unit."""
    parts = _QUANTITY.fullmatch(text)
    unit = find_unit(parts[2]) if parts else None
    if not parts or (parts[2] and unit is None):
        return text, None
    return float(parts[1]) * (unit.scale if unit else 1), unit


def _pair(flag: str, text: str, expected: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value):
        raise _bad_value(flag, text, expected)
    return name.strip(), value.strip() or value


def _check_label(flag: str, name: str) -> None:
    if not name.strip() or not name.isprintable():
        raise _bad_value(flag, name, "a line's name")


def _needs(needed: str, present: object, flags: dict[str, Any]) -> None:
    for flag in (flag for flag, value in flags.items() if value and not present):
        raise _clash(f"{flag} has no use without {needed}", f"add {needed}, or leave {flag} out")


def _clash(cause: str, hint: str) -> UsageError:
    return UsageError(error("fit-flags", cause, hint=hint))


def _bad_value(flag: str, text: str, expected: str) -> UsageError:
    return UsageError(error("fit-flag-value", f"{flag} takes {expected}, not `{text}`"))
