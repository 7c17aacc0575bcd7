"""A batch's linopy model as the solver's arrays, and the way back from its answer to the model's names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from mktdsl.compiler import algebra, domains
from mktdsl.compiler.algebra import Polynomial
from mktdsl.compiler.batch import Batch, Columns, Rows, difference
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.family import Family, Known, Slots
from mktdsl.compiler.frame import Frame, spread
from mktdsl.compiler.problem import Curves, DualRows, Floats, Objective, Problem, Requirements
from mktdsl.compiler.target import Broken, matrix, to_linopy
from mktdsl.data.keyed import Codes
from mktdsl.diagnostics import Findings, ModelError, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity


@dataclass(frozen=True)
class Compiled:
    """`places` gives, for each of `batch.rows`, the problem's row for each entry, or -1 where it has none."""

    batch: Batch
    problem: Problem
    places: list[Codes]
    broken: list[Broken]

    @cached_property
    def _constraints(self) -> dict[str, Family]:
        found: dict[str, Family] = {}
        for rows, places in zip(self.batch.rows, self.places, strict=True):
            earlier = found[rows.quantity.key].slots if rows.quantity.key in found else ()
            slots = (*earlier, Slots(0, places, rows.sign)) if rows.sign else earlier
            found[rows.quantity.key] = Family(rows.columns, rows.body.size, slots)
        return found

    def known(self, values: Floats | None, duals: Floats | None) -> dict[str, Known]:
        """The variables and duals by name. Where a vector is None, its items are unknowns."""
        found = {key: replace(item, vector=values) for key, item in self.batch.known.items()}
        return found | {key: Known(family, duals) for key, family in self._constraints.items()}

    def column(self, at: int) -> tuple[Columns, int]:
        """The family that a column of the problem belongs to, and its entry there."""
        columns = next(item for item in reversed(self.batch.columns) if item.start <= at and len(item.lower))
        return columns, at - columns.start

    def row(self, at: int) -> tuple[Rows, int]:
        """The family that a row of the problem belongs to, and its entry there."""
        pairs = zip(self.batch.rows, self.places, strict=True)
        rows, places = next(pair for pair in pairs if pair[1].max(initial=-1) >= at)
        return rows, int(np.flatnonzero(places == at)[0])

    def _periods(self, quantity: Quantity, columns: tuple[Codes, ...], count: int) -> Codes:
        clock = self.batch.data.clock
        axes = [at for at, index in enumerate(quantity.domain.indices) if clock and index.set == clock]
        return columns[axes[0]] if axes else np.full(count, -1, np.intp)

    @cached_property
    def column_periods(self) -> Codes:
        """The period of each column, or -1."""
        parts = [
            self._periods(item.quantity, item.family.columns, len(item.lower)) for item in self.batch.columns
        ]
        return np.concatenate([*parts, np.zeros(0, np.intp)])

    @cached_property
    def row_periods(self) -> Codes:
        pairs = zip(self.batch.rows, self.places, strict=True)
        parts = [
            self._periods(rows.quantity, rows.columns, len(places))[places >= 0] for rows, places in pairs
        ]
        return np.concatenate([*parts, np.zeros(0, np.intp)])


def compile_batch(batch: Batch, window_of: Codes | None = None) -> Compiled:
    """`window_of` gives each period's window, where the horizon is cleared a window at a time."""
    target, count = to_linopy(batch), batch.column_count
    first = batch.data.model.objective()
    maximize = first is not None and first.maximize
    nothing = np.zeros(0)
    problem = Problem(
        Objective(maximize, np.zeros(count)),
        nothing,
        nothing,
        nothing > 0,
        csr_array((0, count)),
        nothing,
        nothing,
    )
    if count:
        arrays = target.model.matrices
        problem = replace(problem, lower=arrays.lb, upper=arrays.ub, integer=arrays.vtypes != "C")
        costs = arrays.c if target.model.objective.nterm else problem.objective.cost
        hessian = next((_hessian(body, count) for item, body in batch.objectives if not item.second), None)
        problem = replace(problem, objective=Objective(maximize, costs, hessian))
        if arrays.A is not None:
            lower, upper = (
                np.where(arrays.sense == "<", -np.inf, arrays.b),
                np.where(arrays.sense == ">", np.inf, arrays.b),
            )
            problem = replace(problem, matrix=arrays.A, row_lower=lower, row_upper=upper)
    target.release()
    lazy = [
        np.full(int((places >= 0).sum()), rows.quantity.lazy)
        for rows, places in zip(batch.rows, target.places, strict=True)
    ]
    second = next(
        (_second(quantity, body, count) for quantity, body in batch.objectives if quantity.second), None
    )
    problem = replace(
        problem,
        curves=_curves(batch),
        second=second,
        lazy=np.concatenate(lazy) if any(map(np.any, lazy)) else None,
    )
    compiled = Compiled(batch, problem, target.places, target.broken)
    if batch.data.model.having("require"):
        problem = replace(problem, requirements=_requirements(compiled))
    if window_of is not None:
        problem = replace(
            problem,
            column_window=window_of[compiled.column_periods],
            row_window=window_of[compiled.row_periods],
        )
        _check_looks_back(compiled, problem)
    return replace(compiled, problem=problem)


