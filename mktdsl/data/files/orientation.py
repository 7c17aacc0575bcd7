"""How a parameter's table is laid out: which columns are keys, and whether the header holds members."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from mktdsl.data.files.columns import text_of
from mktdsl.data.files.contract import Field, Label, Request, Setting
from mktdsl.data.files.headers import (
    matching_columns,
    only_column,
    parse_header,
    plain_name,
    renamed_columns,
    spelled_unit,
)
from mktdsl.data.files.labels import Vocabulary
from mktdsl.data.files.numerals import holds_numbers, looks_numeric
from mktdsl.data.files.options import Options, names_of
from mktdsl.data.files.stamps import looks_like_time
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import TimeColumns, find_time_columns
from mktdsl.data.files.unit_columns import UnitColumn, unit_columns
from mktdsl.data.files.wall_times import WHOLE
from mktdsl.diagnostics import ModelError, closest, error, listing, warning


@dataclass
class Orientation:
    keys: dict[int, int | TimeColumns] = field(default_factory=dict)
    # The position of the index whose members are the headers of `values`; None for a long table.
    across: int | None = None
    values: list[int] = field(default_factory=list)
    units: list[UnitColumn] = field(default_factory=list)


def counts_rows(table: Table) -> bool:
    """Whether the first column is the nameless row counter that pandas and R write."""
    if table.headers[0] or not len(table):
        return False
    numbers = table.columns[0].plain_numbers(".")
    return numbers is not None and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def refuse_headless(table: Table, at: int, index: Field, certain: bool = False) -> None:
    """Stop if a key column's header is itself a key, since a row of data would be lost."""
    header = table.headers[at]
    if table.origin.facts.get("header") == "none" or plain_name(header) in map(plain_name, names_of(index)):
        return
    if index.kind == "time":
        certain = certain or looks_like_time(header) or bool(WHOLE.fullmatch(header))
    if certain or (index.kind == "label" and Vocabulary(index, {}).knows(header)):
        message = (
            f"the row that starts with `{table.headers[0]}` is taken for the header, but looks like data"
        )
        hint = "add a header, or write `with { header_row = 0 }`: columns are then called 1, 2, 3 and so on"
        raise ModelError(error("header-missing", message, table.header_place(at), hint))


def header_label(header: str, vocabulary: Vocabulary, request: Request) -> tuple[Label, bool]:
    """The member that a header names, and whether what is left of the header may be a unit."""
    if vocabulary.mapped(header) is not None or vocabulary.knows(header):
        return vocabulary.label(header), not vocabulary.knows(header)
    parsed = parse_header(header, request.units)
    for text in (parsed.label, parsed.name):
        named = vocabulary.mapped(text) is not None or vocabulary.knows(text)
        if named and (text == parsed.label or parsed.unit):
            return vocabulary.label(text), True
    if parsed.unit and header.endswith((")", "]")) and spelled_unit(parsed.unit, request.units):
        return vocabulary.label(parsed.label), True
    return vocabulary.label(header), bool(parsed.unit and spelled_unit(parsed.unit, request.units))


