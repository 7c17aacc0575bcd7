"""What a column's numbers are in, by its header, a column of units and the titles."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NoReturn

import numpy as np

from mktdsl.data.files.columns import Floats, Mask
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.headers import parse_header, plain_name, spelled_unit, units_among_words
from mktdsl.data.files.labels import is_missing
from mktdsl.data.files.table import Table
from mktdsl.data.files.unit_columns import UnitColumn
from mktdsl.diagnostics import ModelError, Span, error
from mktdsl.semantics.units import CURRENCIES, HOUR, Unit

_SCALED_MONEY = re.compile(rf"\b[kM](?:{'|'.join(CURRENCIES)})\b")
_PRICE = re.compile(r"price|preis|pris|prix|precio|prezzo", re.IGNORECASE)
_PER = re.compile(r"/|(?<![A-Za-z])[Pp]er(?![a-z])")
_PRICE_PER = rf"(?:.*[ _])?(?:{_PRICE.pattern}|cost)s?[ _(\[]*(?:/|per)[ _]?"


def _kind(unit: Unit) -> set[tuple[str, Fraction]]:
    return {("money" if base in CURRENCIES else base, power) for base, power in unit.dimension}


def _currencies(unit: Unit | None) -> set[str]:
    return {base for base, _ in unit.dimension if base in CURRENCIES} if unit else set()


def _differs_by_time(unit: Unit, own: Unit) -> bool:
    near = bool(unit.dimension) and _kind(unit) in (_kind(own * HOUR), _kind(own / HOUR))
    return near and not is_priced_in(unit, own)


def is_priced_in(unit: Unit | None, own: Unit | None) -> bool:
    """Whether `unit` is the bare currency that is written beside a price per MWh as well."""
    if unit is None or own is None or unit.scale != 1 or _SCALED_MONEY.search(str(own)):
        return False
    return _kind(unit) == {("money", 1)} and _currencies(unit) <= _currencies(own) and len(own.dimension) > 1


@dataclass
class Conversion:
    """`members` holds the field of each column of numbers that is read, where the table has a row per member."""

    table: Table
    request: Request
    columns: Sequence[UnitColumn] = ()
    members: Mapping[int, Field] = field(default_factory=dict)
    # Whether such a table has other numbers too, of which a title may speak.
    unread: bool = False

    def factor(self, text: str, field: Field, span: Span, subject: str, hint: str | None = None) -> float:
        """What turns numbers in the unit `text` into the field's."""
        unit = self._unit(text, field)
        factor = unit and unit.factor_to(field.unit or unit.base())
        if factor:
            return factor
        wanted = f"`{field.name}` is in {field.unit}" if field.unit else f"`{field.name}` is a number"
        cause = f"is in {text}, but {wanted}" if unit else f"names `{text}`, which is not a unit; {wanted}"
        raise ModelError(error("file-unit", f"{subject} {cause}", span, hint))

    def of_header(self, at: int, field: Field) -> float | None:
        text = parse_header(self.table.headers[at], self.request.units).unit
        if text is None:
            return None
        among = units_among_words(self.table.headers[at])
        text = next((price for price in among if price.endswith(f"/{text}")), text)
        if self._is_half_of_price(text, self.table.headers[at], field):
            return None
        if field.unit is None and spelled_unit(text, self.request.units) is None:
            return 1.0
        hint = self.advice(text, field, "the header")
        return self.factor(text, field, self.table.header_place(at), self.table.title(at), hint)

    def _is_half_of_price(self, text: str, header: str, field: Field) -> bool:
        """Whether a header gives half of the field's own unit, as `Price (EUR)` and `Cost per MWh` do."""
        if is_priced_in(self._unit(text, field), field.unit):
            return bool(_PRICE.search(header)) and not _PER.search(header)
        measure = _PER.sub("", text, 1).strip()
        if not re.fullmatch(rf"{_PRICE_PER}{re.escape(measure)}[)\]]?", header, re.IGNORECASE):
            return False
        return any(self._unit(f"{money}/{measure}", field) == field.unit for money in _currencies(field.unit))

    def advice(self, text: str, field: Field, source: str) -> str:
        unit, own = self._unit(text, field), field.unit
        if unit and own and unit.dimension == (own * HOUR).dimension and not self.members:
            return f'if a row holds the amount of its period, write `with {{ unit = "{text}/period" }}`'
        hint = f"if {source} is wrong, say what the numbers are in: {self._option(field, str(own))}"
        if unit and self._is_foreign(text, field):
            return f"currencies are not converted: read it into a parameter in its own currency; {hint}"
        return hint

    def _option(self, field: Field, unit: str) -> str:
        value = f'{{{field.name}: "{unit}"}}' if len(self.members) > 1 else f'"{unit}"'
        return f"`with {{ unit = {value} }}`"

    def _unit(self, text: str, field: Field) -> Unit | None:
        return spelled_unit(text, self.request.units, field.unit)

    def _is_foreign(self, text: str, field: Field) -> bool:
        """Whether the field is money and `text` other money, such as NOK or `ct/kWh` for EUR/MWh."""
        unit, own = self._unit(text, field), _currencies(field.unit)
        return bool(own) and (unit is None or bool(_currencies(unit) - own))

    def of_rows(
        self, at: int, field: Field, bare: Mask, header: float | None, labelled: bool
    ) -> float | Floats:
        """The factors of the rows that are `bare` numbers. A `labelled` column's header is a member's label."""
        factors = self._by_columns(at, field, bare, header)
        if header is None and (bare if factors is None else bare & np.isnan(factors)).any():
            text = self.table.headers[at]
            if not labelled and plain_name(text) != plain_name(field.name):
                named = [(unit, self.table.header_place(at)) for unit in units_among_words(text)]
                self._check_named(named, at, field, self.table.title(at), alone=True)
            self._check_named(self.table.units, at, field, "the table's heading", not self.members)
        otherwise = 1.0 if header is None else header
        return otherwise if factors is None else np.where(np.isnan(factors), otherwise, factors)

    def _check_named(
        self, named: Sequence[tuple[str, Span]], at: int, field: Field, subject: str, alone: bool
    ) -> None:
        """Stop where words name another unit that may be the field's, such as GW or MWh for MW, or NOK for EUR."""
        own, units = field.unit, [self._unit(text, field) for text, _ in named]
        if own is None or own in units:
            return
        priced = any(_currencies(unit) & _currencies(own) for unit in units)
        for unit, (text, span) in zip(units, named, strict=True):
            if unit and _kind(unit) == _kind(own) and not self._is_foreign(text, field):
                hint = f'say what the numbers are in: {self._option(field, text)} or `"{own}"`'
            elif (
                self._is_foreign(text, field) and (not priced or not unit or _kind(unit) == _kind(own))
            ) or (unit and _differs_by_time(unit, own) and (alone or self._speaks_of(span, unit, at, field))):
                hint = self.advice(text, field, "that")
            else:
                continue
            message = f"{subject} says {text}, but `{field.name}` is in {own}"
            raise ModelError(error("file-unit", message, span, hint))

    def _speaks_of(self, title: Span, unit: Unit, at: int, field: Field) -> bool:
        named = plain_name(field.name) in plain_name(title.text)
        return not self._is_anothers(unit, at) and (named or not self.unread)

    @cached_property
    def _names(self) -> set[str]:
        names = [parse_header(header, self.request.units).name for header in self.table.headers]
        return set(map(plain_name, [*names, *(one.name for one in self.members.values())]))

    def _is_anothers(self, unit: Unit, at: int) -> bool:
        others = (one.unit for other, one in self.members.items() if other != at)
        return any(other and _kind(other) == _kind(unit) for other in others)

    def _by_columns(self, at: int, field: Field, bare: Mask, header: float | None) -> Floats | None:
        """NaN for a row whose unit no column gives."""
        money = self._column_for(at, field, currency=True) if _currencies(field.unit) else None
        measure = self._column_for(at, field, currency=False)
        used = [one for one in (money, measure) if one]
        if not used:
            return None
        keys = np.zeros(len(bare), np.intp)
        for one in used:
            names, codes = self.table.columns[one.at].distinct
            keys = keys * len(names) + codes
        rows, factors = np.flatnonzero(bare), np.full(len(bare), np.nan)
        for row in np.sort(rows[np.unique(keys[rows], return_index=True)[1]]).tolist():
            texts = {
                one: text for one in used if not is_missing(text := self.table.columns[one.at].text(row))
            }
            if money and measure and len(texts) == 2:
                price = self._unit(joined := f"{texts[money]}/{texts[measure]}", field)
                if price and field.unit and _kind(price) == _kind(field.unit):
                    texts = {measure: joined}
            for one, text in texts.items():
                if (factor := self._of_cell(text, one, row, at, field, header)) is not None:
                    factors[keys == keys[row]] = factor
        return factors

    def _of_cell(
        self, text: str, column: UnitColumn, row: int, at: int, field: Field, header: float | None
    ) -> float | None:
        unit, span = self._unit(text, field), self.table.place(row, column.at)
        if is_priced_in(unit, field.unit):
            return None
        if not column.currency and not self._is_only_for(column, at, field):
            shared = unit is not None and self._is_anothers(unit, at)
            if not self._may_be_of(text, at, field) or (shared and header is not None):
                return None
        factor = self.factor(
            text, field, span, "this row", self.advice(text, field, self.table.title(column.at))
        )
        if header is not None and not np.isclose(factor, header, atol=0):
            self._refuse_both(
                f"this row is in {text}, but {self.table.title(at)} names another unit", field, span
            )
        return factor

    def _is_only_for(self, column: UnitColumn, at: int, field: Field) -> bool:
        """Whether a column's units are these numbers' whatever they measure."""
        names = (field.name, parse_header(self.table.headers[at], self.request.units).name)
        if column.about:
            return column.about in map(plain_name, names)
        return column.named and not self.members

    def _may_be_of(self, text: str, at: int, field: Field) -> bool:
        unit, own = self._unit(text, field), field.unit
        if own is None:
            return len(self.members) < 2
        if unit is None:
            return len(self.members) < 2 or bool(_currencies(own)) == ("/" in text)
        if _kind(unit) == _kind(own):
            return True
        near = self._is_foreign(text, field) or _differs_by_time(unit, own)
        return near and not self._is_anothers(unit, at)

    def _column_for(self, at: int, field: Field, currency: bool) -> UnitColumn | None:
        found = [one for one in self.columns if one.currency == currency]
        if not found:
            return None
        general = [one for one in found if not one.named or not one.about or one.about not in self._names]
        general = [one for one in general if not self._is_about_neighbour(one, at, field)]
        if own := [one for one in found if one.about and self._is_only_for(one, at, field)]:
            found = own
        elif not currency:
            texts = {one: self.table.columns[one.at].texts[:50] for one in general}
            fitting = [one for one in general if any(t and self._may_be_of(t, at, field) for t in texts[one])]
            found = fitting or [one for one in general if self._is_only_for(one, at, field)]
        else:
            found = general
        following = [one for one in found if one.at == at + 1]
        cells = (self.table.columns[one.at].cells(slice(None)) for one in found)
        if len(found) > 1 and not following and len(set(map(tuple, cells))) > 1:
            titles = " and ".join(self.table.title(one.at) for one in found[:2])
            message = f"{titles} could both give the unit of `{field.name}`"
            self._refuse_both(message, field, self.table.header_place(found[1].at))
        return next(iter(following or found), None)

    def _is_about_neighbour(self, column: UnitColumn, at: int, field: Field) -> bool:
        """Whether a column is for the one before it alone, as `Price unit` is after `Fuel price`."""
        if not (column.named and column.about and column.at) or not self.members:
            return False
        before, own = (plain_name(self.table.headers[k]) for k in (column.at - 1, at))
        return column.about in before and column.about not in f"{own} {plain_name(field.name)}"

    def _refuse_both(self, message: str, field: Field, span: Span) -> NoReturn:
        hint = f"correct one, or say what the numbers are in: {self._option(field, str(field.unit or 'MW'))}"
        raise ModelError(error("file-unit", message, span, hint))
