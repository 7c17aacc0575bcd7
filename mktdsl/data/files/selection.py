"""The rows and columns of a table that a statement asks for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from mktdsl.data.files.columns import Mask, compact
from mktdsl.data.files.contract import Field, Labels, Request
from mktdsl.data.files.headers import matching_columns, named_column, plain_name
from mktdsl.data.files.labels import Vocabulary, fold, is_missing
from mktdsl.data.files.options import Options, names_of, refuse_option
from mktdsl.data.files.table import Table
from mktdsl.data.files.time_columns import role
from mktdsl.data.files.totals import without_totals
from mktdsl.diagnostics import ModelError, error, listing, suggest


def check_names(request: Request, options: Options, allowed: Collection[str], sets: Collection[str]) -> None:
    """Every name in the braces and in `skip_unknown` must be one that the statement reads."""
    for name, setting in request.renames.items():
        if name not in allowed:
            hint = suggest(name, allowed, f'the braces take {listing(allowed, 12)}, each `= "HEADER"`')
            message = f"there is nothing called `{name}` to read a column into"
            raise ModelError(error("unknown-rename", message, setting.span, hint))
    for option, names, known in (
        ("skip_unknown", options.skip_unknown, sets),
        ("unit", options.unit, allowed),
    ):
        for name in names:
            if name not in known and name not in ("", "true", "false"):
                cause = f"names `{name}`, which this statement does not read"
                refuse_option(request, option, cause, suggest(name, known, f"it reads {listing(known)}"))


def select(table: Table, request: Request, options: Options, fields: Sequence[Field]) -> Table:
    """The table after `filter` and `skip`, without rows of totals."""
    request.findings.add(*table.warnings)
    table = without_totals(table, request, options, fields)
    for name, wanted in options.filter.items():
        table = _filtered(table, name, wanted, request)
    skipped = {at for name in options.skip for at in matching_columns(table, name, request.units)}
    if len(skipped) == len(table.columns):
        refuse_option(request, "skip", "leaves no column")
    return table.without(skipped | _idle_coordinates(table, request, fields))


def _idle_coordinates(table: Table, request: Request, fields: Sequence[Field]) -> set[int]:
    if not table.coordinates:
        return set()
    names = {plain_name(name) for one in fields for name in names_of(one)}
    names |= {plain_name(str(setting.value)) for setting in request.renames.values()}
    timed = {plain_name(name) for one in fields if one.kind == "time" for name in names_of(one)}
    others = [header for header in table.headers if header not in table.coordinates]
    timeless = bool(timed) and not any(role(header) or plain_name(header) in timed for header in others)
    return {
        at
        for at, header in enumerate(table.headers)
        if header in table.coordinates and plain_name(header) not in names and not (timeless and role(header))
    }


def _filtered(table: Table, name: str, wanted: list[str], request: Request) -> Table:
    span = request.options["filter"].span
    at = named_column(table, name, span)
    column, keep = table.columns[at], np.zeros(len(table), dtype=bool)
    forms = [_comparable(text) for text in column.texts]
    for value in wanted:
        form = _comparable(value)
        found = np.array([form == other for other in forms], dtype=bool)
        if not found.any():
            hint = suggest(value, column.texts[:500], f"it holds {listing(f'`{t}`' for t in column.texts)}")
            message = f"no row of `{table.name}` has `{value}` in {table.title(at)}"
            raise ModelError(error("filter-matches-nothing", message, span, hint))
        keep |= found[column.distinct[1]]
    return table.take(np.flatnonzero(keep))


def _comparable(text: str) -> str:
    return fold(text.removesuffix(".0"))


def blank_rows(table: Table, columns: Iterable[int]) -> Mask:
    """The rows in which none of these columns has a value."""
    rows = np.arange(len(table))
    for at in columns:
        column = table.columns[at] if len(rows) == len(table) else table.columns[at].take(rows)
        numbers = column.plain_numbers(".")
        empty = column.where(lambda text: is_missing(text, True)) if numbers is None else np.isnan(numbers)
        rows = rows[empty]
    blank = np.zeros(len(table), dtype=bool)
    blank[rows] = True
    return blank


def unwanted(labels: Labels, field: Field, options: Options) -> Mask:
    """For each entry, whether `skip` names its label or `skip_unknown` finds it unknown."""
    vocabulary = Vocabulary(field, options.labels)
    skipped = {fold(name) for text in options.skip for name in (text, vocabulary.label(text))}
    strict = options.skips_unknown(*names_of(field)) and bool(vocabulary.known)
    if not skipped and not strict:
        return np.zeros(len(labels.codes), dtype=bool)
    flags = [fold(name) in skipped or (strict and not vocabulary.knows(name)) for name in labels.names]
    return np.array([*flags, False])[labels.codes]


def take_labels(labels: Labels, rows: np.ndarray) -> Labels:
    """The entries at `rows`, with no name left that none of them has."""
    kept, codes = compact(range(len(labels.names)), labels.codes[rows])
    clock, place = labels.clock, labels.place
    if clock is not None:
        lengths = None if clock.lengths is None else clock.lengths[kept]
        clock = replace(clock, seconds=clock.seconds[kept], lengths=lengths)
    return Labels([labels.names[code] for code in kept], codes, lambda at: place(int(rows[at])), clock)


def refuse_missing_key(table: Table, at: int, name: str, missing: Mask) -> None:
    if missing.any():
        message = f"this row has values but no `{name}` in {table.title(at)}"
        hint = "fill the cell in, or delete the row; a label is not carried down from the row above"
        raise ModelError(error("row-without-label", message, table.place(int(np.argmax(missing)), at), hint))
