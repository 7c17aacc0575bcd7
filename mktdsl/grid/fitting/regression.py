"""Top-down: a loss curve from metered flows and losses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mktdsl.diagnostics import ModelError, error
from mktdsl.grid.fitting.curves import Curve, Vector
from mktdsl.grid.fitting.flows import Flows


@dataclass(frozen=True)
class Regression:
    """A fitted curve, and how far the meters lie from it."""

    curve: Curve
    readings: int
    rmse: float
    r_squared: float


def regress(flows: Flows, linear_term: bool = True) -> Regression:
    """The quadratic nearest to the metered losses, each reading weighted by its duration."""
    assert flows.loss is not None
    found = least_squares(flows, flows.loss, (2, 1, 0) if linear_term else (2, 0))
    curve = Curve.quadratic(found[0], found[1] if linear_term else 0, found[-1])
    left = np.average((curve(flows.size) - flows.loss) ** 2, weights=flows.hours)
    whole = np.average((flows.loss - np.average(flows.loss, weights=flows.hours)) ** 2, weights=flows.hours)
    return Regression(
        curve, len(flows), float(np.sqrt(left)), float(1 - left / whole) if whole > 1e-18 else 1
    )


def least_squares(flows: Flows, loss: Vector, powers: Sequence[int]) -> Vector:
    """The coefficient of each power of the flow."""
    scale = float(flows.size.max(initial=0)) or 1.0
    weight = np.sqrt(flows.hours)
    terms = (flows.size[:, None] / scale) ** np.array(powers) * weight[:, None]
    found, _, rank, _ = np.linalg.lstsq(terms, loss * weight, rcond=1e-7)
    if rank < len(powers):
        message = f"the flows take too few different values to settle {len(powers)} coefficients"
        raise ModelError(error("fit-too-few-flows", message, hint="give hours with low and with high flows"))
    found[np.abs(found) < 1e-10 * np.abs(found).max()] = 0
    return found / scale ** np.array(powers)
