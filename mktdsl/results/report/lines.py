"""How the lines were used: their flows against their capacities, and the price spreads over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mktdsl.data.keyed import Codes, Keyed
from mktdsl.data.labelled import Values
from mktdsl.results.report.scene import Scene
from mktdsl.results.report.spool import Floats, Report

# Prices that are closer than this, in the price's unit, count as one.
_SAME_PRICE = 1e-4


@dataclass(frozen=True)
class Nodes:
    """The zones, or the buses of a nodal model, and the two that each line joins."""

    kind: str
    price: Report | None
    starts: Codes
    ends: Codes


@dataclass(frozen=True)
class LineUse:
    """A figure for each line. `congested` is the share of the time at a limit with a price difference."""

    flow: Report
    mean: Floats
    traffic: Floats
    full: Floats
    congested: Floats
    # The mean price difference between its ends while it is congested.
    spread: Floats


def zones(scene: Scene) -> Nodes | None:
    starts, ends = (scene.members_of("line", end, "zone") for end in ("from", "to"))
    if starts is None or ends is None or (starts < 0).any() or (ends < 0).any():
        return None
    return Nodes("zone", scene.report("price", "zone"), starts, ends)


def buses(scene: Scene) -> Nodes | None:
    price = scene.report("bus_price", "bus")
    starts, ends = (scene.members_of("line", end, "bus") for end in ("from_bus", "to_bus"))
    if price is None or starts is None or ends is None or (starts < 0).any() or (ends < 0).any():
        return None
    return Nodes("bus", price, starts, ends)


def line_use(scene: Scene, nodes: Nodes) -> LineUse | None:
    if (flow := scene.report("flow", "line")) is None:
        return None
    sums = np.zeros((5, len(nodes.starts)))
    for piece in flow.pieces():
        lines, hours = piece.columns[0], flow.hours(piece)
        full = _at_limit(scene, piece, piece.values * flow.heading.scale)
        spread = _spread(nodes, piece)
        congested = full & ~(spread <= _SAME_PRICE)
        terms = (1, np.abs(piece.values), full, congested, np.where(congested, spread, 0))
        sums += [np.bincount(lines, term * hours, len(nodes.starts)) for term in terms]
    hours, traffic, full, congested, spread = sums
    mean = flow.by_member(flow.profile.mean)
    return LineUse(flow, mean, traffic / hours, full / hours, congested / hours, spread / congested)


def _at_limit(scene: Scene, piece: Values, flows: Floats) -> np.ndarray:
    keys = (("line", piece.columns[0]), (scene.data.clock or "", piece.columns[1]))
    allowance = scene.datum("capacity_allowance", keys[0])
    full = np.zeros(len(flows), bool)
    for name, sign in (("line.capacity", 1), ("line.capacity_back", -1)):
        if (capacity := scene.datum(name, *keys)) is not None:
            limit = capacity * (1 if allowance is None else 1 + allowance)
            full |= np.isfinite(limit) & (sign * flows >= limit - 1e-6 * (1 + np.abs(limit)))
    return full


def _spread(nodes: Nodes, piece: Values) -> Floats:
    """NaN where there is no price."""
    lines, periods = piece.columns
    found = np.full((2, len(lines)), np.nan)
    for prices in nodes.price.pieces(periods.min(), periods.max()) if nodes.price else ():
        keyed = Keyed(prices.columns, len(prices.values))
        for side, members in zip(found, (nodes.starts, nodes.ends), strict=True):
            rows = keyed.find([members[lines], periods], len(lines))
            side[rows >= 0] = prices.values[rows[rows >= 0]]
    return np.abs(found[1] - found[0])
