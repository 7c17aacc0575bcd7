"""One batch from start to end: build it, solve it, and work out its reports."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.compiled import Compiled, compile_batch
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.family import Known
from mktdsl.compiler.frame import spread
from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.diagnostics import Diagnostic, Findings
from mktdsl.solver.answer import Answer, Settings
from mktdsl.solver.blocks.solve import solve_problem
from mktdsl.solver.failures import Setback, explain_broken, explain_failures


@dataclass
class BatchResult:
    """`values` holds the plan's streamed and summed quantities; `mistakes` are the model's, found on the way."""

    values: dict[str, Values] = field(default_factory=dict)
    mistakes: list[Diagnostic] = field(default_factory=list)
    setbacks: list[Setback] = field(default_factory=list)
    residual: float = 0.0
    # The variables that the next batch reads, where batches follow each other.
    carried: dict[str, Values] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[step] = self.seconds.get(step, 0.0) + time.perf_counter() - start


def solve_batch(
    plan: Plan, part: Part | None, settings: Settings, earlier: Mapping[str, Values] | None = None
) -> BatchResult:
    result, findings, earlier = BatchResult(), Findings(), earlier or {}
    with result.timing("build"):
        batch = build_batch(
            plan.data, part, findings, {key: Known.of(values) for key, values in earlier.items()}
        )
    if batch.complete:
        with findings.collecting():
            with result.timing("linopy"):
                compiled = compile_batch(batch, plan.window_of)
            _solve(plan, compiled, settings, earlier, result, findings)
    result.mistakes = list(findings)
    return result


def _solve(
    plan: Plan,
    compiled: Compiled,
    settings: Settings,
    earlier: Mapping[str, Values],
    result: BatchResult,
    findings: Findings,
) -> None:
    result.setbacks = explain_broken(compiled)
    if result.setbacks and not (settings.keep_going and plan.separable):
        return
    with result.timing("solve"):
        answer = solve_problem(compiled.problem, settings)
    result.setbacks += explain_failures(compiled, answer, settings)
    result.residual, result.counts = answer.residual, answer.counts
    part = compiled.batch.part
    lost = [setback for setback in result.setbacks if not setback.has_answer]
    if lost and not (settings.keep_going and plan.separable and part is not None):
        return
    if lost and part is not None:
        part = replace(
            part, skipped=tuple(sorted({period for setback in lost for period in setback.periods}))
        )
    with result.timing("report"):
        result.values = evaluate(
            _solved(compiled, answer, part, findings), [*plan.streamed, *plan.summed], by_period=True
        )
        for key, steps in plan.carried.items():
            result.carried[key] = _carry(
                _solved(compiled, answer, part, findings), key, steps, earlier.get(key)
            )


def _solved(compiled: Compiled, answer: Answer, part: Part | None, findings: Findings) -> Evaluator:
    return Evaluator(compiled.batch.data, findings, compiled.known(answer.values, answer.duals), part)


def evaluate(evaluator: Evaluator, keys: Collection[str], by_period: bool = False) -> dict[str, Values]:
    """Quantities over their own indices. `by_period` puts the rows in order of time, as batches come."""
    found = {}
    for key in keys:
        quantity = evaluator.model.quantities[key]
        with evaluator.task(quantity.span):
            columns, value = evaluator.whole(quantity)
            count = len(columns[0]) if columns else 1 if np.ndim(value) == 0 else len(value)
            found[key] = Values(columns, spread(value, count) + 0.0)
            if by_period and (axis := _time_axis(evaluator, key)) is not None and count and axis:
                times = columns[axis] - columns[axis].min()
                order = np.argsort(times.astype(np.uint16) if times.max() < 2**16 else times, kind="stable")
                found[key] = found[key].take(order)
    return found


def _time_axis(evaluator: Evaluator, key: str) -> int | None:
    roots = [index.set for index in evaluator.model.quantities[key].domain.indices]
    return (
        roots.index(evaluator.data.clock) if evaluator.data.clock and evaluator.data.clock in roots else None
    )


def _carry(evaluator: Evaluator, key: str, steps: int | None, before: Values | None) -> Values:
    own = evaluate(evaluator, [key])[key]
    values = Values.joined([before, own]) if before else own
    if steps is None or evaluator.part is None:
        return values
    return values.take(
        np.flatnonzero(values.columns[_time_axis(evaluator, key) or 0] >= evaluator.part.stop - steps)
    )
