"""The factors that stand in for a loss curve in a market, and how far they are off."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mktdsl.grid.fitting.choices import Method
from mktdsl.grid.fitting.curves import Curve, Vector
from mktdsl.grid.fitting.flows import Flows
from mktdsl.grid.fitting.regression import least_squares


@dataclass(frozen=True)
class Deviation:
    """Modelled less physical losses in MW: the root mean square, the largest in size, and the mean."""

    rmse: float
    largest: float
    bias: float


@dataclass(frozen=True)
class Factor:
    """Losses as `fixed + slope * flow`."""

    slope: float
    fixed: float

    def __call__(self, flow: Vector) -> Vector:
        return self.fixed + self.slope * flow


@dataclass(frozen=True)
class Update:
    """Whether the value in force has drifted too far from the one just found."""

    current: float
    change: float
    threshold: float
    due: bool


def linearise(curve: Curve, method: Method, reference: float, flows: Flows) -> Factor:
    """A straight line for the curve. Least squares is over `flows`; the rest look only at `reference`."""
    idle, loss, marginal = float(curve(0)), float(curve(reference)), float(curve.marginal(reference))
    if method is Method.least_squares:
        if np.ptp(flows.size) > 1e-6 * reference:
            return Factor(*least_squares(flows, curve(flows.size), (1, 0)).tolist())
        # With one flow only, every line through its loss is exact. The tangent is the limit.
        return linearise(curve, Method.tangent, flows.mean(), flows)
    return {
        Method.average: Factor(loss / reference, 0.0),
        Method.marginal: Factor(marginal, 0.0),
        Method.secant: Factor((loss - idle) / reference, idle),
        Method.tangent: Factor(marginal, loss - marginal * reference),
        Method.constant: Factor(0.0, loss),
    }[method]


def segment_count(segment: float, rating: float) -> int:
    return max(1, math.ceil(rating / segment - 1e-9))


def piecewise(curve: Curve, segment: float, rating: float, flow: Vector, chord: bool = False) -> Vector:
    """The losses at these flows by the rule of `piecewise_losses`, which a test holds this to."""
    last = segment_count(segment, max(rating, float(flow.max())))
    start = np.minimum(np.floor(flow / segment), last - 1)

    def corner(at: Vector) -> Vector:
        if chord:
            return curve(at * segment)
        ending, starting = _fitted_ends(curve, segment, at - 1)[1], _fitted_ends(curve, segment, at)[0]
        return np.where(at == 0, starting, np.where(at == last, ending, (ending + starting) / 2))

    low, high = corner(start), corner(start + 1)
    return low + (high - low) * (flow / segment - start)


def _fitted_ends(curve: Curve, segment: float, at: Vector) -> tuple[Vector, Vector]:
    """Both ends of each segment's least-squares line, by three-point Gauss quadrature."""
    left, centre, right = (curve((at + 0.5 + side * math.sqrt(0.15)) * segment) for side in (-1, 0, 1))
    middle, rise = (5 * left + 8 * centre + 5 * right) / 18, (right - left) * math.sqrt(5 / 12)
    return middle - rise, middle + rise


def deviation(curve: Curve, modelled: Vector, flows: Flows) -> Deviation:
    off = modelled - curve(flows.size)
    rmse = np.sqrt(np.average(off**2, weights=flows.hours))
    return Deviation(float(rmse), float(np.abs(off).max()), float(np.average(off, weights=flows.hours)))


def review(current: float, found: float, threshold: float) -> Update:
    """An update is due when the value moves by more than `threshold`, as a share of the one in force."""
    change = found / current - 1
    return Update(current, change, threshold, abs(change) > threshold + 1e-12)
