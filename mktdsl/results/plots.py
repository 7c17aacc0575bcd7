"""A report as a plotly chart: lines over time, or bars."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from mktdsl.diagnostics import UsageError, error, import_extra, listing, suggest
from mktdsl.results.arrays import Table

_MOST_LINES = 40
_MOST_BARS = 200


def _plain(label: Any) -> str:
    """plotly reads tags in any text."""
    return escape(", ".join(map(str, label)) if isinstance(label, tuple) else str(label), quote=False)


def _chosen(tables: Mapping[str, Table], labels: Mapping[str, Any]) -> dict[str, Table]:
    """A label need not be in every scenario."""
    names = [str(index.name) for index in next(iter(tables.values())).indexes]
    rows = {scenario: np.ones(len(table.values), bool) for scenario, table in tables.items()}
    for name, given in labels.items():
        if name not in names:
            hint = suggest(name, names, f"its indices are {listing(names) or 'none'}")
            raise UsageError(error("cannot-plot", f"the report has no index `{name}`", hint=hint))
        at = names.index(name)
        wanted = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        found = {
            scenario: [_places(table.indexes[at], label) for label in wanted]
            for scenario, table in tables.items()
        }
        for label, *places in zip(wanted, *found.values(), strict=True):
            if not any(map(len, places)):
                raise UsageError(error("cannot-plot", f"the report has no {name} `{label}`"))
        for scenario, table in tables.items():
            rows[scenario] &= np.isin(table.codes[at], np.concatenate([[], *found[scenario]]))
    return {scenario: table.take(rows[scenario]) if labels else table for scenario, table in tables.items()}


def _places(index: pd.Index, label: Any) -> np.ndarray:
    """As pandas takes them, so that a date or a slice picks its periods."""
    try:
        return np.atleast_1d(pd.Series(np.arange(len(index)), index).loc[label])
    except (KeyError, TypeError):
        return np.flatnonzero(index.astype(str) == str(label))


def figure(tables: Mapping[str, Table], labels: Mapping[str, Any]) -> Any:
    """`tables` is one report, by scenario. Of very many entries the largest are drawn, and the title says so."""
    objects = import_extra("plotly.graph_objects", "report", "plotting")
    tables = _chosen(tables, labels)
    first, chart = next(iter(tables.values())), objects.Figure()
    over_time = first.time is not None and any(
        len(table.indexes[first.time]) > 1 for table in tables.values()
    )
    frames = {
        scenario: pd.DataFrame(table.wide() if over_time else _without_time(table).series())
        for scenario, table in tables.items()
    }
    sizes = pd.concat([frame.abs().mean(axis=0 if over_time else 1) for frame in frames.values()])
    entries = list(dict.fromkeys(sizes.index))
    most = max(1, (_MOST_LINES if over_time else _MOST_BARS) // len(tables))
    shown = set(list(dict.fromkeys(sizes.sort_values(ascending=False, kind="stable").index))[:most])
    for scenario, frame in frames.items():
        if over_time:
            times = (
                frame.index.tz_localize(None) if isinstance(frame.index, pd.DatetimeIndex) else frame.index
            )
            for entry in (entry for entry in frame if entry in shown):
                name = _plain(entry) + (f" ({_plain(scenario)})" if len(tables) > 1 else "")
                chart.add_scatter(
                    x=times, y=frame[entry].to_numpy(), name=name, mode="lines", line_shape="hv"
                )
        else:
            kept = frame.iloc[[entry in shown for entry in frame.index], 0]
            names = list(map(_plain, kept.index)) if first.indexes else [first.name]
            chart.add_bar(x=names, y=kept.to_numpy(), name=_plain(scenario))
    note = f": the {len(shown)} largest of {len(entries):,}" if len(shown) < len(entries) else ""
    instants = over_time and isinstance(first.indexes[first.time or 0], pd.DatetimeIndex)
    axis = (
        {"title": "UTC" if instants else first.indexes[first.time or 0].name}
        if over_time
        else {"type": "category"}
    )
    unit = _plain(first.unit or "")
    return chart.update_layout(title=first.name + note, xaxis=axis, yaxis_title=unit, template="plotly_white")


def _without_time(table: Table) -> Table:
    if table.time is None or len(table.indexes) == 1:
        return table
    others = [at for at in range(len(table.indexes)) if at != table.time]
    indexes, codes = (tuple(items[at] for at in others) for items in (table.indexes, table.codes))
    return replace(table, indexes=indexes, codes=codes, time=None)
