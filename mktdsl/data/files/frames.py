"""Typed tables: pandas and xarray objects, Parquet and NetCDF."""

from __future__ import annotations

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mktdsl.data.files import limits
from mktdsl.data.files.columns import CodedColumn, Column, ListColumn, NumberColumn, SeriesColumn, text_of
from mktdsl.data.files.table import Table, stored_table
from mktdsl.data.files.unpacking import choose_part, library_reading
from mktdsl.data.files.workbook import stored_cell
from mktdsl.diagnostics import ModelError, Span, error, import_extra

_PANDAS_INDEX = "__index_level_"


def python_table(data: Any, name: str, span: Span | None, form: str = "frame") -> Table:
    import pandas

    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "columns"):
        return _polars_table(data, name, form)
    if library == "xarray" and hasattr(data, "coords"):
        return _array_table(data, name, span, form)
    if isinstance(data, pandas.Series):
        # A series is named after whatever it was computed from, which says nothing about its role here.
        data = data.to_frame("value" if data.name is None else data.name)
    if not isinstance(data, pandas.DataFrame):
        message = f"the data given for `{name}` is a {type(data).__name__}, not a table"
        hint = "give a pandas DataFrame or Series, or an xarray DataArray or Dataset"
        raise ModelError(error("not-a-frame", message, span, hint))
    if data.columns.nlevels > 1 and all(data.columns.names):
        data = data.stack(list(range(data.columns.nlevels)), future_stack=True).to_frame("value")
    index = data.index
    # Unnamed whole numbers are what is left of row numbers after sorting or filtering.
    counted = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    counted = counted and ((isinstance(index, pandas.RangeIndex) and index.start == 0) or data.shape[1] > 1)
    levels = [] if counted and not _numbers_periods(data) else list(range(index.nlevels))
    parts = [(index.names[level], index.get_level_values(level)) for level in levels]
    parts += [(header, data.iloc[:, at]) for at, header in enumerate(data.columns)]
    headers = [_header(header) for header, _ in parts]
    return stored_table(name, headers, [_pandas_column(values) for _, values in parts], {"format": form})


def _array_table(data: Any, name: str, span: Span | None, form: str) -> Table:
    """What `sel(zone="DK1")` leaves of a dimension is a scalar coordinate, which becomes a last column."""
    table = python_table(_long_frame(data, name, span), name, span, form)
    scalars = {_header(key): one for key, one in data.coords.items() if not one.dims and table.columns}
    scalars = {header: one for header, one in scalars.items() if header not in table.headers}
    every = np.zeros(len(table), np.intp)
    columns = [
        _pandas_column(one.reset_coords(drop=True).expand_dims("_").to_series()).take(every)
        for one in scalars.values()
    ]
    whole = stored_table(name, [*table.headers, *scalars], [*table.columns, *columns], table.origin.facts)
    return replace(whole, coordinates=tuple(scalars))


def _numbers_periods(frame: Any) -> bool:
    """Whether an unnamed index runs 1, 2, 3 beside nothing but numbers, so that it is the rows' only key."""
    numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    return numeric and np.array_equal(frame.index, np.arange(1, len(frame) + 1))


def _header(header: Any) -> str:
    parts = header if isinstance(header, tuple) else (header,)
    return " ".join(text_of(stored_cell(part)) for part in parts).strip()


def _long_frame(data: Any, name: str, span: Span | None) -> Any:
    import pandas

    dataset = data if hasattr(data, "data_vars") else data.to_dataset(name="value")
    dataset = dataset.reset_coords(drop=True) if dataset.data_vars else dataset
    limits.check_shape(name, math.prod(dataset.sizes.values()), len(dataset.variables), span)
    if dataset.sizes:
        # Without coordinates xarray would count from 0; members count from 1.
        bare = {
            key: np.arange(1, size + 1) for key, size in dataset.sizes.items() if key not in dataset.coords
        }
        frame = dataset.assign_coords(bare).to_dataframe()
    else:
        frame = pandas.DataFrame({key: [value.item()] for key, value in dataset.items()})
    shared = data.attrs.get("units") or data.attrs.get("unit")
    units = {
        key: value.attrs.get("units") or value.attrs.get("unit") or (value.dtype.kind in "iuf" and shared)
        for key, value in dataset.items()
    }
    return frame.rename(columns={key: f"{key} [{unit}]" for key, unit in units.items() if unit})


def _exact(values: np.ndarray) -> np.ndarray:
    """Single precision by its shortest decimal, so that 0.1 stays 0.1."""
    return (values.astype(str) if values.dtype == np.float32 else values).astype(np.float64)


def _pandas_column(values: Any) -> Column:
    import pandas

    if values.dtype.kind == "f" and isinstance(values.dtype, np.dtype):
        return NumberColumn(_exact(values.to_numpy()))
    try:
        codes, names = pandas.factorize(values)
    except TypeError:
        return ListColumn([stored_cell(value) for value in values])
    if isinstance(names, pandas.PeriodIndex):
        names = names.to_timestamp()
    return CodedColumn([*map(stored_cell, names), ""], np.where(codes < 0, len(names), codes))


def parquet_table(data: bytes, name: str, span: Span | None) -> Table:
    import polars

    with library_reading(name, "a Parquet file", span):
        scan = polars.scan_parquet(io.BytesIO(data))
        limits.check_shape(name, scan.select(polars.len()).collect().item(), len(scan.collect_schema()), span)
        return _polars_table(scan.collect(), name, "Parquet")


def _polars_table(frame: Any, name: str, form: str) -> Table:
    names = sorted(frame.columns, key=lambda column: not column.startswith(_PANDAS_INDEX))
    headers = ["" if column.startswith(_PANDAS_INDEX) else text_of(column) for column in names]
    return stored_table(name, headers, [_polars_column(frame[column]) for column in names], {"format": form})


def _polars_column(series: Any) -> Column:
    import polars

    if series.dtype.is_float():
        return NumberColumn(_exact(series.to_numpy()))
    if series.dtype == polars.Datetime:
        offset = "%:z" if series.dtype.time_zone else ""
        return SeriesColumn(series.dt.round("1s").dt.to_string(f"%Y-%m-%dT%H:%M:%S{offset}").fill_null(""))
    if series.dtype.is_nested() or series.dtype in (polars.Duration, polars.Binary, polars.Object):
        return ListColumn([stored_cell(value) for value in series.to_list()])
    return SeriesColumn(series.cast(polars.String).fill_null(""))


def netcdf_table(data: bytes, name: str, wanted: str | None, value: str | None, span: Span | None) -> Table:
    """`wanted` and `value` are what `sheet` and the renaming braces say; either picks a variable."""
    import xarray

    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    if engine == "h5netcdf":
        import_extra("h5netcdf", "formats", "reading NetCDF")
        h5py = import_extra("h5py", "formats", "reading NetCDF")
        # h5netcdf prints a traceback of its own when it is collected after failing on these attributes.
        with library_reading(name, "a NetCDF file", span), h5py.File(io.BytesIO(data)) as file:
            file.attrs.get("_nc3_strict")
    with (
        library_reading(name, "a NetCDF file", span),
        xarray.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False) as dataset,
    ):
        variables = [str(variable) for variable in dataset.data_vars]
        wanted = wanted or (value if value in variables else None)
        if wanted or len({frozenset(dataset[variable].dims) for variable in variables}) > 1:
            dataset = dataset[[choose_part(name, "variable", variables, variables, wanted, span)]]
        return python_table(dataset, name, span, "NetCDF")
