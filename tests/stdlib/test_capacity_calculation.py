"""Shift keys, regression, RAM, TTC and redispatch against the same rules written in numpy."""

import itertools

import numpy as np
import pytest
from clearing import clear
from grids import Grid, column

from mktdsl import ModelError

GRID = Grid.random(5)
GENERATORS = [f"g{at}" for at in range(9)]
IN_ZONE = np.eye(3)[GRID.zone]
CASES = [None, *range(len(GRID.lines) + 1)]


def scenario(body, name="zonal"):
    return GRID.text() + f"scenario {name} {{ drop nodal; {body} }}"


@pytest.fixture(scope="module")
def base():
    found = clear(GRID.text())
    return column(found["dispatch"], GENERATORS), found["flow"]["cable", "1"]


def shares(keys):
    return IN_ZONE * keys[:, None] / (keys @ IN_ZONE)


def zonal_of(found):
    return np.array([[found["zonal_ptdf"][line, zone, "1"] for zone in GRID.zones] for line in GRID.lines])


@pytest.mark.parametrize("strategies", [(0, 1, 2), (3, 4, 5), (6, 7, 8)])
def test_each_zone_has_its_own_shift_key_strategy(strategies):
    grid = Grid.random(5)
    grid.demand[7] = 0
    least, custom = np.arange(9.0), np.arange(9.0) ** 2 + 1
    text = grid.text() + (
        "generator.minimum[g in generator, t in period] = (position(g) - 1) * 1 MW;"
        "generator extra { bus = b3, capacity = 1, cost = 0 };"
    ).replace("g in generator, t in period", "g in generator, t in period where g != extra")
    chosen = "".join(
        f"zone Z{at} {{ shift_key_strategy = {number} }};" for at, number in enumerate(strategies)
    )
    text += f"""scenario keys {{
        use zonal_ptdfs(base = base); {chosen}
        generator.shift_key[g in generator, t in period] = (position(g) - 1)^2;
        bus.shift_key[b in bus, t in period] = 1;
    }}"""
    output, extra = column(clear(text)["dispatch"], GENERATORS), np.eye(9)[3]
    table = [
        custom, output - least, grid.size - output, grid.size + extra, 1 + extra, output,
        output + grid.demand, grid.demand, 1.0 * (grid.demand > 0),
    ]  # fmt: skip
    keys = shares(np.array([table[strategies[zone]][bus] for bus, zone in enumerate(grid.zone)]))
    found = clear(text, "keys")
    assert column(found["shift_key"], grid.buses) == pytest.approx(keys.sum(axis=1))
    assert zonal_of(found) == pytest.approx(grid.ptdf() @ keys)


def test_regression_equals_a_fit_to_every_transfer_from_a_generator_to_a_bus():
    more = "generator h, i { bus = b0, capacity = 1, cost = 1 }; generator j { bus = b4, capacity = 1, cost = 1 };"
    found = zonal_of(
        clear(GRID.text() + more + "scenario s { use zonal_ptdfs(base = base, method = regression); }", "s")
    )
    unit = np.eye(9)
    samples = np.array([unit[source] - unit[sink] for source in [*range(9), 0, 0, 4] for sink in range(9)])
    fitted = np.linalg.lstsq(samples @ IN_ZONE, samples @ GRID.ptdf().T)[0].T
    assert found - found[:, :1] == pytest.approx(fitted - fitted[:, :1])


