"""NetCDF-4: a variable with a dimension per index; or, where that would be mostly empty, a list of entries.

Which labels a report has is known only at its end, so its pieces wait in a scratch file until then.
"""

from __future__ import annotations

import errno
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Axis, Heading, Values
from mktdsl.diagnostics import import_extra
from mktdsl.results.formats import BaseWriter, Column, Plain, Rows, column_of
from mktdsl.results.schema import in_own_unit, kind_of, labels_of, time_position, unit_of

_MOST_CELLS_AT_ONCE = 2_000_000
_MOST_CELLS_PER_ENTRY = 8


class _Spool:
    def __init__(self, heading: Heading, path: Path) -> None:
        self.heading = heading
        self.path = path
        self.used = [np.zeros(0, np.intp) for _ in heading.axes]
        self.lengths: list[int] = []

    def add(self, values: Values) -> None:
        self.used = [np.union1d(*pair) for pair in zip(self.used, values.columns, strict=True)]
        self.lengths.append(len(values.values))
        with open(self.path, "ab") as file:
            for column in values.columns:
                file.write(column.astype(np.int64).tobytes())
            file.write(in_own_unit(self.heading, values).astype(np.float64).tobytes())

    def pieces(self) -> Iterator[Values]:
        with open(self.path, "rb") as file:
            for length in filter(None, self.lengths):
                columns = tuple(np.fromfile(file, np.int64, length) for _ in self.used)
                yield Values(columns, np.fromfile(file, np.float64, length))


class Writer(BaseWriter):
    suffix = ".nc"

    def __init__(self, folder: Path, scratch: Path) -> None:
        super().__init__(folder, scratch)
        self._spools: dict[str, _Spool] = {}

    @staticmethod
    def check() -> None:
        for module in ("h5netcdf", "h5py"):
            import_extra(module, "formats", "writing NetCDF")

    def add(self, file: str, heading: Heading, values: Values) -> None:
        self._spools.setdefault(file, _Spool(heading, self.scratch / file)).add(values)

    def add_plain(self, file: str, name: str, columns: Plain) -> None:
        import h5netcdf
        import h5py

        _require_room(self.folder / file, columns.values())
        with h5netcdf.File(self.folder / file, "w") as stored:
            stored.dimensions["_row"] = count = len(next(iter(columns.values())))
            for title, cells in columns.items():
                kind = h5py.string_dtype() if cells.dtype == object else "f8"
                variable = stored.create_variable(title, ("_row",), kind)
                if count:
                    variable[:] = cells

    def finish(self, summary: dict[str, Any], failed: Sequence[str]) -> dict[str, dict[str, Any]]:
        from mktdsl.results.arrays import failed_codes

        found = {}
        for file, spool in self._spools.items():
            for at, codes in failed_codes(spool.heading, failed).items():
                spool.used[at] = np.union1d(spool.used[at], codes)
            try:
                found[spool.heading.name] = {"variable": _write(self.folder / file, spool)}
            except RuntimeError as failure:
                raise OSError(errno.EIO, str(failure)) from None
            spool.path.unlink()
        return found


def _write(path: Path, spool: _Spool) -> str:
    import h5netcdf

    heading, count = spool.heading, sum(spool.lengths)
    cells = math.prod(map(len, spool.used))
    gridded = 0 < cells <= max(_MOST_CELLS_PER_ENTRY * count, 1_000_000)
    name = heading.name + "_value" * any(axis.name == heading.name for axis in heading.axes)
    _require_room(
        path,
        map(labels_of, heading.axes, spool.used),
        8 * cells if gridded else 8 * count * (1 + len(spool.used)),
    )
    with h5netcdf.File(path, "w") as file:
        for axis, codes in zip(heading.axes, spool.used, strict=True):
            _add_coordinate(file, axis, codes)
        variable = (_add_grid if gridded else _add_entries)(file, name, spool)
        for key, text in (("units", unit_of(heading)), ("description", heading.doc)):
            if text:
                variable.attrs[key] = text
    return name


