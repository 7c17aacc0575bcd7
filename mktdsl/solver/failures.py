"""Says in the model's own words why a block has no answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mktdsl.compiler.compiled import Compiled
from mktdsl.diagnostics import Diagnostic, Note, error, listing
from mktdsl.solver.answer import Conflict, Failure

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Setback:
    """A failure with its explanation. `periods` are codes of the time set."""

    status: str
    periods: tuple[int, ...]
    diagnostic: Diagnostic
    # At a time limit there may be an answer in hand, at most `gap` from the best.
    has_answer: bool = False
    gap: float | None = None


def _when(compiled: Compiled, periods: tuple[int, ...]) -> str:
    data = compiled.batch.data
    if data.clock is None or not periods:
        return ""
    members = data.members(data.clock)
    if len(periods) > 3:
        return f" in the periods from {members.labels[periods[0]]} to {members.labels[periods[-1]]}"
    return f" in period{'s' * (len(periods) > 1)} {listing(members.labels[code] for code in periods)}"


def _periods(codes: np.ndarray) -> tuple[int, ...]:
    return tuple(np.unique(codes[codes >= 0]).tolist())


def explain_broken(compiled: Compiled) -> list[Setback]:
    """Rows that are left with no variable, and are false."""
    data, found = compiled.batch.data, []
    for broken in compiled.broken:
        quantity, columns = broken.rows.quantity, broken.rows.columns
        axes = [
            at for at, index in enumerate(quantity.domain.indices) if data.clock and index.set == data.clock
        ]
        periods = _periods(columns[axes[0]][broken.entries]) if axes else ()
        name = data.entry_name(quantity, [int(column[broken.entries[0]]) for column in columns])
        message = f"the model is infeasible{_when(compiled, periods)}: `{name}` "
        message += f"misses by {broken.misses[0]:g}, and no variable can mend it"
        found.append(Setback("infeasible", periods, error("infeasible", message, quantity.span)))
    return found


def explain_failure(compiled: Compiled, failure: Failure) -> Setback:
    periods = _periods(compiled.column_periods[failure.columns])
    when = _when(compiled, periods)
    if failure.status == "infeasible" and failure.conflict is not None:
        conflict = failure.conflict
        involved = np.concatenate(
            [compiled.row_periods[conflict.rows], compiled.column_periods[conflict.lower_bounds]]
        )
        when = _when(compiled, _periods(involved) or periods)
        diagnostic = error(
            "infeasible",
            f"the model is infeasible{when}: these cannot all hold",
            notes=_conflict(compiled, conflict),
        )
    elif failure.status == "unbounded":
        names = listing(
            f"`{_column_name(compiled, int(at))}`" for at in (() if failure.ray is None else failure.ray[:5])
        )
        diagnostic = error(
            "unbounded", f"the model is unbounded{when}: {names} can grow without end", hint="give it a bound"
        )
    elif failure.status == "time_limit":
        diagnostic = error("time-limit", f"the time limit ended the solve{when}")
    else:
        diagnostic = error("solver-failed", f"no answer was found{when}: {failure.detail or failure.status}")
    has_answer = failure.status == "time_limit" and failure.gap is not None
    status = {"requirement": "infeasible", "nonconvex": "failed"}.get(failure.status, failure.status)
    return Setback(status, periods, diagnostic, has_answer, failure.gap)


def _column_name(compiled: Compiled, at: int) -> str:
    columns, entry = compiled.column(at)
    return compiled.batch.data.entry_name(
        columns.quantity, [int(column[entry]) for column in columns.family.columns]
    )


def _conflict(compiled: Compiled, conflict: Conflict) -> list[Note]:
    notes = []
    for at in conflict.rows[:_MOST_SHOWN].tolist():
        rows, entry = compiled.row(at)
        name = compiled.batch.data.entry_name(rows.quantity, [int(column[entry]) for column in rows.columns])
        notes.append(Note(rows.quantity.span, f"`{name}`"))
    for sign, columns, bounds in (
        (">=", conflict.lower_bounds, compiled.problem.lower),
        ("<=", conflict.upper_bounds, compiled.problem.upper),
    ):
        for at in columns[:_MOST_SHOWN].tolist():
            notes.append(
                Note(
                    compiled.column(at)[0].quantity.span,
                    f"`{_column_name(compiled, at)}` {sign} {bounds[at]:g}",
                )
            )
    return notes
