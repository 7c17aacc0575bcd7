"""The rows of a flow-based domain, from the layouts in which JAO's publication tool and its clients save them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mktdsl.data.files.columns import ListColumn
from mktdsl.data.files.contract import Field, Labels, MemberRows, Numbers, Request, Setting
from mktdsl.data.files.members import read_members
from mktdsl.data.files.table import Table
from mktdsl.data.files.tables import read_table
from mktdsl.data.files.zone_words import in_header
from mktdsl.diagnostics import Findings, ModelError, Source, Span, error, listing

# Each field's headers, without case or punctuation, the most telling first.
_HEADERS = {
    "ram": ("ram", "rammw", "remainingavailablemargin", "remainingavailablemarginmw"),
    "period": ("datetimeutc", "mtuutc", "mtu", "timestep", "timestamp", "datetime", "time"),
    "element": ("cnecname", "cnename", "cb", "criticalbranchname", "name"),
    "contingency": ("contname", "contingencyname", "co", "outagename", "contingencies"),
    "direction": ("direction",),
    "tso": ("tso",),
    "presolved": ("presolved", "nonredundant"),
    "shadow_price": ("shadowprice",),
}
_KINDS: dict[str, Any] = {"ram": "number", "shadow_price": "number", "period": "time", "presolved": "truth"}
_PREFIXED = (r"(?i)(?:ptdfs\.(?:ptdf_)?|ptdf[_ ])(\w[\w-]*)", r"(?i)hub_(?!from$|to$)(\w[\w-]*)")
_BARE = r"(AL(?:BE|DE)|[A-Z]{2}\d?(?:[_-]\w+)?)"
_NO_CONTINGENCY = ("", "basecase", "base case", "n-state", "[]")
_HARMLESS_FILTERS = ("presolved", "nonredundant", "sortcolumn", "sortdescending", "fromutc", "toutc")


@dataclass(frozen=True)
class Row:
    """`ptdf` lacks the hubs whose cell is empty. `period` is an instant, where the file gives one."""

    name: str
    period: str | None
    ram: float | None
    ptdf: dict[str, float]
    tso: str
    presolved: bool | None
    shadow_price: float | None


@dataclass(frozen=True)
class Domain:
    hubs: list[str]
    rows: list[Row]
    notes: list[str]


def read_domain(path: Path, given: Mapping[str, str], findings: Findings) -> Domain:
    span = Span(Source(str(path), ""), 0, 0)
    table = read_table(path, str(path), Request(span, findings))
    head = _head(path) if table.origin.facts["format"] == "JSON" else {}
    fields, hubs = _fields(table), _hubs(table)
    if "ram" not in fields or not hubs:
        lacking = "column `ram`" if "ram" not in fields else "PTDF column, such as `ptdf_BE`"
        hint = f"its columns are {listing(table.headers)}; JAO's page is called Final Computation or Flow Based Domain"
        raise ModelError(
            error("import-jao-layout", f"{path} is no flow-based domain: it has no {lacking}", hint=hint)
        )
    columns = fields | {f"ptdf {at}": column for at, column in enumerate(hubs.values())}
    options = {name: Setting(value, span) for name, value in given.items()}
    if "period" in fields:
        header = table.headers[fields["period"]]
        words = in_header(header)
        if words is None and "utc" in header.casefold():
            options["timezone"] = Setting("UTC", span)
        elif words and len(words.readings) == 1:
            options.pop("timezone", None)
    read = _read(table, columns, Request(span, findings, options=options))
    cells = {name: _values(found) for name, found in read.attributes.items()}
    notes = _partial(path.name, head, read.count)
    if "period" not in cells:
        cells["period"] = [_instant(head.get("target_mtu_utc"), path)] * read.count
    elif isinstance(times := read.attributes["period"], Labels) and times.clock and not times.clock.zoned:
        notes.append(
            f"{path.name} names no time zone, so its times are taken as UTC; `--timezone` says otherwise"
        )
    return Domain(list(hubs), [_row(cells, list(hubs), at, read) for at in range(read.count)], notes)


def _fields(table: Table) -> dict[str, int]:
    plain = [re.sub(r"[\W_]", "", header.casefold()) for header in table.headers]
    found = {
        name: next((plain.index(word) for word in words if word in plain), None)
        for name, words in _HEADERS.items()
    }
    if found["period"] is None:
        bare = [re.sub(r"[(\[].*|[\W_]", "", header.casefold()) for header in table.headers]
        found["period"] = next((bare.index(word) for word in _HEADERS["period"] if word in bare), None)
    return {name: at for name, at in found.items() if at is not None}


def _hubs(table: Table) -> dict[str, int]:
    others = set(_fields(table).values())
    for pattern in (*_PREFIXED, _BARE):
        found = [
            (re.fullmatch(pattern, header), at) for at, header in enumerate(table.headers) if at not in others
        ]
        hubs = [(match[1], at) for match, at in found if match and match[1] != "ID"]
        for count, (hub, at) in enumerate(hubs):
            if hub.casefold() in (earlier.casefold() for earlier, _ in hubs[:count]):
                raise ModelError(
                    error("import-jao-layout", f"hub {hub} has two columns", table.header_place(at))
                )
        if hubs:
            return dict(sorted(hubs))
    return {}


def _read(table: Table, columns: dict[str, int], request: Request) -> MemberRows:
    """The chosen columns under their fields' names, read by the rules of any other table."""
    chosen = [table.columns[at] for at in columns.values()]
    if "contingency" in columns:
        at = list(columns).index("contingency")
        chosen[at] = ListColumn([_branch_names(cell) for cell in chosen[at].cells(slice(None))])
    positions = [table.positions[at] for at in columns.values()]
    # The time keeps its header, which may name its zone.
    headers = [table.headers[at] if name == "period" else name for name, at in columns.items()]
    if "period" in columns:
        request = replace(
            request, renames={"period": Setting(table.headers[columns["period"]], request.span)}
        )
    narrow = replace(table, headers=headers, columns=chosen, positions=positions)
    fields = [
        Field(
            name,
            "number" if name.startswith("ptdf") else _KINDS.get(name, "label"),
            absent="optional",
            set_name=name,
        )
        for name in columns
    ]
    return read_members(narrow, Field("row", "label", set_name="row"), fields, request)


