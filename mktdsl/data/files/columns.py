"""A column of cells, held in whichever form its source gives most cheaply."""

from __future__ import annotations

import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# A float is a number that the source stored as one; text is still to be understood.
Cell = str | float
Rows = NDArray[np.intp]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Name = TypeVar("Name")

_SAMPLE = 60
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u2060\ufeff\u00ad\u200e\u200f\u202a\u202c"))
_JOINT = "\x1f"


class Formatted(float):
    """A stored number whose format shows a unit. Times `scale`, it is in that unit."""

    unit: str = ""
    scale: float = 1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formatted) and vars(self) == vars(other) and float(self) == float(other)

    __hash__ = float.__hash__


def text_of(cell: Cell) -> str:
    """A cell as a person sees it: trimmed, with ordinary single spaces, a whole number without a point."""
    if not isinstance(cell, str):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if abs(cell) < 1e18 and float(cell) == int(cell) else repr(float(cell))
    if cell.isascii() and cell.isprintable() and "  " not in cell:
        return cell.strip()
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def compact(names: Sequence[Name], codes: NDArray[np.integer]) -> tuple[list[Name], Rows]:
    """Only the names that are used, in their order; code -1 stays."""
    used = np.zeros(len(names) + 1, dtype=bool)
    used[codes] = True
    renumbered = np.cumsum(used) - 1
    renumbered[-1] = -1
    return [names[at] for at in np.flatnonzero(used[:-1]).tolist()], renumbered[codes]


def factorize(items: Sequence[Name]) -> tuple[list[Name], Rows]:
    """The different items in order of appearance, and which of them each item is."""
    names = list(dict.fromkeys(items))
    if len(names) == len(items):
        return names, np.arange(len(items))
    numbers = dict(zip(names, range(len(names)), strict=True))
    return names, np.fromiter(map(numbers.__getitem__, items), np.intp, len(items))


def first_row(codes: NDArray[np.integer], code: int) -> int:
    return int(np.argmax(codes == code))


