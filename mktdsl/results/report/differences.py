"""The sections that set a comparison's scenarios side by side."""

from __future__ import annotations

import numpy as np

from mktdsl.results.comparison import Comparison, Row
from mktdsl.results.report import charts
from mktdsl.results.report.parts import (
    MOST_ROWS,
    Card,
    Grid,
    Section,
    figure,
    of_many,
    sentences,
    short,
    signed,
    titled,
)

MOST_SIDE_BY_SIDE = 12
_MOST_BARS = 40
_MOST_REPORTS = 60
# A difference this small beside its figure is the solver's rounding.
_NOISE = 1e-11
_FEATURED = {
    "price": "Mean price",
    "flow": "Mean flow",
    "loss": "Modelled loss",
    "physical_loss": "Physical loss",
}

# For each entry's labels, each scenario's row.
_Entries = dict[tuple[str, ...], dict[str, Row]]


def _change(row: Row | None) -> float:
    if row is None or row.difference is None:
        return np.nan
    return 0.0 if abs(row.difference) < max(_NOISE * abs(row.value), 1e-9) else row.difference


def _cell(row: Row | None, base: str) -> str:
    if row is None:
        return ""
    if row.scenario == base or row.difference is None:
        return ("" if row.scenario == base else "= ") + figure(row.value)
    return signed(_change(row))


def _title(row: Row) -> str:
    unit = "" if row.table.unit == "1" else row.table.unit
    return titled(row.report, unit) + ("" if row.table.statistic == "value" else f", {row.table.statistic}")


def sections(comparison: Comparison, curves: Card | None) -> list[Section]:
    names, base = comparison.names[:MOST_SIDE_BY_SIDE], comparison.base
    totals: dict[str, dict[str, Row]] = {}
    reports: dict[str, _Entries] = {}
    for name in comparison.names:
        for row in comparison.rows(name):
            if not row.labels:
                totals.setdefault(_title(row), {})[name] = row
            elif name in names:
                reports.setdefault(_title(row), {}).setdefault(row.labels, {})[name] = row
    changed = {title: entries for title, entries in reports.items() if _differs(entries, base)}
    by_name = {_first(entries).report: entries for entries in changed.values()}
    cards = [_totals(comparison, totals), _account(comparison), _welfare_by_zone(reports, names), curves]
    cards += [
        _bars(f"{title}, difference", by_name[name], names)
        for name, title in _FEATURED.items()
        if name in by_name
    ]
    found = [Section(f"Differences from {short(base)}", list(filter(None, cards)))]
    found[0].note = f"Charts and tables by member show the first {len(names)} scenarios." * (
        len(names) < len(comparison.names)
    )
    for title, entries in list(changed.items())[:_MOST_REPORTS]:
        cards = [_bars("", entries, names), _table(entries, names)]
        found.append(Section(title, list(filter(None, cards)), folded=len(changed) > 4, own=True))
    return found


def _first(entries: _Entries) -> Row:
    return next(iter(next(iter(entries.values())).values()))


def _differs(entries: _Entries, base: str) -> bool:
    rows = (row for cells in entries.values() for name, row in cells.items() if name != base)
    return any(row.value if row.difference is None else _change(row) for row in rows)


def _totals(comparison: Comparison, totals: dict[str, dict[str, Row]]) -> Card:
    """Scenarios go across while they are few."""
    names, summaries = comparison.names, comparison.summaries
    rows = [
        [title, *(_cell(cells.get(name), comparison.base) for name in names)]
        for title, cells in totals.items()
    ]
    if any(summary.status != "optimal" for summary in summaries.values()):
        rows.insert(0, ["status", *(summaries[name].status.replace("_", " ") for name in names)])
    if len({summary.periods for summary in summaries.values() if summary.periods}) > 1:
        rows.insert(0, ["periods", *(f"{summaries[name].periods or 0:,}" for name in names)])
    table = [["", *map(short, names)], *rows[:_MOST_REPORTS]]
    header, *rows = table if len(names) <= 7 else map(list, zip(*table[:13], strict=True))
    note = f"{short(comparison.base)} as it is, and each other scenario less {short(comparison.base)}."
    own = "= marks a scenario's own value, where the base has none." * any(
        cell[:2] == "= " for row in rows for cell in row
    )
    return Card("Totals", sentences(note, own), table=Grid(header, rows), wide=True)


