"""Rows of whole numbers, found by key: the sparse index behind parameters, variables and joins."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.intp]
_SMALL = 1 << 16
_MANY = 1 << 19
_MOST_KEYS = 1 << 62
MOST_ROWS = 100_000_000


class TooMany(MemoryError):
    """Items that are refused before any is built. The arguments are their number and its limit."""


def _dense_enough(cells: int, rows: int) -> bool:
    return cells <= max(8 * rows, _SMALL)


def _pack(columns: Sequence[Codes], lows: Sequence[int], sizes: Sequence[int]) -> Codes:
    key = columns[0] - lows[0] if lows[0] else columns[0]
    for column, low, size in zip(columns[1:], lows[1:], sizes[1:], strict=True):
        key = key * size + (column - low if low else column)
    return key


def _extent(columns: Sequence[Codes]) -> tuple[list[int], list[int]]:
    lows = [int(column.min()) for column in columns]
    return lows, [int(column.max()) - low + 1 for column, low in zip(columns, lows, strict=True)]


def group(columns: Sequence[Codes], count: int) -> tuple[Codes, Codes]:
    """One row of each distinct key, in key order, and for every row the number of its key."""
    if not columns or not count:
        return np.zeros(min(count, 1), np.intp), np.zeros(count, np.intp)
    lows, sizes = _extent(columns)
    cells = math.prod(sizes)
    if cells >= _MOST_KEYS:
        _, rows, inverse = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
        return rows, inverse.ravel()
    key = _pack(columns, lows, sizes)
    if not _dense_enough(cells, count):
        _, rows, inverse = np.unique(key, return_index=True, return_inverse=True)
        return rows, inverse
    slots = np.full(cells, -1, np.intp)
    slots[key] = np.arange(count)
    used = slots >= 0
    return slots[used], (np.cumsum(used) - 1)[key]


def runs(starts: Codes, counts: Codes) -> tuple[Codes, Codes]:
    """Laid end to end, `starts[i] : starts[i] + counts[i]`: the `i` of each item, and the item."""
    if (total := counts.sum(dtype=float)) > MOST_ROWS:
        raise TooMany(total, MOST_ROWS)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


class Keyed:
    """Finds the position of a key among `count` rows, in memory that follows the rows and not their range."""

    def __init__(self, columns: Sequence[Codes], count: int) -> None:
        self.count = count
        self._slots: NDArray[np.integer] | None = None
        self._sorted: tuple[Codes, Codes] | None = None
        self._wide: Sequence[Codes] | None = None
        self._lows, self._sizes = _extent(columns) if count else ([], [])
        if not self._sizes:
            return
        cells = math.prod(self._sizes)
        if cells >= _MOST_KEYS:
            self._wide = columns
            return
        key = _pack(columns, self._lows, self._sizes)
        if not _dense_enough(cells, count):
            order = np.argsort(key, kind="stable")
            self._sorted = key[order], order
        elif cells != count or not (key[1:] > key[:-1]).all():
            self._slots = np.full(cells, -1, np.int32 if _MANY < count < 2**31 else np.intp)
            self._slots[key] = np.arange(count)

    def find(self, columns: Sequence[Codes], count: int) -> Codes:
        """The position of each of `count` keys, or -1."""
        if not self._sizes or not count:
            return np.full(count, 0 if self.count else -1, np.intp)
        if self._wide is not None:
            joined = [np.concatenate(pair) for pair in zip(self._wide, columns, strict=True)]
            _, numbers = group(joined, self.count + count)
            return Keyed([numbers[: self.count]], self.count).find([numbers[self.count :]], count)
        outside = None
        for column, low, size in zip(columns, self._lows, self._sizes, strict=True):
            if column.min() < low or column.max() >= low + size:
                beyond = (column < low) | (column >= low + size)
                outside = beyond if outside is None else outside | beyond
        key = _pack(columns, self._lows, self._sizes)
        if outside is None:
            return self._positions(key)
        return np.where(outside, -1, self._positions(np.where(outside, 0, key)))

    def _positions(self, key: Codes) -> Codes:
        if self._sorted is not None:
            keys, order = self._sorted
            at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
            return np.where(keys[at] == key, order[at], -1)
        return key if self._slots is None else self._slots[key].astype(np.intp, copy=False)
