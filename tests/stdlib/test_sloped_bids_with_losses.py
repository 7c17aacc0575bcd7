"""Sloped bids with exact losses at negative prices, against a search over the flow of a single line."""

import numpy as np
import pytest
from clearing import clear
from scipy.optimize import minimize_scalar
from texts import solve

from mktdsl.solver.blocks import quadratic, split

CORNERS = np.array([0.0, 100, 200, 300])
# Each template, and what the `from` zone sends and the `to` zone receives at a flow.
LOSSES = {
    "proportional_losses": lambda f: (f, 0.9 * f) if f > 0 else (0.9 * f, f),
    "linear_losses": lambda f: _mid_line(f, 2 + 0.05 * abs(f)),
    "piecewise_losses(segment = 100 MW, fit = chord)": lambda f: _mid_line(
        f, np.interp(abs(f), CORNERS, 3e-4 * CORNERS**2 + 1)
    ),
}


def _mid_line(flow, loss):
    return flow + loss / 2, flow - loss / 2


@pytest.mark.parametrize("template", LOSSES)
def test_welfare_flows_and_prices_match(template):
    """Each zone has a demand of 500 MW and one sloped offer, so its price follows from what it must produce."""
    random = np.random.default_rng(3)
    starts, slopes = random.uniform(-90, -30, (2, 12)), random.uniform(0.01, 0.09, (2, 12))
    text = f"""
        use ntc; use {template}; period 1..12; zone A, B {{ demand = 500 }};
        line AB {{ from = A, to = B, capacity = 300, loss(f) = 3e-4 * f^2 + 1 }};
    """
    text += {"p": "line.loss_factor = 0.1;", "l": "line.loss_fixed = 2; line.loss_slope = 0.05;"}[
        template[0]
    ] * ("piecewise" not in template)
    for (zone, hour), start in np.ndenumerate(starts):
        facts = f"zone = {'AB'[zone]}, period = {hour + 1}, price = {start}"
        text += f"bid b{zone}_{hour} {{ {facts}, price_end = {start + 1000 * slopes[zone, hour]} }};\n"
    found = clear(text + "bid.side = sell; bid.quantity = 1000;")

    def output(flow):
        sent, received = LOSSES[template](flow)
        return np.array([500 + sent, 500 - received])

    total = 0
    for hour in range(12):

        def cost(flow, hour=hour):
            return starts[:, hour] @ output(flow) + slopes[:, hour] @ output(flow) ** 2 / 2

        pieces = [(low, low + 100) for low in range(-300, 300, 100)]
        best = min(
            (minimize_scalar(cost, bounds=ends, options={"xatol": 1e-9}).x for ends in pieces), key=cost
        )
        total += cost(best)
        assert found["flow"]["AB", str(hour + 1)] == pytest.approx(best, abs=1e-3)
        prices = [found["price"][zone, str(hour + 1)] for zone in "AB"]
        assert prices == pytest.approx(starts[:, hour] + slopes[:, hour] * output(best), abs=1e-4)
    assert found["cost"] == pytest.approx(total, abs=1e-2)
    assert np.mean(np.array(list(found["price"].values())) < 0) > 0.8


def test_large_books_whose_price_creeps_or_jumps(monkeypatch):
    """Segment k offers 1 MW from k - 1 to k EUR/MWh, so the price equals the demand in MW."""
    monkeypatch.setattr(quadratic, "_NEAREST", 4)
    monkeypatch.setattr(split, "_STACK_SIZE", 10)
    demand = [20.5, 21.25, 19.75, 55.5, 54.1, 0.5, 59.9, 30.3]
    found = solve(f"""use ntc; period 1..8; zone A {{ demand = {demand} }};
    bid 1..60 {{ zone = A, side = sell, quantity = 1 }};
    bid.price[b in bid] = position(b) - 1; bid.price_end[b in bid] = position(b);""")
    assert list(found["price"].values()) == pytest.approx(demand, abs=1e-7)