class Column(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def cells(self, rows: slice) -> list[Cell]: ...

    @abstractmethod
    def take(self, rows: Rows | slice) -> Column: ...

    @cached_property
    def distinct(self) -> tuple[list[Cell], Rows]:
        return factorize(self.cells(slice(None)))

    def plain_numbers(self, mark: str) -> Floats | None:
        """The numbers, if every cell is blank or a bare number with this decimal mark."""
        return None

    def holds(self, letter: str) -> bool:
        """Whether any text has this letter."""
        return any(isinstance(cell, str) and letter in cell for cell in self.distinct[0])

    def text(self, row: int) -> str:
        return text_of(self.cells(slice(row, row + 1))[0])

    @cached_property
    def texts(self) -> list[str]:
        """The text of each distinct cell."""
        cells: list[Any] = self.distinct[0]
        try:
            joined = f"|{'|'.join(cells)}|"
        except TypeError:
            return list(map(text_of, cells))
        clean = joined.isascii() and joined.isprintable() and not any(s in joined for s in ("  ", "| ", " |"))
        return cells if clean else list(map(text_of, cells))

    @cached_property
    def sample(self) -> list[Cell]:
        """Some cells that are not blank, from all over the column."""
        spread = self.cells(slice(0, None, len(self) // _SAMPLE + 1))
        found = [cell for cell in spread if text_of(cell)]
        return found or [cell for cell in self.distinct[0] if text_of(cell)][:_SAMPLE]

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.distinct[1]]


class ListColumn(Column):
    """Cells in a list. Once read as numbers, their text is kept as one string, a tenth of the size."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._held: Sequence[Cell] | str = cells
        self._size = len(cells)
        self._numbers: dict[str, Floats | None] = {}

    def __len__(self) -> int:
        return self._size

    def _all(self) -> Sequence[Cell]:
        if isinstance(self._held, str):
            self._held = self._held.split(_JOINT)
        return self._held

    def cells(self, rows: slice) -> list[Cell]:
        return list(self._all()[rows])

    def take(self, rows: Rows | slice) -> Column:
        cells = self._all()
        return ListColumn(cells[rows] if isinstance(rows, slice) else [cells[row] for row in rows.tolist()])

    def holds(self, letter: str) -> bool:
        return letter in self._held if isinstance(self._held, str) else super().holds(letter)

    def plain_numbers(self, mark: str) -> Floats | None:
        if mark not in self._numbers:
            self._numbers[mark] = self._parse(mark)
        return self._numbers[mark]

    def _parse(self, mark: str) -> Floats | None:
        cells: Any = self._all()
        try:
            joined = _JOINT.join(cells)
        except TypeError:
            stored = all(not isinstance(cell, str) or not cell for cell in cells)
            stored = stored and Formatted not in set(map(type, cells))
            return np.array([np.nan if cell == "" else cell for cell in cells], float) if stored else None
        if "_" in joined or joined.count(_JOINT) != len(cells) - 1 or (mark == "," and "." in joined):
            return None
        if mark == ",":
            cells = joined.replace(",", ".").split(_JOINT)
        for attempt in (cells, (cell or "nan" for cell in cells)):
            try:
                numbers = np.fromiter(map(float, attempt), np.float64, len(cells))
            except ValueError:
                continue
            self._held = joined
            return None if np.isinf(numbers).any() else numbers
        return None


class CodedColumn(Column):
    def __init__(self, names: Sequence[Cell], codes: Rows) -> None:
        self._names, self._codes = names, codes

    def __len__(self) -> int:
        return len(self._codes)

    def cells(self, rows: slice) -> list[Cell]:
        return [self._names[code] for code in self._codes[rows].tolist()]

    def take(self, rows: Rows | slice) -> Column:
        return CodedColumn(self._names, self._codes[rows])

    @cached_property
    def distinct(self) -> tuple[list[Cell], Rows]:
        return compact(self._names, self._codes)


class NumberColumn(Column):
    def __init__(self, values: Floats) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def cells(self, rows: slice) -> list[Cell]:
        return [cell if cell == cell else "" for cell in self._values[rows].tolist()]

    def take(self, rows: Rows | slice) -> Column:
        return NumberColumn(self._values[rows])

    def plain_numbers(self, mark: str) -> Floats:
        return self._values

    def holds(self, letter: str) -> bool:
        return False


class SeriesColumn(Column):
    """A polars series of text without nulls."""

    def __init__(self, series: Any) -> None:
        self._series = series

    def __len__(self) -> int:
        return len(self._series)

    def cells(self, rows: slice) -> list[Cell]:
        return self.take(rows)._series.to_list()

    def take(self, rows: Rows | slice) -> SeriesColumn:
        if isinstance(rows, slice) and rows.step:
            return SeriesColumn(self._series[rows.start : rows.stop].gather_every(rows.step))
        return SeriesColumn(self._series[rows] if isinstance(rows, slice) else self._series.gather(rows))

    @cached_property
    def distinct(self) -> tuple[list[Cell], Rows]:
        import polars

        names = self._series.unique(maintain_order=True)
        codes = self._series.cast(polars.Enum(names)).to_physical().to_numpy()
        return names.to_list(), codes.astype(np.intp)

    def holds(self, letter: str) -> bool:
        return bool(self._series.str.contains(letter, literal=True).any())

    def plain_numbers(self, mark: str) -> Floats | None:
        import polars

        series = self._series
        if mark == ",":
            if self.holds("."):
                return None
            series = series.str.replace(",", ".", literal=True)
        numbers = series.cast(polars.Float64, strict=False)
        if numbers.null_count() and numbers.null_count() != (series == "").sum():
            return None
        values = numbers.to_numpy()
        return None if np.isinf(values).any() else values
