"""Solved scenarios, and their differences from the base."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mktdsl.diagnostics import SolveError
from mktdsl.results.comparison_figures import Table
from mktdsl.results.summary import FORMAT_VERSION, Summary


@dataclass(frozen=True)
class Row:
    """One figure of one scenario. `difference` is None where the base has nothing to subtract."""

    scenario: str
    report: str
    table: Table
    labels: tuple[str, ...]
    value: float
    difference: float | None


class Comparison:
    """`names` are the scenarios in the order to show them, the base first."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.base = self.names[0]
        self.summaries: dict[str, Summary] = {}
        # For each scenario, its scalar and indexed reports.
        self.tables: dict[str, dict[str, Table]] = {}
        self.failures: list[SolveError] = []
        self._entries: dict[tuple[str, tuple[str, ...]], dict[tuple[str, ...], float]] = {}

    def add(self, summary: Summary, tables: dict[str, Table]) -> None:
        """A scenario with failed periods has no figures, as they would cover other periods than the others'."""
        values = dict(summary.values)
        if summary.objective is not None and summary.objective not in values.values():
            values = {"objective": summary.objective, **values}
        scalars = {
            name: Table((), summary.units.get(name, ""), "value", {(): value})
            for name, value in values.items()
        }
        self.summaries[summary.scenario] = summary
        self.tables[summary.scenario] = {} if summary.failed_periods else scalars | tables
        self._entries.clear()

    @property
    def status(self) -> str:
        return self.failures[0].status if self.failures else "optimal"

    def failure(self) -> SolveError:
        return SolveError(
            *(item for failure in self.failures for item in failure.diagnostics), status=self.status
        )

    def rows(self, scenario: str) -> Iterator[Row]:
        for report, table in self.tables[scenario].items():
            base = self.tables[self.base].get(report)
            figures = self._figures(report, base) if base is not None and base.shape == table.shape else {}
            for labels, value in self._figures(report, table).items():
                yield Row(scenario, report, table, labels, value, _subtract(value, figures.get(labels)))

    def _figures(self, report: str, table: Table) -> dict[tuple[str, ...], float]:
        """A report that leaves out its zeros has one for each entry that only other scenarios have."""
        if not table.omits_zeros:
            return table.figures
        if (key := (report, table.sets)) not in self._entries:
            alike = (tables[report] for name in self.names if report in (tables := self.tables.get(name, {})))
            self._entries[key] = {
                labels: 0.0 for other in alike if other.sets == table.sets for labels in other.figures
            }
        return self._entries[key] | table.figures

    def _differences(self, scenario: str) -> dict[str, Any]:
        own = self.summaries[scenario]
        values: dict[str, Any] = {}
        reports: dict[str, dict[str, Any]] = {}
        for row in self.rows(scenario):
            if row.report in own.values:
                values |= {} if row.difference is None else {row.report: _plain(row.difference)}
            elif row.table.sets or row.table.statistic != "value":
                heading = {"sets": row.table.sets, "unit": row.table.unit, "statistic": row.table.statistic}
                entry = {
                    "labels": row.labels,
                    "value": _plain(row.value),
                    "difference": _plain(row.difference),
                }
                reports.setdefault(row.report, heading | {"entries": []})["entries"].append(entry)
        objective = _subtract(own.objective, self.summaries[self.base].objective)
        return {"objective": _plain(objective), "values": values, "reports": reports}

    def to_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "base": self.base,
            "scenarios": {name: self.summaries[name].to_json() for name in self.names},
            "differences": {name: self._differences(name) for name in self.names[1:]},
            "format_version": FORMAT_VERSION,
        }

    def text(self) -> str:
        return json.dumps(self.to_json(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _subtract(value: float | None, base: float | None) -> float | None:
    if value is None or base is None:
        return None
    return 0.0 if value == base else value - base


def _plain(value: float | None) -> float | str | None:
    return value if value is None or math.isfinite(value) else str(value)
