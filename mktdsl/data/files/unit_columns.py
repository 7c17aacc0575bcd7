"""Columns that give the unit or the currency of each row's numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mktdsl.data.files.columns import text_of
from mktdsl.data.files.headers import (
    is_currency,
    is_unit_cell,
    plain_name,
    spelled_unit,
    unbracketed,
    words_of,
)
from mktdsl.data.files.labels import is_missing
from mktdsl.data.files.table import Table
from mktdsl.semantics.units import Unit

_UNIT_WORDS = frozenset((
    "unit", "units", "uom", "einheit", "masseinheit", "enhet", "enhed", "eenheid", "unité", "unite", "unidad",
    "unità", "unita", "yksikkö", "jednostka",
))  # fmt: skip
_CURRENCY_WORDS = frozenset(("currency", "ccy", "währung", "waehrung", "valuta", "devise", "moneda"))
_FILLERS = frozenset(("of", "for", "measure", "measurement", "name", "code", "de", "di", "mesure"))
_QUALIFIED_POWER = re.compile(r"[kMGT]W[a-z]{1,3}")


@dataclass(frozen=True)
class UnitColumn:
    at: int
    # What is left of the header, as `capacity` is of `Capacity unit`.
    about: str
    currency: bool
    # False where only the cells show it to be one.
    named: bool


def unit_columns(
    table: Table, among: Iterable[int], known: Mapping[str, Unit], least_share: float = 0
) -> list[UnitColumn]:
    """`least_share` of the texts must be units in a column that is only named like one."""
    return [found for at in among if (found := _unit_column(table, at, known, least_share))]


def _unit_column(table: Table, at: int, known: Mapping[str, Unit], least_share: float) -> UnitColumn | None:
    column, words = table.columns[at], [word.casefold() for word in words_of(table.headers[at])]
    if plain_name(table.headers[at]).endswith("uom"):
        words = [plain_name(table.headers[at]).removesuffix("uom"), "uom"]
    about = "".join(word for word in words if word not in _UNIT_WORDS | _CURRENCY_WORDS | _FILLERS)
    of_money, of_units = not _CURRENCY_WORDS.isdisjoint(words), not _UNIT_WORDS.isdisjoint(words)
    if not of_money and not of_units:
        first = (text for cell in column.sample[:3] if not is_missing(text := text_of(cell)))
        if not all(_is_plain_unit(text) for text in first):
            return None
    texts = [text for text in column.texts[:50] if not is_missing(text)]
    units = [text for text in texts if _is_unit(text, known)]
    if of_money and any(is_currency(text) or re.fullmatch("[A-Z]{3}", text) for text in texts):
        return UnitColumn(at, about, True, True)
    if not of_units and not of_money:
        plain = bool(texts) and all(_is_plain_unit(text) for text in texts)
        return UnitColumn(at, about, all(map(is_currency, texts)), False) if plain else None
    if len(units) < least_share * len(texts):
        return None
    # Among other labels, a single letter such as `d` or `W` is no unit.
    if any(len(text) > 1 or not text.isalpha() for text in units) or (units and units == texts):
        return UnitColumn(at, about, False, True)
    return None


def _is_plain_unit(text: str) -> bool:
    """`ct/kWh` is one, though it cannot be converted; `Wind/solar` and `W` are labels."""
    parts = [part for part in unbracketed(text).split("/") if part.strip() != "W"]
    return is_unit_cell(text, plainly=True) and any(
        is_unit_cell(part.strip(), plainly=True) for part in parts
    )


def _is_unit(text: str, known: Mapping[str, Unit]) -> bool:
    spelled = not text.isdigit() and spelled_unit(text, known) is not None
    return spelled or _is_plain_unit(text) or bool(_QUALIFIED_POWER.fullmatch(text))
