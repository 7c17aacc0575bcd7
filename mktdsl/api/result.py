"""Result: a scenario's reports, just solved or read back."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
import xarray as xr

from mktdsl.api.call import listed
from mktdsl.api.notices import UnknownAttribute, UnknownKey, not_in_results
from mktdsl.diagnostics import Diagnostic
from mktdsl.results import display
from mktdsl.results.arrays import Table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result:
    """A solved scenario. `result["price"]`, or `result.price`, is a report as a labelled xarray.DataArray."""

    #: `optimal`; or, after `keep_going`, why some periods have no proven answer.
    status: str
    scenario: str
    #: None for a model without one, and where some periods have no answer.
    objective: float | None
    #: The scalar reports.
    values: dict[str, float]
    #: The unit of each report that has one.
    units: dict[str, str]
    failed_periods: list[str]
    warnings: list[Diagnostic]
    #: What `--json` prints.
    summary: dict[str, Any]

    def __init__(
        self, summary: Mapping[str, Any], tables: Mapping[str, Table], warnings: Sequence[Diagnostic] = ()
    ) -> None:
        self.summary = copy.deepcopy(dict(summary))
        self.status = summary["status"]
        self.scenario = summary["scenario"]
        self.objective = None if summary["objective"] is None else float(summary["objective"])
        self.values = {name: float(value) for name, value in summary["values"].items()}
        self.units = dict(summary["units"])
        self.failed_periods = list(summary.get("failed_periods", ()))
        self.warnings = list(warnings)
        self._tables = dict(tables) | {
            name: Table(name, self.units.get(name), "", (), (), np.array([value]))
            for name, value in self.values.items()
        }

    def _table(self, name: str) -> Table:
        if not isinstance(name, str) or name not in self._tables:
            raise UnknownKey(not_in_results(name, self._tables, list(self.units)))
        return self._tables[name]

    def __getitem__(self, name: str) -> xr.DataArray:
        return self._table(name).array()

    def __getattr__(self, name: str) -> xr.DataArray:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._tables:
            raise UnknownAttribute(not_in_results(name, self._tables, self.units))
        return self[name]

    def keys(self) -> list[str]:
        """The names of the reports."""
        return list(self._tables)

    def items(self) -> Iterator[tuple[str, xr.DataArray]]:
        """Each report with its name."""
        return ((name, self[name]) for name in self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._tables]

    def _ipython_key_completions_(self) -> list[str]:
        return self.keys()

    def to_xarray(self, reports: str | Sequence[str] | None = None) -> xr.Dataset:
        """All reports, or those named, as one dataset. Instants are in UTC."""
        notes = {"status": self.status, "scenario": self.scenario, "objective": self.objective}
        arrays = [self[name] for name in (self if reports is None else listed(reports) or ())]
        return dataset(arrays, {key: value for key, value in notes.items() if value is not None})

    @overload
    def to_pandas(self, report: str, *, long: bool = False) -> pd.DataFrame | pd.Series: ...

    @overload
    def to_pandas(self, *, long: bool = False) -> dict[str, pd.DataFrame | pd.Series]: ...

    def to_pandas(self, report: str | None = None, *, long: bool = False) -> Any:
        """A report with periods down and members across, or as a Series if it does not have both.

        With `long` it has the columns of its CSV file. With no name, this gives a dict of the indexed reports.
        """
        if report is None:
            return {name: self.to_pandas(name, long=long) for name in self if name not in self.values}
        return self._table(report).long() if long else self._table(report).wide()

    def plot(self, report: str | None = None, **labels: Any) -> Figure:
        """A plotly chart of a report, by default `price`. Keywords pick members, as in `zone=["NO1", "DK1"]`."""
        from mktdsl.results import plots

        table = self._table(report or ("price" if "price" in self else next(iter(self), "")))
        return plots.figure({self.scenario: table}, labels)

    def __repr__(self) -> str:
        return display.result_text(self.summary, self._tables)

    def _repr_html_(self) -> str:
        return display.result_html(self.summary, self._tables)


def dataset(arrays: Sequence[xr.DataArray], notes: dict[str, Any]) -> xr.Dataset:
    """A report that is a list of entries keeps its labels apart from the others' dimensions."""
    found = {}
    for array in arrays:
        own = {name: f"{array.name}_{name}" for name in array.coords if name not in array.dims}
        found[array.name] = array.rename(own) if own else array
    return xr.Dataset(dict(zip(found, aligned(list(found.values())), strict=True)), attrs=notes)


def aligned(arrays: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Over every label that any of them has. Members keep their order, where xarray would sort them."""
    found: dict[Any, list[pd.Index]] = {}
    for array in arrays:
        for name, index in array.indexes.items():
            found.setdefault(name, []).append(index)
    whole = {}
    for name, indexes in found.items():
        longest, *others = sorted(indexes, key=len, reverse=True)
        if not all(longest.equals(index) for index in others):
            joined = longest.append([index for index in others if len(index)]).unique()
            whole[name] = (
                joined if joined.dtype == object or joined.dtype.kind == "O" else joined.sort_values()
            )
    return [array.reindex({name: whole[name] for name in array.indexes if name in whole}) for array in arrays]