def test_critical_elements_and_their_margins(base):
    body = """use flow_based_calculation(base = base, threshold = 30 %);
        line.frm[l in line, t in period] = 4; line.fav[l in line, t in period] = -1;"""
    found, (dispatch, cable) = clear(scenario(body), "zonal"), base
    keys, positions = shares(dispatch + GRID.demand), (dispatch - GRID.demand) @ IN_ZONE
    crossing = GRID.zone[GRID.ends[:, 0]] != GRID.zone[GRID.ends[:, 1]]
    wanted, used, raised = {}, {}, 0
    for case, (way, sense) in itertools.product(CASES, (("forward", 1), ("backward", -1))):
        zonal, hub = GRID.ptdf(case) @ keys, GRID.ptdf(case) @ GRID.cable_injection(case)
        margin = (
            GRID.capacity - 3 - sense * (GRID.flows(dispatch, cable, case) - zonal @ positions - hub * cable)
        )
        market = zonal @ column(found["net_position"], GRID.zones) + hub * found["flow"]["cable", "1"]
        for at in np.flatnonzero(
            (crossing | (np.ptp(zonal, axis=1) >= 0.3)) & (np.arange(len(zonal)) != case)
        ):
            key = (GRID.lines[at], *([] if case is None else [[*GRID.lines, "cable"][case]]), "1", way)
            wanted[key], used[key] = max(margin[at], 0.7 * GRID.capacity[at]), sense * market[at]
            raised += wanted[key] > margin[at]
    assert found["ram"] | found["outage_ram"] == pytest.approx(wanted)
    assert raised and len(found["ram"]) < 2 * len(GRID.lines)
    assert all(used[key] <= wanted[key] + 1e-6 for key in wanted)
    binding = found["ram_price"] | found["outage_ram_price"]
    assert binding and [used[key] for key in binding] == pytest.approx([wanted[key] for key in binding])


@pytest.mark.parametrize(
    ("with_buses", "method"), [(True, "shift_keys"), (True, "regression"), (False, "shift_keys")]
)
def test_with_a_zone_per_bus_the_calculated_domain_gives_secure_nodal_prices(with_buses, method):
    grid = Grid.random(1, zones=9)
    body = f"drop nodal; use flow_based_calculation(base = base, minimum_ram = 0, method = {method});"
    found = clear(grid.text(with_buses) + f"scenario zonal {{ {body} }}", "zonal")
    cost, prices = grid.optimum(CASES[1:])
    assert found["cost"] == pytest.approx(cost)
    assert column(found["price"], grid.zones if with_buses else grid.buses) == pytest.approx(prices)


def test_ttc_is_the_shift_at_which_the_first_line_is_full(base):
    body = """use ntc_calculation(base = base, outages = {L0, L4}, strategy = 3);
        trm[a in zone, b in zone, t in period] = 5; nominated[Z0, Z1] = 7;"""
    found, (dispatch, cable) = clear(scenario(body), "zonal"), base
    keys, sides = shares(GRID.size), GRID.zone[GRID.ends]
    for a, b in itertools.permutations(range(3), 2):
        border = (sides == (a, b)).all(axis=1) * 1.0 - (sides == (b, a)).all(axis=1)
        reach = []
        for case in (None, 0, 4):
            part = GRID.ptdf(case) @ (keys[:, a] - keys[:, b])
            room = GRID.capacity - np.sign(part) * GRID.flows(dispatch, cable, case)
            reach += (room[abs(part) >= 0.05] / abs(part[abs(part) >= 0.05])).tolist()
        ttc = min(border @ GRID.flows(dispatch, cable) + min(reach), abs(border) @ GRID.capacity)
        atc = max(max(ttc - 5, 0) - {(0, 1): 7, (1, 0): -7}.get((a, b), 0), 0)
        key = (f"Z{a}", f"Z{b}", "1")
        assert [found[name][key] for name in ("ttc", "ntc", "atc")] == pytest.approx(
            [ttc, max(ttc - 5, 0), atc]
        )
        assert border @ column(found["flow"], GRID.lines) <= atc + 1e-6


