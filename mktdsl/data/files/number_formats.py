"""The unit that a spreadsheet's number format shows beside a number."""

from __future__ import annotations

import re

from mktdsl.data.files.headers import is_currency, is_unit_cell, spelled_unit, unbracketed

_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|[Ee][-+]|(.)', re.DOTALL)
_CURRENCY_CODE = re.compile(r"\[\$([A-Z]{3})[\]-]")


def shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def shown_unit(number_format: str) -> tuple[str, float] | None:
    """The unit, and what the stored number is multiplied by to be in it: `0.0,"GW"` shows 1400 as 1.4 GW."""
    texts, digits = [""], ""
    for part in _PART.finditer(number_format[:255]):
        if part[4] == ";":
            break
        if part[4] and part[4] in "0#?.,@":
            digits += part[4]
            texts.append("")
        else:
            texts[-1] += part[1] or part[2] or part[3] or part[4] or ""
    pieces = [piece for text in texts if (piece := unbracketed(text.strip(" \xa0+-")).strip("() "))]
    text, thousands = "".join(pieces), len(digits) - len(digits.rstrip(","))
    if len(text) > 1 or not text.isalpha() or text in "Wht":
        if not text.isdigit() and spelled_unit(text) is not None:
            return text, 1000.0**-thousands
        if not thousands and is_unit_cell(text, plainly=True):
            return text, 1.0
    money = [*filter(is_currency, pieces), *_CURRENCY_CODE.findall(number_format)]
    return (money[0], 1.0) if money else None
