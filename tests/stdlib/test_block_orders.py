"""Block orders: each kind by hand, random books against brute force, and three real days."""

import itertools
import json
import runpy
import sys
import time
from types import SimpleNamespace

import pytest
from clearing import clear
from order_books import Auction, Book
from support import ROOT, command, shared

from mktdsl.diagnostics import ModelError
from mktdsl.solver.blocks import clock

# Demand of 100 MW and a plant that sets the prices 30 and 70, whatever the blocks do.
TWO_HOURS = """
use ntc; use block_orders; period 1..2;
zone A { demand = 100 };
generator plant { zone = A, capacity = 1000, cost = [30, 70] };
block.zone = A;
"""


def accepted(text):
    return pytest.approx(list(clear(text)["block_accepted"].values()))


def test_a_profile_is_judged_on_its_average_and_enters_cost_and_surpluses():
    found = clear(
        TWO_HOURS
        + """
        block late { side = sell, price = 55, quantity = [10, 30] };
        block early { side = sell, price = 45, quantity = [30, 10] };
        block buyer { side = buy, price = 60, quantity = 20 };
        """
    )
    assert found["block_accepted"] == {"late": 1, "early": 0, "buyer": 1}
    assert found["block_surplus"] == pytest.approx({"late": 200, "early": 0, "buyer": 400})
    assert found["cost"] == pytest.approx(55 * 40 + 30 * 110 + 70 * 90)
    assert found["welfare"] == pytest.approx(60 * 40 - found["cost"])
    assert found["producer_surplus"] == pytest.approx({("A", "1"): -250, ("A", "2"): 450})
    assert found["consumer_surplus"] == pytest.approx({("A", "1"): -3000 + 600, ("A", "2"): -7000 - 200})
    assert not any(found["block_paradoxically_rejected"].values())


def test_a_block_is_cut_no_further_than_its_minimum_ratio():
    text = TWO_HOURS + "block big { side = sell, price = 20, quantity = 250, minimum_ratio = RATIO };"
    assert accepted(text.replace("RATIO", "30 %")) == [0.4]
    found = clear(text.replace("RATIO", "50 %"))
    assert found["block_accepted"] == {"big": 0} and found["block_paradoxically_rejected"] == {"big": 1}


def test_descendants_may_carry_a_parent_but_no_parent_a_child():
    family = """
        block top { price = 60 }; block child { price = 52, parent = top }; block leaf { price = 30, parent = child };
        block burden { price = 51, parent = top };
        block.side = sell; block.quantity = 10;
    """
    assert accepted(TWO_HOURS.replace("block_orders", "block_orders(parent_may_lose = true)") + family) == [
        1,
        1,
        1,
        0,
    ]
    strict = clear(TWO_HOURS + family)
    assert not any(strict["block_accepted"].values()) and not any(
        strict["block_paradoxically_rejected"].values()
    )


def test_one_block_of_a_group_is_accepted():
    found = clear(
        TWO_HOURS
        + """
        block a { price = 40, group = unit }; block b { price = 35, group = unit }; block c { price = 45 };
        block.side = sell; block.quantity = 10;
        """
    )
    assert found["block_accepted"] == {"a": 0, "b": 1, "c": 1}
    assert not any(found["block_paradoxically_rejected"].values())


def test_a_flexible_order_takes_its_best_period():
    found = clear(
        TWO_HOURS
        + """
        block seller { side = sell, price = 20 }; block buyer { side = buy, price = 90 };
        block.quantity = 10; block.flexible = true;
        """
    )
    assert {key for key, volume in found["block_volume"].items() if volume} == {
        ("seller", "2"),
        ("buyer", "1"),
    }


def test_prices_that_are_not_unique_are_those_that_support_the_blocks():
    found = clear("""
        use ntc; use block_orders; zone A;
        bid low { side = buy, quantity = 50, price = 5 }; bid high { side = sell, quantity = 50, price = 500 };
        block s { side = sell, price = 40 }; block b { side = buy, price = 41 };
        bid.zone = A; block.zone = A; block.quantity = 100;
    """)
    assert found["block_accepted"] == {"s": 1, "b": 1}
    assert 40 - 1e-9 <= found["price"]["A", "1"] <= 41 + 1e-9


