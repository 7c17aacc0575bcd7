"""A short, readable result."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mktdsl.data.keyed import Codes, group
from mktdsl.data.labelled import Axis, Heading, Values
from mktdsl.diagnostics import listing
from mktdsl.results.comparison_figures import adds_up_over_time
from mktdsl.results.schema import is_time
from mktdsl.results.summary import Summary
from mktdsl.results.zeros import Zeros

_MOST_ROWS = 30
_MOST_PERIODS = 6
_WIDTH = 140


def number(value: float) -> str:
    """Two decimals from 100 up and five digits below, never one decimal; a solver's rounding shows as 0."""
    if not math.isfinite(value) or abs(value) < 1e-9:
        return "0" if math.isfinite(value) else str(value)
    if not 1e-3 <= abs(value) < 1e15:
        return f"{value:.3g}"
    decimals = 2 if abs(value) >= 100 else 4 - math.floor(math.log10(abs(value)))
    whole, _, fraction = f"{value:,.{decimals}f}".rstrip("0").partition(".")
    return f"{whole}.{fraction:0<2}" if fraction else whole


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> list[str]:
    """The first `labels` columns are aligned left, and the others right."""
    widths = [max(len(row[at]) for row in (header, *rows)) for at in range(len(header))]

    def line(row: Sequence[str]) -> str:
        cells = [
            cell.ljust(widths[at]) if at < labels else cell.rjust(widths[at]) for at, cell in enumerate(row)
        ]
        return ("  " + "  ".join(cells)).rstrip()

    return [line(row) for row in (header, *rows)]


class _Digest:
    """A report's values while they are few, and for each entry its count, weight, sum, least and most over time."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self.time = next((at for at, axis in enumerate(heading.axes) if is_time(axis)), None)
        self.others = [at for at in range(len(heading.axes)) if at != self.time]
        self.cells: dict[tuple[int, ...], dict[int, float]] = {}
        self.totals: dict[tuple[int, ...], list[float]] = {}
        self.periods: set[int] = set()
        self.too_many = False
        self.filled = False

    def _weights(self, periods: Codes) -> np.ndarray:
        """The periods' hours, as in `compare`. An amount holds its period's length already."""
        members = None if self.time is None else self.heading.axes[self.time].members
        if members is None or members.timeline is None or adds_up_over_time(self.heading.unit):
            return np.ones(len(periods))
        return members.timeline.hours[periods]

    def add(self, values: Values) -> None:
        columns = [values.columns[at] for at in self.others]
        firsts, entries = group(columns, len(values.values))
        self.too_many |= max(len(firsts), len(self.totals)) > _MOST_ROWS
        if self.too_many:
            return
        times = np.zeros(len(entries), np.intp) if self.time is None else values.columns[self.time]
        self.periods.update(np.unique(times)[: _MOST_PERIODS + 1].tolist())
        weights = self._weights(times)
        for entry, first in enumerate(firsts):
            key, own = tuple(int(column[first]) for column in columns), entries == entry
            numbers = values.values[own] / self.heading.scale
            count, weight, total, least, most = self.totals.get(key, (0, 0.0, 0.0, math.inf, -math.inf))
            self.totals[key] = [
                count + len(numbers),
                weight + weights[own].sum(),
                total + (numbers * weights[own]).sum(),
                min(least, numbers.min()),
                max(most, numbers.max()),
            ]
            if len(self.periods) <= _MOST_PERIODS:
                self.cells.setdefault(key, {}).update(zip(times[own].tolist(), numbers.tolist(), strict=True))

    def fill(self, periods: Codes) -> None:
        """Every entry is zero in those of the periods where it has no value."""
        self.periods.update(periods[: _MOST_PERIODS + 1].tolist())
        weight = self._weights(periods).sum()
        for key, (count, _, total, least, most) in self.totals.items():
            if count < len(periods):
                self.filled = True
                self.totals[key] = [len(periods), weight, total, min(least, 0), max(most, 0)]
                if len(periods) <= _MOST_PERIODS:
                    self.cells[key] = dict.fromkeys(periods.tolist(), 0.0) | self.cells[key]

    def is_zero(self) -> bool:
        return all(max(abs(least), abs(most)) < 1e-9 for *_, least, most in self.totals.values())

    def single(self) -> dict[tuple[int, ...], str]:
        """Each entry's one value, or its mean."""
        return {key: number(total / weight) for key, (_, weight, total, _, _) in self.totals.items()}

    def columns(self) -> tuple[list[str], dict[tuple[int, ...], list[str]]]:
        """The titles of its value columns, and each entry's cells."""
        if len(self.periods) > _MOST_PERIODS:
            rows = {
                key: [number(item) for item in (total / weight, least, most)]
                for key, (_, weight, total, least, most) in self.totals.items()
            }
            return ["mean", "min", "max"], rows
        periods = sorted(self.periods)
        titles = [""] if self.time is None else [self.heading.axes[self.time].label(code) for code in periods]
        rows = {
            key: [number(cells[code]) if code in cells else "" for code in periods]
            for key, cells in self.cells.items()
        }
        return [title.replace(":00Z", "Z") for title in titles], rows


