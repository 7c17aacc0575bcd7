"""What people write who know only the language's outline, and the mistakes that they make."""

import pytest
from support import command
from texts import failure, mistakes, solve

TWO_ZONES = """
zone A { demand = 100 }; zone B { demand = 300 };
line AB { from = A, to = B, capacity = 150 };
generator cheap { zone = A, capacity = 500, cost = 10 };
generator dear { zone = B, capacity = 500, cost = 50 };
"""


def only(text):
    (found,) = failure(text).diagnostics
    return found


def test_with_no_network_each_zone_stands_alone():
    found = solve("use market; zone A { demand = 4 }; generator g { zone = A, capacity = 9, cost = 10 };")
    assert found["cost"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("network", "cost"),
    [
        ("constraint plate[t in period]: sum(z in zone) net_position[z, t] == 0;", 4000),
        ("constraint plate[t in period]: sum(z in zone) net_position[z, t] >= 0;", 4000),
        (
            """expr left[z in zone, t in period] : MW = net_position[z, t] - (if z == A then 1 else -1) * flow[AB, t];
            constraint carried[z in zone, t in period]: left[z, t] == 0;""",
            10000,
        ),
    ],
)
def test_a_network_of_ones_own(network, cost):
    text = f"template own extends market {{ {network} }} use own;" + TWO_ZONES
    assert solve(text)["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("body", ["0.001 * f^2 + 500 kW", "0.0005 GW + 22.5 * (f / 150 MW)^2"])
def test_bare_terms_of_a_curve_are_in_its_declared_unit(body):
    found = solve(f"use ntc; {TWO_ZONES} line AB {{ loss(f) = {body} }};")
    assert found["physical_loss"]["AB,1"] == pytest.approx(23)


def test_a_bare_branch_is_in_the_declared_unit():
    assert solve("report x : MW = if 1 > 0 then 500 else 1.4 GW;")["x"] == pytest.approx(500)


def test_a_step_along_years_that_could_be_arithmetic_is_refused():
    text = "set y = {2030, 2040, 2050}; report n = count(a in y, b in y where b <= a and %s);"
    assert "could be arithmetic" in only(text % "b > a - 20").message
    assert solve(text % "a - b < 20")["n"] == 5


def test_a_list_is_not_laid_along_periods_that_are_written_backward():
    text = 'set period : time; period "2024-01-01T01:00Z", "2024-01-01T00:00Z"; param p[period] = [1, 2];'
    assert "another order" in only(text).message


def test_a_template_used_with_as_sees_what_its_own_as_declares():
    text = """
    template inner(q) { param x = 2 * q; }
    template outer(q) { use inner(q = q + 1) as i; report y = i_x; }
    use outer(q = 1) as a; use outer(q = 10) as b;
    """
    assert (solve(text)["a_y"], solve(text)["b_y"]) == (4, 22)


@pytest.mark.parametrize("lines", ["AB", '"AB"', "[AB]"])
def test_labels_stand_for_a_set_of_them(lines):
    text = f"use ntc; use proportional_losses(on = {lines}); line AB {{ loss_factor = 10 % }};" + TWO_ZONES
    assert solve(text)["loss"]["AB,1"] == pytest.approx(15)


def test_the_position_of_a_label():
    assert solve("set s = {a, b, c}; report p = position(c);")["p"] == 3


@pytest.mark.parametrize(
    ("statement", "hint"),
    [
        ("constraint c: sum(t in period) dispatch[cheap, t] + dispatch[dear, t] <= 5;", "round brackets"),
        ("constraint c[t in period]: flow[l, t] <= 5;", "`l in line`"),
        ("param p : EUR/MWh = 20 EUR / MWh;", "holds no space"),
        ("generator g { zone = A, capcity = 1, cost = 1 };", "`capacity`"),
        ("report n = count(z in zone) z.demand[1] > 2;", "where"),
        ("set s = 1..3; param sofar[i in s] = if i == 1 then 0 else sofar[i - 1];", "running total"),
        ("set s = 1..3; expr sofar[i in s] : MW = if i == 1 then 0 else sofar[i - 1];", "running total"),
        (
            "table generator {\n generator | zone | capacity | cost\n g | A | 1 | 1\n g | A | 1 | 2\n}",
            "remove",
        ),
    ],
)
def test_one_mistake_gives_one_message(statement, hint):
    assert hint in only("use ntc;" + TWO_ZONES + statement).hint


def test_a_model_with_no_use_is_pointed_to_ntc():
    assert "use ntc;" in only("zone A;").hint


def test_an_unknown_zone_does_not_hide_a_missing_cost():
    text = """use ntc; zone A;
    generator g { zone = C, capacity = 10, cost = 1 };
    generator h { zone = A, capacity = 10 };"""
    assert mistakes(text) == [("unknown-label", 2), ("missing-value", 3)]


def test_a_domain_with_no_factors_is_warned_of(tmp_path):
    (tmp_path / "model.mkt").write_text(
        "use fbmc; zone A, B;\ntable cnec {\n cnec | ram | A\n x | 9 | 0.5\n}"
    )
    assert "no cnec has a `ptdf`" in command("check", tmp_path / "model.mkt").err


@pytest.mark.parametrize(
    "network",
    [
        "use ntc;",
        "use nodal; line AB { reactance = 1 };",
        "use fbmc; line AB { kind = dc }; cnec x { ram = 0, ptdf = {A: 1} };",
    ],
)
def test_prices_keep_their_sign_when_cost_is_minimized(network):
    found = solve(network + TWO_ZONES + "drop welfare; minimize total : EUR = cost;")
    assert found["price"] == pytest.approx({"A,1": 10, "B,1": 50})
    assert found["congestion_rent"]["1"] == pytest.approx(6000)
    assert found.get("shadow_price", {"x,1": 40})["x,1"] == pytest.approx(40)


BUDGET = """use ntc; zone A;
bid wanted { zone = A, side = buy, quantity = 100, price = 50 };
constraint budget: cost <= 300 EUR;
bid offered { zone = A, side = sell, quantity = 100, price = 10 %s };"""


def test_cost_may_stand_in_a_constraint_while_it_is_linear():
    assert solve(BUDGET % "")["welfare"] == pytest.approx(30 * (50 - 10))
    assert mistakes(BUDGET % ", price_end = 20") == [("not-linear", 3)]


def test_a_set_of_the_library_that_is_declared_again():
    assert "`period 1..24;`" in only("use ntc; set period : time;").hint


def test_written_numbers_in_an_if_are_percentages_where_that_is_declared():
    found = solve("set s = 1..2; report e[i in s] : % = if i == 1 then 90 else 80;")
    assert found["e"] == pytest.approx({"1": 90, "2": 80})


@pytest.mark.parametrize("value", ["100 - share", "max(share, 95)", "if share > 50 then 1 else 0"])
def test_a_bare_number_that_looks_like_a_percentage_is_refused(value):
    assert "beside a percentage" in only(f"param share : % = 90; report r = {value};").message


def test_bare_numbers_beside_shares_and_degrees():
    found = solve("""param a : % = 10; report r = (2 + a) / (1 - a);
    var angle : deg; constraint c: angle <= 30; maximize most = angle; report angle;""")
    assert (found["r"], found["angle"]) == pytest.approx((2.1 / 0.9, 30))


def test_a_product_without_its_sign_is_not_read_as_tonnes():
    assert "`2 * t`" in only("set s = 1..2; report r[t in s] = 2t;").hint


@pytest.mark.parametrize("taken", ["zone : zone", "zone"])
def test_an_input_may_be_called_after_its_set(taken):
    text = f"""template saving({taken}, share : %) {{
      injection[z in zone, t in period where z == zone] += share * zone.demand[t];
    }}
    use ntc; use saving(zone = B, share = 10);"""
    assert solve(text + TWO_ZONES)["dispatch"]["dear,1"] == pytest.approx(150 - 30)


def test_an_input_called_after_its_set_fixes_an_index():
    text = "template gift(zone : zone) { injection[zone, t in period] += 5 MW; } use ntc; use gift(zone = B);"
    assert solve(text + TWO_ZONES)["dispatch"] == pytest.approx({"cheap,1": 250, "dear,1": 145})


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("line ab { from = A, capacity = 7 };", "did you mean `AB`?"),
        ("Cheap.capacity = 7;", "did you mean `cheap`?"),
        ("constraint c[t in period]: abs(flow[AB, t]) <= 100;", "`-a <= x <= a`"),
        ("B.demand = B.demand * 1.1;", "`B.demand[i in period] = B.demand[i] * ...`"),
        ("param gas = 40;", "`gas = ...;`"),
        ("line.capacity[l in line, t in period] = 70 % * l.rating;", "through `line.rating`"),
        (
            "constraint c[t in period]: sum(u in period where u > t - 3 h) flow[AB, u] <= 1;",
            "number of periods",
        ),
    ],
)
def test_a_mistake_in_a_scenario_names_its_mend(statement, said):
    text = f"use ntc; param gas = 30; {TWO_ZONES} scenario s {{ {statement} }}"
    (found,) = failure(text, scenario="s").diagnostics
    assert said in f"{found.message} {found.hint}" and not found.span.source.library


def test_a_shortage_in_a_grid_is_measured_where_power_is_asked_for():
    """A fifth of what B sends to C takes the way over AC, so at most 1,500 MW arrive."""
    found = only("""use nodal; zone A, B; zone C { demand = 2000 };
    line AB { from = A, to = B, reactance = 1, capacity = 5000 };
    line BC { from = B, to = C, reactance = 0.5, capacity = 5000 };
    line AC { from = A, to = C, reactance = 1, capacity = 300 };
    generator a { zone = A, capacity = 5000, cost = 10 }; generator b { zone = B, capacity = 5000, cost = 30 };""")
    assert "`balance[C]` lacks 500 MW" in found.message
