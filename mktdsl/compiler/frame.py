"""The rows that an expression is evaluated for."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.keyed import Codes, group
from mktdsl.semantics.ir import Index


class Frame:
    """A column per index in reach. Columns of an outer frame are gathered only when they are asked for."""

    def __init__(
        self,
        size: int,
        columns: Mapping[Index, NDArray[Any]] | None = None,
        outer: Frame | None = None,
        rows: Codes | None = None,
    ) -> None:
        self.size = size
        self._columns = dict(columns or {})
        self._outer = outer
        self._rows = rows
        self.indices: tuple[Index, ...] = (*(outer.indices if outer else ()), *self._columns)

    def __getitem__(self, index: Index) -> NDArray[Any]:
        if index not in self._columns:
            if self._outer is None:
                raise KeyError(index)
            column = self._outer[index]
            self._columns[index] = column if self._rows is None else column[self._rows]
        return self._columns[index]

    def take(self, rows: Codes, columns: Mapping[Index, NDArray[Any]] | None = None) -> Frame:
        return Frame(len(rows), columns, self, rows)

    def adding(self, columns: Mapping[Index, NDArray[Any]]) -> Frame:
        return Frame(self.size, columns, self)

    def distinct(self, indices: Collection[Index]) -> tuple[Frame, Codes | None]:
        """A row for each distinct value of some indices, and each row's place there. None if nothing repeats."""
        columns = [self[index] for index in self.indices if index in indices]
        if self.size <= 1 or any(column.dtype.kind == "f" for column in columns):
            return self, None
        rows, inverse = group(columns, self.size)
        return (self, None) if len(rows) == self.size else (self.take(rows), inverse)


def spread(value: Any, size: int) -> NDArray[Any]:
    """A value that may be one scalar for all rows, as an array."""
    return value if np.ndim(value) else np.full(size, value)


def pick(value: Any, rows: Any) -> Any:
    return value[rows] if np.ndim(value) else value
