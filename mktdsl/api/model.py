"""load(), Model and Result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mktdsl.api.session import Session
from mktdsl.results.sinks import Memory
from mktdsl.results.summary import Summary
from mktdsl.semantics.model import BASE
from mktdsl.solver.options import Options

if TYPE_CHECKING:
    import xarray as xr


class Result:
    """A solved scenario. `result["price"]` is a report as a labelled array."""

    def __init__(self, summary: Summary, reports: Memory) -> None:
        self.status = summary.status
        self.objective = summary.objective
        self.values = summary.values
        self._reports = reports

    def __getitem__(self, name: str) -> xr.DataArray:
        from mktdsl.results.arrays import to_array

        return to_array(self._reports.headings[name], self._reports.values(name))


class Model:
    def __init__(self, path: Path) -> None:
        self._path = path
        Session.open(path).checked([BASE])

    def solve(self, scenario: str | None = None, *, only: Sequence[str] | None = None) -> Result:
        reports = Memory(only)
        return Result(
            Session.open(self._path).solve(scenario or BASE, Options(), [reports], only).summary, reports
        )


def load(path: str | Path) -> Model:
    return Model(Path(path))
