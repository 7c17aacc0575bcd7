"""Reads a PyPSA network from a NetCDF file or a folder of CSV files, without PyPSA."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from mktdsl.compiler.problem import Bools, Floats
from mktdsl.data.files.unpacking import library_reading, read_bytes
from mktdsl.diagnostics import ModelError, error, import_extra

_PIECEWISE = re.compile(r"piecewise|[_-]pw(_|$)")


@dataclass
class Component:
    """One kind of component. PyPSA saves only what differs from its defaults, so each reader names the default."""

    kind: str
    static: pd.DataFrame = field(default_factory=pd.DataFrame)
    # By attribute: a row per snapshot, and a column for each member whose value varies.
    series: dict[str, pd.DataFrame] = field(default_factory=dict)
    snapshots: int = 1

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.static.index]

    def only(self, kept: Bools) -> Component:
        return Component(self.kind, self.static[kept], self.series, self.snapshots)

    def refuse(self, name: str, cause: str) -> NoReturn:
        raise ModelError(
            error("pypsa-value", f"in `{self.kind}`, `{name}` {cause}", hint="mend it and export again")
        )

    def texts(self, attribute: str, default: str = "") -> list[str]:
        cells = self.static.get(attribute, [default] * len(self.static))
        return [default if pd.isna(cell) or cell == "" else str(cell) for cell in cells]

    def truths(self, attribute: str, default: bool) -> Bools:
        words = [text.lower() for text in self.texts(attribute, str(default))]
        for name, word in zip(self.names, words, strict=True):
            if word not in ("true", "1", "1.0", "false", "0", "0.0"):
                self.refuse(name, f"has `{word}` for `{attribute}`, which is neither true nor false")
        return np.array([word[0] in "t1" for word in words], bool)

    def numbers(self, attribute: str, default: float) -> Floats:
        if attribute not in self.static:
            return np.full(len(self.static), float(default))
        found = self._numeric(self.static[[attribute]].T, attribute)[0]
        return np.where(np.isnan(found), default, found)

    def varying(self, attribute: str, default: float) -> Floats:
        """A row per snapshot. A hole in a series is an error, unless the default is to have no value."""
        found = np.tile(self.numbers(attribute, default), (self.snapshots, 1))
        if attribute in self.series:
            own = self.static.index.isin(self.series[attribute].columns)
            found[:, own] = self._numeric(self.series[attribute][self.static.index[own]], attribute)
        if not np.isnan(default) and len(holes := np.argwhere(np.isnan(found))):
            self.refuse(self.names[holes[0, 1]], f"has no `{attribute}` in snapshot {holes[0, 0] + 1}")
        return found

    def _numeric(self, cells: pd.DataFrame, attribute: str) -> Floats:
        values = cells.to_numpy()
        try:
            return (np.where(values == "", np.nan, values) if values.dtype == object else values).astype(
                float
            )
        except (TypeError, ValueError):
            name, cell = next((name, cell) for name in cells for cell in cells[name] if not _is_number(cell))
            self.refuse(str(name), f"has `{cell}` for `{attribute}`, which is not a number")


def _is_number(cell: Any) -> bool:
    try:
        float(cell or "nan")
    except (TypeError, ValueError):
        return False
    return True


@dataclass
class Network:
    """`snapshots` has their labels as its index, and their weightings as columns."""

    snapshots: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    series: dict[tuple[str, str], pd.DataFrame]
    piecewise: bool

    def __getitem__(self, kind: str) -> Component:
        own = {attribute: frame for (owner, attribute), frame in self.series.items() if owner == kind}
        found = Component(kind, self.tables.get(kind, pd.DataFrame()), own, len(self.snapshots))
        for name in found.static.index[found.static.index.duplicated()]:
            found.refuse(name, "is listed twice")
        return found


def read_network(path: Path) -> Network:
    network = _read_folder(path) if path.is_dir() else _read_netcdf(path)
    if not len(network["buses"].static):
        _not_a_network(path, "it has no buses")
    return network


def _not_a_network(path: Path, cause: str) -> NoReturn:
    hint = "give what PyPSA's `export_to_netcdf` or `export_to_csv_folder` wrote"
    raise ModelError(error("pypsa-not-a-network", f"`{path}` is not a PyPSA network: {cause}", hint=hint))


def _check_plain(snapshots: pd.DataFrame, stochastic: bool) -> None:
    if stochastic or "timestep" in snapshots:
        message = (
            f"the network has {'scenarios' if stochastic else 'investment periods'}, and a market has neither"
        )
        raise ModelError(error("pypsa-planning", message, hint="export one of them as a network of its own"))


def _labelled(snapshots: pd.DataFrame) -> pd.DataFrame:
    """Newer files number the snapshots, and hold their labels in a column."""
    labels = snapshots.pop("snapshot") if "snapshot" in snapshots else snapshots.index
    return (
        snapshots.set_axis([str(label) for label in labels])
        if len(snapshots)
        else pd.DataFrame(index=["now"])
    )


def _read_csv(path: Path) -> pd.DataFrame:
    content = read_bytes(path, str(path), None)
    with library_reading(str(path), "a table", None):
        table = pd.read_csv(io.BytesIO(content), dtype=object, keep_default_na=False, index_col=False)
        return table.set_index(table.columns[0])


def _read_folder(folder: Path) -> Network:
    files = {path.stem: path for path in sorted(folder.glob("*.csv"))}
    tables = {name: _read_csv(path) for name, path in files.items() if "-" not in name and name != "network"}
    snapshots = tables.pop("snapshots", pd.DataFrame())
    _check_plain(snapshots, "scenarios" in tables)
    numbered, snapshots = snapshots.index, _labelled(snapshots)
    series = {}
    for name, path in files.items():
        kind, _, attribute = name.partition("-")
        if attribute and kind in tables and not _PIECEWISE.search(name):
            frame = _read_csv(path)
            order = next(
                (own for own in (numbered, snapshots.index) if sorted(own) == sorted(frame.index)), None
            )
            if order is None:
                _not_a_network(folder, f"the rows of {path.name} are not its snapshots")
            series[kind, attribute] = frame if frame.index.equals(order) else frame.loc[order]
    return Network(snapshots, tables, series, any(map(_PIECEWISE.search, files)))


def _read_netcdf(path: Path) -> Network:
    import xarray as xr

    content = read_bytes(path, str(path), None)
    if not content.startswith((b"\x89HDF", b"CDF")):
        _not_a_network(path, "it is no NetCDF file")
    if content.startswith(b"\x89HDF"):
        for module in ("h5netcdf", "h5py"):
            import_extra(module, "formats", "reading a NetCDF file")
    with library_reading(str(path), "a NetCDF file", None):
        data = xr.load_dataset(io.BytesIO(content), engine="scipy" if content[:1] == b"C" else "h5netcdf")
    columns: dict[str, dict[str, Any]] = {
        str(name)[:-2]: {} for name in data.dims if str(name).endswith("_i")
    }
    weightings, series = {}, {}
    for key, array in data.variables.items():
        name, dims = str(key), [str(dim) for dim in array.dims]
        if dims == ["snapshots"] and name != "snapshots":
            weightings[name.removeprefix("snapshots_")] = array.values
        elif dims == ["snapshots", f"{name}_i"] and "_t_" in name:
            kind, _, attribute = name.partition("_t_")
            series[kind, attribute] = pd.DataFrame(array.values, columns=data[dims[1]].values.astype(str))
        elif len(dims) == 1 and name != dims[0] and (kind := dims[0].removesuffix("_i")) in columns:
            columns[kind][name.removeprefix(f"{kind}_")] = array.values
    snapshots = pd.DataFrame(weightings, data.indexes.get("snapshots"))
    _check_plain(snapshots, "scenario" in data.dims)
    tables = {
        kind: pd.DataFrame(own, data[f"{kind}_i"].values.astype(str))
        for kind, own in columns.items()
        if "_t_" not in kind and not _PIECEWISE.search(kind)
    }
    return Network(
        _labelled(snapshots), tables, series, any(_PIECEWISE.search(str(key)) for key in data.variables)
    )
