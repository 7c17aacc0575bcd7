"""CSV: a column per index, then `value`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.data.labelled import Heading, Members, Values
from mktdsl.results.formats import BaseWriter, Column, Plain, Rows
from mktdsl.results.schema import in_own_unit, is_time

if TYPE_CHECKING:
    import polars as pl

# A spreadsheet takes these for formulas, even between quotes. A plain number such as `-5` is none.
_LIKE_A_FORMULA = re.compile(r"(?![-+]?[0-9]+(\.[0-9]+)?\Z)'*(\s*[-+=@＝＋－＠]|[\t\r\n])")


def guarded(label: str) -> str:
    """An apostrophe in front keeps a label text. One that looks guarded already gets another, so none is lost."""
    return f"'{label}" if _LIKE_A_FORMULA.match(label) else label


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else cell


class Writer(BaseWriter):
    suffix = ".csv"

    def __init__(self, folder: Path, scratch: Path) -> None:
        super().__init__(folder, scratch)
        self._labels: dict[Members, pl.Series] = {}

    def add(self, file: str, heading: Heading, values: Values) -> None:
        import polars as pl

        columns: dict[str, Any] = {}
        for axis, codes in zip(heading.axes, values.columns, strict=True):
            if axis.members is not None and axis.members not in self._labels:
                labels = axis.members.labels if is_time(axis) else list(map(guarded, axis.members.labels))
                self._labels[axis.members] = pl.Series(labels, dtype=pl.String)
            columns[axis.name] = codes if axis.members is None else self._labels[axis.members].gather(codes)
        frame = pl.DataFrame({**columns, "value": in_own_unit(heading, values)})
        with open(self.folder / file, "ab") as stream:
            frame.write_csv(stream, include_header=not stream.tell())

    def add_plain(self, file: str, name: str, columns: Plain) -> None:
        import polars as pl

        series = [
            pl.Series(title, [guarded(cell) or None for cell in cells], pl.String)
            if cells.dtype == object
            else pl.Series(title, cells, nan_to_null=True)
            for title, cells in columns.items()
        ]
        with open(self.folder / file, "wb") as stream:
            pl.DataFrame(series).write_csv(stream)


def read_plain(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    import polars as pl

    with open(path, "rb") as stream:
        frame = pl.read_csv(stream, infer_schema=False)
    return {column.name: [unguarded(cell or "") for cell in column] for column in frame}


def read(path: Path, entry: dict[str, Any]) -> Rows:
    import polars as pl

    names = [index["name"] for index in entry["indices"]]
    with open(path, "rb") as stream:
        frame = pl.read_csv(stream, infer_schema=False)
    if frame.columns != [*names, "value"]:
        raise ValueError(f"its columns are {', '.join(frame.columns)}")
    columns = []
    for index in entry["indices"]:
        labels, codes = coded(frame[index["name"]])
        if index["type"] == "text":
            labels = np.array(list(map(unguarded, labels)), object)
        columns.append(Column(labels, codes))
    return columns, frame["value"].cast(pl.Float64).to_numpy()


def coded(cells: pl.Series) -> Column:
    """A column of text, with no Python object for each row."""
    import polars as pl

    if cells.has_nulls():
        raise ValueError("a label is missing")
    distinct = cells.unique(maintain_order=True)
    codes = cells.cast(pl.Enum(distinct)).to_physical().to_numpy()
    return Column(np.array(distinct.to_list(), object), codes)
