"""Parquet: the columns of the CSV file with their types, a row group per batch."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mktdsl.data.labelled import Axis, Heading, Members, Values
from mktdsl.diagnostics import import_extra
from mktdsl.results.formats import BaseWriter, Plain, Rows, column_of
from mktdsl.results.formats.text import coded
from mktdsl.results.schema import in_own_unit, kind_of, labels_of, unit_of


class Writer(BaseWriter):
    suffix = ".parquet"

    def __init__(self, folder: Path, scratch: Path) -> None:
        super().__init__(folder, scratch)
        self._writers: dict[str, Any] = {}
        self._streams: list[Any] = []
        self._labels: dict[Members, Any] = {}

    @staticmethod
    def check() -> None:
        # Importing it starts a thread, which must wait until the workers have been forked.
        if importlib.util.find_spec("pyarrow") is None:
            import_extra("pyarrow", "formats", "writing Parquet")

    def _column(self, axis: Axis, codes: Any) -> Any:
        import pyarrow as pa

        if kind_of(axis) == "instant":
            return pa.array(labels_of(axis, codes).astype("datetime64[ms]"), pa.timestamp("ms", "UTC"))
        if axis.members is None or kind_of(axis) == "integer":
            return pa.array(labels_of(axis, codes))
        if axis.members not in self._labels:
            self._labels[axis.members] = pa.array(axis.members.labels, pa.string())
        return self._labels[axis.members].take(codes)

    def add(self, file: str, heading: Heading, values: Values) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        names = [axis.name for axis in heading.axes]
        columns = [self._column(*pair) for pair in zip(heading.axes, values.columns, strict=True)]
        notes = {"units": unit_of(heading) or "", "description": heading.doc}
        table = pa.table([*columns, in_own_unit(heading, values)], [*names, "value"], metadata=notes)
        if file not in self._writers:
            self._streams.append(pa.OSFile(str(self.folder / file), "wb"))
            self._writers[file] = pq.ParquetWriter(self._streams[-1], table.schema, use_dictionary=names)
        self._writers[file].write_table(table)

    def add_plain(self, file: str, name: str, columns: Plain) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        arrays = {
            title: pa.array(cells, pa.string() if cells.dtype == object else pa.float64(), from_pandas=True)
            for title, cells in columns.items()
        }
        with pa.OSFile(str(self.folder / file), "wb") as stream:
            pq.write_table(pa.table(arrays), stream)

    def finish(self, summary: dict[str, Any], failed: Sequence[str]) -> dict[str, dict[str, Any]]:
        for item in (*self._writers.values(), *self._streams):
            item.close()
        return {}

    def abandon(self) -> None:
        for item in (*self._writers.values(), *self._streams):
            with suppress(Exception):
                item.close()
        # A writer that could not close would try again, aloud, when it is collected.
        for writer in self._writers.values():
            writer.is_open = False


def read(path: Path, entry: dict[str, Any]) -> Rows:
    import polars as pl

    with open(path, "rb") as stream:
        frame = pl.read_parquet(stream)
    columns = [
        coded(frame[index["name"]]) if index["type"] == "text" else column_of(frame[index["name"]].to_numpy())
        for index in entry["indices"]
    ]
    return columns, frame["value"].to_numpy()


def read_plain(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    import polars as pl

    with open(path, "rb") as stream:
        return {column.name: column.to_numpy() for column in pl.read_parquet(stream)}
