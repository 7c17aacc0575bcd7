"""What binds around some rows: bounds, inequalities, corners of curves and whole numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from mktdsl.compiler.problem import Bools, Ints
from mktdsl.semantics.model import Quantity
from mktdsl.solver.answer import Answer
from mktdsl.solver.blocks.curves import segments_of
from mktdsl.solver.explain.evidence import Evidence, Variable, data_lines, is_curve
from mktdsl.solver.explain.lines import Line, indented
from mktdsl.solver.explain.margins import Margins, on_bound
from mktdsl.solver.explain.objective import Terms
from mktdsl.solver.explain.page import Page, full_name
from mktdsl.solver.explain.words import amount, in_unit, is_hidden, plain_name, unit_name, unit_of, worth_unit

_MOST_SHOWN = 8
_MOST_TIED = 3


def more(count: int, quantity: Quantity | None = None) -> list[Line]:
    of = f" of {plain_name(quantity)}" if quantity else ""
    return [Line(f"... and {count:,} more{of}")] if count > 0 else []


class Limits:
    """`priced` marks the columns that the objective counts. Most of those are at a bound; only the nearest matter."""

    def __init__(
        self, evidence: Evidence, answer: Answer, margins: Margins, start: Bools, moved: Bools, priced: Bools
    ) -> None:
        self._evidence, self._words, self._answer, self._margins = evidence, evidence.words, answer, margins
        self._objective = self._words.data.model.objective()
        program = margins.program
        self.reach = margins.reach(start, moved)
        # What is nearest in time comes first.
        now = evidence.compiled.row_periods[margins.rows[start]].max()
        self._column_lag = np.abs(evidence.compiled.column_periods[margins.columns] - now)
        self._row_lag = np.abs(evidence.compiled.row_periods[margins.rows] - now)
        near = (self.reach.column_steps >= 0) & ~moved
        segment = np.zeros(program.width)
        segment[segments_of(program).columns] = 1
        near &= segment == 0
        pattern = abs(program.matrix)
        beyond = (
            (program.row_lower == program.row_upper) & (self.reach.row_steps < 0) & (pattern @ segment == 0)
        )
        # A column that is also in an equation beyond reach is a link to there, even where it has a cost.
        single = priced & (beyond @ pattern == 0)
        self._upper = on_bound(margins.values, program.upper) & ~(margins.reduced > 0)
        held = on_bound(margins.values, program.upper) | on_bound(margins.values, program.lower)
        self._whole = program.integer
        near &= ~program.integer
        self._bounds = near & held & ~single
        self._cornered = near & self.reach.cornered
        self.nearest = self._nearest(near & single & (program.lower < program.upper))

    def _nearest(self, candidates: Bools) -> Bools:
        """Those that are tied with the margin, and the closest one on each side of it."""
        reduced, found = self._margins.reduced, np.zeros(len(candidates), bool)
        found[self._in_order(candidates & (reduced == 0))[:_MOST_TIED]] = True
        for side in (1, -1):
            if len(some := np.flatnonzero(candidates & (side * reduced > 0))):
                found[some[np.lexsort((np.abs(reduced[some]), self._column_lag[some]))[0]]] = True
        return found

    def _in_order(self, chosen: Bools) -> Ints:
        at = np.flatnonzero(chosen)
        return at[
            np.lexsort(
                (
                    self.reach.column_steps[at],
                    -np.abs(self._margins.reduced[at]).round(9),
                    self._column_lag[at],
                )
            )
        ]

    def _variables(self, chosen: Bools) -> list[tuple[int, Variable]]:
        at = self._in_order(chosen)
        return list(zip(at.tolist(), self._evidence.variables(self._margins.columns[at]), strict=True))

    def _stands(self, item: Variable) -> str:
        value = self._answer.values[item.at] * item.scale
        return f"{self._words.name(item.quantity, item.keys)} = {amount(value, unit_of(item.quantity))}"

    def _worth(self, quantity: Quantity, keys: Any, kind: str, worth: float, found: list[Any]) -> str:
        unit = worth_unit(self._objective, quantity)
        name = full_name(self._words, quantity, keys)
        found.append({"name": name, "kind": kind, "worth": in_unit(worth, unit), "unit": unit_name(unit)})
        return f"worth {amount(worth, unit)}"

    def write(self, page: Page, terms: Terms) -> None:
        found: list[Any] = []
        page.section(
            "What binds:", self._bound_lines(found) + self._row_lines(found) + self._corner_lines(found)
        )
        page.facts["binding"] = found
        own = np.flatnonzero(self._whole)
        own = own[np.lexsort((self._margins.values[own] == 0, self.reach.column_steps[own] < 0))]
        whole = self._evidence.variables(self._margins.columns[own])
        lines = [Line(self._stands(item), (item.quantity.span,)) for item in whole[:_MOST_SHOWN]]
        page.section("Whole numbers, which the duals take as fixed:", lines + more(len(whole) - _MOST_SHOWN))
        page.facts["fixed"] = [full_name(self._words, item.quantity, item.keys) for item in whole]
        lines = []
        for at, item in self._variables(self.nearest)[::-1]:
            distance = abs(self._margins.reduced[at]) / item.scale
            where = f"at its {'upper' if self._upper[at] else 'lower'} bound"
            away = f"{where}, {amount(distance, worth_unit(self._objective, item.quantity))} from the margin"
            lines.append(Line(f"{self._stands(item)}, {away if distance else 'also at the margin'}"))
            lines += indented(data_lines(self._words, terms.data(item.at)))
        page.section("Next to the margin:", lines)

    def _bound_lines(self, found: list[Any]) -> list[Line]:
        lines, variables = [], self._variables(self._bounds)
        for rank, (at, item) in enumerate(variables):
            upper = bool(self._upper[at])
            side = "upper bound" if upper else "lower bound"
            worth = self._worth(
                item.quantity, item.keys, side, abs(self._margins.reduced[at]) / item.scale, found
            )
            if rank < _MOST_SHOWN:
                lines += self._evidence.with_bound_data(
                    f"{self._stands(item)}, its {side}, {worth}", [item], upper
                )
        return lines + more(len(variables) - _MOST_SHOWN)

    def _row_lines(self, found: list[Any]) -> list[Line]:
        margins, lines = self._margins, list[Line]()
        at = np.flatnonzero(
            (self.reach.row_steps >= 0) & (margins.program.row_lower < margins.program.row_upper)
        )
        at = at[
            np.lexsort((self.reach.row_steps[at], -np.abs(margins.duals[at]).round(9), self._row_lag[at]))
        ]
        documented = set()
        for rank, (own, row) in enumerate(zip(at, self._evidence.rows(margins.rows[at]), strict=True)):
            quantity = row.quantity
            worth = self._worth(quantity, row.keys, "constraint", abs(margins.duals[own]), found)
            if rank < _MOST_SHOWN:
                lines.append(Line(f"{self._words.name(quantity, row.keys)}, {worth}", (quantity.span,)))
                if quantity.doc and quantity not in documented:
                    lines.append(Line(" ".join(quantity.doc.split()), depth=1))
                documented.add(quantity)
                lines += indented(data_lines(self._words, self._evidence.row_data([row])))
        return lines + more(len(at) - _MOST_SHOWN)

    def _corner_lines(self, found: list[Any]) -> list[Line]:
        lines, by_column = [], self._margins.program.matrix.tocsc()
        variables = [pair for pair in self._variables(self._cornered) if not is_hidden(pair[1].quantity)]
        for at, item in variables:
            rows = self._evidence.rows(self._margins.rows[by_column[:, [at]].indices])
            curve = next(row for row in rows if is_curve(row.quantity))
            name = full_name(self._words, item.quantity, item.keys)
            found.append({"name": name, "kind": "corner", "worth": None, "unit": None})
            text = f"{self._stands(item)}, on a corner of: {self._words.title(curve.quantity, curve.keys)}"
            lines.append(Line(text, (curve.quantity.span,)))
        return lines[:_MOST_SHOWN] + more(len(lines) - _MOST_SHOWN)
