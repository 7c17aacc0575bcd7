"""An entry of a constraint, listed with its numbers, its level and its dual."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mktdsl.compiler import algebra
from mktdsl.compiler.frame import pick
from mktdsl.semantics.units import Unit
from mktdsl.solver.answer import Answer
from mktdsl.solver.explain.curves import curve_at
from mktdsl.solver.explain.evidence import Evidence, Row, Variable, data_facts, data_lines, is_curve
from mktdsl.solver.explain.lines import Line, table
from mktdsl.solver.explain.page import Page, Subject, full_name, opening
from mktdsl.solver.explain.words import amount, in_unit, number, unit_name, unit_of, worth_unit

_FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}
_WIDTH = 100
# The factor of each column, and the limits of their sum.
_Side = tuple[dict[int, float], float, float]


def rows_of(evidence: Evidence, subject: Subject) -> list[Row]:
    compiled, found = evidence.compiled, []
    for family, places in zip(compiled.batch.rows, compiled.places, strict=True):
        if family.quantity is subject.quantity:
            own = np.ones(family.body.size, bool)
            for column, key in zip(family.columns, subject.keys, strict=True):
                own &= column == key
            found += [Row(int(places[entry]), family, int(entry)) for entry in np.flatnonzero(own)]
    return found


def explain_row(evidence: Evidence, subject: Subject, answer: Answer | None) -> Page:
    """With no answer, only the row's own numbers are listed."""
    words, quantity, rows = evidence.words, subject.quantity, rows_of(evidence, subject)
    page = opening(subject, words, "constraint", None, unit_of(quantity))
    del page.facts["value"]
    if is_curve(quantity):
        _write_curve(page, evidence, subject, answer)
    else:
        page.facts["rows"] = [
            _write_row(page, evidence, side, unit_of(quantity), answer) for side in _sides(rows)
        ]
    if answer is not None:
        objective = words.data.model.objective()
        unit = worth_unit(objective, quantity)
        dual = sum(row.family.sign * answer.duals[row.at] for row in rows if row.at >= 0)
        side = "both limits" if len(quantity.comparisons) > 1 else "the right side"
        meaning = f": the change of `{objective.name}` per unit added to {side}" if objective else ""
        page.lines.append(Line(f"dual {amount(dual, unit)}{meaning}", depth=1))
        page.facts |= {"dual": in_unit(dual, unit), "dual_unit": unit_name(unit)}
    trace = evidence.row_data(rows)
    page.section("Its data:", data_lines(words, trace, unit_of(quantity), most=12))
    page.facts["data"] = data_facts(words, trace)
    return page


def _sides(rows: list[Row]) -> list[_Side]:
    """Each row as terms between two limits. The halves of `a <= b <= c` make one where their terms agree."""
    found = []
    for row in rows:
        body, sign = algebra.take(row.family.body, np.array([row.entry])), row.family.sign
        _, (columns,), factors = algebra.entries(body, 1)
        terms: dict[int, float] = {}
        for column, factor in zip(columns.tolist(), factors.tolist(), strict=True):
            terms[column] = terms.get(column, 0.0) + sign * factor
        operator = row.family.operator if sign > 0 else _FLIPPED[row.family.operator]
        right = -sign * float(pick(body.constant, 0))
        limits = (-math.inf if operator == "<=" else right, math.inf if operator == ">=" else right)
        found.append(({column: factor for column, factor in terms.items() if factor}, *limits))
    if len(found) == 2 and found[0][0] == found[1][0]:
        return [(found[0][0], max(found[0][1], found[1][1]), min(found[0][2], found[1][2]))]
    return found


def _write_row(
    page: Page, evidence: Evidence, side: _Side, unit: Unit | None, answer: Answer | None
) -> dict[str, Any]:
    terms, low, high = side
    words, variables = evidence.words, evidence.variables(terms)
    names = [words.name(item.quantity, item.keys) for item in variables]
    factors = [in_unit(terms[item.at], unit) for item in variables]
    page.lines += [Line(""), *_equation(names, factors, in_unit(low, unit), in_unit(high, unit))]
    listed = [
        {"name": full_name(words, item.quantity, item.keys), "factor": factor}
        for item, factor in zip(variables, factors, strict=True)
    ]
    facts: dict[str, Any] = {"terms": listed, "lower": in_unit(low, unit), "upper": in_unit(high, unit)}
    if answer is None:
        return facts
    for entry, item in zip(listed, variables, strict=True):
        entry["value"] = float(answer.values[item.at])
    level = float(sum(terms[item.at] * answer.values[item.at] for item in variables))
    room = min(level - low, high - level)
    state = f"{amount(room, unit)} from its limit" if room > 1e-7 * (1 + abs(level)) else "binding"
    page.lines += [Line(""), *_values(evidence, variables, factors, answer)] if variables else []
    page.lines += [Line(""), Line(f"level {amount(level, unit)}" + f", {state}" * (low < high), depth=1)]
    return facts | {"level": in_unit(level, unit)}


def _equation(names: list[str], factors: list[float], low: float, high: float) -> list[Line]:
    parts: list[str] = []
    for name, factor in zip(names, factors, strict=True):
        size = "" if abs(factor) == 1 else f"{number(abs(factor))} * "
        parts.append((("- " if factor < 0 else "+ ") if parts else "-" * (factor < 0)) + size + name)
    parts = parts or ["0"]
    if low == high:
        parts.append(f"== {number(high)}")
    elif math.isinf(high) and not math.isinf(low):
        parts.append(f">= {number(low)}")
    else:
        parts = [*([] if math.isinf(low) else [f"{number(low)} <="]), *parts, f"<= {number(high)}"]
    texts = [parts[0]]
    for part in parts[1:]:
        if len(texts[-1]) + len(part) < _WIDTH:
            texts[-1] += f" {part}"
        else:
            texts.append(part)
    return [Line(text, depth=2 if at else 1) for at, text in enumerate(texts)]


def _values(
    evidence: Evidence, variables: list[Variable], factors: list[float], answer: Answer
) -> list[Line]:
    problem = evidence.problem
    cells = [
        [
            evidence.words.name(item.quantity, item.keys),
            *map(number, (factor, problem.lower[item.at], answer.values[item.at], problem.upper[item.at])),
        ]
        for item, factor in zip(variables, factors, strict=True)
    ]
    return [Line(text, depth=1) for text in table(["variable", "factor", "lower", "value", "upper"], cells)]


def _write_curve(page: Page, evidence: Evidence, subject: Subject, answer: Answer | None) -> None:
    curve = curve_at(evidence, subject.quantity, subject.keys)
    points = [
        [in_unit(x, curve.x_unit), in_unit(y, curve.y_unit)] for x, y in zip(curve.xs, curve.ys, strict=True)
    ]
    slopes = [*map(number, curve.slopes), ""]
    cells = [["", number(x), number(y), slope] for (x, y), slope in zip(points, slopes, strict=True)]
    page.lines += [Line(""), *map(Line, table(["", curve.x_name, curve.y_name, "slope after"], cells))]
    page.facts["points"] = points
    if answer is not None:
        x, y = curve.position(answer.values)
        page.lines += [Line(""), Line(f"level {curve.at(x, y)}", depth=1)]
        page.facts["level"] = [in_unit(x, curve.x_unit), in_unit(y, curve.y_unit)]
