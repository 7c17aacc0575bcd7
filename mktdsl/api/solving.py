"""Solves a session's scenarios one after another, and passes their reports to those who want them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from mktdsl.api.session import Session, Solved
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.foreign import Foreign
from mktdsl.compiler.plan import make_plan
from mktdsl.compiler.validation import validate
from mktdsl.data.labelled import Heading, Values
from mktdsl.diagnostics import Findings
from mktdsl.results.sinks import Sink
from mktdsl.results.summary import Summary
from mktdsl.semantics.model import CheckedModel
from mktdsl.solver.options import Options
from mktdsl.solver.run import Outcome, Run


class Queue:
    """`models` are in an order that their needs allow."""

    def __init__(self, session: Session, models: list[CheckedModel], options: Options) -> None:
        self._session, self._options = session, options
        self._models, self._waiting = models, list(models)
        # Scenarios that a cluster has begun before their turn, with the quantities that they work out.
        self._begun: dict[str, tuple[Run, list[str]]] = {}

    @staticmethod
    @contextmanager
    def opened(session: Session, models: list[CheckedModel], options: Options) -> Iterator[Queue]:
        with ExitStack() as stack:
            if options.scheduler is not None:
                from mktdsl.solver.cluster import connected

                client = stack.enter_context(connected(options.scheduler, options.notify))
                options = replace(options, scheduler=client)
            queue = Queue(session, models, options)
            stack.callback(queue._begun.clear)
            yield queue

    def _exported(self, model: CheckedModel) -> list[str]:
        return sorted({key for other in self._models for key in other.needs.get(model.scenario, ())})

    def _kept(self, model: CheckedModel) -> list[str]:
        """What other scenarios read, and what the summary holds."""
        scalars = [key for key in model.reports.values() if not model.quantities[key].domain.binders]
        return [*self._exported(model), *scalars, *([item.key] if (item := model.objective()) else [])]

    def _wanted(self, model: CheckedModel, reports: Collection[str]) -> list[str]:
        return list(
            dict.fromkeys(
                [*(key for name, key in model.reports.items() if name in reports), *self._kept(model)]
            )
        )

    def solve(self, model: CheckedModel, sinks: Sequence[Sink]) -> Solved:
        self._waiting.remove(model)
        run, begun_for = self._begun.pop(model.scenario, (None, []))
        data = run.plan.data if run else self._session.dataset(model, self._options)
        self._session.findings.add(*data.findings)
        headings = {name: data.heading(model.quantities[key], name) for name, key in model.reports.items()}
        takers = {name: [sink for sink in sinks if sink.wants(heading)] for name, heading in headings.items()}
        reports = {name for name in takers if takers[name]}
        if run is None or begun_for != self._wanted(model, reports):
            run = Run(make_plan(data, self._wanted(model, reports), self._options.window), self._options)
        if self._options.scheduler is not None:
            self._begin_next(reports, len(run.plan.parts))
        kept: dict[str, list[Values]] = {key: [] for key in self._kept(model)}

        def take(key: str, values: Values) -> None:
            if key in kept:
                kept[key].append(values)
            for name in (name for name in headings if model.reports[name] == key):
                for sink in takers[name]:
                    sink.add(headings[name], values)

        outcome = run.finish(take)
        self._session.seconds.update(outcome.seconds)
        self._session.counts.update(outcome.counts)
        if self._exported(model) and outcome.setbacks:
            raise outcome.failure()
        whole = {key: Values.joined(parts) for key, parts in kept.items() if parts}
        for key in self._exported(model):
            quantity = model.quantities[key]
            members = data.members(quantity.type.set) if quantity.type.set else None
            self._session.others[model.scenario, key] = Foreign(
                quantity, data.heading(quantity), whole[key], members
            )
        return Solved(data, _summary(data, outcome, headings, whole), outcome, headings)

    def _begin_next(self, reports: Collection[str], batches: int) -> None:
        """Keeps a cluster busy with the scenarios that come next, on the guess that the same reports are wanted."""
        room = 2 * sum(self._options.scheduler.nthreads().values()) - batches
        for model in self._waiting:
            needs = {(scenario, key) for scenario, keys in model.needs.items() for key in keys}
            if room <= 0:
                return
            if model.scenario not in self._begun and needs <= self._session.others.keys():
                # A mistake is left for the scenario's own turn to report.
                others = {key: self._session.others[key] for key in needs}
                data = Dataset(model, self._session.inputs, Findings(), others, self._options.periods)
                with data.findings.collecting():
                    validate(data)
                    data.findings.raise_errors()
                    wanted = self._wanted(model, reports)
                    self._begun[model.scenario] = (
                        Run(make_plan(data, wanted, self._options.window), self._options),
                        wanted,
                    )
                if data.findings.errors:
                    return
            room -= len(self._begun[model.scenario][0].plan.parts) if model.scenario in self._begun else 0


def _summary(
    data: Dataset, outcome: Outcome, headings: dict[str, Heading], whole: dict[str, Values]
) -> Summary:
    model = data.model
    summary = Summary(outcome.status, model.scenario, residual=outcome.residual)
    if (objective := model.objective()) is not None and objective.key in whole:
        summary.objective = float(whole[objective.key].values[0]) / objective.type.scale
    for name, heading in headings.items():
        found = whole.get(model.reports[name])
        if not heading.axes and found is not None and len(found.values):
            summary.values[name] = float(found.values[0]) / heading.scale
        if heading.unit is not None:
            summary.units[name] = str(heading.unit)
    if data.clock is not None:
        members = data.members(data.clock)
        summary.periods = len(data.horizon(data.clock) or members)
        failed = {
            period for setback in outcome.setbacks if not setback.has_answer for period in setback.periods
        }
        summary.failed_periods = [members.labels[code] for code in sorted(failed)]
    if outcome.setbacks and outcome.whole:
        summary.gap = sum(setback.gap or 0.0 for setback in outcome.setbacks)
    return summary