class Terminal:
    """A sink that keeps what fits on a screen: few periods in full, many as their mean and range."""

    def __init__(self, only: Sequence[str] | None = None) -> None:
        self._only = only
        self._digests: dict[str, _Digest] = {}
        self._left_out: list[str] = []

    def wants(self, heading: Heading) -> bool:
        if not heading.axes or (self._only is not None and heading.name not in self._only):
            return False
        sizes = [len(axis.members) for axis in heading.axes if axis.members is not None and not is_time(axis)]
        if self._only is None and math.prod(sizes) > _MOST_ROWS:
            self._left_out.append(heading.name)
            return False
        self._digests[heading.name] = _Digest(heading)
        return True

    def add(self, heading: Heading, values: Values) -> None:
        self._digests[heading.name].add(values)

    def text(self, summary: Summary, zeros: Zeros) -> str:
        for name in zeros.keys() & self._digests.keys():
            self._digests[name].fill(zeros[name])
        title = summary.status if summary.scenario == "base" else f"{summary.scenario}: {summary.status}"
        lines = [title + (f", {summary.periods:,} periods" if (summary.periods or 0) > 1 else "")]
        if failed := summary.failed_periods:
            lines.append(
                f"no answer in {len(failed):,} of them, which the tables leave out: {listing(failed, 4)}"
            )
        values = dict(summary.values)
        if summary.objective is not None and summary.objective not in values.values():
            values = {"objective": summary.objective, **values}
        if scalars := [[name, number(value)] for name, value in values.items()]:
            rows = table(scalars[0], scalars[1:])
            lines += [
                f"{row} {summary.units.get(name, '')}".rstrip()
                for row, name in zip(rows, values, strict=True)
            ]
        shown = [item for item in self._digests.values() if item.totals and not item.too_many]
        zero = [item.heading.name for item in shown if item.is_zero() and self._only is None]
        if self._only is not None and len(failed) < (summary.periods or 1):
            empty = (name for name, item in self._digests.items() if not item.totals and not item.too_many)
            zero += [name for name in empty if name in zeros]
        shown.sort(key=lambda item: item.heading.name != "price")
        shown = [item for item in shown if item.heading.name not in zero]
        lines += _tables(shown, self._only is None, (summary.periods or 0) > 1)
        left_out = self._left_out + [name for name, item in self._digests.items() if item.too_many]
        notes = [f"zero throughout: {', '.join(zero)}"] if zero else []
        filled = [item.heading.name for item in shown if item.filled]
        notes += [zeros_note(filled)] if filled else []
        notes += [f"too long to show (use --out DIR): {', '.join(left_out)}"] if left_out else []
        return "\n".join([*lines, *([""] if notes else []), *notes]) + "\n"


def zeros_note(reports: Sequence[str]) -> str:
    return f"counted as zero where they have no row: {', '.join(reports)}"


def _title(heading: Heading) -> str:
    return heading.name + (f" [{heading.unit}]" if heading.unit and str(heading.unit) != "1" else "")


def _tables(digests: list[_Digest], brief: bool, several_periods: bool) -> list[str]:
    """Reports with one value per entry share a table with the others over the same sets.

    If `brief`, so do those of many periods, by their means.
    """
    groups: dict[object, list[_Digest]] = {}
    for digest in digests:
        axes = tuple(digest.heading.axes[at].name for at in digest.others)
        many = len(digest.periods) > _MOST_PERIODS
        single = len(digest.periods) == 1 and (digest.time is None or not several_periods)
        shared = single or (brief and many)
        groups.setdefault((axes, many) if shared else digest, []).append(digest)
    lines = []
    for key, members in groups.items():
        first = members[0]
        if isinstance(key, _Digest):
            titles, cells = first.columns()
            columns = {
                title: {entry: row[at] for entry, row in cells.items()} for at, title in enumerate(titles)
            }
            caption = [_title(first.heading)]
        else:
            columns = {_title(item.heading): item.single() for item in members}
            caption = ["mean per period"] if len(first.periods) > 1 else []
        for page in _pages([first.heading.axes[at] for at in first.others], columns):
            lines += ["", *caption, *page]
    return lines


def _pages(axes: list[Axis], columns: dict[str, dict[tuple[int, ...], str]]) -> list[list[str]]:
    """Columns that do not fit beside each other go on in a further table."""
    keys = sorted({key for cells in columns.values() for key in cells})

    def laid_out(titles: list[str]) -> list[str]:
        rows = [
            [*map(Axis.label, axes, key), *(columns[title].get(key, "") for title in titles)] for key in keys
        ]
        return table([*(axis.name for axis in axes), *titles], rows, len(axes))

    pages: list[list[str]] = [[]]
    for title in columns:
        if pages[-1] and len(laid_out([*pages[-1], title])[0]) > _WIDTH:
            pages.append([])
        pages[-1].append(title)
    return list(map(laid_out, pages))
