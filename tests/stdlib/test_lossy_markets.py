"""Random lossy markets with negative prices and forced flows, against a separate formulation.

The reference is the binary formulation of Tosatto and Chatzivasileiadis (2021), equations 2 to 5: a flow is
split by direction and segment, and binaries pick one. It is written here with scipy alone.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp
from texts import failure, solve

SEGMENT = 40


@dataclass(frozen=True)
class Line:
    start: int
    end: int
    forward: int
    back: int
    form: str
    a: float
    c: float
    share: float

    @property
    def rating(self):
        return max(self.forward, self.back)

    def pieces(self):
        """Each segment as (from, to, slope, constant) of the loss against the size of the flow."""
        if self.form == "piecewise":
            ends = [(k * SEGMENT, (k + 1) * SEGMENT) for k in range(max(1, math.ceil(self.rating / SEGMENT)))]
            # The least-squares line through a f^2 is the chord, lowered by a h^2 / 6.
            return [(u, v, self.a * (u + v), self.c - self.a * (u * v + SEGMENT**2 / 6)) for u, v in ends]
        typical = 0.6 * self.rating
        slope, constant = {
            "none": (0, 0),
            "constant": (0, self.a * typical**2 + self.c),
            "linear": (self.a * typical, self.c),
            "sending": (self.factor, 0),
            "receiving": (self.factor, 0),
        }[self.form]
        return [(0, 2 * self.rating, slope, constant)]

    @property
    def factor(self):
        return self.a * 100

    def at_start(self, direction):
        return self.share if self.form not in ("sending", "receiving") else float(direction < 0)


@st.composite
def markets(draw):
    zones = draw(st.integers(2, 4))
    zone = st.integers(0, zones - 1)
    lines = []
    for _ in range(draw(st.integers(1, 4))):
        start, forward = draw(zone), draw(st.integers(-30, 150))
        lines.append(
            Line(
                start,
                (start + draw(st.integers(1, zones - 1))) % zones,
                forward,
                draw(st.integers(max(-30, -forward), 150)),
                draw(st.sampled_from(["piecewise", "linear", "sending", "receiving", "constant", "none"])),
                draw(st.integers(1, 10)) * 1e-4,
                draw(st.sampled_from([0, 0.5, 2])),
                draw(st.sampled_from([0.5, 0.2, 1])),
            )
        )
    order = st.tuples(zone, st.sampled_from([1, 1, -1]), st.integers(10, 300), st.integers(-60, 90))
    backstop = [
        (z, sign, 400, 500 * sign) for z in range(zones) for sign in (1, -1) if draw(st.integers(0, 9))
    ]
    return (
        [draw(st.integers(0, 120)) for _ in range(zones)],
        draw(st.lists(order, min_size=1, max_size=7)) + backstop,
        lines,
    )


def statements(demands, orders, lines):
    found = ["use ntc;", *(f"zone Z{z} {{ demand = {demand} }};" for z, demand in enumerate(demands))]
    for at, (zone, sign, size, price) in enumerate(orders):
        if sign > 0 and at % 2:
            found.append(f"generator G{at} {{ zone = Z{zone}, capacity = {size}, cost = {price} }};")
        else:
            side = "sell" if sign > 0 else "buy"
            found.append(
                f"bid B{at} {{ zone = Z{zone}, side = {side}, quantity = {size}, price = {price} }};"
            )
    for at, line in enumerate(lines):
        found.append(f"line L{at} {{ from = Z{line.start}, to = Z{line.end}, capacity = {line.forward} }};")
        found.append(f"line L{at} {{ capacity_back = {line.back}, loss(f) = {line.a} * f^2 + {line.c} }};")
        if line.form in ("sending", "receiving"):
            found.append(f"use proportional_losses(on = {{L{at}}}, capacity_at = {line.form}) as u{at};")
            found.append(f"line L{at} {{ loss_factor = {line.factor} }};")
        elif line.form != "none":
            more = f", segment = {SEGMENT}" if line.form == "piecewise" else ""
            found.append(f"use {line.form}_losses(on = {{L{at}}}{more}) as u{at};")
            found.append(f"line L{at} {{ loss_share = {line.share} }};")
    return found


def reference_welfare(demands, orders, lines):
    """None if there is no feasible outcome."""
    cost, upper, whole, rows = [], [], [], []
    balance = [{} for _ in demands]

    def column(most, price=0, binary=False):
        cost.append(price), upper.append(most), whole.append(binary)
        return len(cost) - 1

    for zone, sign, size, price in orders:
        balance[zone][column(size, sign * price)] = sign
    for line in lines:
        flow, chosen = {}, {}
        for direction in (1, -1):
            for low, high, slope, constant in line.pieces():
                part, on = column(high), column(1, binary=True)
                rows += [({part: 1, on: -low}, 0, np.inf), ({part: 1, on: -high}, -np.inf, 0)]
                flow[part], chosen[on] = direction, 1
                share = line.at_start(direction)
                balance[line.start] |= {part: -direction - share * slope, on: -share * constant}
                balance[line.end] |= {part: direction - (1 - share) * slope, on: -(1 - share) * constant}
        arriving = 1 - line.factor if line.form == "receiving" else 1
        rows += [
            ({part: sign * arriving for part, sign in flow.items()}, -line.back, line.forward),
            (chosen, 1, 1),
        ]
    rows += [(terms, demand, demand) for terms, demand in zip(balance, demands, strict=True)]
    matrix = np.array([[terms.get(at, 0) for at in range(len(cost))] for terms, _, _ in rows], float)
    limits = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    result = milp(
        cost, constraints=limits, integrality=whole, bounds=Bounds(0, upper), options={"mip_rel_gap": 0}
    )
    return -result.fun if result.success else None


@settings(max_examples=30)
@given(markets(), st.integers(0, 1000))
def test_random_market(market, seed):
    _, orders, lines = market
    text, welfare = statements(*market), reference_welfare(*market)
    if welfare is None:
        assert failure("\n".join(text)).status == "infeasible"
        return
    found = solve("\n".join(text))
    assert found["welfare"] == pytest.approx(welfare, rel=1e-8, abs=1e-3)

    assert sum(found["net_position"].values()) == pytest.approx(sum(found["loss"].values()), abs=1e-6)
    for at, line in enumerate(lines):
        size = abs(found["flow"][f"L{at},1"])
        curve = max(slope * size + constant for _, _, slope, constant in line.pieces())
        assert found["loss"][f"L{at},1"] == pytest.approx(curve, abs=1e-6)

    parts = ("producer_surplus", "consumer_surplus", "congestion_rent")
    assert sum(sum(found[name].values()) for name in parts) == pytest.approx(welfare, rel=1e-8, abs=1e-3)

    # At its zone's price, no order would rather trade more or less.
    for at, (zone, sign, size, price) in enumerate(orders):
        traded = found["dispatch"][f"G{at},1"] if sign > 0 and at % 2 else found["bid_accepted"][f"B{at}"]
        margin = sign * (found["price"][f"Z{zone},1"] - price)
        assert margin * traded == pytest.approx(max(margin, 0) * size, abs=1e-3)

    shuffled = solve("\n".join(np.random.default_rng(seed).permutation(text)))
    assert shuffled["welfare"] == pytest.approx(found["welfare"], rel=1e-9, abs=1e-6)
    for name in ("price", "flow", "loss", "net_position"):
        assert shuffled[name] == pytest.approx(found[name], abs=1e-6)