def _hessian(body: Polynomial, count: int) -> csr_array | None:
    _, (left, right), curvature = algebra.entries(body, 2)
    if not len(curvature):
        return None
    half = coo_array((curvature, (left, right)), shape=(count, count)).tocsr()
    hessian = csr_array(half + half.T)
    hessian.eliminate_zeros()
    return hessian if hessian.nnz else None


def _second(quantity: Quantity, body: Polynomial, count: int) -> Objective:
    _, (linear,), costs = algebra.entries(body, 1)
    return Objective(
        quantity.maximize, np.bincount(linear, costs, count).astype(float), _hessian(body, count)
    )


def _curves(batch: Batch) -> Curves | None:
    firsts, counts, slopes = [], [], []
    for columns in batch.columns:
        if (segments := columns.segments) is not None and (bent := segments.counts > 1).any():
            firsts.append((columns.start + np.cumsum(segments.counts) - segments.counts)[bent])
            counts.append(segments.counts[bent])
            slopes.append(segments.slopes if bent.all() else segments.slopes[bent[segments.owners]])
    return Curves(np.concatenate(firsts), np.concatenate(counts), np.concatenate(slopes)) if firsts else None


def _check_looks_back(compiled: Compiled, problem: Problem) -> None:
    assert problem.column_window is not None and problem.row_window is not None
    rows = np.repeat(np.arange(problem.matrix.shape[0]), np.diff(problem.matrix.indptr))
    if len(ahead := rows[problem.column_window[problem.matrix.indices] > problem.row_window[rows]]):
        quantity = compiled.row(int(ahead[0]))[0].quantity
        raise ModelError(error("window", f"`{quantity.name}` looks ahead into a later window", quantity.span))


def _requirements(compiled: Compiled) -> Requirements:
    batch, problem = compiled.batch, compiled.problem
    width = problem.matrix.shape[0]

    def bodies(values: Floats, every_case: bool) -> list[tuple[Polynomial, str]]:
        findings, found = Findings(), []
        evaluator = Evaluator(batch.data, findings, compiled.known(values, None), batch.part)
        for quantity in batch.data.model.having("require"):
            with evaluator.task(quantity.span):
                domain = quantity.domain
                if every_case:
                    domain = ir.Domain(
                        domain.span, domain.binders, tuple(filter(batch.data.is_data, domain.conditions))
                    )
                frame, _ = domains.expand(evaluator, Frame(1), domain)
                found += [
                    (difference(evaluator, item.left, item.right, frame), item.operator)
                    for item in quantity.comparisons
                ]
        findings.raise_errors()
        return found

    def at(values: Floats) -> DualRows:
        found = bodies(values, every_case=False)
        limits = [(-spread(body.constant, body.size).astype(float), operator) for body, operator in found]
        lower = [np.full(len(limit), -np.inf) if operator == "<=" else limit for limit, operator in limits]
        upper = [np.full(len(limit), np.inf) if operator == ">=" else limit for limit, operator in limits]
        return DualRows(
            csr_array(vstack([matrix(body, width) for body, _ in found])),
            np.concatenate(lower),
            np.concatenate(upper),
        )

    # Which duals a condition can mention is read off its terms, whatever their factors come to.
    parts = []
    for body, _ in bodies(
        np.clip(np.ones(len(problem.lower)), problem.lower, problem.upper), every_case=True
    ):
        rows, (duals,), _ = algebra.entries(body, 1)
        parts.append(coo_array((np.ones(len(rows)), (rows, duals)), shape=(body.size, width)))
    links = csr_array(vstack(parts))
    return Requirements(at, np.bincount(links.indices, minlength=width) > 0, links)
