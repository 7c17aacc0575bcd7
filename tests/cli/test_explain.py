"""`mktdsl explain`, against arithmetic and against solving again with a little more demand."""

import json
import random
import re

import pytest
from pytest import approx
from support import ROOT, command, shared, snapshot
from texts import solve

TWO_ZONES = """use ntc;
zone A { demand = 100 };
zone "B, north" { demand = 0.3 GW };
line "A-B" { from = A, to = "B, north", capacity = 150 };
generator cheap { zone = A, capacity = 500, cost = 10 };
generator dear { zone = "B, north", capacity = 500, cost = 50 };
generator peak { zone = "B, north", capacity = 500, cost = 90 };
scenario wide { line "A-B" { capacity = 1000 }; }
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "model.mkt").write_text(text, encoding="utf-8")
        return "model.mkt"

    return write


def facts(path, entry, *flags):
    run = command("explain", path, entry, "--json", *flags)
    assert run.code == 0, run.err
    return json.loads(run.out)


def case(name):
    return shared(f"conformance/{name}.mkt")


def changes(move):
    return {item["name"]: item["change"] for item in move["marginal"]}


def binding(found):
    return {item["name"]: item["worth"] for item in found["binding"]}


def test_a_price_behind_a_full_line(model):
    run = command("explain", model(TWO_ZONES), 'price["B, north", 1]')
    snapshot("explain-price", re.sub(r"(stdlib/\w+\.mkt):\d+", r"\1", run.out))


def test_scenario_and_set_move_the_margin(model):
    found = facts(model(TWO_ZONES), "price['B, north']", "--scenario", "wide")
    assert (found["value"], changes(found["more"]), found["binding"]) == (10, {"dispatch[cheap, 1]": 1}, [])
    assert {item["name"]: item["change"] for item in found["more"]["passing"]}["flow[A-B, 1]"] == 1
    found = facts("model.mkt", 'price["B, north"]', "--set", "generator.cost[dear]=95")
    assert (found["value"], changes(found["more"])) == (90, {"dispatch[peak, 1]": 1})


def test_a_price_that_is_not_unique_has_a_range_and_a_bid_at_each_end(model):
    found = facts(model(TWO_ZONES.replace("0.3 GW", "650")), 'price["B, north"]')
    assert (found["unique"], found["range"]) == (False, [50, 90])
    assert (changes(found["more"]), changes(found["less"])) == (
        {"dispatch[peak, 1]": 1},
        {"dispatch[dear, 1]": -1},
    )


def test_a_price_with_no_upper_end(model):
    path = model(TWO_ZONES.replace("0.3 GW", "1150"))
    found = facts(path, 'price["B, north"]')
    assert (found["range"], found["more"], found["less"]["value"]) == ([90, None], None, 90)
    assert "any value from 90 EUR/MWh up" in command("explain", path, 'price["B, north"]').out


def test_sloped_bids_share_the_margin_by_their_slopes(model):
    text = """use ntc; zone A { demand = 300 };
    bid flat { zone = A, side = sell, quantity = 1000, price = 0, price_end = 50 };
    bid steep { zone = A, side = sell, quantity = 1000, price = 0, price_end = 150 };"""
    found = facts(model(text), "price[A]")
    assert changes(found["more"]) == approx({"accepted[flat, 1]": 0.75, "accepted[steep, 1]": 0.25}, abs=1e-6)
    assert found["value"] == approx(225 * 0.05) and found["more"]["value"] == approx(225 * 0.05)


def test_quarter_hours_keep_the_price_per_mwh(model):
    text = TWO_ZONES + 'period "2024-01-01T00:00Z", "2024-01-01T00:15Z";'
    found = facts(model(text), "price[A, 2024-01-01T01:15+01:00]")
    (marginal,) = found["more"]["marginal"]
    assert (found["name"], marginal["change"], marginal["rate"]) == ("price[A, 2024-01-01T00:15:00Z]", 1, 10)
    assert marginal["data"] == [
        {
            "name": "generator.cost[cheap, 2024-01-01T00:15:00Z]",
            "value": 10,
            "unit": "EUR/MWh",
            "place": "model.mkt:5",
        }
    ]


def test_losses_between_the_bid_and_the_zone():
    found = facts(case("losses_negative_price"), "price[B, 1]")
    # The chord from 100 to 150 MW has the slope 0.125, and half of it falls at each end.
    assert changes(found["more"]) == approx({"dispatch[wind, 1]": 1.0625 / 0.9375})
    assert [item["slope"] for item in found["more"]["curves"]] == approx([0.125])


def test_a_flow_on_a_corner_of_its_loss_curve_binds():
    found = facts(case("losses_piecewise"), "price[Z2, 1]")
    assert [(item["name"], item["kind"]) for item in found["binding"]] == [("flow[L12, 1]", "corner")]
    assert found["more"]["value"] == approx(21.186692)


def test_a_ramp_brings_in_the_next_period():
    found = facts(case("orders_ramping"), "price[B, 1]")
    assert changes(found["more"]) == {
        "dispatch[cheap, 1]": 1,
        "dispatch[cheap, 2]": 1,
        "dispatch[dear, 2]": -1,
    }
    assert (found["more"]["value"], binding(found)) == (-30, {"ramp_limit[AB, 2]": 40})
    assert facts(case("orders_ramping"), "price[B, 1]", "--window", "1")["value"] == 10


def test_chosen_periods():
    assert facts(case("orders_ramping"), "price[B, 1]", "--periods", "1")["value"] == 10
    run = command("explain", case("orders_ramping"), "price[B, 2]", "--periods", "1")
    assert run.code == 2 and "outside --periods" in run.err


def test_flow_based_elements():
    found = facts(case("flow_based_triangle"), "shadow_price[AC, 1]")
    assert changes(found["more"]) == approx({"dispatch[a, 1]": 2, "dispatch[b, 1]": -1, "dispatch[c, 1]": -1})
    assert binding(facts(case("flow_based_triangle"), "price[C]")) == approx(
        {"domain[AC, 1]": 50, "domain[BC, 1]": 20}
    )
    assert facts(case("flow_based_triangle"), "shadow_price[AB]")["more"]["marginal"] == []


def test_a_negative_nodal_price():
    found = facts(case("nodal_negative_price"), "price[N2, 1]")
    assert changes(found["more"]) == approx({"dispatch[cheap, 1]": 2, "dispatch[dear, 1]": -1})
    # A third of a MW on L23 is relieved by moving a whole one from 10 to 100 EUR/MWh.
    assert binding(found) == approx({"flow[L23, 1]": 270})


def test_whole_numbers_are_named_as_fixed():
    assert facts(case("template_integer_price"), "price[A]")["fixed"] == ["running[1]"]


def test_a_model_without_the_library():
    assert facts(case("core_transport"), "delivered_price[new-york]")["more"]["value"] == approx(0.225)
    assert facts(case("core_transport"), "dual(serve[chicago])")["more"]["value"] == approx(0.153)


@pytest.mark.parametrize("seed", range(3))
def test_the_margin_is_what_more_demand_really_changes(seed, model):
    pick = random.Random(seed)
    network = ["ntc", "nodal", "ntc; use linear_losses"][seed % 3]
    text = f"use {network}; use shortage(price = 3000);\n"
    for zone in range(4):
        text += f"zone z{zone} {{ demand = {pick.uniform(20, 200)} }};\n"
        for unit in range(2):
            size, cost = pick.uniform(40, 140), pick.uniform(5, 90)
            text += f"generator g{zone}{unit} {{ zone = z{zone}, capacity = {size}, cost = {cost} }};\n"
    for start, end in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]:
        extra = (
            f"reactance = {pick.uniform(0.1, 0.4)}"
            if network == "nodal"
            else f"loss(f) = {pick.uniform(0.01, 0.05)} * f"
        )
        text += f"line l{start}{end} {{ from = z{start}, to = z{end}, capacity = {pick.uniform(10, 70)}, {extra} }};\n"
    found, step = facts(model(text), "price[z1]"), 1e-3
    before, after = solve(text), solve(text + f"injection[z1, t in period] += -{step} MW;")
    moved = {
        f"dispatch[{key.replace(',', ', ')}]": (after["dispatch"][key] - value) / step
        for key, value in before["dispatch"].items()
    }
    claimed = changes(found["more"])
    assert {name: claimed.get(name, 0) for name in moved} == approx(moved, abs=1e-5)
    assert found["more"]["value"] == approx((before["welfare"] - after["welfare"]) / step, rel=1e-5)


def test_a_constraint_is_listed_with_its_numbers(model):
    found = facts(model(TWO_ZONES), 'balance["B, north"]')
    (row,) = found["rows"]
    assert [(term["name"], term["factor"], term["value"]) for term in row["terms"]] == [
        ("dispatch[dear, 1]", 1, 150), ("dispatch[peak, 1]", 1, 0), ("net_position[B, north, 1]", -1, -150),
    ]  # fmt: skip
    assert (row["lower"], row["level"], row["upper"], found["dual"]) == (300, 300, 300, -50)
    assert (
        "dispatch[dear] + dispatch[peak] - net_position[B, north] == 300"
        in command("explain", "model.mkt", 'balance["B, north"]').out
    )


def test_a_two_sided_row_and_a_variable_in_its_own_unit(model):
    path = model(
        "var x : GW >= 0;\nparam low : MW = 500;\nconstraint c: low <= 2 * x <= 3 GW;\nminimize z : EUR = 7 EUR/MW * x;"
    )
    found = facts(path, "c")
    (row,) = found["rows"]
    assert (row["lower"], row["level"], row["upper"], row["terms"][0]["factor"], found["dual"]) == (
        500,
        500,
        3000,
        2000,
        3.5,
    )
    found = facts(path, "x")
    assert (found["value"], found["reduced_cost"], found["held_by"]) == (0.25, 0, "constraints")
    assert facts(path, "dual(c)")["more"]["value"] == approx(3.5)


def test_a_curve_is_listed_by_its_points():
    found = facts(case("losses_negative_price"), "curve[AB, 1]")
    assert found["points"] == [approx([x, 0.0005 * x * x]) for x in range(-200, 201, 50)]
    assert found["level"] == approx([102.666667, 5.333333])


def test_a_period_that_fails_stops_only_its_own_explanation():
    assert facts(case("error_conflict"), "price[Gotland, 2024-01-01T00:00Z]")["value"] == 150
    run = command("explain", case("error_conflict"), "balance[Gotland, 2024-01-01T01:00Z]")
    assert run.code == 3 and "== 100" in run.out and "lacks 10 MW" in run.err
    run = command("explain", case("error_conflict"), "price[Gotland, 2024-01-01T01:00Z]", "--json")
    assert (run.code, json.loads(run.out)["status"]) == (3, "infeasible")


def test_a_variable(model):
    found = facts(model(TWO_ZONES), "flow[A-B, 1]")
    assert [found[name] for name in ("value", "lower", "upper", "reduced_cost", "held_by")] == [
        150,
        -150,
        150,
        40,
        "upper bound",
    ]
    assert [facts("model.mkt", "dispatch[peak]")[name] for name in ("reduced_cost", "held_by")] == [
        -40,
        "lower bound",
    ]
    assert facts("model.mkt", "dispatch[dear]")["held_by"] == "margin"


def test_a_parameter(model, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "load.csv").write_text("period,A\n1,10\n2,20\n")
    path = model('use ntc; use ramping;\nzone A; param load[zone, period] : GW; read "load.csv" into load;\n'
                 "zone.demand[A, t in period] = load[A, t] / 2;\n"
                 "zone B; line AB { from = A, to = B, capacity = 5, loss(f) = f / 50 };")  # fmt: skip
    found = facts(path, "zone.demand[A, 2]", "--data", "data")
    assert (found["value"], found["given"], found["default"]) == (10000, "model.mkt:3", False)
    assert [(item["value"], item["place"][-10:]) for item in found["data"]] == [(20, "load.csv:3")]
    assert facts(path, "zone.demand[B, 2]", "--data", "data")["default"] is True
    for entry, value in [("line.to[AB]", "B"), ("line.ramp[AB]", None), ("line.loss[AB](0.1 GW)", 2)]:
        assert facts(path, entry, "--data", "data")["value"] == value


def test_other_reports_show_their_terms(model):
    found = facts(model(TWO_ZONES + 'welfare += -sum(t in period) 2 EUR/MW * flow["A-B", t];'), "welfare")
    assert (found["value"], [term["value"] for term in found["terms"]]) == (-10300, [-10000, -300])
    (term,) = facts("model.mkt", "congestion_rent[1]")["terms"]
    assert (
        term["value"] == 6000 and {item["name"]: item["value"] for item in term["data"]}["price[A, 1]"] == 10
    )


@pytest.mark.parametrize("window", [(), ("--window", "2")])
def test_only_the_batches_that_are_needed_are_solved(model, monkeypatch, window):
    from mktdsl.solver.blocks import solve as solving

    solved, real = [], solving.program_of
    monkeypatch.setattr("mktdsl.compiler.plan._periods_per_batch", lambda *_: 2)
    monkeypatch.setattr(solving, "program_of", lambda problem: solved.append(1) or real(problem))
    ramp = 'use ramping; line.ramp["A-B"] = 20; line.initial_flow["A-B"] = 0;' if window else ""
    path = model(TWO_ZONES + "period 1..8;" + ramp)
    found = json.loads(command("explain", path, "flow[A-B, 5]", "--json", *window).out)
    assert (found["value"], len(solved)) == ((100, 3) if window else (150, 1))
    flows = [min(150, 20 * period) if window else 150 for period in range(1, 9)]
    assert facts(path, "cost", *window)["value"] == sum(
        10 * (100 + flow) + 50 * (300 - flow) for flow in flows
    )


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("prise[A]", "did you mean `price`?"),
        ("capacity[cheap]", "`generator.capacity`"),
        ("price[C, 1]", "`C` is not a member of `zone`"),
        ("price[A, noon]", "`noon` is not a period"),
        ("price[A, 1, 2]", "as in 'price[A, 1]'"),
        ("price[A", "does not name one entry"),
        ("", "does not name one entry"),
        ("dual(flow[A-B])", "`dual` takes a constraint"),
        ("line.loss[A-B]", "is a function"),
        ("line.loss[A-B](3 h)", "is a function"),
        ("cost(3)", "is no function"),
        ("only[peak]", "its index list leaves it out"),
    ],
)
def test_a_wrong_entry_is_a_wrong_call(model, entry, words):
    run = command("explain", model(TWO_ZONES + "var only[g in generator where g.zone == A] >= 0;"), entry)
    assert run.code == 2 and words in run.err
    if entry == "prise[A]":
        snapshot("explain-what", run.err)


def test_the_manuals_examples_are_what_the_command_prints(model):
    def plain(text):
        return re.sub(r" *(stdlib/\w+\.mkt):\d+", r" \1", text)

    page = (ROOT / "docs" / "explain.md").read_text(encoding="utf-8")
    path = model(re.search(r"```mkt\n(.*?)```", page, re.S)[1])
    calls = re.findall(r"^\$ mktdsl explain model.mkt '(.*)'$", page, re.M)
    printed = [command("explain", path, entry).out for entry in calls]
    printed.append(command("solve", path, "--set", "generator.capacity[dear] = 5").err)
    assert [len(text) > 200 and plain(text) in plain(page) for text in printed] == [True] * 3
