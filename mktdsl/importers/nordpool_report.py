"""Reads Nord Pool's `mcp_data_report` workbook: for each hour, a column of labels and a column of values."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NoReturn
from zoneinfo import ZoneInfo

from mktdsl.data.files.sheet_markup import column_letters
from mktdsl.data.files.table import shown_row
from mktdsl.data.files.unpacking import read_bytes
from mktdsl.data.files.workbook import Workbook
from mktdsl.diagnostics import ModelError, Span, error

_CLOCK = ZoneInfo("Europe/Oslo")
_TIME = "reference time"
_SIDES = {"buy curve": "buy", "sell curve": "sell"}
_POINT = ("price value", "volume value")


@dataclass(frozen=True)
class Hour:
    """`curves` holds each side's points of price and cumulative volume."""

    start: datetime
    place: Span
    currency: str
    blocks_bought: float
    blocks_sold: float
    net_import: float
    curves: dict[str, list[tuple[float, float]]]


def read_report(path: Path, notes: list[str]) -> list[Hour]:
    book = Workbook(read_bytes(path, str(path), None), str(path), None)
    hours: list[Hour] = []
    for sheet in book.names:
        columns = list(zip(*book.rows(sheet), strict=True))
        for at, labels in enumerate(columns[:-1]):
            if any(_TIME in _words(cell) for cell in labels[:20]):
                pair = _Pair(f"{path}[{sheet}!{column_letters(at + 1)}", labels, columns[at + 1], notes)
                hours += pair.hour({hour.start for hour in hours})
    if not hours:
        message = f"`{path}` holds no bid curves"
        hint = "give Nord Pool's system price curve data, whose first cell is `Bid curve chart data (Reference time)`"
        raise ModelError(error("nordpool-no-curves", message, hint=hint))
    return hours


def _words(cell: Any) -> str:
    return " ".join(str(cell).split()).lower()


class _Pair:
    def __init__(
        self, column: str, labels: tuple[Any, ...], values: tuple[Any, ...], notes: list[str]
    ) -> None:
        self._column, self._values, self._notes = column, values, notes
        self._labels = [_words(label) for label in labels]

    def hour(self, taken: set[datetime]) -> list[Hour]:
        """None for the empty columns of the hour that the spring clock change leaves out."""
        row, curves = self._row(_TIME), self._curves()
        wall = self._wall_time(row)
        first, second = (wall.replace(tzinfo=_CLOCK, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first > second:
            if any(curves.values()):
                self._refuse(row, "this time does not exist, as the clocks went forward")
            return []
        for side in (side for side, points in curves.items() if not points):
            self._refuse(row, f"this hour has no {side} curve")
        currency = str(self._values[self._row("currency")]).strip().upper()
        if not re.fullmatch("[A-Z]{3}", currency):
            self._refuse(self._row("currency"), f"`{currency}` is not a currency")
        volumes = [self._number(self._row(words)) for words in ("blocks buy", "blocks sell", "net flows")]
        start = second if first in taken else first
        return [Hour(start, self._place(row), currency, volumes[0], volumes[1], volumes[2], curves)]

    def _place(self, row: int) -> Span:
        texts = [self._labels[row], " ".join(str(self._values[row]).split())]
        return shown_row(f"{self._column}{row + 1}]", row + 1, texts, 1)

    def _refuse(self, row: int, cause: str) -> NoReturn:
        hint = "mend the cell, or download the report again"
        raise ModelError(error("nordpool-cell", cause, self._place(row), hint))

    def _row(self, words: str) -> int:
        found = next((row for row, label in enumerate(self._labels) if words in label), None)
        return (
            self._refuse(self._row(_TIME), f"this hour has no row for `{words}`") if found is None else found
        )

    def _wall_time(self, row: int) -> datetime:
        cell = self._values[row]
        text = cell.isoformat() if hasattr(cell, "isoformat") else _words(cell).rstrip(" +")
        text = re.sub(r"^(\d\d)[./-](\d\d)[./-](\d{4})", r"\3-\2-\1", text)
        try:
            if (wall := datetime.fromisoformat(text)).tzinfo is None:
                return wall
        except ValueError:
            pass
        return self._refuse(row, "this is not a local time like `14.02.2017 00:00:00`")

    def _number(self, row: int) -> float:
        cell = self._values[row]
        try:
            value = float("".join(cell.split()).replace(",", ".") if isinstance(cell, str) else cell)
        except (TypeError, ValueError):
            value = math.nan
        return value if math.isfinite(value) else self._refuse(row, "a number is expected here")

    def _curves(self) -> dict[str, list[tuple[float, float]]]:
        rows: dict[str, list[int]] = {side: [] for side in _SIDES.values()}
        current: list[int] | None = None
        for row, label in enumerate(self._labels):
            if label in _SIDES:
                current = rows[_SIDES[label]]
            elif current is not None and (label or _words(self._values[row])):
                wanted = _POINT[len(current) % 2]
                if not label:
                    self._notes.append(
                        f"{self._column}{row + 1}] has no label, and is taken as the {wanted} that is due"
                    )
                elif label != wanted:
                    self._refuse(row, f"a `{wanted}` is due here")
                current.append(row)
        return {side: self._points(side, own) for side, own in rows.items()}

    def _points(self, side: str, rows: list[int]) -> list[tuple[float, float]]:
        if len(rows) % 2:
            self._refuse(rows[-1], "this price has no volume after it")
        numbers = [self._number(row) for row in rows]
        points = list(zip(numbers[::2], numbers[1::2], strict=True))
        sign = 1 if side == "sell" else -1
        for at in range(1, len(points)):
            if sign * (points[at][0] - points[at - 1][0]) * (points[at][1] - points[at - 1][1]) < 0:
                self._refuse(rows[2 * at + 1], f"the {side} curve turns back here")
        # The points at one price may come in either order of volume.
        return sorted(points, key=lambda point: (point[0], sign * point[1]))
