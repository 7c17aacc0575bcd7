"""A row of MATPOWER's `gencost`, in the terms of `market` and `cost_curves`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from mktdsl.data.matpower import Matrix
from mktdsl.diagnostics import ModelError, Span, error

_PIECEWISE, _POLYNOMIAL = 1, 2


@dataclass(frozen=True)
class Cost:
    """`switching` says that the row has a start-up or shut-down cost."""

    linear: float | None = 0.0
    quadratic: float = 0.0
    fixed: float = 0.0
    points: tuple[tuple[float, float], ...] = ()
    switching: bool = False


def read_cost(gencost: Matrix, row: int) -> Cost:
    model, startup, shutdown, count, *rest = gencost.values[row].tolist()
    span = gencost.spans[row]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise _refusal(f"the cost model is {model:g}", span, "it is 1 for points, or 2 for a polynomial")
    if count < 0 or not count.is_integer():
        raise _refusal(f"the number of cost terms is {count:g}", span)
    terms = rest[: int(count) * (2 if model == _PIECEWISE else 1)]
    if not all(map(math.isfinite, terms)):
        raise _refusal("a cost term is not a finite number", span)
    cost = _piecewise(terms, span) if model == _PIECEWISE else _polynomial(terms, span)
    return replace(cost, switching=bool(startup or shutdown))


def _refusal(message: str, span: Span, hint: str | None = None) -> ModelError:
    return ModelError(error("import-matpower-cost", message, span, hint))


def _polynomial(terms: list[float], span: Span) -> Cost:
    *higher, quadratic, linear, fixed = [0.0, 0.0, 0.0, *terms]
    hint = "give it as points (cost model 1), as MATPOWER's `poly2pwl` does"
    if any(higher):
        raise _refusal("this cost is a polynomial of a degree above 2", span, hint)
    if quadratic < 0:
        raise _refusal("this cost has a negative quadratic term, so it is not convex", span, hint)
    return Cost(linear, quadratic, fixed)


def _piecewise(terms: list[float], span: Span) -> Cost:
    points = tuple(dict.fromkeys(zip(terms[::2], terms[1::2], strict=True)))
    if any(after[0] <= before[0] for before, after in pairwise(points)):
        raise _refusal("the outputs of this cost curve do not rise from point to point", span)
    slopes = {(after[1] - before[1]) / (after[0] - before[0]) for before, after in pairwise(points)}
    if len(slopes) > 1:
        return Cost(points=points)
    slope = slopes.pop() if slopes else 0.0
    return Cost(slope, fixed=points[0][1] - slope * points[0][0] if points else 0.0)
