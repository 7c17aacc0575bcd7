"""Reads a results folder back, in any format and from any earlier release."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mktdsl.diagnostics import Findings, MktError, ModelError, UsageError, error, warning
from mktdsl.results import formats
from mktdsl.results.arrays import Table, label_index
from mktdsl.results.ownership import SUMMARY, read_summary, sha256
from mktdsl.results.staging import recover
from mktdsl.results.summary import FORMAT_VERSION


def open_summary(folder: Path) -> dict[str, Any]:
    try:
        if not (folder / SUMMARY).exists():
            for place in (folder, folder.parent):
                recover(place)
        document = read_summary(folder)
    except OSError as failure:
        raise damaged(folder / SUMMARY, failure) from None
    if document is None:
        cause = f"has no {SUMMARY} that mktdsl wrote" if folder.is_dir() else "is not a folder"
        hint = "give the folder that `--out` named"
        raise UsageError(error("no-results", f"`{folder}` {cause}", hint=hint))
    if document["format_version"] > FORMAT_VERSION:
        message = f"`{folder}` holds results of format version {document['format_version']}, "
        message += f"and this mktdsl reads up to version {FORMAT_VERSION}"
        raise UsageError(error("results-too-new", message, hint="install a later mktdsl"))
    return document


def damaged(path: Path, failure: BaseException) -> ModelError:
    cause = getattr(failure, "strerror", None) or str(failure).partition("\n")[0][:200]
    cause = f"{cause} is missing" if isinstance(failure, KeyError) else cause
    message = f"`{path}` cannot be read as results: {cause}"
    return ModelError(error("results-damaged", message, hint="restore it from a copy, or solve again"))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    from polars.exceptions import PanicException

    try:
        yield
    except (MktError, MemoryError):
        raise
    except (Exception, PanicException) as failure:
        # Each library has errors of its own for a file that is damaged.
        raise damaged(path, failure) from None


class Stored:
    """One summary.json and the tables that it lists."""

    def __init__(self, folder: Path, findings: Findings) -> None:
        self.folder = folder
        self.document = open_summary(folder)
        self._findings = findings
        self._checked: set[Path] = set()

    def below(self, subfolder: str) -> Stored:
        if f"{subfolder}/{SUMMARY}" not in self.document["files"]:
            raise KeyError(subfolder)
        return Stored(self.folder / subfolder, self._findings)

    def _path(self, entry: dict[str, Any]) -> Path:
        written, path = self.document["files"][entry["file"]]["sha256"], self.folder / entry["file"]
        with reading(path):
            if path not in self._checked and sha256(path) != written:
                hint = "the values are those in the file now, and may not be what was solved"
                message = f"`{path}` was changed after it was written"
                self._findings.add(warning("results-changed", message, hint=hint))
        self._checked.add(path)
        return path

    def report(self, name: str) -> Table:
        entry, module = self.document["reports"][name], formats.module_of(self.document["format"])
        with reading(path := self._path(entry)):
            return _table(name, entry, module.read(path, entry), self.document.get("failed_periods", []))

    def plain(self, name: str) -> formats.Plain:
        entry, module = self.document["tables"][name], formats.module_of(self.document["format"])
        with reading(path := self._path(entry)):
            found = module.read_plain(path, entry)
            if any(len(cells) != entry["rows"] for cells in found.values()):
                raise ValueError(f"it does not have the {entry['rows']:,} rows that were written")
            return {
                title: np.array(found[title], object)
                if kind == "text"
                else np.array([np.nan if cell == "" else cell for cell in found[title]], object).astype(float)
                for title, kind in entry["columns"].items()
            }


def _table(name: str, entry: dict[str, Any], rows: formats.Rows, failed: list[str]) -> Table:
    columns, values = rows
    if len(values) != entry["rows"] or np.isnan(values).any():
        raise ValueError(
            f"{entry['rows']:,} values were written, and it has {int((~np.isnan(values)).sum()):,}"
        )
    orders = [index.get("order") for index in entry["indices"]]
    time = orders.index("time") if "time" in orders else None
    indexes, codes = [], []
    for at, (index, column) in enumerate(zip(entry["indices"], columns, strict=True)):
        labels = ordered = _typed(column.labels, index["type"])
        if isinstance(orders[at], list):
            ordered = _typed(np.array(orders[at], object), index["type"])
        elif orders[at] is not None:
            absent = _typed(np.array(failed, object), index["type"]) if at == time and failed else labels[:0]
            ordered = np.union1d(labels, absent)
        indexes.append(label_index(ordered, index["name"]))
        places = indexes[-1].get_indexer(label_index(labels, index["name"]))
        if places.min(initial=0) < 0:
            raise ValueError(f"`{labels[places.argmin()]}` is not a label that was written")
        codes.append(places[column.codes])
    return Table(name, entry["unit"], entry["description"], tuple(indexes), tuple(codes), values, time)


def _typed(labels: NDArray[Any], kind: str) -> NDArray[Any]:
    if kind == "instant" and labels.dtype.kind != "M":
        times = pd.to_datetime(labels, utc=True, format="ISO8601").round("s")
        labels = times.tz_localize(None).to_numpy()
    return labels.astype({"text": "object", "integer": "int64", "instant": "datetime64[s]"}[kind])
