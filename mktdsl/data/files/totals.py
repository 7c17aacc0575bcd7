"""Rows that sum up the others: totals, subtotals, averages and extremes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mktdsl.data.files.columns import Column, Floats, Mask, Rows, text_of
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.headers import is_unit_cell
from mktdsl.data.files.labels import Vocabulary, fold, is_missing
from mktdsl.data.files.numerals import holds_numbers, looks_numeric, parse_number
from mktdsl.data.files.options import Options
from mktdsl.data.files.stamps import looks_like_time
from mktdsl.data.files.table import Table
from mktdsl.diagnostics import listing, warning

_SUMS = "(?:sub|grand)?[- ]?totals?|total[te]|sum|summ[ae]|gesamt(?:summe)?|insgesamt|zwischensumme"
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "average|avg|mean|mittel(?:wert)?|durchschnitt|gjennomsnitt|moyenne": np.mean,
    "min(?:imum)?": np.min,
    "max(?:imum)?": np.max,
    "median": np.median,
    "count": len,
    "std|stdev|std dev|standard deviation": lambda values: float(np.std(values, ddof=1)),
}
_ANY = "|".join((_SUMS, *_STATISTICS))
_WORD = re.compile(rf"^({_ANY})(?![\w-])|[ (]({_ANY})[.:)]?$", re.IGNORECASE)
_CLUES = re.compile("tot|sum|gesamt|av[eg]|me[ad]|mi[nt]|max|schnitt|snitt|moy|count|st[ad]")
_MOST_COLUMNS = 8


@dataclass(frozen=True)
class _Suspect:
    row: int
    at: int
    label: str
    # None for a sum.
    statistic: Callable[[Floats], float] | None
    # Whether the label is the word alone.
    alone: bool


def without_totals(table: Table, request: Request, options: Options, fields: Sequence[Field]) -> Table:
    """A row is passed over if its label and its numbers both show it to be one, or if it stands for a time."""
    vocabularies = [Vocabulary(one, options.labels) for one in fields if one.kind == "label"]
    asked = {fold(text) for texts in options.filter.values() for text in texts}

    def is_wanted(label: str) -> bool:
        return fold(label) in asked or any(v.knows(label) or v.mapped(label) == label for v in vocabularies)

    suspects = {one.row: one for one in _suspects(table, is_wanted)}
    if not suspects or len(suspects) == len(table):
        return table
    judge = _Judge(table, suspects, timed=any(one.kind == "time" for one in fields))
    dropped, doubtful = judge.verdict()
    skipped = set(map(fold, options.skip))
    for one in [one for one in doubtful if fold(one.label) not in skipped][:1]:
        message = f"`{one.label}` is read like any other row, though its label is that of a total"
        hint = f'to leave it out, write `with {{ skip = ["{one.label}"] }}`; if it is a member, declare it'
        request.findings.add(warning("row-like-total", message, table.place(one.row, one.at), hint))
    if told := [one for one in dropped if fold(one.label) not in skipped]:
        names = list(dict.fromkeys(one.label for one in told))
        labels, quoted = listing((f"`{name}`" for name in names), 4), '", "'.join(names[:8])
        message = f"the row {labels} sums up others and is passed over"
        if len(told) > 1:
            message = f"{len(told):,} rows, {labels}, sum up others and are passed over"
        hint = f'to silence this, write `with {{ skip = ["{quoted}"] }}`'
        hint += "" if judge.holds_times(told[0].at) else "; if it is a member, declare it"
        request.findings.add(warning("rows-passed-over", message, table.place(told[0].row, told[0].at), hint))
    return table.take(np.flatnonzero(~_marked(len(table), dropped))) if dropped else table


def _marked(count: int, suspects: Sequence[_Suspect]) -> Mask:
    marked = np.zeros(count, dtype=bool)
    marked[[one.row for one in suspects]] = True
    return marked


def _suspects(table: Table, is_wanted: Callable[[str], bool]) -> Iterator[_Suspect]:
    for at, column in enumerate(table.columns[:3]):
        if (at and holds_numbers(column)) or column.plain_numbers(".") is not None:
            continue
        if not _CLUES.search("\n".join(column.texts).lower()):
            continue
        words = {
            text: found for text in column.texts if (found := _WORD.search(text)) and not is_wanted(text)
        }
        before = [one for k, one in enumerate(table.columns[:at]) if k or table.headers[0]]
        for row in np.flatnonzero(column.where(words.__contains__)).tolist():
            label = column.text(row)
            word = words[label][1] or words[label][2]
            statistic = next((f for key, f in _STATISTICS.items() if re.fullmatch(key, word.lower())), None)
            alone = label.rstrip(".:") == word
            # After other labels, it is the total of the group that they name.
            grouped = alone and not statistic and row > 0
            if all(not one.text(row) or (grouped and one.text(row) == one.text(row - 1)) for one in before):
                yield _Suspect(row, at, label, statistic, alone)


class _Judge:
    def __init__(self, table: Table, suspects: dict[int, _Suspect], timed: bool) -> None:
        self.table, self.suspects, self.timed = table, dict(sorted(suspects.items())), timed
        self.first = min(one.at for one in suspects.values())
        self._times: dict[int, bool] = {}

    def holds_times(self, at: int) -> bool:
        if at not in self._times:
            texts = [
                text for cell in self.table.columns[at].sample if not _WORD.search(text := text_of(cell))
            ]
            times = sum(looks_like_time(text) or (self.timed and text.isdigit()) for text in texts)
            self._times[at] = times > 0 and 2 * times >= len(texts)
        return self._times[at]

    def verdict(self) -> tuple[list[_Suspect], list[_Suspect]]:
        """The rows to pass over, and those that stay though they may be totals."""
        suspects, count = list(self.suspects.values()), len(self.table)
        dropped = [one for one in suspects if self.holds_times(one.at)]
        dropped += self._below_times(dropped)
        last = int(np.flatnonzero(~_marked(count, [*suspects, *dropped])).max(initial=-1))
        # In the midst of a table, `average` or `max` is a name like any other.
        rest = [s for s in suspects if not self.holds_times(s.at) and (not s.statistic or s.row > last)]
        rest = [one for one in rest if not one.statistic or not self._is_like_others(one)]
        summaries = _marked(count, [*dropped, *rest])
        proven = self._proven(rest, summaries)
        if len(proven) < len(rest):
            apart = [*dropped, *proven, *(one for one in rest if one.alone)]
            proven |= self._proven([one for one in rest if one.alone], _marked(count, apart))
        certain = {one for one in proven if one.alone or not self._is_described(one)}
        certain = {one for one in certain if not one.statistic or not self._is_outside(one, summaries)}
        footer = any(one.row > last for one in certain)
        certain |= {s for s in rest if footer and s.row > last and s.statistic and not self._is_described(s)}
        doubtful = [
            one
            for one in rest
            if one not in certain
            and (one in proven or (not one.statistic and (one.alone or self._has_gaps(one))))
        ]
        return sorted([*dropped, *certain], key=lambda one: one.row), doubtful

    def _below_times(self, dropped: list[_Suspect]) -> list[_Suspect]:
        """Rows such as `Peak` that follow `Average` at the foot of a column of times."""
        found: list[_Suspect] = []
        proven = 0
        for row in range(len(self.table) - 1, 0, -1) if dropped else ():
            label = self.table.columns[dropped[-1].at].text(row)
            if row in self.suspects:
                proven = len(found)
            elif label[:1].isalpha() and not looks_like_time(label):
                found.append(_Suspect(row, dropped[-1].at, label, None, False))
            else:
                break
        return found[:proven]

    @cached_property
    def _numeric(self) -> list[int]:
        after = range(self.first + 1, min(len(self.table.columns), 100))
        return [at for at in after if holds_numbers(self.table.columns[at])][:_MOST_COLUMNS]

    def _is_described(self, one: _Suspect) -> bool:
        """Whether a row has words beside its label, as a member's would."""
        texts = (column.text(one.row) for column in self.table.columns[one.at + 1 : one.at + _MOST_COLUMNS])
        return any(not is_missing(text, True) and not looks_numeric(text) for text in texts)

    def _is_like_others(self, one: _Suspect) -> bool:
        """Whether a row shares a word with a member's, such as its zone, and is the only one in doubt."""
        for column in self.table.columns[one.at + 1 : one.at + _MOST_COLUMNS]:
            text = column.text(one.row)
            worded = not is_missing(text, True) and not looks_numeric(text) and not is_unit_cell(text)
            if worded and column.where(text.__eq__).sum() > 1:
                return len(self.suspects) == 1
        return False

    def _is_outside(self, one: _Suspect, apart: Mask) -> bool:
        """Whether a row has a number beyond those of the others, as no average or extreme of them can."""

        def beyond(numbers: Floats) -> bool:
            others, stated = numbers[~apart & np.isfinite(numbers)], numbers[one.row]
            slack = 5e-3 * abs(stated)
            return len(others) > 0 and (stated + slack < others.min() or stated - slack > others.max())

        if not any(one.statistic is bounded for bounded in (np.mean, np.min, np.max, np.median)):
            return False
        columns = (
            [n for n in _readings(self.table.columns[at]) if np.isfinite(n[one.row])] for at in self._numeric
        )
        return any(readings and all(map(beyond, readings)) for readings in columns)

    def _has_gaps(self, one: _Suspect) -> bool:
        columns = self.table.columns[one.at + 1 : one.at + _MOST_COLUMNS]
        return not self._is_described(one) and any(not c.text(one.row) and c.sample for c in columns)

    def _proven(self, suspects: list[_Suspect], apart: Mask) -> set[_Suspect]:
        """Those with a number that follows from all the other rows, or from the run just above or below."""
        proven: set[_Suspect] = set()
        edges = np.concatenate([[-1], np.flatnonzero(apart), [len(apart)]])
        for at in self._numeric if suspects else ():
            for numbers in _readings(self.table.columns[at]):
                others = numbers[~apart & np.isfinite(numbers)]
                whole = _tally(others)
                for one in suspects:
                    if one in proven or not (stated := numbers[one.row]) or not np.isfinite(stated):
                        continue
                    if one.statistic:
                        fits = len(others) > 1 and abs(one.statistic(others) - stated) <= 5e-3 * abs(stated)
                    else:
                        fits = _adds_up(one, stated, whole, _runs(numbers, edges, one.row))
                    proven.update([one] if fits else [])
        return proven


def _tally(numbers: Floats) -> tuple[float, int]:
    numbers = numbers[np.isfinite(numbers)]
    return float(numbers.sum()), int(np.count_nonzero(numbers))


def _runs(numbers: Floats, edges: Rows, row: int) -> list[tuple[float, int]]:
    at = int(np.searchsorted(edges, row))
    return [_tally(numbers[edges[at - 1] + 1 : row]), _tally(numbers[row + 1 : edges[at + 1]])]


def _adds_up(one: _Suspect, stated: float, whole: tuple[float, int], runs: list[tuple[float, int]]) -> bool:
    """One equal number is too little proof, unless the label leaves no doubt or there is no other row."""
    least = 1 if one.label.lower().startswith(("sub", "zwischen")) else 2
    parts = [(*whole, 1 if one.alone else 2), *((*run, least) for run in runs)]
    return any(
        count >= needed and abs(total - stated) <= 1e-3 * abs(stated) for total, count, needed in parts
    )


def _readings(column: Column) -> list[Floats]:
    """A column's numbers with a decimal point and with a decimal comma."""
    cells, codes = column.distinct
    parsed = [parse_number(cell) for cell in cells]
    return [np.array([one and one[mark] for one in parsed], dtype=float)[codes] for mark in (0, 1)]
