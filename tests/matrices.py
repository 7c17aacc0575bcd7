"""Problems written as matrices for the solver's tests, and a separate way of solving them."""

import itertools

import highspy
import numpy as np
from scipy import optimize, sparse

from mktdsl.compiler.problem import Curves, Objective, Problem
from mktdsl.solver.answer import Settings
from mktdsl.solver.blocks.solve import solve_problem

INF = np.inf


class Builder:
    def __init__(self):
        self.columns, self.rows, self.entries, self.curves = [], [], [], []

    def column(self, cost=0.0, lower=0.0, upper=INF, integer=False, square=0.0):
        """`square` is the column's entry in the hessian."""
        self.columns.append((cost, lower, upper, integer, square))
        return len(self.columns) - 1

    def row(self, terms, lower, upper=None, lazy=False):
        self.entries += [(len(self.rows), column, value) for column, value in terms.items() if value]
        self.rows.append((lower, lower if upper is None else upper, lazy))
        return len(self.rows) - 1

    def curve(self, x, y, xs, ys):
        slopes = np.diff(ys) / np.diff(xs)
        segments = [self.column(upper=length) for length in np.diff(xs)]
        self.curves.append((segments[0], len(segments), slopes))
        self.row({x: 1} | dict.fromkeys(segments, -1), xs[0])
        self.row({y: 1} | dict(zip(segments, -slopes, strict=True)), ys[0])

    def problem(self, maximize=False, **more):
        cost, lower, upper, integer, square = np.array(self.columns, dtype=float).reshape(-1, 5).T.copy()
        row_lower, row_upper, lazy = np.array(self.rows, dtype=float).reshape(-1, 3).T.copy()
        rows, columns, values = np.array(self.entries, dtype=float).reshape(-1, 3).T
        matrix = sparse.csr_array(
            (values, (rows.astype(int), columns.astype(int))), shape=(len(self.rows), len(cost))
        )
        curves = None
        if self.curves:
            first, count, slopes = zip(*self.curves, strict=True)
            curves = Curves(np.array(first), np.array(count), np.concatenate(slopes))
        hessian = sparse.diags_array(square, format="csr") if square.any() else None
        objective = Objective(maximize, cost, hessian)
        lazy = lazy > 0 if lazy.any() else None
        return Problem(
            objective, lower, upper, integer > 0, matrix, row_lower, row_upper, curves, lazy, **more
        )


def solve(problem, **settings):
    return solve_problem(problem, Settings(**settings))


def add_market(builder, random, zones=3, bids=4, prices=(5, 60), curves=0, integers=0, sloped=False):
    """One period of a ring of zones. Gives the balance rows."""
    terms = [{} for _ in range(zones)]
    for zone in terms:
        for _ in range(bids):
            square = random.uniform(0.01, 1) if sloped and random.random() < 0.6 else 0
            zone[builder.column(random.uniform(*prices), 0, random.uniform(10, 60), square=square)] = 1
        zone[builder.column(500, 0, 1000)] = 1
        zone[builder.column(500, 0, 1000)] = -1
    for line in range(zones):
        start, end = terms[line], terms[(line + 1) % zones]
        flow = builder.column(0, -random.uniform(10, 60), random.uniform(10, 60))
        start[flow], end[flow] = -1, 1
        if line < curves:
            loss = builder.column(0, -INF, INF)
            start[loss] = end[loss] = -0.5
            xs = np.linspace(-60, 60, 5)
            builder.curve(flow, loss, xs, random.uniform(0.001, 0.004) * xs**2)
    for _ in range(integers):
        size = random.uniform(20, 70)
        terms[random.integers(zones)][builder.column(size * random.uniform(*prices), 0, 1, True)] = size
    return [builder.row(zone, random.uniform(20, 25 * bids)) for zone in terms]


def reference(problem, lower=None, upper=None):
    """The best objective of a linear problem without its curves, by scipy; None if there is none."""
    sign = -1 if problem.objective.maximize else 1
    found = optimize.milp(
        sign * problem.objective.cost,
        integrality=problem.integer,
        bounds=optimize.Bounds(
            problem.lower if lower is None else lower, problem.upper if upper is None else upper
        ),
        constraints=optimize.LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper),
        options={"mip_rel_gap": 0},
    )
    return sign * found.fun if found.status == 0 else None


def segment_choices(problem):
    """The bounds for every way of holding each curve to one segment."""
    curves = problem.curves
    spans = [] if curves is None else list(zip(curves.first, curves.count, strict=True))
    for choice in itertools.product(*(range(count) for _, count in spans)):
        lower, upper = problem.lower.copy(), problem.upper.copy()
        for (first, count), segment in zip(spans, choice, strict=True):
            lower[first : first + segment] = upper[first : first + segment]
            upper[first + segment + 1 : first + count] = 0
        yield lower, upper


def brute_force(problem, solver=reference):
    found = [solver(problem, *bounds) for bounds in segment_choices(problem)]
    best = max if problem.objective.maximize else min
    return best((value for value in found if value is not None), default=None)


def quadratic_reference(problem, lower=None, upper=None):
    """The best objective by enumerating the whole numbers and HiGHS's active-set method."""
    lower, upper = (problem.lower, problem.upper) if lower is None else (lower, upper)
    sign = -1 if problem.objective.maximize else 1
    found = []
    for bounds in integer_choices(problem, lower, upper):
        optimum = active_set(problem, *bounds)
        if optimum is not None:
            found.append(sign * optimum[0])
    return sign * min(found) if found else None


def integer_choices(problem, lower, upper):
    integers = np.flatnonzero(problem.integer)
    for choice in itertools.product(*(range(int(lower[at]), int(upper[at]) + 1) for at in integers)):
        low, high = lower.copy(), upper.copy()
        low[integers] = high[integers] = choice
        yield low, high


def active_set(problem, lower, upper):
    """The objective, values and duals of the continuous problem within these bounds; None if infeasible."""
    highs, matrix, objective = highspy.Highs(), problem.matrix, problem.objective
    highs.silent()
    highs.setOptionValue("qp_regularization_value", 1e-11)
    highs.setOptionValue("qp_iteration_limit", 100_000)
    highs.passModel(
        *(len(lower), matrix.shape[0], matrix.nnz, 2, -1 if objective.maximize else 1, 0, objective.cost),
        *(lower, upper, problem.row_lower, problem.row_upper, matrix.indptr, matrix.indices, matrix.data),
        np.zeros(len(lower), dtype=np.int32),
    )
    if objective.hessian is not None:
        half = sparse.tril(objective.hessian, format="csc")
        highs.passHessian(len(lower), half.nnz, 1, half.indptr, half.indices, half.data)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    solution = highs.getSolution()
    return highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual)
