"""Random grids, as model text and as dense matrices that are solved without the language."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog


@dataclass
class Grid:
    """A ring with chords and a cable. Each bus has a generator and a load."""

    ends: np.ndarray
    reactance: np.ndarray
    capacity: np.ndarray
    zone: np.ndarray
    demand: np.ndarray
    size: np.ndarray
    cost: np.ndarray
    cable: tuple[int, int]
    cable_capacity = 15

    @classmethod
    def random(cls, seed, buses=9, zones=3, chords=5):
        draw = np.random.default_rng(seed)
        ring = [(at, (at + 1) % buses) for at in range(buses)]
        ends = np.array(ring + [tuple(draw.choice(buses, 2, replace=False)) for _ in range(chords)])
        demand = draw.uniform(20, 100, buses)
        return cls(
            ends,
            draw.uniform(0.05, 0.4, len(ends)),
            draw.uniform(25, 70, len(ends)),
            np.arange(buses) * zones // buses,
            demand,
            demand + draw.uniform(20, 150, buses),
            draw.uniform(10, 90, buses),
            (1, buses - 2),
        )

    @property
    def buses(self):
        return [f"b{at}" for at in range(len(self.zone))]

    @property
    def lines(self):
        return [f"L{at}" for at in range(len(self.ends))]

    @property
    def zones(self):
        return [f"Z{at}" for at in range(self.zone.max() + 1)]

    def text(self, with_buses=True):
        """Without buses, each bus is a zone."""
        kind, suffix = ("bus", "_bus") if with_buses else ("zone", "")
        rows = ["use buses;", "use nodal;", f"zone {', '.join(self.zones)};" * with_buses]
        for at, bus in enumerate(self.buses):
            rows.append(
                f"{kind} {bus} {{ {f'zone = Z{self.zone[at]},' * with_buses} demand = {self.demand[at]} }};"
            )
            rows.append(
                f"generator g{at} {{ {kind} = {bus}, capacity = {self.size[at]}, cost = {self.cost[at]} }};"
            )
        data = [
            f"reactance = {x}, capacity = {most}"
            for x, most in zip(self.reactance, self.capacity, strict=True)
        ]
        data.append(f"kind = dc, capacity = {self.cable_capacity}")
        for name, (start, end), rest in zip(
            [*self.lines, "cable"], [*self.ends, self.cable], data, strict=True
        ):
            rows.append(f"line {name} {{ from{suffix} = b{start}, to{suffix} = b{end}, {rest} }};")
        return "\n".join(rows) + "\n"

    def ptdf(self, without=None):
        """By inverting the bus matrix, with bus 0 as the slack."""
        incidence = np.eye(len(self.zone))[self.ends[:, 0]] - np.eye(len(self.zone))[self.ends[:, 1]]
        branch = incidence * ((np.arange(len(self.ends)) != without) / self.reactance)[:, None]
        factors = branch[:, 1:] @ np.linalg.inv((incidence.T @ branch)[1:, 1:])
        return np.column_stack([np.zeros(len(factors)), factors])

    def cable_injection(self, without=None):
        unit = np.eye(len(self.zone))
        return (unit[self.cable[1]] - unit[self.cable[0]]) * (without != len(self.ends))

    def flows(self, dispatch, cable, without=None):
        """`without` is an ac line's number, or the next for the cable."""
        return self.ptdf(without) @ (dispatch - self.demand + cable * self.cable_injection(without))

    def optimum(self, outages=()):
        """The cost and bus prices from the PTDF form, with a fresh PTDF for each outage."""
        cases = [None, *outages]
        factors = np.vstack([self.ptdf(case) for case in cases])
        rows = np.column_stack(
            [factors, np.concatenate([self.ptdf(c) @ self.cable_injection(c) for c in cases])]
        )
        limit, fixed = np.tile(self.capacity, len(cases)), factors @ self.demand
        found = linprog(
            [*self.cost, 0],
            np.vstack([rows, -rows]),
            np.concatenate([limit + fixed, limit - fixed]),
            [[1] * len(self.zone) + [0]],
            [self.demand.sum()],
            [*((0, most) for most in self.size), (-self.cable_capacity, self.cable_capacity)],
        )
        return found.fun, found.eqlin.marginals[0] + np.vstack(
            [factors, -factors]
        ).T @ found.ineqlin.marginals


def column(report, labels):
    """A report's values in its one period."""
    return np.array([report[label, "1"] for label in labels])
