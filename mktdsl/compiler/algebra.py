"""Polynomials in the unknowns, one per row of a frame, held as the terms that exist."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mktdsl.compiler.frame import pick, spread
from mktdsl.data.keyed import Codes, TooMany, runs

# Terms as they stand in the text once its names are written out; a `sum` over a set is one.
MOST_WRITTEN_TERMS = 500_000


@dataclass(frozen=True)
class Terms:
    """Term `i` adds `factors[i]` times the product of its unknowns to row `rows[i]`.

    `unknowns` holds one array for linear terms and two for quadratic ones. `rows` is None where
    term `i` belongs to row `i`, and `factors` may be one scalar.
    """

    rows: Codes | None
    unknowns: tuple[Codes, ...]
    factors: Any

    def __len__(self) -> int:
        return len(self.unknowns[0])

    def row_numbers(self) -> Codes:
        return np.arange(len(self)) if self.rows is None else self.rows

    def of_rows(self, wanted: Codes, size: int) -> tuple[Codes | None, Codes]:
        """The terms of each wanted row: their places in `wanted`, and their places here."""
        if self.rows is None:
            return None, wanted
        counts = np.bincount(self.rows, minlength=size)
        owners, items = runs((np.cumsum(counts) - counts)[wanted], counts[wanted])
        return owners, np.argsort(self.rows, kind="stable")[items]

    def select(self, rows: Codes | None, items: Codes) -> Terms:
        return Terms(rows, tuple(column[items] for column in self.unknowns), pick(self.factors, items))


@dataclass(frozen=True)
class Polynomial:
    size: int
    constant: Any
    terms: tuple[Terms, ...]


def lift(value: Any, size: int) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial(size, value, ())


def add(values: Sequence[Any], size: int) -> Any:
    parts = [lift(value, size) for value in values]
    constant = parts[0].constant
    for part in parts[1:]:
        constant = constant + part.constant
    if (count := sum(len(part.terms) for part in parts)) > MOST_WRITTEN_TERMS:
        raise TooMany(count, MOST_WRITTEN_TERMS)
    terms = tuple(item for part in parts for item in part.terms)
    return (
        Polynomial(size, constant, terms)
        if any(isinstance(value, Polynomial) for value in values)
        else constant
    )


def scale(value: Polynomial, factor: Any) -> Polynomial:
    terms = tuple(
        Terms(
            item.rows,
            item.unknowns,
            item.factors * (factor if item.rows is None else pick(factor, item.rows)),
        )
        for item in value.terms
    )
    zero = np.ndim(value.constant) == 0 and value.constant == 0
    return Polynomial(value.size, value.constant if zero else value.constant * factor, terms)


def multiply(left: Any, right: Any) -> Any:
    if not isinstance(left, Polynomial):
        return scale(right, left) if isinstance(right, Polynomial) else left * right
    if not isinstance(right, Polynomial):
        return scale(left, right)
    parts = [scale(left, right.constant), scale(Polynomial(right.size, 0.0, right.terms), left.constant)]
    if (count := len(left.terms) * len(right.terms)) > MOST_WRITTEN_TERMS:
        raise TooMany(count, MOST_WRITTEN_TERMS)
    for first in left.terms:
        for second in right.terms:
            owners, items = second.of_rows(first.row_numbers(), left.size)
            one = first if owners is None else first.select(first.row_numbers()[owners], owners)
            other = second.select(None, items)
            product = Terms(one.rows, one.unknowns + other.unknowns, one.factors * other.factors)
            parts.append(Polynomial(left.size, 0.0, (product,)))
    return add(parts, left.size)


def take(value: Any, rows: Codes) -> Any:
    """Row `i` of the result is row `rows[i]` of the value."""
    if not isinstance(value, Polynomial):
        return pick(value, rows)
    terms = tuple(item.select(*item.of_rows(rows, value.size)) for item in value.terms)
    return Polynomial(len(rows), pick(value.constant, rows), terms)


def total(value: Any, targets: Codes, size: int) -> Any:
    """Row `i` of the value is added to row `targets[i]` of the result."""
    if isinstance(value, Polynomial):
        terms = tuple(
            Terms(targets if item.rows is None else targets[item.rows], item.unknowns, item.factors)
            for item in value.terms
        )
        return Polynomial(size, total(value.constant, targets, size), terms)
    if not len(targets) or (np.ndim(value) == 0 and value == 0):
        return np.float64(0)
    weights = spread(value, len(targets)).astype(np.float64, copy=False)
    sums = np.array([weights.sum()]) if size == 1 else np.bincount(targets, weights, size)
    if np.isnan(sums).any():
        raise FloatingPointError
    return sums


def entries(value: Polynomial, degree: int) -> tuple[Codes, list[Codes], Any]:
    """All terms of one degree as arrays: rows, unknowns and factors."""
    terms = [item for item in value.terms if len(item.unknowns) == degree]
    none = [np.zeros(0, np.intp)]
    rows = np.concatenate([item.row_numbers() for item in terms] + none)
    unknowns = [np.concatenate([item.unknowns[at] for item in terms] + none) for at in range(degree)]
    return rows, unknowns, np.concatenate([spread(item.factors, len(item)) for item in terms] + [np.zeros(0)])
