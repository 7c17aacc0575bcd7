"""JSON: a list of records, a record a line, or the other shapes that pandas and web services write."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mktdsl.data.files import limits
from mktdsl.data.files.columns import Cell, Column, ListColumn, text_of
from mktdsl.data.files.headers import units_in
from mktdsl.data.files.table import Table, shown_row, stored_table
from mktdsl.data.files.unpacking import choose_part
from mktdsl.data.files.workbook import stored_cell
from mktdsl.diagnostics import ModelError, Source, Span, error

_ABOUT_THE_TABLE = ("meta", "metadata", "header", "info")
_SPACE = re.compile(r"\s*")
_SURROGATE = re.compile("[\ud800-\udfff]")


def json_table(text: str, name: str, encoding: str, wanted: str | None, span: Span | None) -> Table:
    if len(text) > limits.MOST_JSON_BYTES:
        limits.too_large(name, f"is more than {limits.MOST_JSON_BYTES // limits.MEGABYTE} MB of JSON", span)
    facts = {"format": "JSON", "encoding": encoding}
    try:
        values = list(_documents(text, name, span))
        document = values[0] if len(values) == 1 else values
        lists = dict(_record_lists(document, "")) if isinstance(document, dict) else {}
        if lists:
            facts["sheet"] = choose_part(name, "list of records", [*lists], [*lists], wanted, span)
        details = list(_details(document, facts.get("sheet"))) if isinstance(document, dict) else []
        document = lists[facts["sheet"]] if lists else document
        if details and isinstance(document, dict):
            document = {key: value for key, value in document.items() if isinstance(value, list | dict)}
        records = [dict(_flatten(record, "")) for record in _records(document, name, span)]
    except RecursionError:
        raise _invalid(name, "it is nested too deeply", span) from None
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(name, len(records), len(keys), span)
    columns: list[Column] = [ListColumn([record.get(key, "") for record in records]) for key in keys]
    table = stored_table(name, [_text(key) for key in keys], columns, facts)
    titles = tuple((text, shown_row(name, 0, [text], 0)) for text in details)
    units = tuple((unit, place) for text, place in titles for unit in units_in(text))
    return replace(table, titles=titles, units=units)


def _text(text: str) -> str:
    return text_of(_SURROGATE.sub("\ufffd", text))


def _details(document: dict[str, Any], chosen: str | None) -> Iterator[str]:
    """The single values beside the table, as `key: value`, from the top level down to the chosen list."""
    if chosen is None and not {"columns", "data"} <= document.keys():
        sizes = [len(value) for value in document.values() if isinstance(value, list)]
        nested = any(isinstance(value, dict) for value in document.values())
        if len(sizes) < 2 or len(set(sizes)) > 1 or nested:
            return
    for key, value in document.items():
        if isinstance(value, dict):
            if chosen and chosen.startswith(f"{key}."):
                yield from _details(value, chosen.removeprefix(f"{key}."))
            elif key.casefold() in _ABOUT_THE_TABLE:
                yield from _details(value, "")
        elif value is not None and not isinstance(value, list):
            yield _text(f"{key}: {text_of(stored_cell(value))}")


def _invalid(name: str, cause: str, span: Span | None) -> ModelError:
    hint = 'a table in JSON is a list of records, such as [{"name": "a", "size": 1}]'
    return ModelError(error("json-table", f"`{name}` is not a table in JSON: {cause}", span, hint))


def _documents(text: str, name: str, span: Span | None) -> Iterator[Any]:
    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise _invalid(name, f"a record has the key {json.dumps(repeated)} twice", span)
        return found

    decoder = json.JSONDecoder(object_pairs_hook=record, parse_int=str, strict=False)
    at = 0
    while (gap := _SPACE.match(text, at)) and gap.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as failure:
            cause = failure.msg[0].lower() + failure.msg[1:].removesuffix(" at").removesuffix(" starting")
            raise _invalid(name, cause, Span(Source(name, text), failure.pos, failure.pos + 1)) from None
        yield value


def _record_lists(document: dict[str, Any], path: str) -> Iterator[tuple[str, list[Any]]]:
    for key, value in document.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            if path + key != "schema.fields":
                yield path + key, value
        elif isinstance(value, dict):
            yield from _record_lists(value, f"{path}{key}.")


def _records(document: Any, name: str, span: Span | None) -> list[dict[str, Any]]:
    try:
        records: Any = _object_records(document) if isinstance(document, dict) else document
        if isinstance(records, list) and records and all(isinstance(row, list) for row in records):
            records = _zipped(records[0], records[1:])
    except (ValueError, TypeError):
        raise _invalid(name, "its lists differ in length, or repeat a name", span) from None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise _invalid(name, "it holds no list of records", span)
    return records


def _zipped(names: list[Any], rows: Any) -> list[dict[str, Any]]:
    if len(set(map(str, names))) < len(names):
        raise ValueError(names)
    return [dict(zip(map(str, names), row, strict=True)) for row in rows]


def _object_records(document: dict[str, Any]) -> list[dict[str, Any]]:
    values = list(document.values())
    if {"columns", "data"} <= document.keys():
        records = _zipped(document["columns"], document["data"])
        if "index" not in document:
            return records
        return [{"": label, **record} for label, record in zip(document["index"], records, strict=True)]
    if values and all(isinstance(value, list) for value in values):
        return _zipped(list(document), zip(*values, strict=True))
    if values and all(isinstance(value, dict) for value in values):
        labels = dict.fromkeys(label for value in values for label in value)
        if len(labels) * len(values) > limits.MOST_SHEET_CELLS:
            raise ValueError(labels)
        return [{"": label} | {key: one.get(label) for key, one in document.items()} for label in labels]
    return [document]


def _flatten(record: dict[str, Any], path: str) -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{path}{key}.")
        elif isinstance(value, str):
            yield path + key, value if value.isascii() else _SURROGATE.sub("\ufffd", value)
        else:
            yield path + key, json.dumps(value) if isinstance(value, list) else stored_cell(value)
