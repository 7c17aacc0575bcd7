"""Border loss curves that include what cross-border flows cost inside the zones.

The method is that of Tosatto, Weckesser and Chatzivasileiadis (2020), section V.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.optimize import nnls

from mktdsl.diagnostics import Findings, ModelError, error, warning
from mktdsl.grid.fitting.curves import Curve, Quadratic, Vector
from mktdsl.grid.fitting.flows import Flows
from mktdsl.grid.fitting.transfers import Transfers, across_border, between_zones
from mktdsl.grid.fitting.zoning import Border, Grid


@dataclass(frozen=True)
class BorderLosses:
    """A border's own losses, and those inside its two zones when they trade alone."""

    border: Border
    own: Quadratic
    inside: Quadratic
    flow: Vector
    sampled_own: Vector
    sampled_inside: Vector

    @property
    def most(self) -> float:
        """The largest flow that the curve stands for."""
        return min(float(self.flow.max()), max(self.border.limit, self.border.limit_back))

    def curve(self, correction: float) -> Curve:
        own, inside = self.own, self.inside
        return Curve.quadratic(own.a + correction * inside.a, own.b + correction * inside.b, own.c)

    def samples(self, correction: float) -> Flows:
        loss = self.sampled_own + correction * self.sampled_inside
        return Flows(self.flow, np.full(len(loss), 1 / len(loss)), loss)

    def rmse(self, correction: float) -> float:
        """How far the samples scatter about the curve."""
        off = self.curve(correction)(self.flow) - self.sampled_own - correction * self.sampled_inside
        return float(np.sqrt(np.mean(off**2)))


@dataclass(frozen=True)
class Correction:
    """What the borders' inside losses are multiplied by so that they add up to the whole system's.

    The rest describes the whole-system samples: their number, mean inside loss and error in MW.
    """

    factor: float
    samples: int
    mean_loss: float
    rmse_before: float
    rmse_after: float


def fit_borders(
    grid: Grid,
    borders: Sequence[Border],
    samples: int,
    seed: int,
    findings: Findings,
    progress: Callable[[str], None] = lambda step: None,
) -> tuple[list[BorderLosses], Correction]:
    """`samples` power flows for each border and direction, and as many again on the whole system."""
    *streams, last = np.random.default_rng(seed).spawn(len(borders) + 1)
    found: list[BorderLosses] = []
    for border, stream in zip(borders, streams, strict=True):
        progress(f"AC power flows for border {len(found) + 1} of {len(borders)}")
        found.append(_fit_border(grid, border, stream, samples, findings))
    progress("AC power flows for the whole system")
    return found, _correction(grid, found, last, 2 * samples * len(borders), findings)


def _fit_border(
    grid: Grid, border: Border, random: np.random.Generator, samples: int, findings: Findings
) -> BorderLosses:
    name = f"the {'DC line' if border.terminals else 'border'} between zones {border.start} and {border.end}"
    runs = [run for way in (True, False) if (run := across_border(grid, border, way, samples, random))]
    if not runs:
        message = f"{name} joins no generator in one of them to a load in the other"
        hint = "a zone with neither generators nor loads must be merged into a neighbour, in the bus table"
        raise ModelError(error("fit-no-transfer", message, hint=hint))
    _account_for_failures(runs, name, findings)
    flow = np.abs(np.concatenate([run.flow[:, 0] for run in runs]))
    inside = np.concatenate([run.inside for run in runs])
    if border.terminals is None:
        own, idle = np.concatenate([run.on_ties[:, 0] for run in runs]), float(runs[0].idle_on_ties[0])
        own_curve = _rising(flow, own - idle, idle if idle > 1e-9 else 0.0)
    else:
        own_curve = Quadratic(0.0, border.own_loss[1], border.own_loss[0])
        own = Curve((own_curve,))(flow)
    return BorderLosses(border, own_curve, _rising(flow, inside, 0.0), flow, own, inside)


def _rising(flow: Vector, loss: Vector, constant: float) -> Quadratic:
    """Least squares among the curves that never fall, so that no flow seems to create power."""
    scale = float(flow.max())
    found = nnls(np.column_stack([(flow / scale) ** 2, flow / scale]), loss)[0]
    a, b = np.where(found > 1e-7, found, 0).tolist()
    return Quadratic(a / scale**2, b / scale, constant)


def _correction(
    grid: Grid, fitted: Sequence[BorderLosses], random: np.random.Generator, samples: int, findings: Findings
) -> Correction:
    """Trade between every two zones, the rest in transit: the true inside losses against the borders' sum."""
    borders = [each.border for each in fitted]
    pairs = list(permutations(np.unique(grid.zone).tolist(), 2))
    count = -(-samples // len(pairs))
    runs = [run for pair in pairs if (run := between_zones(grid, borders, *pair, count, random))]
    _account_for_failures(runs, "the whole system", findings)
    flow, actual = np.vstack([run.flow for run in runs]), np.concatenate([run.inside for run in runs])
    summed = np.sum([Curve((each.inside,))(flow[:, at]) for at, each in enumerate(fitted)], axis=0)
    factor = max(0.0, float(actual.sum() / summed.sum())) if summed.any() else 1.0
    before, after = (float(np.sqrt(np.mean((k * summed - actual) ** 2))) for k in (1, factor))
    return Correction(factor, len(actual), float(actual.mean()), before, after)


def _account_for_failures(runs: Sequence[Transfers], name: str, findings: Findings) -> None:
    drawn = sum(run.drawn for run in runs)
    failed = drawn - sum(len(run.inside) for run in runs)
    message = f"{failed:,} of {drawn:,} AC power flows for {name} have no solution"
    hint = "the grid may not carry as much as the ties' `rateA`: lower it, and check impedances and `Vg`"
    if failed >= 0.8 * drawn:
        raise ModelError(error("fit-no-power-flow", message, hint=hint))
    if failed:
        findings.add(warning("fit-power-flows-left-out", f"{message} and are left out", hint=hint))
