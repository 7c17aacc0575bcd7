"""Read a line's record of flows and losses from the user's files."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mktdsl.data.files.contract import Clock, Field, Numbers, Request, Setting
from mktdsl.data.files.headers import renamed_columns
from mktdsl.data.files.members import read_members
from mktdsl.data.files.options import options_of
from mktdsl.data.files.parameters import read_parameter
from mktdsl.data.files.tables import Table, read_table
from mktdsl.data.files.time_columns import find_time_columns
from mktdsl.diagnostics import Findings, ModelError, Note, Span, error, warning
from mktdsl.grid.fitting.curves import Vector
from mktdsl.grid.fitting.flows import Flows, durations
from mktdsl.semantics.units import MW

_TIME = Field("time", "time")
_LARGEST_MW = 1e7


@dataclass(frozen=True)
class _Rows:
    """One file's readings in MW, by role: `flow`, and perhaps `flow_back` and `loss` or `far_end`."""

    values: dict[str, Numbers]
    hours: Vector
    clock: Clock | None = None


def read_record(files: Sequence[tuple[Path, Request]], roles: Mapping[str, Setting]) -> Flows:
    """The readings of all files as one record. `roles` names the columns, that of `time` only if needed."""
    parts = [_read_file(path, request, roles) for path, request in files]
    findings = files[0][1].findings
    findings.raise_errors()
    records = [_as_flows(part, findings) for part in parts]
    clocks = [part.clock for part in parts if part.clock is not None]
    whole = Flows(
        np.concatenate([each.size for each in records]),
        np.concatenate([each.hours for each in records]),
        None if records[0].loss is None else np.concatenate([each.loss for each in records]),
    )
    if len(clocks) == len(parts):
        zone = next((clock.zone for clock in clocks if clock.zone is not None), UTC)
        whole = replace(whole, seconds=np.concatenate([clock.seconds for clock in clocks]), zone=zone)
        _refuse_overlap(parts, np.concatenate([clock.seconds for clock in clocks]), whole.hours)
    return whole.where(np.isfinite(whole.size + (0 if whole.loss is None else whole.loss)))


def _read_file(path: Path, request: Request, roles: Mapping[str, Setting]) -> _Rows:
    table = read_table(path, str(path), request)
    timing = {name: setting for name, setting in roles.items() if name == "time"}
    columns = {name: setting for name, setting in roles.items() if name != "time"}
    taken = [at for setting in columns.values() for at in renamed_columns(table, setting)]
    fields = [Field(name, "number", MW, "optional") for name in columns]
    if find_time_columns(table, _TIME, replace(request, renames=timing), taken) is None:
        numbers = table if request.options.keys() & {"filter"} else _only(table, taken)
        rows = read_members(numbers, Field("row", "label"), fields, replace(request, renames=columns))
        values = {name: found for name, found in rows.attributes.items() if isinstance(found, Numbers)}
        return _Rows(values, np.full(rows.count, _step(request) or 1.0))
    series = [
        _series(table, field, replace(request, renames=timing | {"value": columns[field.name]}))
        for field in fields
    ]
    return replace(series[0], values={name: found for each in series for name, found in each.values.items()})


def _only(table: Table, columns: Sequence[int]) -> Table:
    return table.without([at for at in range(len(table.columns)) if at not in columns])


def _step(request: Request) -> float | None:
    seconds = options_of(request).step
    return None if seconds is None else seconds / 3600


def _series(table: Table, field: Field, request: Request) -> _Rows:
    cells = read_parameter(table, [_TIME], field, _with_own_unit(request, field.name))
    times, found = cells.keys[0], cells.values
    assert isinstance(found, Numbers)
    hours, clock = np.full(len(times.names), _step(request) or 1.0), times.clock
    if clock is not None:
        if _step(request) is None:
            hours = durations(clock.seconds) if cells.lengths is None else cells.lengths
        clock = replace(clock, seconds=clock.seconds[times.codes], lengths=None)
    hours = hours[times.codes]
    return _Rows(
        {field.name: replace(found, values=found.values / (hours if cells.per_period else 1))}, hours, clock
    )


