"""How a file is understood, in words, and the `read` statement for it."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mktdsl.data.files.columns import text_of
from mktdsl.data.files.contract import Field, Labels, Request, Setting
from mktdsl.data.files.day_rows import with_hours_down
from mktdsl.data.files.headers import parse_header, spelled_unit
from mktdsl.data.files.labels import Vocabulary
from mktdsl.data.files.numerals import NumberReader, holds_numbers, parse_number
from mktdsl.data.files.options import options_of
from mktdsl.data.files.parameters import series_of
from mktdsl.data.files.selection import blank_rows, select
from mktdsl.data.files.spacing import Periods, duration
from mktdsl.data.files.table import Table
from mktdsl.data.files.tables import read_table
from mktdsl.data.files.time_columns import TimeColumns, find_time_columns
from mktdsl.data.files.times import read_times
from mktdsl.data.files.unpacking import PartNeeded
from mktdsl.diagnostics import listing

_MOST_COLUMNS = 40
_PERIOD = Field("period", "time")
# The option that each message asks for.
_OFFERED = {
    "zone-inferred": "timezone",
    "zone-needed": "timezone",
    "date-order-inferred": "date_format",
    "ambiguous-date": "date_format",
    "ambiguous-number": "decimal",
}


@dataclass
class Description:
    name: str
    facts: dict[str, str]
    # Each column's header, and what it holds.
    columns: list[tuple[str, str]] = field(default_factory=list)
    statement: str | None = None

    def render(self) -> str:
        lines = [self.name, *(f"  {name:<10} {fact}" for name, fact in self.facts.items())]
        shown = self.columns[:_MOST_COLUMNS]
        width = min(max((len(header) for header, _ in shown), default=0), 60)
        lines += ["", *(f"  {header:<{width}}  {content}" for header, content in shown)] if shown else []
        if len(self.columns) > len(shown):
            lines.append(f"  ... and {len(self.columns) - len(shown):,} more columns")
        return "\n".join([*lines, "", self.statement] if self.statement else lines)


def describe(path: Path, shown_name: str, request: Request) -> list[Description]:
    """Each of a file's tables. A mistake that stops the whole file is raised; others go to the findings."""
    try:
        return [_describe_one(path, shown_name, request)]
    except PartNeeded as failure:
        found = []
        for part in failure.parts:
            options = {**request.options, "sheet": Setting(part, request.span)}
            with request.findings.collecting():
                found.append(_describe_one(path, shown_name, replace(request, options=options)))
        return found


def _describe_one(path: Path, shown_name: str, request: Request) -> Description:
    table = select(read_table(path, shown_name, request), request, options_of(request), [])
    facts = table.origin.facts | {"rows": f"{len(table):,}"}
    repeated, count = Counter(table.headers).most_common(1)[0]
    if count > 2 and repeated:
        facts["layout"] = f"not one table: the header has `{repeated}` {count} times, as a report would"
        facts["advice"] = "give `--header-row` if a table starts further down, or see `mktdsl import --help`"
        return Description(shown_name, facts)
    return _Describer(with_hours_down(table, [_PERIOD], request), request, facts).describe(shown_name)


