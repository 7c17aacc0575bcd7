"""A published flow-based domain, Core or Nordic, as an `fbmc` model that lacks only its bids."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from mktdsl.diagnostics import Diagnostic, Findings, ModelError, each, error, listing
from mktdsl.importers import writing
from mktdsl.importers.jao_files import Domain, Row, read_domain
from mktdsl.importers.writing import Imported, label

_CABLE_NAMES = {
    "AL": "ALEGrO",
    "FS": "FennoSkan",
    "KS": "KontiSkan",
    "SB": "Storebaelt",
    "SK": "Skagerrak",
    "SWL": "SouthWestLink",
}
_ALEGRO = {"ALBE": "BE", "ALDE": "DE"}


@dataclass(frozen=True)
class _Map:
    """The hubs as a market: each one's region, the zone of each virtual hub, and the cables between two of them."""

    regions: dict[str, str]
    hosts: dict[str, str]
    cables: dict[str, tuple[str, str]]

    def members(self) -> dict[str, list[str]]:
        return {
            region: [hub for hub, own in self.regions.items() if own == region]
            for region in dict.fromkeys(self.regions.values())
        }


def import_jao(
    paths: Sequence[Path],
    presolved: bool = False,
    timezone: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> Imported:
    given = {"timezone": timezone, "date_format": date_format, "decimal": decimal}
    options, findings = {name: value for name, value in given.items() if value is not None}, Findings()
    try:
        domains = each(paths, lambda path: read_domain(path, options, findings))
        findings.raise_errors()
    except ModelError as failure:
        raise ModelError(*map(_with_flags, failure.diagnostics)) from None
    notes = [note for domain in domains for note in domain.notes] + [
        found.message for found in findings.warnings
    ]
    hubs = sorted({hub for domain in domains for hub in domain.hubs})
    rows, market = _usable(paths, domains, presolved, notes), _map(hubs)
    rows = _without_balances(rows, market, notes)
    periods = sorted({row.period for row in rows if row.period})
    if loose := [hub for hub in market.hosts if not any(hub in ends for ends in market.cables.values())]:
        notes.append(
            f"the cables of {listing(loose, 12)} leave the domain: give each hub a line, bids or a fixed demand"
        )
    if market.cables:
        notes.append(f"a domain holds no cable ratings, so only its own rows limit {listing(market.cables)}")
    names = writing.distinct(
        (row.name or "cnec") + (f" at {row.period}" if len(periods) > 1 and row.period else "")
        for row in rows
    )
    files = {
        "model.mkt": "\n".join(_statements(paths, market, periods, notes)) + "\n",
        "cnecs.csv": writing.table(
            ("cnec", *["period"] * bool(periods), "ram", "published_shadow_price", "tso"),
            (
                (name, *[row.period] * bool(periods), row.ram, row.shadow_price, row.tso)
                for name, row in zip(names, rows, strict=True)
            ),
        ),
        "ptdf.csv": writing.table(
            ("cnec", *hubs),
            (
                (name, *(row.ptdf.get(hub, 0.0) for hub in hubs))
                for name, row in zip(names, rows, strict=True)
            ),
        ),
    }
    counts = {
        "zones": len(hubs) - len(market.hosts),
        "virtual hubs": len(market.hosts),
        "rows": len(rows),
        "periods": len(periods) or 1,
    }
    return Imported(files, ", ".join(f"{what} {count:,}" for what, count in counts.items()), notes)


def _with_flags(found: Diagnostic) -> Diagnostic:
    """A message about a `read` statement, in the words of the command."""

    def flag(option: re.Match[str]) -> str:
        return f"`--{option[1].replace('_', '-')}{f' {option[2]}' if option[2] else ''}`"

    pattern = r"`(?:with \{ )?(timezone|date_format|decimal)(?: = ([^`]*?))?(?: \})?`"
    hint = re.sub(pattern, flag, found.hint or "").replace("write `--", "add `--")
    if "`with {" in hint:
        hint = (
            "correct the file, or save the table alone as CSV in UTF-8 with times such as 2025-10-01T00:00Z"
        )
    return replace(found, message=re.sub(pattern, flag, found.message), hint=hint or None)


def _usable(paths: Sequence[Path], domains: list[Domain], presolved: bool, notes: list[str]) -> list[Row]:
    if blank := sum(
        len(domain.hubs) - len(row.ptdf) for domain in domains for row in domain.rows if row.ptdf
    ):
        notes.append(
            f"took empty PTDF cells as 0, as JAO leaves a hub empty where it takes no part: {blank:,}"
        )
    rows = [row for domain in domains for row in domain.rows]
    reasons: dict[str, Callable[[Row], bool]] = {
        "with no RAM": lambda row: row.ram is None,
        "with no PTDF": lambda row: not row.ptdf,
        "that JAO marks as redundant": lambda row: presolved and row.presolved is False,
    }
    for reason, applies in reasons.items():
        if names := [f"`{row.name}`" for row in rows if applies(row)]:
            notes.append(f"left out rows {reason}: {listing(names, 3)}")
            rows = [row for row in rows if not applies(row)]
    if presolved and any(row.presolved is None for row in rows):
        notes.append("kept the rows that do not say whether they are presolved")
    if not rows:
        raise ModelError(
            error(
                "import-jao-empty",
                f"no row of {listing(paths)} is left to import",
                hint="; ".join(notes) or None,
            )
        )
    return rows


def _map(hubs: list[str]) -> _Map:
    hosts = {hub: _ALEGRO.get(hub, hub.partition("_")[0]) for hub in hubs}
    hosts = {hub: host for hub, host in hosts.items() if host != hub and (host in hubs or hub in _ALEGRO)}
    ends: dict[str, list[str]] = {}
    for hub in hosts:
        ends.setdefault("AL" if hub in _ALEGRO else hub.partition("_")[2], []).append(hub)
    cables = {
        _CABLE_NAMES[key]: (pair[0], pair[1])
        for key, pair in ends.items()
        if key in _CABLE_NAMES and len(pair) == 2
    }
    return _Map({hub: _region(hosts.get(hub, hub)) for hub in hubs}, hosts, cables)


def _region(zone: str) -> str:
    """Jutland is not synchronous with the other Nordic zones, and Switzerland is in Core's files but not its market."""
    if re.fullmatch(r"NO\d|SE\d|FI|DK2", zone):
        return "nordic"
    return {"DK1": "jutland", "CH": "switzerland"}.get(zone, "core")


def _without_balances(rows: list[Row], market: _Map, notes: list[str]) -> list[Row]:
    """A row that restates a region's or a cable's balance would take an arbitrary part of its shadow price."""
    groups = {
        frozenset(hubs) for hubs in (*market.members().values(), *market.cables.values()) if len(hubs) > 1
    }

    def restates(row: Row) -> bool:
        used = {hub: factor for hub, factor in row.ptdf.items() if factor} if row.ram == 0 else {}
        return frozenset(used) in groups and len(set(used.values())) == 1

    if names := [f"`{row.name}`" for row in rows if restates(row)]:
        notes.append(
            f"set `ram` to inf in rows that only restate a balance which the model keeps anyway: {listing(names, 4)}"
        )
    return [replace(row, ram=math.inf) if restates(row) else row for row in rows]


def _statements(paths: Sequence[Path], market: _Map, periods: list[str], notes: list[str]) -> Iterator[str]:
    about = (
        f"The flow-based domain of {listing(path.name for path in paths)}. It has no bids: add them below, or in a "
        'model that starts with `import "model.mkt";`.'
    )
    yield writing.comment("\n".join([about, *(f"Note: {note}." for note in notes)]))
    yield from ("use fbmc;", "")
    for region, hubs in market.members().items():
        for virtual in (False, True):
            if chosen := [label(hub) for hub in hubs if (hub in market.hosts) == virtual]:
                yield f"zone {', '.join(chosen)} {{ region = {region} }};" + "  # virtual hubs" * virtual
    for name, (start, end) in market.cables.items():
        yield f"line {name} {{ from = {label(start)}, to = {label(end)}, kind = dc, capacity = inf }};"
    gaps = {
        datetime.fromisoformat(b) - datetime.fromisoformat(a) for a, b in pairwise(periods) if a.endswith("Z")
    }
    if len(gaps) > 1:
        yield from ("", "# The periods have gaps between them.")
        yield f"period.duration = {writing.number(min(min(gaps).total_seconds() / 60, 60))} min;"
    yield from (
        "",
        "## The shadow price that the file gives.",
        "param cnec.published_shadow_price : EUR/MWh optional;",
    )
    yield from ('read "cnecs.csv" into cnec;', 'read "ptdf.csv" into cnec.ptdf;')