def _require_room(path: Path, columns: Iterable[NDArray[Any]], size: int = 0) -> None:
    """HDF5 does not recover from a write that fails, so the room is tried first."""
    for cells in columns:
        size += sum(64 + 4 * len(cell) for cell in cells) if cells.dtype == object else 8 * len(cells)
    size += 100_000
    if shutil.disk_usage(path.parent).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with open(path, "wb") as file:
        file.truncate(size)


def _add_coordinate(file: Any, axis: Axis, codes: Codes) -> None:
    import h5py

    labels, kind = labels_of(axis, codes), kind_of(axis)
    file.dimensions[axis.name] = len(codes)
    variable = file.create_variable(axis.name, (axis.name,), h5py.string_dtype() if kind == "text" else "i8")
    if len(codes):
        variable[:] = labels if kind == "text" else labels.astype(np.int64)
    if kind == "instant":
        variable.attrs.update(units="seconds since 1970-01-01 00:00:00", calendar="proleptic_gregorian")


def _add_grid(file: Any, name: str, spool: _Spool) -> Any:
    """Filled a stretch of periods at a time."""
    shape, along = [len(codes) for codes in spool.used], time_position(spool.heading) or 0
    variable = file.create_variable(
        name, tuple(axis.name for axis in spool.heading.axes), "f8", fillvalue=np.nan
    )
    step = max(1, _MOST_CELLS_AT_ONCE * shape[along] // math.prod(shape))
    for piece in spool.pieces():
        places = [np.searchsorted(*pair) for pair in zip(spool.used, piece.columns, strict=True)]
        end = int(places[along].max()) + 1
        for start in range(int(places[along].min()), end, step):
            stretch = (*[slice(None)] * along, slice(start, min(start + step, end)))
            rows = np.flatnonzero((places[along] >= start) & (places[along] < start + step))
            block = variable[stretch]
            cells = tuple(place[rows] - (start if at == along else 0) for at, place in enumerate(places))
            block[cells] = piece.values[rows]
            variable[stretch] = block
    return variable


def _add_entries(file: Any, name: str, spool: _Spool) -> Any:
    """Each entry has its place in every coordinate, in a variable `INDEX_position`."""
    entry = f"{name}_entry"
    file.dimensions[entry] = sum(spool.lengths)
    positions = [file.create_variable(f"{axis.name}_position", (entry,), "i8") for axis in spool.heading.axes]
    variable = file.create_variable(name, (entry,), "f8")
    variable.attrs["coordinates"] = " ".join(f"{axis.name}_position" for axis in spool.heading.axes)
    start = 0
    for piece in spool.pieces():
        rows = slice(start, start := start + len(piece.values))
        for position, used, codes in zip(positions, spool.used, piece.columns, strict=True):
            position[rows] = np.searchsorted(used, codes)
        variable[rows] = piece.values
    return variable


def read(path: Path, entry: dict[str, Any]) -> Rows:
    h5py = import_extra("h5py", "formats", "reading NetCDF")
    with h5py.File(path, "r") as file:
        labels = []
        for index in entry["indices"]:
            stored = file[index["name"]]
            found = stored.asstr()[:] if index["type"] == "text" else stored[:]
            labels.append(found.astype("datetime64[s]") if index["type"] == "instant" else found)
        values = file[entry["variable"]][...]
        if f"{entry['variable']}_entry" in file:
            places = tuple(file[f"{index['name']}_position"][:] for index in entry["indices"])
        else:
            places = np.nonzero(~np.isnan(values))
            values = values[places]
    return [
        Column(column_of(found).labels, place) for found, place in zip(labels, places, strict=True)
    ], values


def read_plain(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    h5py = import_extra("h5py", "formats", "reading NetCDF")
    with h5py.File(path, "r") as file:
        columns = entry["columns"].items()
        return {title: (file[title].asstr() if kind == "text" else file[title])[:] for title, kind in columns}
