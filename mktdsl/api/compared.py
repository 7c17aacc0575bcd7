"""Comparison: several scenarios' results, and how they differ from the base."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from mktdsl.api.call import bad_argument, listed
from mktdsl.api.notices import UnknownAttribute, UnknownKey, not_in_results
from mktdsl.api.result import Result, aligned, dataset
from mktdsl.diagnostics import Diagnostic, listing
from mktdsl.results import display
from mktdsl.results.arrays import label_index
from mktdsl.results.formats import Plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Comparison:
    """`comparison["tight"]` is a scenario's Result; `comparison["price"]` is a report in every scenario."""

    #: `optimal`; or, after `keep_going`, why a scenario has no proven answer.
    status: str
    #: The name of the scenario that is subtracted.
    base: str
    #: Their names, the base first.
    scenarios: list[str]
    warnings: list[Diagnostic]
    #: What `--json` prints.
    summary: dict[str, Any]

    def __init__(
        self,
        summary: Mapping[str, Any],
        results: Mapping[str, Result],
        tables: Mapping[str, Plain],
        warnings: Sequence[Diagnostic] = (),
    ) -> None:
        self.summary = copy.deepcopy(dict(summary))
        self.status = summary["status"]
        self.base = summary["base"]
        self.scenarios = list(results)
        self.warnings = list(warnings)
        self._results = dict(results)
        self._tables = dict(tables)
        self._reports = list(dict.fromkeys(name for result in results.values() for name in result))

    def _having(self, report: str) -> dict[str, Result]:
        found = {name: result for name, result in self._results.items() if report in result}
        if not found:
            raise UnknownKey(not_in_results(report, [*self._results, *self._reports]))
        shapes = {(result.units.get(report), *result[report].dims) for result in found.values()}
        if len(shapes) > 1:
            hint = f'take it from each scenario, as in comparison["{self.base}"]["{report}"]'
            raise bad_argument(f"`{report}` has different units or indices in {listing(found)}", hint)
        return found

    def _stacked(self, report: str) -> xr.DataArray:
        found = self._having(report)
        arrays = [result[report] for result in found.values()]
        # Lists of entries are matched by their labels.
        arrays = [
            array.set_xindex(list(array.coords)) if array.coords and not array.indexes else array
            for array in arrays
        ]
        arrays = arrays if any(name not in arrays[0].dims for name in arrays[0].coords) else aligned(arrays)
        names = label_index(pd.array(list(found), object).to_numpy(), "scenario")
        return xr.concat(arrays, names, join="outer").reindex(scenario=self.scenarios)

    def __getitem__(self, name: str) -> Any:
        """A scenario's Result or, if no scenario has the name, a report with the dimension `scenario`."""
        return self._results[name] if name in self._results else self._stacked(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._results and name not in self._reports:
            raise UnknownAttribute(not_in_results(name, [*self._results, *self._reports]))
        return self[name]

    def keys(self) -> list[str]:
        """The names of the scenarios."""
        return list(self._results)

    def items(self) -> Iterator[tuple[str, Result]]:
        """Each scenario's Result with its name."""
        return iter(self._results.items())

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, name: object) -> bool:
        return name in self._results

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *filter(str.isidentifier, [*self._results, *self._reports])]

    def _ipython_key_completions_(self) -> list[str]:
        return [*self._results, *self._reports]

    @property
    def values(self) -> pd.DataFrame:
        """The objective and the scalar reports, a row per scenario. `attrs["units"]` has their units."""
        rows = [
            result.values | ({} if result.objective is None else {"objective": result.objective})
            for result in self._results.values()
        ]
        frame = pd.DataFrame(rows, pd.Index(self.scenarios, name="scenario"), dtype=float)
        units = {name: unit for result in self._results.values() for name, unit in result.units.items()}
        frame.attrs["units"] = {name: units[name] for name in frame if name in units}
        return frame

    @property
    def differences(self) -> pd.DataFrame:
        """`values`, less the base's."""
        values = self.values
        frame = values - values.loc[self.base]
        frame.attrs = values.attrs
        return frame

    def difference(self, report: str) -> xr.DataArray:
        """A report less the base's, entry by entry and period by period. NaN where either has no value."""
        array = self._stacked(report)
        return array.copy(data=array.values - array.values[0])

    def to_xarray(self, reports: str | Sequence[str] | None = None) -> xr.Dataset:
        """All reports, or those named, as one dataset with the dimension `scenario`."""
        names = self._reports if reports is None else listed(reports) or []
        return dataset([self._stacked(name) for name in names], {"base": self.base})

    def to_pandas(self, report: str | None = None) -> pd.DataFrame:
        """A table that `--out` writes: each entry's total or mean over time, and its difference from the base.

        With no name, it is that of the reports that have no index but the period.
        """
        if (stem := f"differences_{report}") in self._tables:
            return pd.DataFrame(self._tables[stem])
        frame = pd.DataFrame(self._tables["differences"])
        if report is not None and report not in self._reports and report not in set(frame["report"]):
            raise UnknownKey(not_in_results(report, self._reports))
        return frame if report is None else frame[frame["report"] == report].reset_index(drop=True)

    def plot(self, report: str | None = None, **labels: Any) -> Figure:
        """A plotly chart of a report in each scenario, by default `price`. Keywords pick members."""
        from mktdsl.results import plots

        name = report or ("price" if "price" in self._reports else next(iter(self._reports), ""))
        return plots.figure({key: result._table(name) for key, result in self._having(name).items()}, labels)

    def __repr__(self) -> str:
        return display.comparison_text(self.summary, self.values, self._reports)

    def _repr_html_(self) -> str:
        return display.comparison_html(self.summary, self.values, self._reports)
