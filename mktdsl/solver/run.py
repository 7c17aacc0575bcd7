"""Solves a plan: hands each batch's values on as they come, adds up totals, and ends with the final reports."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.family import Known
from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.diagnostics import Findings, ModelError, SolveError, error
from mktdsl.solver import pool
from mktdsl.solver.answer import Settings
from mktdsl.solver.batches import BatchResult, evaluate
from mktdsl.solver.failures import Setback
from mktdsl.solver.options import Options
from mktdsl.solver.resume import Kept

_MOST_SETBACKS_SHOWN = 3


@dataclass
class Outcome:
    """With `setbacks`, some periods have no answer or no proven one. Totals are given only if all have one."""

    setbacks: list[Setback] = field(default_factory=list)
    residual: float = 0.0
    seconds: Counter[str] = field(default_factory=Counter)
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def status(self) -> str:
        return self.setbacks[0].status if self.setbacks else "optimal"

    @property
    def whole(self) -> bool:
        return all(setback.has_answer for setback in self.setbacks)

    def failure(self) -> SolveError:
        shown = [setback.diagnostic for setback in self.setbacks[:_MOST_SETBACKS_SHOWN]]
        if more := self.setbacks[_MOST_SETBACKS_SHOWN:]:
            count = len({period for setback in more for period in setback.periods}) or len(more)
            shown.append(error("more-failures", f"{count:,} more periods have no answer"))
        return SolveError(*shown, status=self.status)


class Run:
    """On a cluster the batches start at once; on this machine, with `finish`."""

    def __init__(self, plan: Plan, options: Options) -> None:
        self.plan, self._options = plan, options
        self._kept = Kept(options.folder, plan) if options.folder and len(plan.parts) > 1 else None
        self._resumed = self._kept.finished() if self._kept and options.resume else 0
        earlier = self._kept.load(self._resumed - 1).carried if self._kept and self._resumed else {}
        deadline = None if options.time_limit is None else time.time() + options.time_limit
        work = (plan, range(self._resumed, len(plan.parts)), earlier, Settings(deadline, options.keep_going))
        self._workers: pool.Workers
        if options.scheduler is None:
            self._workers = pool.Threads(*work, options.jobs or pool.cores())
        else:
            from mktdsl.solver.cluster import Cluster

            self._workers = Cluster(*work, options.scheduler)

    def close(self) -> None:
        self._workers.close()

    def _results(self) -> Iterator[BatchResult]:
        if self._kept is not None:
            yield from map(self._kept.load, range(self._resumed))
        for number, result in enumerate(self._workers.results(), self._resumed):
            if self._kept is not None and not result.setbacks and not result.mistakes:
                with result.timing("keep"):
                    self._kept.save(number, result)
            yield result

    def finish(self, take: Callable[[str, Values], None]) -> Outcome:
        """`take` is given each streamed quantity's values a batch at a time in order, and the others once."""
        plan, options, outcome = self.plan, self._options, Outcome()
        with closing(self):
            totals = _Totals(plan)
            for done, result in enumerate(self._results(), 1):
                _account(plan, outcome, result, options)
                with result.timing("write"):
                    totals.add(result.values)
                    for key in (key for key in plan.streamed if key in result.values):
                        take(key, result.values[key])
                outcome.seconds.update(result.seconds)
                if options.progress is not None:
                    options.progress(plan.data.model.scenario, done, len(plan.parts))
        outcome.counts["batches"] = len(plan.parts)
        if outcome.whole:
            for key, values in totals.finish().items():
                take(key, values)
        return outcome


def run(plan: Plan, options: Options, take: Callable[[str, Values], None]) -> Outcome:
    return Run(plan, options).finish(take)


def _account(plan: Plan, outcome: Outcome, result: BatchResult, options: Options) -> None:
    plan.data.findings.add(*result.mistakes)
    plan.data.findings.raise_errors()
    outcome.setbacks += result.setbacks
    outcome.residual = max(outcome.residual, result.residual)
    outcome.counts.update(result.counts)
    if not outcome.whole and not (options.keep_going and plan.separable):
        raise outcome.failure()


class _Totals:
    """Adds up the summed quantities, and keeps what the final ones need."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._sums: dict[str, Values] = {}
        self._kept: dict[str, list[Values]] = {key: [] for key in plan.streamed if key in plan.kept}
        # Each batch's value holds the part that does not depend on time, which must count once.
        self._constants: dict[str, Values] = {}
        if plan.summed and len(plan.parts) > 1 and (first := plan.parts[0]) is not None:
            self._constants = self._evaluate(
                Evaluator(plan.data, Findings(), {}, replace(first, stop=first.start)), plan.summed
            )

    def _evaluate(self, evaluator: Evaluator, keys: list[str]) -> dict[str, Values]:
        found = evaluate(evaluator, keys, by_period=True)
        if evaluator.findings.errors:
            raise ModelError(*evaluator.findings)
        return found

    def add(self, values: dict[str, Values]) -> None:
        for key in self._kept.keys() & values.keys():
            self._kept[key].append(values[key])
        for key in (key for key in self._plan.summed if key in values):
            if key in self._sums:
                more = values[key].values - self._constants[key].values
                self._sums[key] = Values(values[key].columns, self._sums[key].values + more)
            else:
                self._sums[key] = values[key]

    def finish(self) -> dict[str, Values]:
        known = {key: Known.of(Values.joined(parts)) for key, parts in self._kept.items()}
        known |= {key: Known.of(values) for key, values in self._sums.items() if key in self._plan.kept}
        return self._sums | self._evaluate(Evaluator(self._plan.data, Findings(), known), self._plan.final)
