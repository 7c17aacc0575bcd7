"""Cells as numbers: decimal and thousands marks, signs, fractions and units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from mktdsl.data.files.columns import Cell, Column, Floats, Formatted, Mask, first_row, text_of
from mktdsl.data.files.contract import Field, Request
from mktdsl.data.files.conversion import Conversion, is_priced_in
from mktdsl.data.files.headers import spelled_unit
from mktdsl.data.files.labels import is_missing
from mktdsl.data.files.table import Table
from mktdsl.diagnostics import ModelError, Note, Span, error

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


def _marks(cells: Iterable[Cell]) -> Iterable[str]:
    return (written.mark for cell in cells if (written := parse_number(cell)) and written.mark)


@dataclass
class NumberReader:
    """Reads the columns of one table. `decimal` is the mark that the statement gives, if any."""

    table: Table
    request: Request
    decimal: str | None
    conversion: Conversion | None = None

    @cached_property
    def _units(self) -> Conversion:
        return self.conversion or Conversion(self.table, self.request)

    def read(self, at: int, field: Field, unit: str | None = None, header_unit: bool = True) -> Floats:
        """A column in the field's unit. `unit` is what the statement says the column is in."""
        if field.kind == "truth":
            return self._truths(at)
        if unit is not None:
            factor: float | None = self._units.factor(
                unit, field, self.request.options["unit"].span, "`unit`"
            )
        else:
            factor = self._units.of_header(at, field) if header_unit else None
        column = self.table.columns[at]
        certain = "." if self.table.origin.point == "always" else None
        mark = self.decimal or certain or next(iter(_marks(column.sample)), None)
        values = column.plain_numbers(mark or ".")
        if values is None or (mark is None and column.holds(".")):
            values, bare = self._written_numbers(at, field, stated=unit is not None)
        else:
            bare = ~np.isnan(values)
        if unit is not None and factor is not None:
            return scaled(values, np.where(bare, factor, 1.0))
        return scaled(
            values, np.where(bare, self._units.of_rows(at, field, bare, factor, not header_unit), 1.0)
        )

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

    def _written_numbers(self, at: int, field: Field, stated: bool) -> tuple[Floats, Mask]:
        """The numbers, and which of them are bare. The others are in the field's unit already."""
        column = self.table.columns[at]
        cells, codes = column.distinct
        present = [code for code, text in enumerate(column.texts) if not is_missing(text, number=True)]
        parsed = {code: parse_number(cells[code]) for code in present}
        if bad := [code for code, number in parsed.items() if number is None]:
            self._refuse(at, bad)
        numbers = {code: number for code, number in parsed.items() if number}
        mark = self.decimal or self._settle_mark(at, numbers)
        values, factors = np.full(len(cells), np.nan), dict[tuple[str, bool], float | None]()
        bare = np.zeros(len(cells), dtype=bool)
        for code, number in numbers.items():
            value = number.point if mark == "." else number.comma
            if value is None:
                self._refuse(at, [code], f" with a decimal {_MARK_NAMES[mark]}")
            cell = cells[code]
            shown = cell if isinstance(cell, Formatted) and not stated else None
            key = (shown.unit if shown is not None else number.unit, shown is not None)
            if key not in factors:
                factors[key] = self._cell_factor(at, code, field, *key) if key[0] else None
            factor = factors[key]
            bare[code] = factor is None
            values[code] = value if factor is None else value * factor * (1 if shown is None else shown.scale)
        return values[codes], bare[codes]

    def _cell_factor(self, at: int, code: int, field: Field, text: str, formatted: bool) -> float | None:
        """None where what stands beside the number does not tell its unit."""
        unit = spelled_unit(text, self.request.units, field.unit)
        if (formatted or text in ("€", "£", "$")) and is_priced_in(unit, field.unit):
            return None
        if unit is None and not formatted:
            self._refuse(at, [code])
        if unit is None and field.unit is None:
            return None
        subject = f"`{self.table.columns[at].texts[code]}` in {self.table.title(at)}"
        subject += ", by its number format," * formatted
        hint = self._units.advice(text, field, "the format") if formatted else None
        return self._units.factor(text, field, self._place(at, code), subject, hint)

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
