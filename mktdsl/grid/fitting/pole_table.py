"""Read the table that describes a link's poles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from mktdsl.data.files.contract import Field, MemberRows, Request
from mktdsl.data.files.members import read_members
from mktdsl.data.files.tables import read_table
from mktdsl.diagnostics import ModelError, UsageError, error, listing, suggest
from mktdsl.grid.fitting.curves import Quadratic
from mktdsl.grid.fitting.poles import Pole, converter_loss, with_cable
from mktdsl.semantics.units import BUILT_IN

POLE_COLUMNS = {
    "rating": "MW",
    "no_load_loss": "MW",
    "half_load_loss": "MW",
    "full_load_loss": "MW",
    "a": None,
    "b": None,
    "c": "MW",
    "resistance": "ohm",
    "voltage": "kV",
    "order": None,
}
_RANGES = {"rating": (0.001, 1e6), "voltage": (0.1, 2000)}
_BY_LOAD, _BY_COEFFICIENT = {"no_load_loss", "half_load_loss", "full_load_loss"}, {"a", "b", "c"}
_HINT = (
    "a pole has `rating`; either `no_load_loss` and `full_load_loss`, or `a` and `c`; "
    "and for its cable `resistance` and `voltage`"
)


def read_poles(path: Path, without: Sequence[str], request: Request) -> list[Pole]:
    """The poles of the file, less those named in `without`."""
    fields = [
        Field(name, "number", BUILT_IN.get(unit or ""), "optional") for name, unit in POLE_COLUMNS.items()
    ]
    table = read_table(path, str(path), request)
    rows = read_members(table, Field("pole", "label", set_name="pole"), fields, request)
    request.findings.raise_errors()
    if not rows.count:
        raise ModelError(error("fit-pole", f"{path} lists no pole", request.span, _HINT))
    poles = [_pole(rows, row) for row in range(rows.count)]
    names = [pole.name for pole in poles]
    for row, name in enumerate(names):
        if name in names[:row]:
            raise _mistake(rows, row, "is listed twice")
    for name in without:
        if name not in names:
            hint = suggest(name, names, f"its poles are {listing(names)}")
            raise UsageError(error("fit-without", f"{path} has no pole `{name}`", hint=hint))
    if set(names) <= set(without):
        raise UsageError(error("fit-without", f"no pole of {path} is left in service"))
    return [pole for pole in poles if pole.name not in without]


def _pole(rows: MemberRows, row: int) -> Pole:
    cells = {name: float(column.values[row]) for name, column in rows.attributes.items()}  # type: ignore[union-attr]
    given = {name: value for name, value in cells.items() if not math.isnan(value)}
    needed = [
        "rating",
        *(["a", "c"] if given.keys() & _BY_COEFFICIENT else ["no_load_loss", "full_load_loss"]),
    ]
    needed += (
        ["resistance", "voltage"]
        if cells.keys() & {"resistance", "voltage"} or given.keys() & _BY_LOAD
        else []
    )
    needed += ["order"] if "order" in cells else []
    if given.get("resistance") == 0:
        given["voltage"] = given.get("voltage") or 1
    if missing := [f"`{name}`" for name in needed if name not in given]:
        raise _mistake(rows, row, f"has no {listing(missing)}")
    if given.keys() & _BY_LOAD and given.keys() & _BY_COEFFICIENT:
        raise _mistake(rows, row, "has both losses at given loads and coefficients")
    for name, value in given.items():
        least, most = _RANGES.get(name, (0, 1e6))
        if not least <= value <= most:
            hint = f"it lies between {least:g} and {most:,.0f} {POLE_COLUMNS[name] or ''}".rstrip()
            raise _mistake(rows, row, f"cannot have `{name}` = {value:g}", hint)
    loss = _converters(rows, row, given)
    if "resistance" in given:
        loss = with_cable(loss, given["resistance"], given["voltage"])
    return Pole(_name(rows, row), given["rating"], loss, given.get("order", row))


def _converters(rows: MemberRows, row: int, given: dict[str, float]) -> Quadratic:
    if "a" in given:
        return Quadratic(given["a"], given.get("b", 0.0), given["c"])
    idle, half, full = given["no_load_loss"], given.get("half_load_loss"), given["full_load_loss"]
    if not idle <= (idle if half is None else half) <= full:
        raise _mistake(rows, row, "loses less at a higher load", "each loss includes the no-load loss")
    if full >= given["rating"] / 2:
        cause = f"loses {full:g} MW of its {given['rating']:g} MW"
        raise _mistake(rows, row, cause, "for losses in kW, say so in the header: `full_load_loss [kW]`")
    return converter_loss(given["rating"], idle, full, half)


def _name(rows: MemberRows, row: int) -> str:
    code = -1 if rows.labels is None else int(rows.labels.codes[row])
    return str(row + 1) if rows.labels is None or code < 0 else rows.labels.names[code]


def _mistake(rows: MemberRows, row: int, cause: str, hint: str = _HINT) -> ModelError:
    return ModelError(error("fit-pole", f"pole `{_name(rows, row)}` {cause}", rows.place(row), hint))
