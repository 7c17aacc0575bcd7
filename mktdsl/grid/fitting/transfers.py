"""Random transfers from one zone's generators to another's loads, and the losses that they cause."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mktdsl.grid.fitting.acflow import branch_powers
from mktdsl.grid.fitting.curves import Vector
from mktdsl.grid.fitting.zoning import Border, Grid


@dataclass(frozen=True)
class Transfers:
    """The samples that have a solution, a row each, in MW.

    `flow` and `on_ties` have a column per border; flows are mid-line and positive from its `start`.
    `inside` is the loss within all zones, less what reactive power costs with no transfer at all.
    """

    flow: Vector
    on_ties: Vector
    inside: Vector
    idle_on_ties: Vector
    drawn: int


def across_border(
    grid: Grid, border: Border, forward: bool, count: int, random: np.random.Generator
) -> Transfers | None:
    """Transfers over one border with only its two zones present; None if that direction is impossible."""
    exporter, importer = (border.start, border.end) if forward else (border.end, border.start)
    buses = np.isin(grid.zone, (exporter, importer))
    pair = grid.part(buses, ties=border.terminals is None)
    if border.terminals is not None:
        border = replace(border, terminals=tuple((np.cumsum(buses) - 1)[list(border.terminals)]))
    return between_zones(pair, [border], exporter, importer, count, random)


def between_zones(
    grid: Grid,
    borders: Sequence[Border],
    exporter: int,
    importer: int,
    count: int,
    random: np.random.Generator,
) -> Transfers | None:
    """Transfers from nothing up to what generators, loads and borders allow; None if that is nothing."""
    supply, demand = _taking_part(grid, borders, exporter, importer)
    if not supply.any():
        return None
    share = _route(grid, borders, supply, demand)
    limits = np.array([b.limit if part > 0 else b.limit_back for b, part in zip(borders, share, strict=True)])
    most = min(supply.sum(), demand.sum(), *(limits[share != 0] / np.abs(share[share != 0])))
    if most <= 0:
        return None
    # One draw from each of `count` equal stretches, after a first sample with no transfer.
    amount = np.append(0, (np.arange(count) + random.random(count)) / count * most)
    made, used = _pattern(supply, amount, random), _pattern(demand, amount, random)
    injection = np.asarray(made - used * (1 + 1j * grid.reactive), dtype=np.complex128)
    for border, part in zip(borders, share, strict=True):
        if border.terminals is not None:
            injection[:, list(border.terminals)] += np.outer(amount * part, (-1, 1))
    entering, returning = branch_powers(grid.network, injection, _slack(grid, injection.real))
    return _measure(grid, borders, entering, returning, np.outer(amount, share))


def _taking_part(
    grid: Grid, borders: Sequence[Border], exporter: int, importer: int
) -> tuple[Vector, Vector]:
    """The capacity and load by bus of the largest connected system in which the two zones can trade."""
    system = grid.islands()
    for border in borders:
        if border.terminals is not None:
            system[system == system[border.terminals[0]]] = system[border.terminals[1]]
    supply, demand = grid.capacity * (grid.zone == exporter), grid.load * (grid.zone == importer)
    trade = np.minimum(np.bincount(system, supply), np.bincount(system, demand))
    inside = (system == trade.argmax()) & (trade.max() > 0)
    return supply * inside, demand * inside


def _route(grid: Grid, borders: Sequence[Border], supply: Vector, demand: Vector) -> Vector:
    """The share of a transfer that each border takes, were it to divide like a current by their ratings.

    It sets the DC lines and the largest transfer. AC flows then come from the power flow.
    """
    zones = np.unique(grid.zone)
    incidence = np.array([(zones == border.start) * 1.0 - (zones == border.end) for border in borders])
    weight = np.array([min(max(b.limit, b.limit_back), grid.load.sum()) for b in borders])
    net = (zones == grid.zone[supply.argmax()]) * 1.0 - (zones == grid.zone[demand.argmax()])
    potential = np.linalg.lstsq(incidence.T * weight @ incidence, net)[0]
    return np.round(weight * (incidence @ potential), 12)


def _pattern(most: Vector, amount: Vector, random: np.random.Generator) -> Vector:
    """A random split of each amount over the buses, none above its `most`."""
    drawn = most * random.random((len(amount), len(most)))
    total, wanted = drawn.sum(axis=1, keepdims=True), amount[:, None]
    topped_up = drawn + (most - drawn) * (wanted - total) / (most.sum() - total)
    return np.where(wanted <= total, drawn * wanted / total, topped_up)


def _slack(grid: Grid, injection: Vector) -> NDArray[np.bool_]:
    """In each island, the bus that feeds in most also covers the losses."""
    slack, islands = np.zeros(injection.shape, dtype=bool), grid.islands()
    rank = injection + 1e6 * ~np.isnan(grid.network.setpoint)
    for island in np.unique(islands):
        buses = np.flatnonzero(islands == island)
        slack[np.arange(len(slack)), buses[rank[:, buses].argmax(axis=1)]] = True
    return slack


def _measure(
    grid: Grid, borders: Sequence[Border], entering: Vector, returning: Vector, scheduled: Vector
) -> Transfers:
    loss, middle = entering + returning, (entering - returning) / 2
    start, end = grid.zone[grid.ends].T
    flow, on_ties = scheduled.copy(), np.zeros_like(scheduled)
    for at, border in enumerate(borders):
        if border.terminals is None:
            along = (start == border.start) & (end == border.end)
            against = (start == border.end) & (end == border.start)
            flow[:, at] = middle[:, along].sum(axis=1) - middle[:, against].sum(axis=1)
            on_ties[:, at] = loss[:, along | against].sum(axis=1)
    inside = loss[:, start == end].sum(axis=1)
    solved = np.isfinite(loss.sum(axis=1))
    kept = np.append(False, solved[1:] & solved[0])
    return Transfers(flow[kept], on_ties[kept], inside[kept] - inside[0], on_ties[0], len(kept) - 1)
