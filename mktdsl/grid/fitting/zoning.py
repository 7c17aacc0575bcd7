"""A MATPOWER case seen as zones and the borders between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mktdsl.data.matpower import COLUMNS, Case, Matrix
from mktdsl.diagnostics import ModelError, error
from mktdsl.grid.fitting.acflow import Network
from mktdsl.grid.fitting.choices import ZoneColumn
from mktdsl.grid.fitting.curves import Vector

Indices = NDArray[np.intp]
_ISOLATED = 4


@dataclass(frozen=True)
class Border:
    """All AC branches between two zones, or one DC line. Limits are in MW from `start` to `end`, and back."""

    start: int
    end: int
    limit: float
    limit_back: float
    # For a DC line: its bus in each of the two zones, and its own loss at no flow and per MW.
    terminals: tuple[int, int] | None = None
    own_loss: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Grid:
    """What is in service. `capacity` and `load` are MW by bus; `reactive` is the load's Mvar per MW."""

    network: Network
    zone: Indices
    capacity: Vector
    load: Vector
    reactive: Vector

    @property
    def ends(self) -> Indices:
        return self.network.branch[:, :2].astype(np.intp)

    def islands(self) -> Indices:
        links = sparse.coo_matrix((np.ones(len(self.ends)), tuple(self.ends.T)), shape=(len(self.zone),) * 2)
        return connected_components(links, directed=False)[1]

    def part(self, buses: NDArray[np.bool_], ties: bool = True) -> Grid:
        """These buses alone; without `ties`, no AC branch joins two zones."""
        kept = buses[self.ends].all(axis=1) & (ties | (np.ptp(self.zone[self.ends], axis=1) == 0))
        bus, branch = self.network.bus[buses], self.network.branch[kept]
        bus[:, 0] = np.arange(len(bus))
        branch[:, :2] = (np.cumsum(buses) - 1)[self.ends[kept]]
        network = replace(self.network, bus=bus, branch=branch, setpoint=self.network.setpoint[buses])
        return Grid(network, self.zone[buses], self.capacity[buses], self.load[buses], self.reactive[buses])


def zoned(case: Case, column: ZoneColumn) -> tuple[Grid, list[Border]]:
    """The case's grid and its borders, AC ones first."""
    live = case.bus.column("type") != _ISOLATED
    position = {number: at for at, number in enumerate(case.bus.column("bus_i")[live].tolist())}
    bus = case.bus.values[live, :13]
    bus[:, 0] = np.arange(len(bus))
    bus[:, COLUMNS["bus"].index("Gs")] = 0  # a shunt conductance is a load, whatever crosses a border
    branches, ends = _in_service(case.branch, position, "fbus", "tbus")
    _refuse_short_circuits(branches)
    branch = np.hstack([ends, branches.values[:, 2:13]])
    generators, sites = _in_service(case.gen, position, "bus")
    links, terminals = _in_service(case.dcline, position, "fbus", "tbus")
    setpoint = np.full(len(bus), np.nan)
    setpoint[terminals[:, 0]], setpoint[terminals[:, 1]] = links.column("Vf"), links.column("Vt")
    setpoint[sites[:, 0]] = generators.column("Vg")
    load = np.maximum(case.bus.column("Pd")[live], 0)
    capacity = np.zeros(len(bus))
    np.add.at(capacity, sites[:, 0], np.clip(generators.column("Pmax"), 0, load.sum()))
    reactive = np.divide(case.bus.column("Qd")[live], load, out=np.zeros(len(bus)), where=load > 0)
    zone = case.bus.column(column.value)[live].astype(np.intp)
    grid = Grid(Network(case.base_mva, bus, branch, setpoint), zone, capacity, load, reactive)
    borders = _ac_borders(grid, branches.column("rateA")) + _dc_borders(grid, links, terminals)
    if not borders:
        other = next(name for name in ZoneColumn if name is not column)
        message = f"no line of {case.source.name} joins buses that differ in `{column}`, so it has no border"
        hint = f"number the zones in the bus table's `{column}` column, or try --zones {other}"
        raise ModelError(error("fit-no-border", message, hint=hint))
    return grid, borders


def _in_service(table: Matrix, position: dict[float, int], *columns: str) -> tuple[Matrix, Indices]:
    """The rows in service, and the positions of their buses."""
    found = [[position.get(number, -1) for number in table.column(name).tolist()] for name in columns]
    buses = np.array(found, dtype=np.intp).T
    kept = (table.column("status") > 0) & (buses >= 0).all(axis=1)
    spans = tuple(table.spans[row] for row in np.flatnonzero(kept))
    return Matrix(table.name, table.values[kept], spans), buses[kept]


def _refuse_short_circuits(branches: Matrix) -> None:
    for row in np.flatnonzero((branches.column("r") == 0) & (branches.column("x") == 0)):
        message = "this branch has neither resistance nor reactance, so an AC power flow cannot use it"
        hint = "give it a small reactance, or merge its two buses"
        raise ModelError(error("fit-no-impedance", message, branches.spans[row], hint))


def _ac_borders(grid: Grid, ratings: Vector) -> list[Border]:
    pairs = np.sort(grid.zone[grid.ends], axis=1)
    borders = []
    for pair in np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0):
        rated = ratings[(pairs == pair).all(axis=1)]
        limit = float(np.where(rated > 0, rated, np.inf).sum())
        borders.append(Border(int(pair[0]), int(pair[1]), limit, limit))
    return borders


def _dc_borders(grid: Grid, links: Matrix, terminals: Indices) -> list[Border]:
    columns = np.column_stack([links.column(name) for name in ("Pmax", "Pmin", "loss0", "loss1")]).tolist()
    return [
        Border(int(grid.zone[a]), int(grid.zone[b]), max(most, 0), max(-least, 0), (a, b), (fixed, slope))
        for (a, b), (most, least, fixed, slope) in zip(terminals.tolist(), columns, strict=True)
        if grid.zone[a] != grid.zone[b] and max(most, -least) > 0
    ]