class Orienter:
    """Names decide first, then known members, then the order of the columns."""

    def __init__(
        self, table: Table, indices: list[Field], value: Field, request: Request, options: Options
    ) -> None:
        self.table, self.indices, self.value, self.request = table, indices, value, request
        self.vocabularies = [Vocabulary(index, options.labels) for index in indices]
        self.found = Orientation()
        self.rest = list(range(len(table.columns)))
        self.filtered = {at for name in options.filter for at in matching_columns(table, name)}

    @property
    def free(self) -> list[int]:
        """The indices that have no place yet."""
        placed = {*self.found.keys, self.found.across}
        return [position for position in range(len(self.indices)) if position not in placed]

    def orient(self) -> Orientation:
        setting = self.request.renames.get("value") or self._value_by_its_own_name()
        named = renamed_columns(self.table, setting) if setting else []
        self.rest = [at for at in self.rest if at not in named]
        self._keys_by_name()
        self._unit_columns(named_only=True)
        self._keys_by_content()
        if not named:
            self._header_members()
            named = self._value_by_name() if self.found.across is None else []
        self.rest = [at for at in self.rest if at not in named]
        self._keys_by_order(bool(named))
        if named:
            self.found.values = named
        else:
            self._values_by_order()
        self.rest = [at for at in self.rest if at not in self.found.values]
        self._unit_columns(named_only=False)
        self._check()
        return self.found

    def _value_by_its_own_name(self) -> Setting | None:
        own = all(self.value.name not in names_of(index) for index in self.indices)
        return self.request.renames.get(self.value.name) if own else None

    def _take(self, position: int, where: int | TimeColumns) -> None:
        if self.indices[position].kind == "time" and isinstance(where, int):
            where = TimeColumns((where,))
        self.found.keys[position] = where
        used = [where] if isinstance(where, int) else [*where.used, *where.spare]
        self.rest = [at for at in self.rest if at not in used]

    def _keys_by_name(self) -> None:
        labelled = [position for position, index in enumerate(self.indices) if index.kind != "time"]
        for name, setting in self.request.renames.items():
            positions = [p for p in labelled if p in self.free and name in names_of(self.indices[p])]
            columns = renamed_columns(self.table, setting, several=len(positions) > 1) if positions else []
            for position, at in zip(positions, columns, strict=False):
                self._take(position, at)
        for rank in range(4):
            for position in (position for position in labelled if position in self.free):
                for name in names_of(self.indices[position])[rank : rank + 1]:
                    found = [at for at in matching_columns(self.table, name) if at in self.rest]
                    found = [at for at in found if not parse_header(self.table.headers[at]).unit]
                    twins = sum(name in names_of(self.indices[other]) for other in self.free)
                    if found:
                        self._take(position, found[0] if twins > 1 else only_column(self.table, found, name))
        if (
            self.rest[:1] == [0]
            and len(self.rest) > 1
            and counts_rows(self.table)
            and self._counter_is_spare()
        ):
            self.rest.remove(0)
        for position in self.free:
            if self.indices[position].kind == "time":
                self._time_by_name(position)

    def _counter_is_spare(self) -> bool:
        """A counter from 1 may be the periods; beside another column of times it is not."""
        timed = [self.indices[position] for position in self.free if self.indices[position].kind == "time"]
        if timed and not find_time_columns(self.table, timed[0], self.request, {0}):
            numbered = any(looks_like_time(h) or WHOLE.fullmatch(h) for h in self.table.headers)
            return numbered and not holds_numbers(self.table.columns[self.rest[1]])
        return bool(timed or self.found.keys) or not holds_numbers(self.table.columns[self.rest[1]])

    def _time_by_name(self, position: int) -> None:
        members = [self.vocabularies[other] for other in self.free if other != position]
        rest = [at for at in self.rest if not any(v.knows(self.table.headers[at]) for v in members)]
        rest = [at for at in rest if self.table.headers[at] != self.value.name]
        taken = set(range(len(self.table.columns))) - set(rest)
        found = find_time_columns(self.table, self.indices[position], self.request, taken)
        if found and (keys := {at for at in found.spare if self._holds_members(at)}):
            found = find_time_columns(self.table, self.indices[position], self.request, taken | keys)
        if found:
            self._take(position, found)

    def _holds_members(self, at: int) -> bool:
        labelled = [position for position in self.free if self.indices[position].kind != "time"]
        known = any(self._share_known(position, at) > 0.5 for position in labelled)
        return known and not holds_numbers(self.table.columns[at])

    def _unit_columns(self, named_only: bool) -> None:
        """Until the keys are found, a column of currencies or with some other header may be one of them."""
        if self.value.kind != "number":
            return
        # A column `unit` may name generating units, of which one is called like a unit of measure.
        keyless = named_only and any(self.indices[position].kind != "time" for position in self.free)
        for found in unit_columns(self.table, self.rest, self.request.units, least_share=0.5 * keyless):
            if not named_only or (found.named and not (found.currency and self._may_be_key(found.at))):
                self.found.units.append(found)
                self.rest.remove(found.at)

    def _may_be_key(self, at: int) -> bool:
        labelled = [position for position in self.free if self.indices[position].kind != "time"]
        return any(not self.vocabularies[p].known or self._share_known(p, at) for p in labelled)

    def _names_member(self, position: int, at: int) -> bool:
        header = self.table.headers[at]
        if self.indices[position].kind == "time":
            return looks_like_time(header) or bool(WHOLE.fullmatch(header))
        vocabulary = self.vocabularies[position]
        return vocabulary.knows(header_label(header, vocabulary, self.request)[0])

    def _share_known(self, position: int, at: int) -> float:
        vocabulary = self.vocabularies[position]
        texts = [text_of(cell) for cell in self.table.columns[at].sample]
        return sum(vocabulary.knows(vocabulary.label(text)) for text in texts) / max(len(texts), 1)

    def _keys_by_content(self) -> None:
        # `to` goes last, so that `to,from` is read as `from,to`.
        for at in sorted(self.rest, key=lambda at: self.table.headers[at].casefold().startswith("to")):
            labelled = [position for position in self.free if self.indices[position].kind != "time"]
            if not labelled or (len(self.rest) == 1 and self.table.headers[at] in ("value", self.value.name)):
                break
            if at != self.rest[0] and any(self._names_member(position, at) for position in labelled):
                continue
            # Labels that are numbers, or values that are labels, can only be told by where they stand.
            like_values = self.value.kind == "label" or holds_numbers(self.table.columns[at])
            if like_values and (at != self.rest[0] or len(self.rest) == 1):
                continue
            if like_values and any(self._names_member(position, at) for position in self.free):
                continue
            shares = {position: self._share_known(position, at) for position in labelled}
            best = max(shares, key=shares.__getitem__)
            if shares[best] > 0 and not (like_values and self._are_periods(best, at, shares[best])):
                self._take(best, at)

    def _are_periods(self, position: int, at: int, share: float) -> bool:
        """Whether a first column of numbers holds periods, though members are numbered too."""
        timed = [other for other in self.free if self.indices[other].kind == "time"]
        if not timed or not holds_numbers(self.table.columns[at]):
            return False
        headers = [other for other in self.rest if other != at]
        if share < 1 or not all(self._names_member(position, other) for other in headers):
            return share < 1 and (share < 0.5 or all(self._names_member(position, h) for h in headers))
        members = len(self.vocabularies[position].known)
        if (len(headers) == members) == (len(self.table) == members):
            names = f"`{self.indices[position].name}` or `{self.indices[timed[0]].name}`"
            message = f"the numbers in {self.table.title(at)} could be {names}"
            hint = f"call the column {names}, or name it in the braces"
            raise ModelError(error("key-column-needed", message, self.table.header_place(at), hint))
        return len(headers) == members

    def _header_members(self) -> None:
        if self.table.origin.facts.get("header") == "none":
            return
        found = {p: sum(self._names_member(p, at) for at in self.rest) for p in reversed(self.free)}
        counts = {p: count - 0.5 * (self.indices[p].kind == "time") for p, count in found.items() if count}
        if counts:
            self.found.across = max(counts, key=counts.__getitem__)

    def _value_by_name(self) -> list[int]:
        for name in (self.value.name, self.value.name.rpartition(".")[2], "value"):
            found = [at for at in matching_columns(self.table, name, self.request.units) if at in self.rest]
            if found:
                return [only_column(self.table, found, name)]
        return []

    def _is_text(self, at: int) -> bool:
        return self.value.kind == "number" and not holds_numbers(self.table.columns[at])

    def _keys_by_order(self, long: bool) -> None:
        """Columns of text are keys in the indices' order, and so is a first column when there is none."""
        across = self.found.across
        for at in [at for at in self.rest if at not in self.filtered]:
            if not self.free or (not long and len(self.rest) == 1):
                return
            if across is not None and self._names_member(across, at):
                continue
            timed = [position for position in self.free if self.indices[position].kind == "time"]
            labelled = [position for position in self.free if position not in timed]
            leading = at == self.rest[0] and (
                not self.found.keys or len(self.free) > (not long and across is None)
            )
            leading = leading and (not long or not self.found.keys or at < len(self.indices))
            texts = [text_of(cell) for cell in self.table.columns[at].sample]
            if not long and across is None and sum(not self._is_text(o) for o in self.rest if o < at) > 1:
                return
            if self._is_text(at) and (labelled or leading):
                self._take((labelled or timed)[0], at)
            elif leading and timed and all(map(WHOLE.fullmatch, texts[:3])):
                self._take(timed[0], at)
            elif leading and labelled and (self.value.kind != "number" or all(map(WHOLE.fullmatch, texts))):
                self._take(labelled[0], at)

    def _values_by_order(self) -> None:
        table, across = self.table, self.found.across
        rest = [at for at in self.rest if at not in self.filtered] or self.rest
        if across is not None:
            self.found.values = [
                at
                for at in rest
                if self._names_member(across, at) or (table.columns[at].sample and not self._is_text(at))
            ]
            return
        rest = [at for at in rest if table.columns[at].sample] or rest
        self.found.values = [at for at in rest if not self._is_text(at)] or rest[-1:]
        labelled = [position for position in self.free if self.indices[position].kind != "time"]
        if labelled and self.found.values and self._could_be_members(labelled[-1]):
            self.found.across = labelled[-1]
        elif len(self.found.values) > 1:
            headers = [table.headers[at] for at in self.found.values]
            message = f"{listing(f'`{header}`' for header in headers)} could each hold `{self.value.name}`"
            hint = f'name the column: `{{ value = "{headers[-1]}" }}` after the parameter'
            raise ModelError(error("value-column-needed", message, table.header_place(rest[0]), hint))
        elif labelled and self.found.values and len(self.vocabularies[labelled[-1]].known) > 1:
            at, name = self.found.values[0], self.indices[labelled[-1]].name
            message = f"{table.title(at)} is no `{name}`, so its values hold for every `{name}`"
            hint = (
                f'confirm it with `{{ value = "{table.headers[at]}" }}`, or name the member in the statement'
            )
            self.request.findings.add(warning("values-for-all", message, table.header_place(at), hint))

    def _could_be_members(self, position: int) -> bool:
        known = self.vocabularies[position].known
        if len(self.found.values) > 1 or not known:
            return self.table.origin.facts.get("header") != "none"
        header = self.table.headers[self.found.values[0]]
        return closest(parse_header(header).label, list(known)[:2000], 0.6) is not None

    def _check(self) -> None:
        table, found = self.table, self.found
        if not found.values:
            message = f"no column is left for the values of `{self.value.name}`"
            hint = "a table has a column for each index and then the values, or members as its header"
            raise ModelError(error("value-column-needed", message, table.header_place(0), hint))
        for position, where in found.keys.items():
            at = where if isinstance(where, int) else where.main[0]
            refuse_headless(table, at, self.indices[position])
        if (
            found.across is None
            and looks_numeric(table.headers[found.values[0]])
            and not self.request.renames
        ):
            refuse_headless(
                table, found.values[0], self.value, certain=not found.keys or len(self.indices) == 1
            )
        if not found.keys and len(table) > 1:
            self._refuse_keyless(self.indices[self.free[0]].name if self.free else None)

    def _refuse_keyless(self, name: str | None) -> NoReturn:
        message = f"`{self.value.name}` takes one value, but the table has {len(self.table):,} rows"
        hint = "choose a row: `with { filter = {COLUMN: VALUE} }`"
        if name:
            message = f"no column says which `{name}` each row is for"
            hint = f'add a column `{name}`, or name the one that is there: `{{ {name} = "HEADER" }}`'
        raise ModelError(error("key-column-needed", message, self.table.header_place(0), hint))
