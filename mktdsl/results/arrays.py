"""Reports as xarray and pandas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes, group
from mktdsl.data.labelled import Heading, Values
from mktdsl.results.schema import in_own_unit, labels_of, time_position, unit_of

_MOST_EMPTY_CELLS = 20_000_000


def fits_grid(shape: Sequence[int], count: int) -> bool:
    """Whether `count` entries fill enough of a grid to be held as one."""
    return math.prod(shape) - count <= max(_MOST_EMPTY_CELLS, count)


def label_index(labels: NDArray, name: str) -> pd.Index:
    return pd.Index(labels, dtype=labels.dtype, name=name)


def failed_codes(heading: Heading, failed: Sequence[str]) -> dict[int, Codes]:
    """The periods that have no answer, as codes of the report's time index."""
    at = time_position(heading)
    members = None if at is None else heading.axes[at].members
    if at is None or members is None or not failed:
        return {}
    return {at: np.array([members.codes[label] for label in failed if label in members.codes], np.intp)}


@dataclass(frozen=True, eq=False)
class Table:
    """A report in its own unit, whether just solved or read back: a row per entry, with a code into each index."""

    name: str
    unit: str | None
    doc: str
    indexes: tuple[pd.Index, ...]
    codes: tuple[Codes, ...]
    values: NDArray[np.float64]
    # Which index is the period.
    time: int | None = None

    @staticmethod
    def of(heading: Heading, values: Values, failed: Sequence[str] = ()) -> Table:
        """The `failed` periods stay in the index, where they show as NaN."""
        indexes, codes, absent = [], [], failed_codes(heading, failed)
        for at, (axis, column) in enumerate(zip(heading.axes, values.columns, strict=True)):
            used = np.unique(np.append(pd.unique(column), absent.get(at, column[:0])))
            indexes.append(label_index(labels_of(axis, used), axis.name))
            codes.append(np.searchsorted(used, column))
        numbers, time = in_own_unit(heading, values), time_position(heading)
        return Table(heading.name, unit_of(heading), heading.doc, tuple(indexes), tuple(codes), numbers, time)

    @property
    def attributes(self) -> dict[str, str]:
        return {name: text for name, text in (("units", self.unit), ("description", self.doc)) if text}

    def series(self, zoned: bool = True) -> pd.Series:
        """A row for each entry that exists, in the order of the sets. With `zoned`, instants say that they are UTC."""
        order = np.lexsort(self.codes[::-1]) if self.codes else np.arange(len(self.values))
        levels = [
            index.tz_localize("UTC") if zoned and isinstance(index, pd.DatetimeIndex) else index
            for index in self.indexes
        ]
        codes = [column[order] for column in self.codes]
        index = None
        if levels:
            names = [level.name for level in levels]
            index = pd.MultiIndex(levels, codes, names=names) if len(levels) > 1 else levels[0][codes[0]]
        series = pd.Series(self.values[order], index=index, name=self.name)
        series.attrs.update(self.attributes)
        return series

    def long(self) -> pd.DataFrame:
        """A column per index, then `value`."""
        frame = self.series().rename("value").to_frame().reset_index(drop=not self.indexes)
        frame.attrs.update(self.attributes)
        return frame

    def wide(self) -> pd.DataFrame | pd.Series:
        """Periods down and the other indices across; a series where the report does not have both."""
        if self.time is None:
            return self.series()
        times = self.indexes[self.time]
        times = times.tz_localize("UTC") if isinstance(times, pd.DatetimeIndex) else times
        others = [at for at in range(len(self.indexes)) if at != self.time]
        if not others:
            return self.series().reindex(times)
        firsts, entries = group([self.codes[at] for at in others], len(self.values))
        if not fits_grid((len(times), len(firsts)), len(self.values)):
            return self.series()
        grid = np.full((len(times), len(firsts)), np.nan)
        grid[self.codes[self.time], entries] = self.values
        levels = [self.indexes[at][self.codes[at][firsts]] for at in others]
        frame = pd.DataFrame(grid, times, pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0])
        frame.attrs.update(self.attributes)
        return frame

    def take(self, rows: NDArray[np.bool_]) -> Table:
        """Some of the entries, with only their labels."""
        used = [np.unique(column[rows], return_inverse=True) for column in self.codes]
        indexes = tuple(index[codes] for index, (codes, _) in zip(self.indexes, used, strict=True))
        return replace(self, indexes=indexes, codes=tuple(at for _, at in used), values=self.values[rows])

    def array(self) -> xr.DataArray:
        """A dimension per index, with NaN where there is no entry; or, if that is mostly empty, a list of entries."""
        shape = [len(index) for index in self.indexes]
        if not fits_grid(shape, len(self.values)):
            entry = f"{self.name}_entry"
            labels = {
                index.name: (entry, index.to_numpy()[codes])
                for index, codes in zip(self.indexes, self.codes, strict=True)
            }
            return xr.DataArray(self.values.copy(), labels, [entry], self.name, self.attributes)
        grid = np.full(shape, np.nan)
        if len(self.values):
            grid[self.codes] = self.values if shape else self.values[0]
        return xr.DataArray(grid, list(self.indexes), name=self.name, attrs=self.attributes)


def to_series(heading: Heading, values: Values) -> pd.Series:
    return Table.of(heading, values).series(zoned=False)


def to_array(heading: Heading, values: Values) -> xr.DataArray:
    return Table.of(heading, values).array()
