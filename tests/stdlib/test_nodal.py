"""`nodal` and `n_minus_1` against the PTDF form in scipy, and the properties that a power flow must have."""

import numpy as np
import pytest
from clearing import clear
from grids import Grid, column

from mktdsl import ModelError

LOSSES = {
    "linear": "use linear_losses; line.loss_slope[l in line] = 3 %;",
    "proportional": "use proportional_losses; line.loss_factor[l in line] = 3 %;",
    "piecewise": "use piecewise_losses(segment = 10 MW); line.loss[l in line](f) = 0.001 * f^2;",
    "constant": "use constant_losses; line.loss_fixed[l in line] = 1;",
}


def dispatch_of(found, grid):
    return column(found["dispatch"], [f"g{at}" for at in range(len(grid.buses))])


@pytest.mark.parametrize("seed", range(3))
def test_cost_prices_and_rent_equal_the_ptdf_form(seed):
    grid = Grid.random(seed)
    found, (cost, prices) = clear(grid.text()), grid.optimum()
    dispatch = dispatch_of(found, grid)
    assert np.ptp(prices) > 1
    assert found["cost"] == pytest.approx(cost)
    assert column(found["bus_price"], grid.buses) == pytest.approx(prices)
    assert column(found["flow"], grid.lines) == pytest.approx(
        grid.flows(dispatch, found["flow"]["cable", "1"])
    )
    means = np.bincount(grid.zone, prices * grid.demand) / np.bincount(grid.zone, grid.demand)
    assert column(found["price"], grid.zones) == pytest.approx(means)
    assert found["congestion_rent"]["1"] == pytest.approx(prices @ (grid.demand - dispatch))
    assert sum(found["producer_surplus"].values()) == pytest.approx((prices - grid.cost) @ dispatch)
    assert sum(found["consumer_surplus"].values()) == pytest.approx(-prices @ grid.demand)


@pytest.mark.parametrize("losses", ["", LOSSES["piecewise"]], ids=["lossless", "lossy"])
def test_the_slack_changes_no_price(losses):
    grid = Grid.random(4)
    first, other = (clear(grid.text() + losses + slack) for slack in ("", "bus b5 { slack = true };"))
    assert other["bus_price"] == pytest.approx(first["bus_price"])
    assert (first["angle"]["b0", "1"], other["angle"]["b5", "1"]) == (0, 0)
    assert column(other["bus_price_energy"], grid.buses) == pytest.approx(first["bus_price"]["b5", "1"])


@pytest.mark.parametrize("seed", range(2))
def test_security_equals_a_fresh_ptdf_for_each_outage(seed):
    grid = Grid.random(seed)
    outages = range(len(grid.lines) + 1)
    found, (cost, prices) = clear(grid.text() + "use n_minus_1;"), grid.optimum(outages)
    assert found["cost"] == pytest.approx(cost) and cost > grid.optimum()[0] + 1
    assert column(found["bus_price"], grid.buses) == pytest.approx(prices)
    after = [grid.flows(dispatch_of(found, grid), found["flow"]["cable", "1"], outage) for outage in outages]
    assert column(found["outage_loading"], grid.lines) == pytest.approx(
        np.abs(after).max(axis=0) / grid.capacity
    )
    assert found["security_price"]


def test_lodf_flows_equal_a_fresh_solve_without_the_line():
    grid = Grid.random(7)
    text = (
        grid.text()
        + """
        line L1 { phase_shift = 1 };
        set meshed = {l in line where l.kind == ac};
        report predicted[l in meshed, t in period] : MW =
          flow[l, t] + lodf(l, L2, k in meshed: k.from_bus, k.to_bus, k.reactance) * flow[L2, t];
        scenario tripped {
          drop predicted;
          line L2 { reactance = inf };
          line.capacity[l in meshed, t in period] = inf;
          constraint same[g in generator, t in period]: dispatch[g, t] == base.dispatch[g, t];
          constraint same_cable[t in period]: flow[cable, t] == base.flow[cable, t];
        }"""
    )
    before, after = clear(text), clear(text, "tripped")
    assert abs(before["flow"]["L2", "1"]) > 1
    assert column(before["predicted"], grid.lines) == pytest.approx(
        column(after["flow"], grid.lines), abs=1e-6
    )


@pytest.mark.parametrize("losses", ["", *LOSSES.values()], ids=["lossless", *LOSSES])
def test_with_a_zone_per_bus_fbmc_equals_nodal(losses):
    grid = Grid.random(3)
    rows = [dict(zip(grid.buses, row.tolist(), strict=True)) for row in grid.ptdf()]
    factors = "".join(f"line {name} {{ ptdf = {row} }};" for name, row in zip(grid.lines, rows, strict=True))
    text = grid.text(with_buses=False) + losses + f"scenario coupled {{ drop nodal; use fbmc; {factors} }}"
    nodal, coupled = clear(text), clear(text, "coupled")
    for report in ("cost", "price", "flow", "adverse_flow", "price_energy", "price_congestion", "price_loss"):
        assert coupled[report] == pytest.approx(nodal[report], abs=1e-6), report


@pytest.mark.parametrize("losses", LOSSES)
def test_with_no_congestion_prices_differ_by_their_loss_part_alone(losses):
    grid = Grid.random(2)
    grid.capacity[:] = 400
    found = clear(grid.text() + LOSSES[losses])
    assert column(found["bus_price_congestion"], grid.buses) == pytest.approx(0, abs=1e-6)
    assert (np.ptp(column(found["bus_price_loss"], grid.buses)) > 0.1) == (losses != "constant")


def test_an_outage_that_splits_the_grid_is_reported():
    spur = "bus end { zone = Z0, demand = 5 };"
    spur += "line spur { from_bus = b0, to_bus = end, reactance = 0.1, capacity = 9 };"
    found = clear(Grid.random(0).text() + spur + "use n_minus_1;")
    assert list(found["splits_grid"]) == ["spur"]
    assert ["line spur splits the grid" in warning.message for warning in found["warnings"]] == [True]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("use ntc;", "two network templates"),
        ("use fbmc;", "two network templates"),
        ("zone Z0 { slack = true };", "one of them is the `slack`"),
        ("generator x { capacity = 1, cost = 1 };", "generator `x` has no `zone`"),
        ("generator x { zone = Z0, capacity = 1, cost = 1 };", "generator x needs a `bus`"),
        ("generator g0 { zone = Z2 };", "generator g0 is in zone Z2, but its bus b0 is in Z0"),
        ("line x { from_bus = b0, to_bus = b1, capacity = 1 };", "line `x` has no `reactance`"),
        (
            "line x { from_bus = b0, to_bus = b0, capacity = 1, reactance = 1 };",
            "starts and ends in the same",
        ),
        ("line x { from = Z0, to = Z1, capacity = 1, reactance = 1 };", "line x needs a `from_bus`"),
    ],
)
def test_mistakes_name_their_cause(statement, words):
    with pytest.raises(ModelError, match=words):
        clear(Grid.random(0).text() + statement)