def test_free_redispatch_reaches_the_nodal_optimum_and_a_dearer_one_still_fits_the_grid():
    text = (
        scenario("use ntc;")
        + """
        scenario free { use redispatch(after = zonal); }
        scenario dear { use redispatch(after = zonal, markup = 15); generator g0 { redispatchable = false }; }"""
    )
    zonal, free, dear = (clear(text, name) for name in ("zonal", "free", "dear"))
    assert free["redispatch_cost"] == pytest.approx(GRID.optimum()[0] - zonal["cost"])
    assert free["redispatch_cost"] > 1
    moved = column(dear["dispatch"], GENERATORS) - column(zonal["dispatch"], GENERATORS)
    assert (moved[0], dear["redispatch_volume"]) == pytest.approx((0, abs(moved).sum()), abs=1e-6)
    assert dear["redispatch_cost"] == pytest.approx(GRID.cost @ moved + 15 * abs(moved).sum())
    assert sum(dear["zone_redispatch_cost"].values()) == pytest.approx(dear["redispatch_cost"])
    flows = GRID.flows(column(dear["dispatch"], GENERATORS), dear["flow"]["cable", "1"])
    assert (abs(flows) <= GRID.capacity + 1e-6).all()


def test_a_zone_with_no_key_is_warned_of():
    found = clear(scenario("use flow_based_calculation(base = base, strategy = 0, outages = {});"), "zonal")
    assert column(found["shift_key"], GRID.buses) == pytest.approx(1 / 3)
    assert "gives zone Z0 no shift key" in found["warnings"][0].message


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("use flow_based_calculation(base = base, strategy = 9);", "the strategies are 0 to 8"),
        ("use flow_based_calculation(base = base, minimum_ram = 70);", "is a share"),
        (
            "use ntc_calculation(base = base); line L0 { reactance = 9 };",
            "another reactance in the base case",
        ),
        ("use ntc_calculation(base = base); bus far { zone = Z0 };", "give each island its own zone"),
        ("use ntc_calculation(base = plain); } scenario plain { drop nodal; use ntc;", "must use `nodal`"),
    ],
)
def test_mistakes_name_their_cause(body, words):
    with pytest.raises(ModelError, match=words):
        clear(scenario(body), "zonal")


BORDER = """use nodal; zone A; zone B { demand = 600 };
line L { from = A, to = B, reactance = 0.1, capacity = 100 };
line M { from = B, to = A, reactance = 0.1, capacity = 300 };
generator a { zone = A, capacity = 900, cost = 10 }; generator b { zone = B, capacity = 900, cost = 50 };
scenario zonal { drop nodal; use ntc_calculation(base = base, outages = {}, monitored = WATCHED); BODY }
"""
RECEIVING = "use proportional_losses(capacity_at = receiving); line.loss_factor = 20 %;"


@pytest.mark.parametrize(
    ("watched", "body", "atc"),
    [
        ("{}", "nominated[B, A] = 40;", 400 + 40),
        ("{}", "nominated[B, A] = 40; nominated[A, B] = 10; trm[A, B] = 5;", 400 - 5 + 30),
        ("{}", "nominated[B, A] = 40; L.capacity_back = 0;", 400 + 40),
        ("{}", "nominated[A, B] = 40;", 400 - 40),
        ("{}", RECEIVING, 400 / 0.8),
        ("{L}", RECEIVING + "trm[A, B] = 10;", 2 * 100 / 0.8 - 10),
        ("{}", RECEIVING + "nominated[B, A] = 40; line.rating = 400;", 400 / 0.8 + 40),
    ],
)
def test_the_market_can_use_the_whole_atc(watched, body, atc):
    found = clear(BORDER.replace("WATCHED", watched).replace("BODY", body), "zonal")
    assert (found["atc"]["A", "B", "1"], found["border_flow"]["A", "B", "1"]) == pytest.approx((atc, atc))
    assert found["dispatch"]["b", "1"] == pytest.approx(600 - atc * (0.8 if RECEIVING in body else 1))
    assert not found["warnings"]


def test_a_rating_that_keeps_netted_capacity_from_the_market_is_warned_of():
    found = clear(
        BORDER.replace("WATCHED", "{}").replace("BODY", RECEIVING + "nominated[B, A] = 40;"), "zonal"
    )
    assert "may hold it to its `rating`" in found["warnings"][0].message
