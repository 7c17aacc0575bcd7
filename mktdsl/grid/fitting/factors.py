"""The factors that stand in for a loss curve in a market, and how far they are off."""

from __future__ import annotations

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


def piecewise(curve: Curve, segment: float, flow: Vector, chord: bool = False) -> Vector:
    """The losses that `piecewise_losses` gives at these flows.

    On a quadratic, each segment's least-squares line is its chord lowered by two thirds of the sag.
    """
    start = np.floor(flow / segment) * segment
    low, high = curve(start), curve(start + segment)
    sag = 0.0 if chord else (low + high) / 2 - curve(start + segment / 2)
    return low + (high - low) * (flow - start) / segment - 2 / 3 * sag


def deviation(curve: Curve, modelled: Vector, flows: Flows) -> Deviation:
    off = modelled - curve(flows.size)
    rmse = np.sqrt(np.average(off**2, weights=flows.hours))
    return Deviation(float(rmse), float(np.abs(off).max()), float(np.average(off, weights=flows.hours)))


def review(current: float, found: float, threshold: float) -> Update:
    """An update is due when the value moves by more than `threshold`, as a share of the one in force."""
    change = found / current - 1
    return Update(current, change, threshold, abs(change) > threshold + 1e-12)
