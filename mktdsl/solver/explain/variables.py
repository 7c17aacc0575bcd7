"""An entry of a variable: its value, its bounds, its reduced cost, and what holds it where it is."""

from __future__ import annotations

from typing import Any

import numpy as np

from mktdsl.solver.answer import Answer
from mktdsl.solver.blocks.program import sense
from mktdsl.solver.explain.evidence import Evidence, Variable, data_facts, data_lines
from mktdsl.solver.explain.limits import more
from mktdsl.solver.explain.lines import Line, indented
from mktdsl.solver.explain.margins import as_solved, on_bound
from mktdsl.solver.explain.objective import Terms
from mktdsl.solver.explain.page import Page, Subject, full_name, opening
from mktdsl.solver.explain.words import amount, in_unit, number, unit_name, unit_of, worth_unit

_MOST_ROWS = 20


def column_of(evidence: Evidence, subject: Subject) -> Variable:
    family = evidence.compiled.batch.known[subject.quantity.key].family
    entry = family.keyed.find([np.array([key]) for key in subject.keys], 1)[0]
    return evidence.variables([family.slots[0].start + entry])[0]


def explain_variable(evidence: Evidence, subject: Subject, answer: Answer) -> Page:
    words, item, unit = evidence.words, column_of(evidence, subject), unit_of(subject.quantity)
    page = opening(subject, words, "variable", answer.values[item.at] * item.scale, unit)
    bounds = []
    for upper, side in ((False, "lower"), (True, "upper")):
        bound = evidence.bound(item, upper)
        page.facts[side] = in_unit(bound, unit)
        if (item.quantity.upper if upper else item.quantity.lower) is not None or np.isfinite(bound):
            bounds += evidence.with_bound_data(
                f"{'<=' if upper else '>='} {amount(bound, unit)}", [item], upper
            )
    page.section("Its bounds:", bounds or [Line("none")])
    reduced, binding = _write_worth(page, evidence, item, answer)
    held_by, why = _held(evidence, item, answer, reduced, binding)
    page.facts["held_by"] = held_by
    page.lines += [Line(""), Line(why)]
    return page


def _write_worth(page: Page, evidence: Evidence, item: Variable, answer: Answer) -> tuple[float, list[str]]:
    """The reduced cost, part by part. Also gives the inequalities that bind on the variable."""
    words, problem = evidence.words, evidence.problem
    objective, program = words.data.model.objective(), as_solved(problem, answer)
    unit = worth_unit(objective, item.quantity)
    own = sense(problem.objective) * program.gradient(np.nan_to_num(answer.values))[item.at] / item.scale
    trace = Terms(evidence, objective, np.array([item.at])).data(item.at)
    lines = [
        Line(f"{amount(own, unit, signed=True)} in the objective itself"),
        *indented(data_lines(words, trace)),
    ]
    column = program.matrix[:, [item.at]].tocoo()
    parts = -column.data * answer.duals[column.row] / item.scale
    order = np.argsort(-np.abs(parts), kind="stable")
    listed: list[dict[str, Any]] = []
    binding = []
    for row, factor, part in zip(
        evidence.rows(column.row[order]), column.data[order], parts[order], strict=True
    ):
        sign, name = row.family.sign or 1, words.name(row.quantity, row.keys)
        if row.family.operator != "==" and abs(part) > 1e-9:
            binding.append(name)
        elif row.family.operator != "==":
            continue
        dual = sign * answer.duals[row.at]
        facts = {"name": full_name(words, row.quantity, row.keys), "factor": sign * factor / item.scale}
        listed.append(facts | {"dual": float(dual), "adds": in_unit(part, unit)})
        if len(listed) <= _MOST_ROWS:
            text = f"{amount(part, unit, signed=True)} through {name}, "
            text += f"where its factor is {number(sign * factor / item.scale)}"
            lines.append(Line(f"{text} and the dual {number(dual)}", (row.quantity.span,)))
    reduced = float(own + parts.sum())
    reduced = reduced if abs(reduced) > 1e-7 * (1 + abs(own) + np.abs(parts).sum()) else 0.0
    changes = f", the change of `{objective.name}` per unit more of it" if objective else ""
    page.section(
        f"Its reduced cost is {amount(reduced, unit)}{changes}:", lines + more(len(listed) - _MOST_ROWS)
    )
    page.facts |= {"reduced_cost": in_unit(reduced, unit), "reduced_cost_unit": unit_name(unit)}
    page.facts |= {"objective_factor": in_unit(own, unit), "rows": listed, "data": data_facts(words, trace)}
    return reduced, binding


def _held(
    evidence: Evidence, item: Variable, answer: Answer, reduced: float, binding: list[str]
) -> tuple[str, str]:
    problem, value = evidence.problem, answer.values[[item.at]]
    low, high = (bool(on_bound(value, bounds[[item.at]])[0]) for bounds in (problem.lower, problem.upper))
    if low and high:
        return "both bounds", "Its bounds leave it no other value."
    if item.quantity.integer:
        return (
            "whole number",
            "It is a whole number: the duals take it as fixed, and do not tell why it was chosen.",
        )
    if low or high:
        side = "upper bound" if high else "lower bound"
        return side, f"Its {side} holds it." if reduced else f"It lies on its {side}, which costs nothing."
    if binding:
        return (
            "constraints",
            f"It lies between its bounds, and is held by {', '.join(dict.fromkeys(binding[:5]))}.",
        )
    return "margin", "It lies between its bounds, where what it adds and what it costs are equal."
