"""Solves one scenario whose data is loaded, and passes its reports to those who want them."""

from __future__ import annotations

from collections.abc import Sequence

from mktdsl.api.session import Solved
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.plan import make_plan
from mktdsl.data.labelled import Heading, Values
from mktdsl.results.sinks import Sink
from mktdsl.results.summary import Summary
from mktdsl.solver.options import Options
from mktdsl.solver.run import Outcome, run


def solve_dataset(
    data: Dataset, options: Options, sinks: Sequence[Sink], exported: Sequence[str]
) -> tuple[Solved, dict[str, Values]]:
    """Also gives the whole values of the `exported` quantities, which other scenarios read."""
    model = data.model
    headings = {name: data.heading(model.quantities[key], name) for name, key in model.reports.items()}
    takers: dict[str, list[tuple[Sink, Heading]]] = {}
    for name, heading in headings.items():
        for sink in (sink for sink in sinks if sink.wants(heading)):
            takers.setdefault(model.reports[name], []).append((sink, heading))
    objective = model.objective()
    scalars = [model.reports[name] for name, heading in headings.items() if not heading.axes]
    kept: dict[str, list[Values]] = {
        key: [] for key in (*exported, *scalars, *([objective.key] if objective else []))
    }

    def take(key: str, values: Values) -> None:
        if key in kept:
            kept[key].append(values)
        for sink, heading in takers.get(key, ()):
            sink.add(heading, values)

    outcome = run(make_plan(data, list(dict.fromkeys([*takers, *kept])), options.window), options, take)
    whole = {key: Values.joined(parts) for key, parts in kept.items() if parts}
    summary = _summary(data, outcome, headings, whole)
    return Solved(data, summary, outcome, headings), {key: whole[key] for key in exported if key in whole}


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
