"""Says in the model's own words why a block has no answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mktdsl.compiler.compiled import Compiled
from mktdsl.compiler.problem import Floats
from mktdsl.diagnostics import Diagnostic, ModelError, error
from mktdsl.solver.answer import Answer, Failure, Settings
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.explain import conflicts, objective
from mktdsl.solver.explain.evidence import Row, periods_of
from mktdsl.solver.explain.words import Words, amount, plain_name, unit_of

# Only the first few failures of a run are shown, so only so many of a batch are worth their evidence.
_MOST_DETAILED = 3


@dataclass(frozen=True)
class Setback:
    """A failure with its explanation. `periods` are codes of the time set."""

    status: str
    periods: tuple[int, ...]
    diagnostic: Diagnostic
    # At a time limit there may be an answer in hand, at most `gap` from the best, in the objective's own unit.
    has_answer: bool = False
    gap: float | None = None


def explain_broken(compiled: Compiled, within: range | None = None) -> list[Setback]:
    """Rows that are left with no variable, and are false: the first of each period."""
    data, firsts = compiled.batch.data, dict[int, tuple[Row, float]]()
    for broken in compiled.broken:
        indices = broken.rows.quantity.domain.indices
        axes = [at for at, index in enumerate(indices) if data.clock and index.set == data.clock]
        periods = broken.rows.columns[axes[0]][broken.entries] if axes else np.full(len(broken.entries), -1)
        for period, at in zip(*np.unique(periods, return_index=True), strict=True):
            row = Row(-1, broken.rows, int(broken.entries[at]))
            if within is None or period in within:
                firsts.setdefault(int(period), (row, float(broken.misses[at])))
    found: list[Setback] = []
    for period, (row, miss) in sorted(firsts.items()):
        own = (period,) if period >= 0 else ()
        if len(found) < _MOST_DETAILED:
            diagnostic = conflicts.explain_empty_row(compiled, row, miss, own)
        else:
            cause = f"`{plain_name(row.quantity)}` misses by {amount(miss, unit_of(row.quantity))}"
            diagnostic = conflicts.infeasible(Words(data).when(own), cause, row.quantity.span)
        found.append(Setback("infeasible", own, diagnostic))
    return found


def explain_failures(compiled: Compiled, answer: Answer, settings: Settings) -> list[Setback]:
    """A setback for each failed block, in order of time. An objective that is not convex is a `ModelError`."""
    for failure in answer.failures:
        if failure.status == "nonconvex":
            columns = failure.columns if failure.ray is None or not len(failure.ray) else failure.ray
            raise ModelError(objective.explain_nonconvex(compiled, columns, _in_second(failure)))
    failures = sorted(
        answer.failures, key=lambda item: compiled.column_periods[item.columns].min(initial=2**62)
    )
    clock = Clock(settings.deadline, settings.cancelled)
    return [
        _setback(compiled, failure, answer.values, clock, at < _MOST_DETAILED)
        for at, failure in enumerate(failures)
    ]


def _in_second(failure: Failure) -> bool:
    return "second objective" in failure.detail


def _setback(compiled: Compiled, failure: Failure, values: Floats, clock: Clock, detailed: bool) -> Setback:
    periods = periods_of(compiled.column_periods[failure.columns])
    when = Words(compiled.batch.data).when(periods)
    if failure.status == "time_limit":
        return _time_limit(compiled, failure, periods, when)
    if failure.status == "requirement":
        return Setback("infeasible", periods, conflicts.explain_requirements(compiled, when))
    if failure.status == "infeasible":
        if detailed and failure.conflict is not None:
            diagnostic = conflicts.explain_conflict(compiled, failure, values, clock)
        else:
            cause = "" if failure.conflict else "the search for its conflict did not finish"
            diagnostic = conflicts.infeasible(when, cause)
    elif failure.status == "unbounded" and detailed and failure.ray is not None and len(failure.ray):
        diagnostic = objective.explain_unbounded(compiled, failure.ray, _in_second(failure))
    elif failure.status == "unbounded":
        diagnostic = error("unbounded", f"the model is unbounded{when}")
    else:
        diagnostic = _not_solved(failure, when)
    return Setback(failure.status, periods, diagnostic)


def _time_limit(compiled: Compiled, failure: Failure, periods: tuple[int, ...], when: str) -> Setback:
    first = compiled.batch.data.model.objective()
    message = f"the time limit ended the solve{when}"
    if _in_second(failure):
        message += " while the second objective chose among the best answers"
    elif failure.gap is None:
        message += " before an answer was found"
    elif not np.isfinite(failure.gap) or first is None:
        message += ": the answer is not proven to be the best"
    else:
        message += (
            f": the answer's `{first.name}` is at most {amount(failure.gap, unit_of(first))} from the best"
        )
    hint = "allow more with --time-limit, or solve less at once with --periods or --window"
    gap = None if failure.gap is None else failure.gap / (first.type.scale if first else 1)
    return Setback("time_limit", periods, error("time-limit", message, hint=hint), gap is not None, gap)


def _not_solved(failure: Failure, when: str) -> Diagnostic:
    hint = (
        "look for numbers of very different size in one row, such as 1e12 for no limit, where `inf` is meant"
    )
    if "own check" in failure.detail:
        return error("self-check", f"the solver's answer is not trusted{when}: {failure.detail}", hint=hint)
    message = f"no answer was found{when}: {failure.detail or 'the solver gave up'}"
    return error("solver-failed", message, hint=None if "earlier window" in failure.detail else hint)
