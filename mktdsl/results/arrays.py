"""Reports as xarray and pandas."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import xarray as xr

from mktdsl.data.coordinates import coordinate
from mktdsl.data.labelled import Heading, Values

_MOST_EMPTY_CELLS = 20_000_000


def _attributes(heading: Heading) -> dict[str, str]:
    found = {"units": str(heading.unit) if heading.unit else "", "description": heading.doc}
    return {name: text for name, text in found.items() if text}


def to_series(heading: Heading, values: Values) -> pd.Series:
    """A row for each entry that exists."""
    levels = [
        coordinate(axis, codes, naive=True) for axis, codes in zip(heading.axes, values.columns, strict=True)
    ]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0] if levels else None
    series = pd.Series(values.values / heading.scale, index=index, name=heading.name)
    series.attrs.update(_attributes(heading))
    return series


def to_array(heading: Heading, values: Values) -> xr.DataArray:
    """A dimension per index, with NaN where there is no entry; or, if that would be mostly empty, a list of entries."""
    used = [np.unique(column, return_inverse=True) for column in values.columns]
    shape = [len(codes) for codes, _ in used]
    if math.prod(shape) - len(values.values) > _MOST_EMPTY_CELLS:
        entry = f"{heading.name}_entry"
        labels = {
            axis.name: (entry, coordinate(axis, codes, naive=True))
            for axis, codes in zip(heading.axes, values.columns, strict=True)
        }
        return xr.DataArray(
            values.values / heading.scale, labels, [entry], heading.name, _attributes(heading)
        )
    grid = np.full(shape, np.nan)
    if len(values.values):
        grid[tuple(at for _, at in used)] = (
            values.values / heading.scale if shape else values.values[0] / heading.scale
        )
    coords = [
        coordinate(axis, codes, naive=True) for axis, (codes, _) in zip(heading.axes, used, strict=True)
    ]
    return xr.DataArray(grid, coords, name=heading.name, attrs=_attributes(heading))
