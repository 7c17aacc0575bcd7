"""The file formats of a results folder. Each module has a `Writer`, and the functions `read` and `read_plain`."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.labelled import Heading, Values
from mktdsl.diagnostics import UsageError, error, listing, suggest

_MODULES = {"csv": "text", "parquet": "parquet", "netcdf": "netcdf", "xlsx": "workbook"}
_SUFFIXES = {"nc": "netcdf", "pq": "parquet", "excel": "xlsx"}


def format_name(written: str) -> str:
    name = str(written).lower().lstrip(".")
    name = _SUFFIXES.get(name, name)
    if name not in _MODULES:
        hint = suggest(name, _MODULES, f"the formats are {listing(_MODULES)}")
        raise UsageError(
            error("unknown-output-format", f"results cannot be written as `{written}`", hint=hint)
        )
    return name


def module_of(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{_MODULES[name]}")


class Column(NamedTuple):
    """An index as it is read back: row `i` has the label `labels[codes[i]]`."""

    labels: NDArray[Any]
    codes: NDArray[np.integer]


Rows = tuple[list[Column], NDArray[np.float64]]
# A small table that is no report, by column: strings, or numbers with NaN where there is none.
Plain = dict[str, NDArray[Any]]


class BaseWriter:
    """Writes the tables of one folder, a piece at a time. Failures are raised as OSError."""

    suffix: ClassVar[str]

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder = folder
        self.scratch = scratch

    @staticmethod
    def check() -> None:
        """Raise if a package that the format needs is absent."""

    def file_name(self, stem: str) -> str:
        return stem + self.suffix

    def add(self, file: str, heading: Heading, values: Values) -> None:
        """Every table gets one call at least, if only with no rows."""
        raise NotImplementedError

    def add_plain(self, file: str, name: str, columns: Plain) -> None:
        raise NotImplementedError

    def finish(self, summary: dict[str, Any], failed: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Complete the files. Gives, by report, what else a reader must know to find it."""
        return {}

    def abandon(self) -> None:
        """Let go of any open file."""


def column_of(labels: NDArray[Any]) -> Column:
    """The labels in the order of their first rows."""
    import pandas as pd

    codes, distinct = pd.factorize(labels)
    if codes.min(initial=0) < 0:
        raise ValueError("a label is missing")
    return Column(np.asarray(distinct, labels.dtype), codes)