def test_periods_weigh_by_their_length():
    text = TWO_HOURS.replace("period 1..2", 'period "2025-01-01T00:00Z", "2025-01-01T00:15Z"')
    found = clear(text + "block b { side = sell, price = 40, quantity = 10 };")
    assert found["block_surplus"]["b"] == pytest.approx((-10 + 30) * 10 / 4)


def test_blocks_outside_the_chosen_periods_are_left_out_but_none_is_cut():
    text = (
        TWO_HOURS
        + "block a { quantity = [10, 0] }; block b { quantity = [0, 10] }; block.side = sell; block.price = 1;"
    )
    assert clear(text, periods=("2", "2"))["block_accepted"] == {"a": 0, "b": 1}
    with pytest.raises(ModelError, match="block a lies partly outside"):
        clear(text.replace("[10, 0]", "[10, 5]"), periods=("2", "2"))


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ("quantity = -1", "not negative"),
        ("quantity = 1, minimum_ratio = 50", "it is a share"),
        ("quantity = 1, parent = b", "run in a circle"),
        ("quantity = 1, flexible = true, minimum_ratio = 0.5", "all or nothing"),
    ],
)
def test_bad_data_is_named(facts, message):
    with pytest.raises(ModelError, match=message):
        clear(TWO_HOURS + f"block b {{ side = sell, price = 1, {facts} }};")


@pytest.mark.parametrize(
    ("network", "sloped", "count", "seed"),
    [
        *(("ntc", False, 10, seed) for seed in (4, 8)),
        ("losses", False, 8, 1),
        ("fbmc", False, 8, 5),
        ("ntc", True, 6, 5),
        ("losses", True, 6, 4),
        ("fbmc", True, 6, 0),
    ],
)
def test_random_books_agree_with_brute_force(network, sloped, count, seed):
    book = Book(seed, count, network, sloped)
    best, without_rule = Auction(book).welfare()
    assert best < without_rule - 1, "the seeds are those on which the rule binds"
    found = clear(book.text())
    assert found["welfare"] == pytest.approx(best, abs=1e-3)
    shares = ("producer_surplus", "consumer_surplus", "congestion_rent")
    assert sum(sum(found[name].values()) for name in shares) == pytest.approx(best, abs=1e-3)
    for at, block in enumerate(book.blocks):
        gain = sum(
            member.sign * (found["price"]["ABC"[member.zone], hour] - member.price) * volume
            for (name, hour), volume in found["block_volume"].items()
            if int(name[1:]) in book.family(at) and (member := book.blocks[int(name[1:])])
        )
        assert gain >= -1e-5, block


def test_a_search_that_the_time_limit_ends_gives_a_valid_answer_and_its_gap(tmp_path, monkeypatch):
    """The clock moves a minute each time that it is read, so the search always ends at the same step."""
    book, ticks = Book(0, 10), itertools.count(time.time(), 60)
    monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: next(ticks)))
    (tmp_path / "model.mkt").write_text(book.text())
    run = command("solve", tmp_path / "model.mkt", "--json", "--time-limit", 60 * 35)
    summary = json.loads(run.out)
    assert run.code == 3 and summary["status"] == "time_limit" and summary["gap"] > 0
    assert summary["objective"] - 1e-6 <= Auction(book).welfare()[0] <= summary["objective"] + summary["gap"]


def test_three_italian_days_give_the_published_prices(tmp_path, monkeypatch):
    folder = ROOT / "models" / "italy2025"
    monkeypatch.setattr(sys, "argv", ["make_tables.py", str(shared("data/italy2025")), str(tmp_path)])
    runpy.run_path(str(folder / "make_tables.py"), run_name="__main__")
    (tmp_path / "model.mkt").write_text((folder / "model.mkt").read_text())
    found = clear(tmp_path / "model.mkt", only=["block_surplus"])
    assert found["summary"].status == "optimal" and found["blocks_in_book"] == 38 + 32 + 34
    assert found["price_distance"] < 1e-6
    assert min(found["block_surplus"].values()) >= -1e-6
