"""An entry of a parameter or a report: its value, where that comes from, and what goes into it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mktdsl.compiler import algebra
from mktdsl.compiler.compiled import Compiled
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.family import Known
from mktdsl.compiler.frame import Frame, pick
from mktdsl.diagnostics import Findings
from mktdsl.semantics import ir
from mktdsl.semantics.degree import Degrees
from mktdsl.semantics.model import CheckedModel, Quantity
from mktdsl.solver.answer import Answer
from mktdsl.solver.explain.evidence import data_facts, data_lines
from mktdsl.solver.explain.lines import Line, indented, places
from mktdsl.solver.explain.page import Page, Subject, opening
from mktdsl.solver.explain.tracing import Trace, Tracer, frame_of, own_reference
from mktdsl.solver.explain.words import Words, in_unit, is_hidden, unit_of

_MOST_VALUES = 8
_LONGEST_FORMULA = 200


def reference(subject: Subject) -> tuple[ir.Ref, Frame]:
    quantity = subject.quantity
    arguments = tuple(ir.Const(quantity.span, value) for value in subject.arguments)
    return own_reference(quantity, arguments), frame_of(quantity, [subject.keys])


def value_of(words: Words, subject: Subject, known: Mapping[str, Known], part: Part | None = None) -> float:
    evaluator, value = Evaluator(words.data, Findings(), known, part), np.nan
    with evaluator.task(subject.quantity.span):
        value = float(evaluator.array(*reference(subject))[0])
    evaluator.findings.raise_errors()
    return value


def explain_parameter(words: Words, subject: Subject) -> Page:
    quantity, (ref, frame) = subject.quantity, reference(subject)
    quiet = Evaluator(words.data, Findings())
    if quantity.optional and not quiet.array(ir.Defined(ref.span, ref), frame)[0]:
        page = opening(subject, words, "parameter", None, unit_of(quantity))
        page.lines += [Line(""), Line("It is optional, and is not given.")]
        return page
    page = opening(subject, words, "parameter", value_of(words, subject, {}), unit_of(quantity))
    quiet.trace = []
    quiet.value(ref, frame)
    span = next(item.span for item in reversed(quiet.trace) if item.quantity is quantity)
    default = quantity.default is not None and span == quantity.default.span
    given = "It is not given, so it has its default" if default else "It is given as"
    page.lines += [Line(""), Line(f"{given} `{_formula(span.text)}`", (span,))]
    readings = Tracer(words.data, {}, None).follow([ref], frame)
    if readings.readings and not span.source.library and quantity.type.kind == "number":
        del readings.readings[0]
    page.section("From:", data_lines(words, readings, most=_MOST_VALUES))
    page.facts |= {"given": places([span])[0], "default": default, "data": data_facts(words, readings)}
    return page


def explain_report(
    words: Words, subject: Subject, known: Mapping[str, Known], part: Part | None = None
) -> Page:
    """Each term of its formula, with the values of the names in it."""
    quantity, unit = subject.quantity, unit_of(subject.quantity)
    page = opening(subject, words, "report", value_of(words, subject, known, part), unit)
    lines, terms = [], []
    for rule in quantity.rules:
        columns = [np.array([key]) for key in subject.keys]
        frame = Frame(1, dict(zip(rule.domain.indices, columns, strict=True)))
        tracer = Tracer(words.data, known, part, named=True)
        with tracer.task():
            rows, value = tracer.changed(trace=None, _scalars={}).rule(rule, frame)
            if rows is not None:
                continue
            trace, text = tracer.follow([rule.value], frame), _formula(rule.span.text)
            value = float(pick(value, 0))
            lines.append(
                Line(text + f" = {words.value(quantity, value)}" * (len(quantity.rules) > 1), (rule.span,))
            )
            lines += indented(data_lines(words, trace, unit, _MOST_VALUES))
            facts = {"formula": text, "value": in_unit(value, unit), "place": places([rule.span])[0]}
            terms.append(facts | {"data": data_facts(words, _first(trace))})
    page.section(
        "It is the sum of:" if len(terms) > 1 else "Its formula:", lines or [Line("no term, so it is 0")]
    )
    page.facts["terms"] = terms
    return page


def _first(trace: Trace) -> Trace:
    return Trace([item for item in trace.readings if item.quantity.key not in trace.cut_short])


def _formula(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_FORMULA else text[: _LONGEST_FORMULA - 3] + "..."


def solved_names(model: CheckedModel, quantity: Quantity) -> list[Quantity]:
    """The solved names in a declaration's formulas, looking through the library's private ones."""
    found: dict[str, Quantity] = {}
    pending, seen = [quantity], {quantity.key}
    while pending:
        for part in (part for expr in pending.pop().expressions() for part in ir.walk(expr)):
            if (
                isinstance(part, ir.Ref)
                and not part.scenario
                and part.key in model.solved
                and part.key not in seen
            ):
                seen.add(part.key)
                other = model.quantities[part.key]
                if other.role == "expr" and is_hidden(other):
                    pending.append(other)
                else:
                    found[part.key] = other
    return list(found.values())


def dual_weights(compiled: Compiled, answer: Answer, subject: Subject) -> tuple[dict[int, float], float]:
    """A value that is linear in duals, and reads no variable, as each row's weight and a constant. Else no weights."""
    data = compiled.batch.data
    if subject.quantity.role != "constraint":
        degree = Degrees(data.model, in_duals=True).of_quantity(subject.quantity)
        if degree.fault or degree.power != 1 or _reads_variable(data.model, subject.quantity):
            return {}, 0.0
    evaluator = Evaluator(data, Findings(), compiled.known(answer.values, None), compiled.batch.part)
    body = algebra.lift(evaluator.value(*reference(subject)), 1)
    _, (rows,), factors = algebra.entries(body, 1)
    weights = np.bincount(rows, factors)
    large = np.flatnonzero(np.abs(weights) > 1e-12 * np.abs(factors).max(initial=0))
    return {int(row): float(weights[row]) for row in large}, float(pick(body.constant, 0))


def _reads_variable(model: CheckedModel, quantity: Quantity) -> bool:
    pending, seen = [quantity], set[str]()
    while pending:
        for other in solved_names(model, pending.pop()):
            if other.role == "var":
                return True
            if other.role != "constraint" and other.key not in seen:
                seen.add(other.key)
                pending.append(other)
    return False
