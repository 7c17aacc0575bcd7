"""Writes reports into a folder, a CSV file each."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

import polars as pl

from mktdsl.data.labelled import Heading, Members, Values
from mktdsl.results.summary import Summary


class Folder:
    """A sink. Files are written beside their place, and moved there by `finish`."""

    def __init__(self, path: Path, only: Sequence[str] | None = None) -> None:
        self._path = path
        self._only = only
        self._labels: dict[Members, pl.Series] = {}

    def __enter__(self) -> Folder:
        self._path.mkdir(parents=True, exist_ok=True)
        self._staging = Path(tempfile.mkdtemp(prefix=".mktdsl-", dir=self._path))
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)

    def wants(self, heading: Heading) -> bool:
        if not heading.axes or (self._only is not None and heading.name not in self._only):
            return False
        header = ",".join([*(axis.name for axis in heading.axes), "value"])
        (self._staging / f"{heading.name}.csv").write_text(header + "\n", encoding="utf-8")
        return True

    def add(self, heading: Heading, values: Values) -> None:
        columns = {}
        for axis, codes in zip(heading.axes, values.columns, strict=True):
            if axis.members is not None and axis.members not in self._labels:
                self._labels[axis.members] = pl.Series(axis.members.labels, dtype=pl.String)
            columns[axis.name] = codes if axis.members is None else self._labels[axis.members].gather(codes)
        with open(self._staging / f"{heading.name}.csv", "ab") as file:
            pl.DataFrame({**columns, "value": values.values / heading.scale}).write_csv(
                file, include_header=False
            )

    def finish(self, summary: Summary) -> None:
        (self._staging / "summary.json").write_text(summary.text(), encoding="utf-8")
        for file in self._staging.iterdir():
            os.replace(file, self._path / file.name)
