"""Results as a prompt and a notebook show them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from mktdsl.diagnostics import listing
from mktdsl.results.arrays import Table
from mktdsl.results.terminal import number, table

# A header, rows, and how many of the columns are labels.
_Block = tuple[list[str], list[list[str]], int]
_MOST_SCENARIOS = 60


def _title(summary: Mapping[str, Any]) -> str:
    title = f"{summary['scenario']}: {summary['status']}"
    title += f", {summary['periods']:,} periods" if (summary.get("periods") or 0) > 1 else ""
    failed = summary.get("failed_periods")
    return title + (f", {len(failed):,} of them with no answer" if failed else "")


def _result_blocks(summary: Mapping[str, Any], tables: Mapping[str, Table]) -> list[_Block]:
    values = dict(summary["values"])
    if summary["objective"] is not None and summary["objective"] not in values.values():
        values = {"objective": summary["objective"], **values}
    scalars = [[name, summary["units"].get(name, ""), number(float(value))] for name, value in values.items()]
    indexed = []
    for name, item in tables.items():
        if item.indexes:
            over = ", ".join(f"{index.name} ({len(index):,})" for index in item.indexes)
            with np.errstate(invalid="ignore"):
                figures = [
                    number(float(work(item.values))) if len(item.values) else ""
                    for work in (np.min, np.mean, np.max)
                ]
            indexed.append([name, item.unit or "", over, *figures])
    blocks = [
        (["total", "unit", "value"], scalars, 2),
        (["report", "unit", "over", "min", "mean", "max"], indexed, 3),
    ]
    return [block for block in blocks if block[1]]


def _comparison_blocks(summary: Mapping[str, Any], values: pd.DataFrame) -> list[_Block]:
    if "objective" in values and any(
        values["objective"].equals(values[name]) for name in values if name != "objective"
    ):
        values = values.drop(columns="objective")
    units = values.attrs.get("units", {})
    header = [
        "scenario",
        "status",
        *(name + (f" [{units[name]}]" if name in units else "") for name in values),
    ]
    rows = []
    for scenario, row in values.head(_MOST_SCENARIOS).iterrows():
        own = scenario == summary["base"]
        figures = row if own else row - values.loc[summary["base"]]
        cells = ["" if np.isnan(figure) else number(figure) for figure in figures]
        cells = [cell if own or cell in ("", "0") or cell[0] == "-" else f"+{cell}" for cell in cells]
        rows.append([scenario, summary["scenarios"][scenario]["status"], *cells])
    if len(values) > _MOST_SCENARIOS:
        rows.append([f"and {len(values) - _MOST_SCENARIOS:,} more", *[""] * (len(header) - 1)])
    return [(header, rows, 2)]


def _text(title: str, blocks: Sequence[_Block], note: str = "") -> str:
    parts = [title, *("\n".join(table(*block)) for block in blocks), note]
    return "\n\n".join(filter(None, parts))


def _html(title: str, blocks: Sequence[_Block], note: str = "") -> str:
    def row(cells: Sequence[str], tag: str, labels: int) -> str:
        sides = ["left" if at < labels else "right" for at in range(len(cells))]
        pairs = zip(sides, map(escape, cells), strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs)
            + "</tr>"
        )

    tables = [
        f"<table><thead>{row(header, 'th', labels)}</thead>"
        f"<tbody>{''.join(row(cells, 'td', labels) for cells in rows)}</tbody></table>"
        for header, rows, labels in blocks
    ]
    # Notebooks would otherwise read the text between two `$` as mathematics.
    start = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<p><b>{escape(title)}</b></p>{''.join(tables)}{f'<p>{escape(note)}</p>' if note else ''}</div>"


def result_text(summary: Mapping[str, Any], tables: Mapping[str, Table]) -> str:
    return _text(f"<mktdsl.Result {_title(summary)}>", _result_blocks(summary, tables))


def result_html(summary: Mapping[str, Any], tables: Mapping[str, Table]) -> str:
    return _html(_title(summary), _result_blocks(summary, tables))


def comparison_text(summary: Mapping[str, Any], values: pd.DataFrame, reports: Sequence[str]) -> str:
    title = f"<mktdsl.Comparison: differences from {summary['base']}>"
    return _text(title, _comparison_blocks(summary, values), f"reports: {listing(reports, 40)}")


def comparison_html(summary: Mapping[str, Any], values: pd.DataFrame, reports: Sequence[str]) -> str:
    title = f"Differences from {summary['base']}"
    return _html(title, _comparison_blocks(summary, values), f"Reports: {listing(reports, 40)}")