def _branch_names(cell: str | float) -> str | float:
    """The service gives a contingency as a list of records, one for each branch in it."""
    try:
        return " + ".join(filter(None, (item.get("branchName") for item in json.loads(str(cell)))))
    except (ValueError, TypeError, AttributeError, RecursionError):
        return cell


def _values(column: Labels | Numbers) -> list[Any]:
    if isinstance(column, Labels):
        return [column.names[code] if code >= 0 else None for code in column.codes.tolist()]
    return [None if math.isnan(value) else value for value in column.values.tolist()]


def _row(cells: dict[str, list[Any]], hubs: list[str], at: int, read: MemberRows) -> Row:
    def cell(name: str) -> Any:
        return cells[name][at] if name in cells else None

    ptdf = {hub: value for number, hub in enumerate(hubs) if (value := cell(f"ptdf {number}")) is not None}
    if not all(map(math.isfinite, ptdf.values())):
        raise ModelError(error("import-jao-value", "this row has a PTDF that is not finite", read.place(at)))
    if cell("period") is None and "period" in read.attributes:
        raise ModelError(
            error("import-jao-value", "this row has no time", read.attributes["period"].place(at))
        )
    name, outage = " ".join(filter(None, (cell("element"), cell("direction")))), cell("contingency") or ""
    name += "" if outage.casefold() in _NO_CONTINGENCY else f" after {outage}"
    presolved = None if cell("presolved") is None else bool(cell("presolved"))
    return Row(
        name.strip(), cell("period"), cell("ram"), ptdf, cell("tso") or "", presolved, cell("shadow_price")
    )


def _head(path: Path) -> dict[str, Any]:
    """What a JSON file says beside its rows."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def _instant(text: Any, path: Path) -> str | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
        return f"{time.astimezone(UTC) if time.tzinfo else time:%Y-%m-%dT%H:%M:%S}Z"
    except (ValueError, TypeError, OverflowError):
        message = f"`target_mtu_utc` in {path} is {json.dumps(text)}, which is no time"
        raise ModelError(error("import-jao-value", message)) from None


def _partial(name: str, head: dict[str, Any], count: int) -> list[str]:
    notes, filters, total = [], head.get("appliedFilter"), head.get("totalRowsWithFilter")
    if isinstance(filters, dict) and (
        used := [
            f"`{key}`" for key, value in filters.items() if value and key.casefold() not in _HARMLESS_FILTERS
        ]
    ):
        notes.append(
            f"{name} was downloaded with the filter {listing(used)}, so it is only a part of the domain"
        )
    if isinstance(total, int) and total > count:
        notes.append(
            f"{name} holds {count:,} of the {total:,} rows that JAO has; download the other pages too"
        )
    return notes
