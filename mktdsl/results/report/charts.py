"""Charts, as the `data` and `layout` that plotly.js takes."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Members
from mktdsl.results.report.parts import short

Chart = dict[str, Any]
Series = Mapping[str, NDArray[Any]] | Sequence[tuple[str, NDArray[Any]]]

COLOURS = [
    "#2563a8", "#e0812b", "#2f9466", "#cc3d3d", "#8560b5", "#8a5a44", "#d667a8", "#5f6b7a",
    "#a3a322", "#1fa9bd", "#142f57", "#e6b422", "#86b6e0", "#7fc48a", "#f09a8f", "#b9a3d9",
]  # fmt: skip
FEW_PERIODS = 48
_DURATION_POINTS = 400


def plain(text: str) -> str:
    """plotly reads tags and `%{...}` in any text, and knows these entities."""
    return escape(short(text, 48), quote=False).replace("%{", "%&#123;")


def packed(values: Any, kind: str = "f4") -> dict[str, str]:
    """What is not finite is a gap."""
    array = np.asarray(values).astype(f"<{kind}")
    array[~np.isfinite(array)] = np.nan
    return {"dtype": kind, "bdata": base64.b64encode(array.tobytes()).decode()}


def _pairs(series: Series) -> list[tuple[str, NDArray[Any]]]:
    return list(series.items() if isinstance(series, Mapping) else series)


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, **more}


def over_time(series: Series, clock: Members, periods: Codes, unit: str, points: int) -> tuple[Chart, str]:
    """Of more values than `points`, neighbouring periods are drawn as their mean. The text then says so."""
    pairs, timeline = _pairs(series), clock.timeline
    assert timeline is not None
    instants = timeline.seconds is not None
    times = clock.numbers[periods] if timeline.seconds is None else timeline.seconds[periods] * 1000.0
    even = len(times) > 1 and len(np.unique(np.diff(times))) == 1
    step = math.ceil(len(periods) / max(FEW_PERIODS, points // (len(pairs) + (0 if even else 2))))
    step = next((tidy for tidy in (1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 168) if tidy >= step), step)
    starts, hours = np.arange(0, len(periods), step), timeline.hours[periods]
    data = []
    for name, values in pairs:
        weights = np.where(np.isnan(values), 0, hours)
        means = np.add.reduceat(np.where(weights, values, 0) * weights, starts) / np.add.reduceat(
            weights, starts
        )
        mode = "lines+markers" if len(starts) <= FEW_PERIODS or np.isnan(means).mean() > 0.5 else "lines"
        line = {"width": 1 if len(starts) > 1000 else 1.6, "shape": "hv" if instants else "hvh"}
        data.append(
            {"name": plain(name), "y": packed(means), "mode": mode, "line": line, "marker": {"size": 4}}
        )
    across = axis("UTC", type="date") if instants else axis(clock.name, tickformat="d")
    across |= {"dtick": 1} if not instants and times[-1] - times[0] < 12 else {}
    # The page's script gives every trace these times, so they are stored once.
    shared = [times[0], (times[1] - times[0]) * step, len(starts)] if even else packed(times[starts], "f8")
    chart = {"data": data, "layout": {"xaxis": across, "yaxis": axis(unit)}, "times": shared}
    if instants:
        chart["end"] = times[-1] + hours[-1] * 3.6e6
    return chart, f"Each point is the mean of {step} periods." if step > 1 else ""


def durations(series: Series, hours: NDArray[Any] | Sequence[NDArray[Any]], unit: str) -> Chart:
    """Each series from its highest value to its lowest, against the share of the time."""
    data = []
    for at, (name, values) in enumerate(_pairs(series)):
        order = np.argsort(-values, kind="stable")[: int((~np.isnan(values)).sum())]
        if len(order):
            ends = np.cumsum((hours if isinstance(hours, np.ndarray) else hours[at])[order])
            shares = np.append(0, 100 * ends / ends[-1])
            # Both ends are drawn closely, as the rare values are there.
            places = (1 - np.cos(np.linspace(0, np.pi, _DURATION_POINTS))) / 2 * len(order)
            few = len(order) <= _DURATION_POINTS
            kept = np.arange(len(shares)) if few else np.unique(places.round().astype(int))
            levels = np.append(values[order], values[order[-1]])
            line = {"width": 1.6, "shape": "hv" if few else "linear", "color": COLOURS[at % len(COLOURS)]}
            trace = {"x": packed(shares[kept]), "y": packed(levels[kept]), "mode": "lines", "line": line}
            data.append({"name": plain(name), **trace})
    across = axis("share of the time [%]", range=[0, 100], hoverformat=".1f")
    return {"data": data, "layout": {"xaxis": across, "yaxis": axis(unit)}}


def bars(labels: Sequence[str], series: Series, unit: str, stacked: bool = False) -> Chart:
    """Bars stand at numbered places, so that labels that read alike stay apart."""
    names, pairs = list(map(plain, labels)), _pairs(series)
    data = [
        {"type": "bar", "name": plain(name), "x": list(range(len(names))), "y": packed(values, "f8")}
        for name, values in pairs
    ]
    ticks = {"tickvals": list(range(len(names))), "ticktext": names, "showgrid": False, "zeroline": False}
    ticks |= (
        {"tickangle": -45, "ticklabeloverflow": "allow"}
        if len(names) * max(map(len, names), default=0) > 75
        else {}
    )
    ticks |= {"range": [-1.2, len(names) + 0.2]} if len(names) < 3 else {}
    layout = {"xaxis": ticks, "yaxis": axis(unit), "barmode": "relative" if stacked else "group"}
    return {"data": data, "layout": layout | {"showlegend": len(pairs) > 1, "hovermode": "x unified"}}
