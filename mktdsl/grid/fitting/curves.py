"""A line's physical losses as a function of its flow."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mktdsl.diagnostics import Source, Span, UsageError, error

Vector = NDArray[np.float64]

_TERM = re.compile(
    r"""\s*(?P<sign>[-+]?)\s*
    (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?
    (?:\s*(?(number)\*?)\s*(?P<flow>[fxP])(?P<square>\s*(?:\^|\*\*)\s*2(?![\d.])|²)?)?\s*""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Quadratic:
    """`a f^2 + b f + c` in MW, for flows up to `end`."""

    a: float
    b: float
    c: float
    end: float = math.inf


@dataclass(frozen=True)
class Curve:
    """Quadratics one after the other; the last goes on for ever. Losses do not depend on the direction."""

    pieces: tuple[Quadratic, ...]

    @staticmethod
    def quadratic(a: float, b: float, c: float) -> Curve:
        return Curve((Quadratic(float(a), float(b), float(c)),))

    def __call__(self, flow: ArrayLike) -> Vector:
        size, (a, b, c) = self._at(flow)
        return (a * size + b) * size + c

    def marginal(self, flow: ArrayLike) -> Vector:
        """The derivative; where two pieces meet, that of the lower one."""
        size, (a, b, _) = self._at(flow)
        return 2 * a * size + b

    def _at(self, flow: ArrayLike) -> tuple[Vector, Vector]:
        size = np.abs(np.asarray(flow, dtype=float))
        which = np.searchsorted([piece.end for piece in self.pieces[:-1]], size)
        return size, np.array([(piece.a, piece.b, piece.c) for piece in self.pieces]).T[:, which]


def parse_curve(text: str) -> Curve:
    """The curve that a text such as `4.3e-5 * f^2 + 0.00618 * f + 1.4971` spells."""
    text = text.replace("−", "-")
    head = re.match(r"\s*loss\s*\(\s*\w\s*\)\s*=", text)
    first = at = head.end() if head else 0
    by_power = [0.0, 0.0, 0.0]
    while at < len(text) or at == first:
        term = _TERM.match(text, at)
        assert term is not None
        size = float(term["number"] or 1)
        if not (term["number"] or term["flow"]) or (at > first and not term["sign"]) or size > 1e9:
            place = Span(Source("--curve", text), at, at + 1)
            hint = 'write it in MW with decimal points, as "4.3e-5 * f^2 + 0.00618 * f + 1.4971"'
            raise UsageError(error("fit-curve-text", "the curve is not a quadratic in `f`", place, hint))
        by_power[bool(term["flow"]) + bool(term["square"])] += -size if term["sign"] == "-" else size
        at = term.end()
    return Curve.quadratic(*reversed(by_power))
