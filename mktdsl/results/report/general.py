"""A card for any report, whatever it is about."""

from __future__ import annotations

import numpy as np

from mktdsl.results.report import charts
from mktdsl.results.report.parts import MOST_ROWS, Card, Grid, figure, of_many, sentences, short, titled
from mktdsl.results.report.scene import Scene
from mktdsl.results.report.spool import NOTHING, Report

MOST_LINES = 16
MOST_BARS = 60


def is_zero(report: Report) -> bool:
    """Beside its unit's own size: a report in TWh may well be this small."""
    return bool((report.profile.size * report.heading.scale <= NOTHING / 1000).all())


def chart_card(scene: Scene, report: Report, points: int, title: str) -> Card:
    periods = scene.periods(report.clock)
    if report.clock is None or len(periods) == 1:
        entries = report.largest(MOST_BARS)
        labels = [report.label(entry) for entry in entries]
        chart = charts.bars(labels, {report.name: report.profile.total[entries]}, report.unit)
        chart["layout"]["xaxis"] |= charts.axis(
            ", ".join(report.heading.axes[at].name for at in report.others)
        )
        return Card(title, of_many(entries, len(report)), chart)
    entries = report.largest(MOST_LINES)
    series = list(zip(map(report.label, entries), report.grid(entries, periods), strict=True))
    chart, remark = charts.over_time(series, report.clock, periods, report.unit, points)
    return Card(title, sentences(of_many(entries, len(report)), remark), chart)


def table_card(scene: Scene, report: Report, title: str) -> Card:
    profile, entries = report.profile, report.largest(MOST_ROWS)
    columns = {"value": profile.total}
    if report.clock is not None and len(scene.periods(report.clock)) > 1:
        columns = {
            "total" if report.is_amount else "mean": report.figures,
            "min": profile.least,
            "max": profile.most,
        }
    names = ", ".join(report.heading.axes[at].name for at in report.others)
    rows = [
        [short(report.label(entry)), *(figure(cells[entry]) for cells in columns.values())]
        for entry in entries
    ]
    header = [names, *(titled(name, report.unit) for name in columns)]
    return Card(title, of_many(entries, len(report)), table=Grid(header, rows))


def duration_card(scene: Scene, report: Report, title: str) -> Card:
    assert report.clock is not None and report.clock.timeline is not None
    periods, entries = scene.periods(report.clock), report.largest(MOST_LINES)
    series = list(zip(map(report.label, entries), report.grid(entries, periods), strict=True))
    chart = charts.durations(series, np.asarray(report.clock.timeline.hours[periods]), report.unit)
    return Card(title, of_many(entries, len(report)), chart)
