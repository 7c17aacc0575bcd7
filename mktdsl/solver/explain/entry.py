"""Explains one entry of a model, and solves no more than that needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.compiled import Compiled, compile_batch
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.family import Known
from mktdsl.compiler.plan import Plan, make_plan
from mktdsl.data.labelled import Values
from mktdsl.diagnostics import Findings, SolveError
from mktdsl.solver.answer import Answer, Settings
from mktdsl.solver.batches import solve_batch
from mktdsl.solver.blocks.solve import solve_problem
from mktdsl.solver.explain import formulas
from mktdsl.solver.explain.duals import Account
from mktdsl.solver.explain.evidence import Evidence
from mktdsl.solver.explain.page import Page, Subject, opening
from mktdsl.solver.explain.rows import explain_row
from mktdsl.solver.explain.variables import explain_variable
from mktdsl.solver.explain.words import Words, unit_of, worth_unit
from mktdsl.solver.failures import Setback, explain_broken, explain_failures
from mktdsl.solver.options import Options
from mktdsl.solver.run import Outcome, run


@dataclass(frozen=True)
class Explanation:
    """A constraint is listed even where its period has no answer; `failure` then says why it has none."""

    page: Page
    failure: SolveError | None = None


def explain_entry(data: Dataset, subject: Subject, options: Options) -> Explanation:
    quantity, period = subject.quantity, subject.period(data.clock)
    words = Words(data, period)
    if quantity.role == "param":
        return Explanation(formulas.explain_parameter(words, subject))
    if quantity.key not in data.model.solved:
        return Explanation(formulas.explain_report(words, subject, {}))
    plan = make_plan(data, [quantity.key], options.window)
    if data.clock and len(data.members(data.clock)) > 1 and (plan.carried or plan.parts[0] is None):
        words = Words(data)
    if len(plan.parts) > 1 and quantity.key not in plan.streamed:
        return Explanation(_over_all_batches(words, subject, options))
    whole = quantity.key not in plan.streamed or period is None
    compiled, answer, setbacks = _solve_needed(plan, None if whole else period)
    evidence = Evidence(compiled, words, answer.values)
    if setbacks:
        failure = Outcome(setbacks).failure()
        if quantity.role != "constraint" or subject.dual:
            raise failure
        return Explanation(explain_row(evidence, subject, None), failure)
    if quantity.role == "var":
        return Explanation(explain_variable(evidence, subject, answer))
    if quantity.role == "constraint" and not subject.dual:
        return Explanation(explain_row(evidence, subject, answer))
    return Explanation(_report(evidence, subject, answer))


def _report(evidence: Evidence, subject: Subject, answer: Answer) -> Page:
    compiled, words = evidence.compiled, evidence.words
    known, part = compiled.known(answer.values, answer.duals), compiled.batch.part
    value = formulas.value_of(words, subject, known, part)
    weights, constant = formulas.dual_weights(compiled, answer, subject)
    if not weights and not subject.dual:
        return formulas.explain_report(words, subject, known, part)
    quantity = subject.quantity
    unit = worth_unit(words.data.model.objective(), quantity) if subject.dual else unit_of(quantity)
    page = opening(subject, words, "dual", value, unit)
    if weights:
        Account(evidence, answer, weights, constant, unit).write(page)
    return page


def _solve_needed(plan: Plan, period: int | None) -> tuple[Compiled, Answer, list[Setback]]:
    """The period's batch just as `solve` has it, so that ties fall the same way; and what keeps it from an answer."""
    last = next(
        at for at, part in enumerate(plan.parts) if part is None or period is None or period < part.stop
    )
    earlier: dict[str, Values] = {}
    for part in plan.parts[:last] if plan.carried else ():
        result = solve_batch(plan, part, Settings(), earlier)
        plan.data.findings.add(*result.mistakes)
        plan.data.findings.raise_errors()
        if result.setbacks:
            raise Outcome(result.setbacks).failure()
        earlier = result.carried
    findings, known = Findings(), {key: Known.of(values) for key, values in earlier.items()}
    batch = build_batch(plan.data, plan.parts[last], findings, known)
    findings.raise_errors()
    compiled = compile_batch(batch, plan.window_of)
    alone = period is not None and plan.parts[last] is not None
    answer = solve_problem(compiled.problem, Settings(keep_going=alone))
    return compiled, answer, _setbacks(plan, compiled, answer, period if alone else None)


def _setbacks(plan: Plan, compiled: Compiled, answer: Answer, period: int | None) -> list[Setback]:
    """With a period, only the failures that it depends on."""
    if period is None:
        return explain_broken(compiled) or explain_failures(compiled, answer, Settings())
    needed = range(period, period + 1)
    if plan.carried and plan.window_of is not None:
        needed = range(int(np.searchsorted(plan.window_of, plan.window_of[period], "right")))
    failures = [
        item for item in answer.failures if np.isin(compiled.column_periods[item.columns], needed).any()
    ]
    return explain_broken(compiled, needed) or explain_failures(
        compiled, replace(answer, failures=failures[:1]), Settings()
    )


def _over_all_batches(words: Words, subject: Subject, options: Options) -> Page:
    """A report that spans the horizon, from the whole values of the names in its formula."""
    names = formulas.solved_names(words.data.model, subject.quantity)
    kept: dict[str, list[Values]] = {item.key: [] for item in names}
    plan = make_plan(words.data, list(kept), options.window)
    outcome = run(plan, options, lambda key, values: kept[key].append(values) if key in kept else None)
    if outcome.setbacks:
        raise outcome.failure()
    known = {key: Known.of(Values.joined(parts)) for key, parts in kept.items()}
    return formulas.explain_report(words, subject, known)
