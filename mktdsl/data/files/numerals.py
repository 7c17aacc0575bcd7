"""Cells as numbers: decimal and thousands marks, signs, fractions and units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from mktdsl.data.files.columns import Cell, Column, Floats, first_row, text_of
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.headers import parse_header, spelled_unit
from mktdsl.data.files.labels import is_missing
from mktdsl.data.files.table import Table
from mktdsl.diagnostics import ModelError, Note, Span, error
from mktdsl.semantics.units import CURRENCIES, Unit

_PLAIN = str.maketrans("−–‒‐‑－＋．，’％０１２３４５６７８９", "------+.,'%0123456789")
_SWAP = str.maketrans(".,", ",.")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?:(?P<money>[€£$]) ?(?P<late>-?))?"
    r"(?P<digits>[0-9](?:[0-9.,'_ ]*[0-9])?[.,]?|[.,][0-9]+)(?P<exponent>[eE][-+]?[0-9]{1,4})?"
    r"(?: ?/ ?(?P<below>[1-9][0-9]{0,15}))?(?P<minus>(?<=[0-9])-)?"
    r" ?(?P<unit>[^-+0-9.,:/ ].{0,30}|1/\D.{0,30})?"
)
_UNGROUPED = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,'_ ])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?")
_INFINITE = re.compile(r"([-+]?) ?(?:inf|infinity|∞)(?: \S+)?", re.IGNORECASE)
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "wahr", "ja", "vrai", "sann"), 1.0)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "usann"), 0.0)
_MARK_NAMES = {".": "point", ",": "comma"}


class Written(NamedTuple):
    """A number's value with a decimal point and with a decimal comma; None where it cannot be read so."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves."""
        return "." if self.comma is None else "," if self.point is None else None


def parse_number(cell: Cell) -> Written | None:
    if not isinstance(cell, str):
        return Written(cell, cell)
    text = text_of(cell)
    text = (text if text.isascii() else text.translate(_PLAIN)).removeprefix("'")
    bracketed = text[:1] + text[-1:] == "()"
    parts = _NUMBER.fullmatch(text[1:-1].strip() if bracketed else text) if len(text) < 100 else None
    if parts is None:
        infinite = _INFINITE.fullmatch(text)
        return parse_number(float(f"{infinite[1]}inf")) if infinite else None
    signs = [sign for sign in (parts["sign"], parts["late"], parts["minus"], "-" * bracketed) if sign]
    if len(signs) > 1:
        return None
    divisor = int(parts["below"] or 1) * (-1 if signs == ["-"] else 1)
    digits, exponent = parts["digits"], parts["exponent"] or ""
    point, comma = _value(digits, exponent, divisor), _value(digits.translate(_SWAP), exponent, divisor)
    if point is None and comma is None:
        return None
    return Written(point, comma, (parts["money"] or "") + (parts["unit"] or ""))


def _value(digits: str, exponent: str, divisor: int) -> float | None:
    if not _UNGROUPED.fullmatch(digits):
        grouped = None if exponent else _GROUPED.fullmatch(digits)
        if grouped is None:
            return None
        digits = digits.replace(grouped[1], "")
    value = float(digits + exponent) / divisor
    return value if math.isfinite(value) else None


def looks_numeric(cell: Cell) -> bool:
    if not isinstance(cell, str) or _UNGROUPED.fullmatch(cell):
        return True
    written = parse_number(cell)
    return written is not None and (not written.unit or spelled_unit(written.unit) is not None)


def holds_numbers(column: Column) -> bool:
    """Whether a column is mostly numbers; one with no value at all counts."""
    cells = [
        cell for cell in column.sample[::4] + column.sample[1:4] if not is_missing(text_of(cell), number=True)
    ]
    return 2 * sum(map(looks_numeric, cells)) >= len(cells)


def _is_currency_of(sign: str, field: Field) -> bool:
    """Whether a cell's unit is the bare sign that a spreadsheet puts beside a price per MWh as well."""
    currency = spelled_unit(sign, target=field.unit) if sign in ("€", "£", "$") else None
    return bool(currency and field.unit and set(currency.dimension) < set(field.unit.dimension))


