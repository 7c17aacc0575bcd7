"""What sets a value that is a weighted sum of duals: the variables at the margin, and the limits that bind."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mktdsl.compiler.problem import Floats
from mktdsl.diagnostics import listing
from mktdsl.semantics.model import Quantity
from mktdsl.semantics.units import Unit
from mktdsl.solver.answer import Answer
from mktdsl.solver.blocks.ranging import dual_range
from mktdsl.solver.explain.curves import y_name
from mktdsl.solver.explain.evidence import Evidence, Variable, by_quantity, data_facts, data_lines
from mktdsl.solver.explain.limits import Limits, more
from mktdsl.solver.explain.lines import Line, indented
from mktdsl.solver.explain.margins import Margins
from mktdsl.solver.explain.objective import Terms, mentioned
from mktdsl.solver.explain.page import Page, full_name
from mktdsl.solver.explain.words import Keys, amount, in_unit, is_hidden, number, unit_name, unit_of

_MOST_MARGINAL = 10
_MOST_PASSING = 6
_SAME = 1e-6


class Account:
    """The value is `constant + sum(weight * duals[row])`, in base units; it is shown in `unit`."""

    def __init__(
        self,
        evidence: Evidence,
        answer: Answer,
        weights: dict[int, float],
        constant: float,
        unit: Unit | None,
    ) -> None:
        self._evidence, self._words, self._answer = evidence, evidence.words, answer
        self._weights, self._constant, self._unit = weights, constant, unit
        self._margins = margins = Margins(evidence.problem, answer, np.array(list(weights)))
        pushed = np.searchsorted(margins.rows, list(weights))
        # The push is scaled to one unit on the binding row that weighs most.
        order = sorted(
            zip(pushed, weights.values(), strict=True),
            key=lambda pair: (~margins.binding[pair[0]], -abs(pair[1])),
        )
        self._weight = order[0][1]
        self._push = np.zeros(len(margins.rows))
        self._push[pushed] = np.array(list(weights.values())) / self._weight
        # What a unit more of each column adds to the value.
        self._rates = margins.sense * margins.program.gradient(margins.values) * self._weight
        self._priced = mentioned(evidence.compiled)[margins.columns]

    def write(self, page: Page) -> None:
        problem = self._evidence.problem
        low, high = (end + self._constant for end in dual_range(problem, self._answer, self._weights))
        unique = not high - low > _SAME * (1 + min(abs(low), abs(high), 1e9))
        page.facts |= {"unique": unique, "range": [in_unit(low, self._unit), in_unit(high, self._unit)]}
        if not unique:
            page.lines += [
                Line(""),
                Line(f"It is not unique: {self._between(low, high)} fits the same answer."),
            ]
            if problem.requirements is not None:
                page.lines.append(Line("The `require` statements may narrow that range."))
        moves = {way: self._margins.move(way * self._push) for way in ((1,) if unique else (1, -1))}
        moved = np.logical_or.reduce(
            [np.zeros(len(self._rates), bool), *(item != 0 for item in moves.values() if item is not None)]
        )
        limits = Limits(self._evidence, self._answer, self._margins, self._push != 0, moved, self._priced)
        terms = Terms(
            self._evidence, self._words.data.model.objective(), self._margins.columns[moved | limits.nearest]
        )
        for way, change in moves.items():
            page.facts["more" if way > 0 else "less"] = self._write_move(page, way, change, limits, terms)
        limits.write(page, terms)

    def _between(self, low: float, high: float) -> str:
        least, most = amount(low, self._unit), amount(high, self._unit)
        if math.isinf(low):
            return "any value" if math.isinf(high) else f"any value up to {most}"
        return f"any value from {least} up" if math.isinf(high) else f"any value from {least} to {most}"

    def _pushed(self, way: int) -> str:
        """The push in words. The limit of `a <= b <= c` that is on the left stays on the left."""
        at = np.flatnonzero(self._push)
        at = at[self._margins.binding[at]] if self._margins.binding[at].any() else at[:1]
        parts = []
        for row, size in zip(self._evidence.rows(self._margins.rows[at]), way * self._push[at], strict=True):
            unit = unit_of(row.quantity)
            two_sided = len(row.quantity.comparisons) > 1
            step = amount(size * (row.family.sign or 1), unit and unit.base(), signed=True)
            side = "limits" if two_sided else "right side"
            parts.append(f"{step} on the {side} of {self._words.name(row.quantity, row.keys)}")
        return listing(parts, 4)

    def _write_move(self, page: Page, way: int, change: Floats | None, limits: Limits, terms: Terms) -> Any:
        pushed = self._pushed(way)
        if change is None:
            page.lines += [Line(""), Line(f"{pushed} cannot be met.")]
            return None
        value = in_unit(way * float(self._rates @ change) + self._constant, self._unit)
        facts: dict[str, Any] = {"value": value, "marginal": [], "passing": [], "curves": []}
        if not change.any():
            page.lines += [Line(""), Line(f"{pushed} changes nothing: it does not bind.")]
            return facts
        at = np.flatnonzero(change)
        at = at[np.lexsort((-np.abs(change[at]), limits.reach.column_steps[at]))]
        variables = dict(zip(at.tolist(), self._evidence.variables(self._margins.columns[at]), strict=True))
        marginal = {at: item for at, item in variables.items() if self._priced[at]}
        lines = self._marginal(marginal, change, way, terms, facts["marginal"])
        if self._constant:
            lines.append(Line(f"its formula adds {amount(self._constant, self._unit)}"))
        page.section(
            f"{pushed} is met at the margin by:", lines or [Line("nothing that the objective counts")]
        )
        others = [(item, change[at]) for at, item in variables.items() if at not in marginal]
        page.section(
            "On the way:", self._passing(others, facts["passing"]) + self._curves(others, facts["curves"])
        )
        return facts

    def _changed(self, item: Variable, change: float) -> tuple[str, dict[str, Any]]:
        unit, value = unit_of(item.quantity), self._answer.values[item.at] * item.scale
        text = f"{self._words.name(item.quantity, item.keys)} = {amount(value, unit)}"
        facts = {"name": full_name(self._words, item.quantity, item.keys), "value": in_unit(value, unit)}
        facts |= {"change": float(change), "unit": unit_name(unit)}
        return f"{text}: {amount(change * item.scale, unit, signed=True)}", facts

    def _marginal(
        self, variables: dict[int, Variable], change: Floats, way: int, terms: Terms, found: list[Any]
    ) -> list[Line]:
        lines = []
        shares = {at: float(way * self._rates[at] * change[at]) for at in variables}
        for rank, at in enumerate(sorted(variables, key=lambda at: -abs(shares[at]))):
            item, rate = variables[at], in_unit(float(self._rates[at]), self._unit)
            text, facts = self._changed(item, change[at])
            trace = terms.data(item.at)
            adds = in_unit(shares[at], self._unit)
            found.append(facts | {"rate": rate, "adds": adds, "data": data_facts(self._words, trace)})
            if rank < _MOST_MARGINAL:
                text += f" at {number(rate)}, which makes {amount(shares[at], self._unit)}"
                lines += [Line(text), *indented(data_lines(self._words, trace))]
        if len(variables) > 1:
            lines += more(len(variables) - _MOST_MARGINAL)
            lines.append(Line(f"together {amount(sum(shares.values()), self._unit)}"))
        return lines

    def _passing(self, changes: list[tuple[Variable, float]], found: list[Any]) -> list[Line]:
        """The public variables that change though the objective does not count them."""
        sizes, lines = {item.at: size for item, size in changes}, []
        shown = [item for item, _ in changes if item.family.segments is None and not is_hidden(item.quantity)]
        for quantity, own in by_quantity(shown).items():
            changed = [self._changed(item, sizes[item.at]) for item in own]
            found += [facts for _, facts in changed]
            ranked = sorted(range(len(own)), key=lambda at: -round(abs(sizes[own[at].at]), 9))
            lines += [Line(changed[at][0]) for at in sorted(ranked[:_MOST_PASSING])]
            lines += more(len(own) - _MOST_PASSING, quantity)
        return lines

    def _curves(self, changes: list[tuple[Variable, float]], found: list[Any]) -> list[Line]:
        """How far x and y move along each curve."""
        steps: dict[Quantity, dict[Keys, tuple[float, float]]] = {}
        for item, size in changes:
            if (segments := item.family.segments) is not None:
                run, rise = steps.setdefault(item.quantity, {}).get(item.keys, (0.0, 0.0))
                slope = segments.slopes[item.at - item.family.start]
                steps[item.quantity][item.keys] = float(run + size), float(rise + size * slope)
        lines = []
        for quantity, entries in steps.items():
            unit, largest = unit_of(quantity), sorted(entries, key=lambda keys: -abs(entries[keys][1]))
            for rank, keys in enumerate(largest):
                run, rise = entries[keys]
                slope = rise / run if run else math.nan
                name = full_name(self._words, quantity, keys)
                found.append({"name": name, "slope": slope, "change": in_unit(rise, unit)})
                if rank < _MOST_PASSING:
                    text = f"{self._words.title(quantity, keys)}: {y_name(self._evidence, quantity)} "
                    text += f"{amount(rise, unit, signed=True)}, at the slope {number(slope)}"
                    lines.append(Line(text, (quantity.span,)))
            lines += more(len(entries) - _MOST_PASSING, quantity)
        return lines