class _Describer:
    def __init__(self, table: Table, request: Request, facts: dict[str, str]) -> None:
        self.table, self.request, self.facts, self.options = table, request, facts, options_of(request)
        self.times = find_time_columns(table, _PERIOD, request) if len(table) else None
        timed = [*self.times.used, *self.times.spare] if self.times else []
        rest = [at for at in range(len(table.columns)) if at not in timed and table.columns[at].sample]
        self.numbers = [at for at in rest if holds_numbers(table.columns[at])]
        vocabulary = Vocabulary(Field("", "label"), {})
        self.labels = {
            at: vocabulary.read(table.columns[at], table.placer(at)) for at in rest if at not in self.numbers
        }
        # Whether the rows are a series over time, rather than members that each have a period.
        self.is_series = self.times is not None and bool(self.numbers)
        self.skipped = np.zeros(len(table), dtype=bool)
        self.holes = False

    def describe(self, name: str) -> Description:
        contents = dict.fromkeys(range(len(self.table.columns)), "empty")
        if self.times:
            contents |= dict.fromkeys(self.times.spare, "the time again; passed over")
            contents |= dict.fromkeys(
                self.times.used, "time, at each period's end" if self.times.ending else "time"
            )
            contents |= {at: "time zone" for at in (self.times.zone, self.times.end_zone) if at is not None}
            with self.request.findings.collecting():
                self._describe_time(self.times)
        for at, labels in self.labels.items():
            shown = listing((label if len(label) < 24 else label[:20] + "..." for label in labels.names), 4)
            contents[at] = f"labels: {shown}{_missing(int((labels.codes < 0).sum()))}"
        for at in self.numbers:
            contents[at] = "numbers that cannot be read yet"
            with self.request.findings.collecting():
                contents[at] = self._describe_numbers(at)
        columns = [(self.table.headers[at] or f"({at + 1})", content) for at, content in contents.items()]
        return Description(name, self.facts, columns, self._statement(name))

    def _describe_time(self, columns: TimeColumns) -> None:
        table = self.table
        series = series_of(list(self.labels.values()), len(table))
        moments = [table.columns[at].distinct for at in columns.used]
        keys = [Labels([""] * len(names), codes, table.placer(0)) for names, codes in moments]
        different = len(np.unique(series_of([*keys, *self.labels.values()], len(table))))
        self.is_series &= different > 0.9 * len(table) - 4
        self.is_series &= len(self.numbers) == 1 or all(len(one.names) < 2 for one in self.labels.values())
        labels = read_times(
            table,
            columns,
            self.request,
            self.options,
            series if self.is_series else None,
            lambda: blank_rows(table, self.numbers),
        )
        self.skipped = labels.codes < 0
        if labels.names:
            self._describe_periods(Periods(labels))

    def _describe_periods(self, periods: Periods) -> None:
        clock, count = periods.column.clock, len(periods.starts)
        sizes = [] if periods.lengths is None else np.unique(periods.lengths).tolist()
        each = f" of {' or '.join(map(duration, sizes))}" if sizes else ""
        self.facts["periods"] = f"{count:,}{each}, from {periods.label(0)} to {periods.label(-1)}"
        if found := periods.first_break():
            self.facts["gap"] = f"{periods.label(found[0])} follows {periods.label(found[0] - 1)}"
            self.facts["advice"] = "if these are chosen periods, state their length in the model"
        if clock:
            unstated = "by each time's offset" if clock.zoned else "not stated, so UTC"
            self.facts["timezone"] = str(clock.zone or unstated)

    def _describe_numbers(self, at: int) -> str:
        header, column = parse_header(self.table.headers[at]), self.table.columns[at]
        unit = spelled_unit(header.unit) if header.unit else None
        reader = NumberReader(self.table, self.request, self.options.decimal)
        values = reader.read(at, Field(header.name, "number", unit))[~self.skipped]
        given = values[~np.isnan(values)]
        if not len(given):
            return "no values"
        self.holes |= len(given) < len(values)
        comma = any((number := parse_number(cell)) and number.mark == "," for cell in column.sample)
        content = f"numbers{f' in {unit}' if unit else ''} from {given.min():.10g} to {given.max():.10g}"
        return content + ", decimal comma" * comma + _missing(len(values) - len(given))

    def _statement(self, name: str) -> str:
        table, settings = self.table, {key: _spelled(one.value) for key, one in self.request.options.items()}
        for found in self.request.findings:
            option = _OFFERED.get(found.code)
            if option and (offer := re.search(rf"{option} = (\S+) }}", found.hint or "")):
                settings.setdefault(option, offer[1] if found.severity == "warning" else '"..."')
        target, renames = (_name(table.headers[0]) if 0 in self.labels else "") or "SET", ""
        if self.is_series:
            target = "PARAMETER"
            united = [at for at in self.numbers if parse_header(table.headers[at]).unit]
            if 0 < len(united) <= 3 or (len(self.numbers) == 1 and table.headers[self.numbers[0]] != "value"):
                renames = f" {{ value = {_spelled(table.headers[(united or self.numbers)[-1]])} }}"
            if self.holes:
                self.facts["holes"] = "yes: choose `missing = interpolate`, `previous` or `default`"
                settings["missing"] = "interpolate"
        chosen = ", ".join(f"{key} = {value}" for key, value in settings.items())
        return f"read {_spelled(name)} into {target}{renames}{f' with {{ {chosen} }}' if chosen else ''};"


def _missing(count: int) -> str:
    return f"; {count:,} missing" if count else ""


def _name(header: str) -> str:
    return header if header.isidentifier() and header.islower() else ""


def _spelled(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else text_of(value)