def _kind(unit: Unit) -> set[tuple[str, Fraction]]:
    return {("money" if base in CURRENCIES else base, power) for base, power in unit.dimension}


def _marks(cells: Iterable[Cell]) -> Iterable[str]:
    return (written.mark for cell in cells if (written := parse_number(cell)) and written.mark)


@dataclass
class NumberReader:
    """Reads the columns of one table. `decimal` is the mark that the statement gives, if any."""

    table: Table
    request: Request
    decimal: str | None

    def read(self, at: int, field: Field, unit: str | None = None, header_unit: bool = True) -> Floats:
        """A column in the field's unit. `unit` is what the statement says the column is in."""
        if field.kind == "truth":
            return self._truths(at)
        factor = self._column_factor(at, field, unit, header_unit)
        column = self.table.columns[at]
        certain = "." if self.table.origin.point == "always" else None
        mark = self.decimal or certain or next(iter(_marks(column.sample)), None)
        values = column.plain_numbers(mark or ".")
        if values is None or (mark is None and column.holds(".")):
            return self._written_numbers(at, field, factor)
        return scaled(values, factor)

    def _column_factor(self, at: int, field: Field, stated: str | None, header_unit: bool) -> float:
        if stated is not None:
            return self.factor(stated, field, self.request.options["unit"].span, "`unit`")
        unit = parse_header(self.table.headers[at], self.request.units).unit if header_unit else None
        if unit is None:
            self._check_title(field)
        if unit is None or (field.unit is None and spelled_unit(unit, self.request.units) is None):
            return 1.0
        return self.factor(unit, field, self.table.header_place(at), self.table.title(at))

    def _check_title(self, field: Field) -> None:
        """Stop where a title names another unit of the field's kind, such as GW for MW or NOK for EUR."""
        own = field.unit
        named = [(spelled_unit(text, target=own), text, span) for text, span in self.table.units]
        akin = [
            (unit, text, span) for unit, text, span in named if unit and own and _kind(unit) == _kind(own)
        ]
        if akin and all(unit != own for unit, _, _ in akin):
            _, text, span = akin[0]
            message = f"the table's heading says {text}, but `{field.name}` is in {own}"
            hint = f'say what the numbers are in: `with {{ unit = "{text}" }}` or `"{own}"`'
            raise ModelError(error("file-unit", message, span, hint))

    def factor(self, text: str, field: Field, span: Span, subject: str) -> float:
        """What turns numbers in the unit `text` into the field's."""
        unit = spelled_unit(text, self.request.units, field.unit)
        factor = unit and unit.factor_to(field.unit or unit.base())
        if factor:
            return factor
        wanted = f"`{field.name}` is in {field.unit}" if field.unit else f"`{field.name}` is a number"
        cause = f"is in {text}, but {wanted}" if unit else f"names `{text}`, which is not a unit; {wanted}"
        hint = None
        if subject.startswith("column"):
            hint = f'if the header is wrong, say what the numbers are in: `with {{ unit = "{field.unit}" }}`'
            hours = self.request.units["h"]
            if unit and field.unit and unit.dimension == (field.unit * hours).dimension:
                hint = f'if a row holds the amount of its period, write `with {{ unit = "{text}/period" }}`'
        raise ModelError(error("file-unit", f"{subject} {cause}", span, hint))

    def _truths(self, at: int) -> Floats:
        column = self.table.columns[at]
        for code, text in enumerate(column.texts):
            if text.casefold() not in _TRUTHS and not is_missing(text, number=True):
                message = f"`{text}` in {self.table.title(at)} is neither true nor false"
                hint = "write true or false, yes or no, or 1 or 0"
                raise ModelError(error("cell-not-truth", message, self._place(at, code), hint))
        return np.array([_TRUTHS.get(text.casefold(), np.nan) for text in column.texts])[column.distinct[1]]

    def _place(self, at: int, code: int) -> Span:
        return self.table.place(first_row(self.table.columns[at].distinct[1], code), at)

    def _written_numbers(self, at: int, field: Field, factor: float) -> Floats:
        column = self.table.columns[at]
        cells, codes = column.distinct
        present = [code for code, text in enumerate(column.texts) if not is_missing(text, number=True)]
        parsed = {code: parse_number(cells[code]) for code in present}
        if bad := [code for code, number in parsed.items() if number is None]:
            self._refuse(at, bad)
        numbers = {code: number for code, number in parsed.items() if number}
        mark = self.decimal or self._settle_mark(at, numbers)
        values, factors = np.full(len(cells), np.nan), {"": factor}
        for code, number in numbers.items():
            value = number.point if mark == "." else number.comma
            if value is None:
                self._refuse(at, [code], f" with a decimal {_MARK_NAMES[mark]}")
            if number.unit not in factors and _is_currency_of(number.unit, field):
                factors[number.unit] = factor
            if number.unit not in factors:
                if spelled_unit(number.unit, self.request.units) is None:
                    self._refuse(at, [code])
                subject = f"`{column.texts[code]}` in {self.table.title(at)}"
                factors[number.unit] = self.factor(number.unit, field, self._place(at, code), subject)
            values[code] = value * factors[number.unit]
        return values[codes]

    def _refuse(self, at: int, bad: list[int], manner: str = "") -> NoReturn:
        column = self.table.columns[at]
        text, others = column.texts[bad[0]], int(np.isin(column.distinct[1], bad).sum()) - 1
        message = f"`{text[:60]}` in {self.table.title(at)} is not a number{manner}"
        message += f" (nor are {others:,} more cells)" if others > 1 else ""
        hint = "write a number, with a unit if you like; leave the cell empty if there is no value"
        if text.startswith("="):
            hint = "the formula has no stored result: open the workbook in a spreadsheet program and save it"
        elif text.startswith("#"):
            hint = "the spreadsheet's formula failed here: mend it, and save the file again"
        raise ModelError(error("cell-not-number", message, self._place(at, bad[0]), hint))

    def _settle_mark(self, at: int, numbers: dict[int, Written]) -> str:
        """The column's decimal mark: by its own cells, or else by the table's other columns."""
        texts, rule = self.table.columns[at].texts, self.table.origin.point
        proofs = {number.mark: code for code, number in reversed(numbers.items()) if number.mark}
        open_codes = [code for code, n in numbers.items() if not n.mark and n.point != n.comma]
        pointed = [code for code in open_codes if "." in texts[code]]
        if pointed and rule == "always":
            proofs.setdefault(".", pointed[0])
        hint = 'write every number in one way, or name the decimal mark: `with { decimal = "," }` or `"."`'
        if len(proofs) > 1:
            early, late = sorted(proofs.values())
            message = f"{self.table.title(at)} has both `{texts[early]}` and `{texts[late]}`"
            note = Note(self._place(at, early), "the other decimal mark is here")
            raise ModelError(error("mixed-decimal-marks", message, self._place(at, late), hint, [note]))
        if proofs or not open_codes:
            return next(iter(proofs), ".")
        if len(self._table_marks) == 1:
            return next(iter(self._table_marks))
        if rule != "unsure" and pointed == open_codes:
            return "."
        number = numbers[open_codes[0]]
        message = f"`{texts[open_codes[0]]}` in {self.table.title(at)} could be {number.point:g} or "
        message += f"{number.comma:g}, and no other number settles it"
        hint = 'name the decimal mark: `with { decimal = "." }` or `with { decimal = "," }`'
        raise ModelError(error("ambiguous-number", message, self._place(at, open_codes[0]), hint))

    @cached_property
    def _table_marks(self) -> set[str]:
        marks: set[str] = set()
        for column in self.table.columns:
            if all(looks_numeric(cell) or is_missing(text_of(cell), number=True) for cell in column.sample):
                marks.update(_marks(column.distinct[0][:2000]))
        return marks


def scaled(values: Floats, factor: float | Floats) -> Floats:
    """A new array; a column's own is kept for the next reader."""
    with np.errstate(over="ignore"):
        return values * factor
