"""Ties are settled pro rata and by least squared flows, and no price moves."""

import numpy as np
import pytest
from clearing import clear

TRIANGLE = """
use ntc; use unique_results;
zone A, B; zone C { demand = 300 };
line AB { from = A, to = B }; line BC { from = B, to = C }; line AC { from = A, to = C };
line.capacity = 1000;
generator small { zone = A, capacity = 100, cost = 10 };
generator large { zone = A, capacity = 500, minimum = 100, cost = 10 };
"""


def values(report):
    return pytest.approx(list(report.values()), abs=1e-3)


def test_generators_share_their_ranges_and_flows_are_least():
    found = clear(TRIANGLE)
    assert values(found["dispatch"]) == [40, 260]
    assert values(found["flow"]) == [100, 100, 200]
    assert values(found["price"]) == [10, 10, 10]


def test_zones_share_as_far_as_the_lines_allow():
    text = TRIANGLE + "generator far { zone = B, capacity = 500, cost = 10 };"
    assert values(clear(text)["dispatch"]) == [20, 180, 100]
    assert values(clear(text)["flow"]) == [100 / 3, 400 / 3, 500 / 3]
    tight = text.replace("line.capacity = 1000", "line.capacity = [10, 20, 1000]")
    assert values(clear(tight)["dispatch"]) == [34, 236, 30]


def test_tied_buyers_and_sellers_trade_all_they_can():
    found = clear("""
        use ntc; use unique_results; use bid_curves; use block_orders; zone A;
        bid a { side = sell, quantity = 60 }; bid b { side = buy, quantity = 30 }; bid c { side = buy, quantity = 70 };
        bid.zone = A; bid.price = 25;
        curve_point 1 { zone = A, side = buy, price = 25, volume = 20 };
    """)
    assert values(found["bid_accepted"]) == [60, 15, 35]
    assert found["curve_accepted"]["buy", "A", "1"] == pytest.approx(10)


def test_no_power_is_burnt_at_a_price_of_zero():
    text = TRIANGLE.replace("cost = 10", "cost = 0") + "use proportional_losses; line.loss_factor = 0.04;"
    assert values(clear(text)["flow"]) == [0, 0, 312.5]


def test_a_generator_with_no_limit_is_allowed():
    found = clear(TRIANGLE + "generator a, b { zone = C, capacity = inf, cost = 5 };")
    assert values(found["dispatch"]) == [0, 100, 100, 100]


def random_market(seed, shuffle):
    random = np.random.default_rng(seed)
    lines = [f"zone z{at} {{ demand = {random.integers(100, 3000, 4).tolist()} }};" for at in range(6)]
    for at in range(10):
        start, end = random.choice(6, 2, replace=False)
        lines.append(
            f"line l{at} {{ from = z{start}, to = z{end}, capacity = {random.integers(200, 2000)} }};"
        )
    for at in range(36):
        size, cost = random.integers(500, 1500), random.integers(1, 4) * 10
        lines.append(f"generator g{at} {{ zone = z{at % 6}, capacity = {size}, cost = {cost} }};")
    np.random.default_rng(shuffle).shuffle(lines)
    return "use ntc; period 1..4;" + "\n".join(lines)


@pytest.mark.parametrize("seed", range(1))
def test_the_order_of_the_data_does_not_matter_and_prices_stay(seed):
    plain = clear(random_market(seed, 0))
    one, other = (clear(random_market(seed, shuffle) + "use unique_results;") for shuffle in (0, 1))
    assert one["price"] == plain["price"]
    assert one["welfare"] == pytest.approx(plain["welfare"], rel=1e-10)
    assert one["dispatch"] == pytest.approx(other["dispatch"], abs=1e-3)
    assert one["flow"] == pytest.approx(other["flow"], abs=1e-3)