def _account(comparison: Comparison) -> Card | None:
    """What each scenario does to producers, consumers and the lines' owners."""
    words = {
        "producer_surplus": "producers",
        "consumer_surplus": "consumers",
        "congestion_rent": "congestion rent",
    }
    names, units = comparison.names[1 : _MOST_BARS + 1], set()
    sums = {word: np.full(len(names), np.nan) for word in words.values()}
    for at, name in enumerate(names):
        for row in (row for row in comparison.rows(name) if row.report in words):
            sums[words[row.report]][at] = np.nansum([sums[words[row.report]][at], _change(row)])
            units.add(row.table.unit)
    if len(units) != 1 or any(np.isnan(cells).all() for cells in sums.values()):
        return None
    chart = charts.bars(names, sums, units.pop(), stacked=True)
    marker = {"color": "#16202c", "size": 10, "symbol": "diamond", "line": {"color": "white", "width": 1}}
    whole = charts.packed(np.sum(list(sums.values()), axis=0), "f8")
    chart["data"].append(
        {"name": "sum", "x": list(range(len(names))), "y": whole, "mode": "markers", "marker": marker}
    )
    return Card("Who gains", "The change in surplus and in rent.", chart)


def _welfare_by_zone(reports: dict[str, _Entries], names: list[str]) -> Card | None:
    parts = [
        item for item in reports.values() if _first(item).report in ("producer_surplus", "consumer_surplus")
    ]
    if len(parts) != 2 or _first(parts[0]).table.shape != _first(parts[1]).table.shape:
        return None
    changes = {
        key: [sum(_change(part.get(key, {}).get(name)) for part in parts) for name in names[1:]]
        for key in parts[0]
    }
    card = _changes_card("Surplus by zone, difference", changes, names, _first(parts[0]))
    if card is not None:
        card.note = sentences("Producers and consumers together.", card.note)
    return card


def _largest(changes: dict[tuple[str, ...], list[float]], most: int) -> list[tuple[str, ...]]:
    chosen = set(sorted(changes, key=lambda key: -np.nan_to_num(np.abs(changes[key])).max(initial=0))[:most])
    return [key for key in changes if key in chosen]


def _changes(entries: _Entries, names: list[str]) -> dict[tuple[str, ...], list[float]]:
    return {key: [_change(cells.get(name)) for name in names[1:]] for key, cells in entries.items()}


def _bars(title: str, entries: _Entries, names: list[str]) -> Card | None:
    return _changes_card(title, _changes(entries, names), names, _first(entries))


def _changes_card(
    title: str, changes: dict[tuple[str, ...], list[float]], names: list[str], first: Row
) -> Card | None:
    keys = _largest(changes, _MOST_BARS)
    columns = np.array([changes[key] for key in keys]).T
    if np.isnan(columns).all():
        return None
    unit = "" if first.table.unit == "1" else first.table.unit
    chart = charts.bars([", ".join(key) for key in keys], list(zip(names[1:], columns, strict=True)), unit)
    # A scenario has one colour on the whole page, and the base has the first.
    chart["layout"] |= {"colorway": charts.COLOURS[1:], "showlegend": True}
    return Card(title, of_many(keys, len(changes)), chart)


def _table(entries: _Entries, names: list[str]) -> Card:
    keys = _largest(_changes(entries, names), MOST_ROWS)
    rows = [
        [short(", ".join(key)), *(_cell(entries[key].get(name), names[0]) for name in names)] for key in keys
    ]
    header = [", ".join(_first(entries).table.sets), *map(short, names)]
    return Card("", of_many(keys, len(entries), "largest differences"), table=Grid(header, rows))
