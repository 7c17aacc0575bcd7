"""Cumulative curves, their split and thinning, and the system price."""

import numpy as np
import pytest
from clearing import clear

from mktdsl.diagnostics import ModelError


def points(rows, header="side | price | volume"):
    return (
        "table curve_point {\n" + "\n".join([header, *(" | ".join(map(str, row)) for row in rows)]) + "\n}\n"
    )


SELL = [("sell", 0, 100), ("sell", 20, 100), ("sell", 20, 150), ("sell", 70, 400)]
BUY = [("buy", 10, 400), ("buy", 100, 100)]
ONE_ZONE = "use ntc; use bid_curves; zone A;"
TWO_ZONES = """
use ntc; use bid_curves;
zone A { sell_weight = 300 GWh, buy_weight = 1 }; zone B { sell_weight = 100 GWh, buy_weight = 1 };
line AB { from = A, to = B, capacity = 0 };
scenario system { drop ntc; use system_price; }
"""


@pytest.mark.parametrize("rows", [SELL + BUY, BUY[::-1] + SELL[::-1]])
def test_curves_clear_where_they_cross(rows):
    # 20 + (v - 150) / 5 = 100 - 0.3 (v - 100) at v = 280.
    found = clear(ONE_ZONE + points(rows))
    assert found["price"]["A", "1"] == pytest.approx(46)
    assert found["curve_accepted"] == pytest.approx({("buy", "A", "1"): 280, ("sell", "A", "1"): 280})
    assert found["cost"] == pytest.approx(50 * 20 + 130 * 33)
    assert found["producer_surplus"]["A", "1"] == pytest.approx(280 * 46 - found["cost"])
    assert found["consumer_surplus"]["A", "1"] == pytest.approx(100 * 54 + 180 * 27)
    assert found["welfare"] == pytest.approx(100 * 100 + 180 * 73 - found["cost"])


def test_a_curve_keeps_to_its_zone_and_period():
    rows = [
        ("A", 1, "sell", 0, 0),
        ("A", 1, "sell", 100, 100),
        ("A", 2, "sell", 0, 0),
        ("A", 2, "sell", 50, 100),
    ]
    rows += [("B", "", "sell", 7, 100)]
    text = "use ntc; use bid_curves; period 1..2; zone A, B { demand = 40 };"
    found = clear(text + points(rows, "zone | period | side | price | volume"))
    assert found["price"] == pytest.approx({("A", "1"): 40, ("A", "2"): 20, ("B", "1"): 7, ("B", "2"): 7})


def test_a_system_curve_is_shared_by_weight_and_the_system_price_is_its_own():
    text = TWO_ZONES + points(SELL + BUY)
    # At a price p, 50 + 5 p is offered and (1300 - 10 p) / 3 is wanted, up to the 400 MW of B's whole share.
    assert clear(text)["price"] == pytest.approx(
        {("A", "1"): (650 / 3 - 37.5) / (3.75 + 5 / 3), ("B", "1"): 70}
    )
    system = clear(text + "use proportional_losses; line.loss_factor = 0.1;", "system")
    assert system["system_price"] == pytest.approx({"1": 46})
    assert system["net_position"] == pytest.approx({("A", "1"): 70, ("B", "1"): -70})
    assert system["congestion_rent"]["1"] == pytest.approx(0, abs=1e-6)


def test_the_system_price_ignores_forced_flows_and_standby_losses():
    text = """
        use ntc; use constant_losses; zone A; zone B { demand = 100 };
        line AB { from = A, to = B, capacity = -10, capacity_back = 20, loss(f) = 5 };
        bid offer { zone = A, side = sell, quantity = 200, price = 0, price_end = 100 };
        scenario system { drop ntc; use system_price; }
    """
    found = clear(text, "system")
    assert found["system_price"] == pytest.approx({"1": 50}) and found["loss"] == {("AB", "1"): 0}


@pytest.mark.parametrize("tolerance", [0.5, 8])
def test_thinning_keeps_prices_within_the_stated_error(tolerance):
    random = np.random.default_rng(0)
    prices, volumes = np.cumsum(random.exponential(0.1, 400)) - 9, np.cumsum(random.exponential(5, 400))
    demand = volumes[1:-1:3]
    text = f"use ntc; use bid_curves({tolerance}); period 1..{len(demand)}; zone A {{ demand = {demand.tolist()} }};"
    found = clear(text + points(zip(["sell"] * 400, prices, volumes, strict=True)))
    worst = np.abs(np.array(list(found["price"].values())) - prices[1:-1:3]).max()
    assert worst - 1e-6 <= found["curve_error"] <= min(tolerance, 2 * worst)
    assert found["curve_segments"] <= 2 * (np.ptp(prices) / tolerance + 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_ZONE + points([*SELL[:2], *BUY, *SELL[2:]]), "sell curve of point 1 is in several pieces"),
        (ONE_ZONE + points([*SELL, ("sell", 60, 500)]), "sell curve turns back at point 5"),
        (ONE_ZONE + points([("buy", 10, 100), ("buy", 20, 400)]), "buy curve turns back at point 2"),
        (ONE_ZONE + points([("buy", 10, -1)]), "no volume is negative"),
        (ONE_ZONE + "zone B;" + points(SELL), "sell_weight"),
        (ONE_ZONE + "zone B; zone.sell_weight = 0;" + points(SELL), "cannot share the sell curve"),
    ],
)
def test_bad_data_is_named(text, message):
    with pytest.raises(ModelError, match=message):
        clear(text)