def _with_own_unit(request: Request, role: str) -> Request:
    """Of a map of units by role, only this column's entry."""
    stated = request.options.get("unit")
    if stated is None or not isinstance(stated.value, dict):
        return request
    others = {name: setting for name, setting in request.options.items() if name != "unit"}
    own = {"unit": replace(stated, value=stated.value[role])} if role in stated.value else {}
    return replace(request, options=others | own)


def _as_flows(rows: _Rows, findings: Findings) -> Flows:
    """Sizes at the sending end, and losses; NaN where a reading is missing."""
    values = {name: found.values for name, found in rows.values.items()}
    for name, found in rows.values.items():
        _check_readings(name, found, findings)
    flow, loss = values["flow"], values.get("loss")
    if "flow_back" in values:
        flow = _one_way(rows.values["flow"]) - _one_way(rows.values["flow_back"])
    if "far_end" not in values:
        return Flows(np.abs(flow), rows.hours, loss)
    # The two meters may count opposite directions as positive.
    far_end = values["far_end"] * (-1 if np.nansum(flow * values["far_end"]) < 0 else 1)
    signed = (flow < 0).any() and (far_end < 0).any()
    loss = flow - far_end if signed else np.abs(np.abs(flow) - np.abs(far_end))
    # Signed meters keep the sign of their noise; which of them is the sending end is told by the sum.
    loss *= -1 if np.nansum(loss) < 0 else 1
    return Flows(np.maximum(np.abs(flow), np.abs(far_end)), rows.hours, loss)


def _check_readings(name: str, found: Numbers, findings: Findings) -> None:
    for row in np.flatnonzero(np.abs(found.values) > _LARGEST_MW):
        message = f"{found.values[row]:g} MW is no reading of a line"
        hint = (
            "leave the cell empty if the reading is missing; if the column is not in MW, say so in its header"
        )
        raise ModelError(error("fit-reading", message, found.place(int(row)), hint))
    missing = np.flatnonzero(np.isnan(found.values))
    if len(missing):
        rows = f"{len(missing):,} of {len(found.values):,} rows"
        message = f"{rows} are left out for want of a value for --{name.replace('_', '-')}; this is the first"
        findings.add(warning("fit-readings-left-out", message, found.place(int(missing[0]))))


def _one_way(found: Numbers) -> Vector:
    """The size of a flow in one direction, which some sources write as negative."""
    positive, negative = found.values > 0, found.values < 0
    if positive.any() and negative.any():
        rarer = min(positive, negative, key=np.count_nonzero)
        message = "this column has both signs, though with --flow-back each column holds one direction"
        hint = "if it holds both directions, give it alone as --flow"
        raise ModelError(error("fit-one-way-sign", message, found.place(int(rarer.argmax())), hint))
    return np.abs(found.values)


def _refuse_overlap(parts: Sequence[_Rows], seconds: NDArray[np.int64], hours: Vector) -> None:
    file = np.repeat(np.arange(len(parts)), [len(part.hours) for part in parts])
    order = np.argsort(seconds, kind="stable")
    within = np.diff(seconds[order]) < hours[order][:-1] * 3600 - 1
    for at in np.flatnonzero(within & (np.diff(file[order]) != 0)):
        first, again = (_place(parts, file)(int(row)) for row in order[at : at + 2])
        note = Note(first, "it is first given here")
        raise ModelError(
            error("fit-reading-twice", "two files hold this time", again, "give it once", [note])
        )


def _place(parts: Sequence[_Rows], file: NDArray[np.intp]) -> Callable[[int], Span]:
    return lambda row: parts[file[row]].values["flow"].place(row - int(np.searchsorted(file, file[row])))
