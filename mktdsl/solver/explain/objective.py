"""Where a column enters an objective; and the failures that lie there: no bound, or no convexity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mktdsl.compiler import algebra
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.compiled import Compiled
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.frame import Frame, spread
from mktdsl.compiler.problem import Bools, Ints
from mktdsl.data.keyed import Codes
from mktdsl.diagnostics import Diagnostic, Findings, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity
from mktdsl.solver.explain.evidence import Evidence, Variable, by_quantity, data_lines, periods_of
from mktdsl.solver.explain.lines import Line, explained, indented
from mktdsl.solver.explain.tracing import Trace
from mktdsl.solver.explain.words import plain_name, words_for

_MOST_VARIABLES = 4


@dataclass(frozen=True)
class _Product:
    """A product in an objective, for the rows of a frame, with its factor that is data (None for a square)."""

    expr: ir.Binary
    frame: Frame
    value: Polynomial
    factor: ir.Expr | None

    def rows_with(self, column: int, degree: int | None = None) -> Codes:
        found = [np.zeros(0, np.intp)]
        for terms in self.value.terms:
            if degree in (None, len(terms.unknowns)):
                hit = np.logical_or.reduce([unknowns == column for unknowns in terms.unknowns])
                found.append(
                    terms.row_numbers()[hit & ((spread(terms.factors, len(terms)) != 0) | (not degree))]
                )
        return np.unique(np.concatenate(found))


class _Watcher(Evaluator):
    """Keeps every product that holds a variable."""

    products: list[_Product]

    def value(self, expr: ir.Expr, frame: Frame) -> Any:
        value = super().value(expr, frame)
        if isinstance(expr, ir.Binary) and isinstance(value, Polynomial):
            plain = [side for side in (expr.left, expr.right) if self.data.is_data(side)]
            self.products.append(
                _Product(expr, frame, value, plain[0] if plain and expr.operator != "^" else None)
            )
        return value


class Terms:
    """The products of an objective, in the periods of some columns."""

    def __init__(self, evidence: Evidence, objective: Quantity | None, columns: Ints) -> None:
        self._evidence = evidence
        batch = evidence.compiled.batch
        part, periods = batch.part, periods_of(evidence.compiled.column_periods[columns])
        if part is not None and periods and evidence.problem.column_window is None:
            part = replace(part, start=periods[0], stop=periods[-1] + 1)
        watcher = _Watcher(batch.data, Findings(), batch.known, part)
        self._products = watcher.products = []
        if objective is not None:
            with watcher.task():
                watcher.value(ir.Ref(objective.span, objective.key), Frame(1))

    def data(self, column: int, degree: int | None = None) -> Trace:
        """The user's data that multiplies a column."""
        tracer = self._evidence.tracer()
        for product in self._products:
            if product.factor is not None and len(rows := product.rows_with(column, degree)):
                tracer.follow([product.factor], product.frame.take(rows))
        return tracer.found

    def squares(self, column: int) -> list[ir.Binary]:
        """Where a column is multiplied by a variable, in the user's own text first."""
        found = [
            item.expr for item in self._products if item.factor is None and len(item.rows_with(column, 2))
        ]
        return sorted(dict.fromkeys(found), key=lambda expr: expr.span.source.library)


def mentioned(compiled: Compiled) -> Bools:
    """The columns that the first objective has a term for, even one with the factor zero."""
    found = np.zeros(compiled.batch.column_count, bool)
    for quantity, body in compiled.batch.objectives:
        for degree in () if quantity.second else (1, 2):
            for unknowns in algebra.entries(body, degree)[1]:
                found[unknowns] = True
    return found


def explain_unbounded(compiled: Compiled, ray: Ints, second: bool) -> Diagnostic:
    problem, periods = compiled.problem, periods_of(compiled.column_periods[ray])
    evidence = Evidence(compiled, words_for(compiled.batch.data, periods))
    objective = compiled.batch.data.model.objective(second)
    stated = problem.second if second and problem.second else problem.objective
    gain = stated.cost * (1 if stated.maximize else -1)

    def rises(item: Variable) -> bool:
        up, down = np.isinf(problem.upper[item.at]), np.isinf(problem.lower[item.at])
        return bool(gain[item.at] > 0 if up and down else up)

    variables = evidence.variables(ray)
    variables.sort(key=lambda item: -gain[item.at] * (1 if rises(item) else -1))
    first, words = variables[0], evidence.words
    way, side = ("grow", "upper") if rises(first) else ("fall", "lower")
    message = f"the model is unbounded{words.when(periods)}: `{words.name(first.quantity, first.keys)}` "
    message += f"can {way} without end" + (f", and `{objective.name}` gains by it" if objective else "")
    terms, lines = Terms(evidence, objective, ray), []
    for quantity, own in by_quantity(variables).items():
        for some in [[item] for item in own] if len(own) <= _MOST_VARIABLES else [own]:
            lines.append(Line(words.title(quantity, *(item.keys for item in some)), (quantity.span,)))
            for upper in (True, False):
                if open_ended := [item for item in some if np.isinf(evidence.bound(item, upper))]:
                    lines += indented(data_lines(words, evidence.bound_data(open_ended, upper)))
            lines += indented(data_lines(words, terms.data(some[0].at))) if len(some) == 1 else []
    others = ", or bound one of the others" * (len(variables) > 1)
    hint = (
        f"give `{plain_name(first.quantity)}` a finite {side} bound{others}; or check the objective's signs"
    )
    heading = "These move together, and nothing stops them:" if len(variables) > 1 else "Nothing stops it:"
    own_places = (span for line in lines for span in line.spans if not span.source.library)
    diagnostic = error("unbounded", message, next(own_places, first.quantity.span), hint)
    return explained(diagnostic, [Line(heading), *indented(lines)])


def explain_nonconvex(compiled: Compiled, columns: Ints, second: bool) -> Diagnostic:
    """A mistake in the model, though it shows only with the data."""
    objective = compiled.batch.data.model.objective(second)
    assert objective is not None
    evidence = Evidence(compiled, words_for(compiled.batch.data, ()))
    variables = evidence.variables(columns[:_MOST_VARIABLES])
    terms, first = Terms(evidence, objective, columns[:1]), variables[0]
    squares = terms.squares(first.at)
    shape, sense, sign = (
        ("concave", "maximized", "negative") if objective.maximize else ("convex", "minimized", "positive")
    )
    name = evidence.words.name(first.quantity, first.keys)
    message = f"`{objective.name}` is {sense}, but is not {shape} in `{name}`"
    hint = (
        f"a square needs a {sign} factor here, and a product of two variables needs squares that outweigh it"
    )
    lines = [Line(f"also in {' '.join(item.span.text.split())}", (item.span,)) for item in squares[1:4]]
    lines += data_lines(evidence.words, terms.data(first.at, 2))
    return explained(
        error("not-convex", message, squares[0].span if squares else objective.span, hint), lines
    )
