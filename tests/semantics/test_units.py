import pytest
from texts import failure, mistakes, solve


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("report r : MW = 1.4 GW;", 1400),
        ("report r : GWh = 200 MW * 30 min;", 0.1),
        ("report r : kEUR = 20 EUR/MWh * 100 MW * 2 h;", 4),
        ("param p : GW = 1.4; report r : MW = p;", 1400),
        ("param p : GW = 1.4; report r : MW = p + 1;", 2400),
        ("param p : GW = 1.4; report r = p > 1.5;", 0),
        ("param p : GW = 1.44; report r : GW = round(p, 1);", 1.4),
        ("param share : % = 70; report r = 1 - share;", 0.3),
        ("param share : % = 2 * 35 %; report r = share;", 0.7),
        ("param share : % = 70; report r : MW = share * 1000;", 700),
        ("param share : % = 70; param free = 10; report r = share * free;", 7),
        ("set s = 1..4; report r : % = count(i in s where i > 1) / count(s);", 75),
        ("param p = 1.4 GW; report r : GW = p;", 1.4),
        ("param f(x : MW) : MW = 0.001 * x^2 + 1; report r : MW = f(0.1 GW);", 11),
        ("param f(x : GW) : MW = 10 * x^2; report r : MW = f(2000 MW);", 40),
        ("param f(x : GW) : MW = 2 % * x + 1 MW; report r : MW = f(1);", 21),
        ("param a : 1/MW = 0.001; param p : MW = 100; report r : MW = a * p^2;", 10),
        ("report r : MW = sqrt(9 MW^2);", 3),
        ("report r : EUR/MWh = 1 EUR/kWh;", 1000),
        ("report r : EUR = 3 EUR/(MW*h) * 2 MWh;", 6),
        ("unit barrel; unit drum = 2 barrel; report r : barrel = 3 drum;", 6),
        ("set s = {a}; param v[s] : MW; table v { s | value \n a | 2 GW } report r = v[a];", 2000),
        ("var x : GW integer <= 2500 MW; maximize o : MW = x; report r : MW = x;", 2000),
        (
            "var x : GW; constraint c: x <= 2; maximize o : kEUR = 3 EUR/MW * x; report r : EUR/MW = dual(c);",
            3,
        ),
    ],
)
def test_conversion(text, value):
    assert solve(text)["r"] == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "report r = 1 MW + 1 MWh;",
        "report r = 1 MW > 1 h;",
        "report r = max(1 MW, 1 EUR);",
        "report r = if 1 > 0 then 1 MW else 1 h;",
        "report r : MW = 5 %;",
        "report r = 1 EUR + 1 NOK;",
        "report r = 2^(1 MW);",
        "param f(x : MW) : MW = x; report r = f(1 h);",
        "var x : MW <= 1 MWh;",
        "use ntc; welfare += -sum(g in generator, t in period) 0.5 * g.cost[t] * dispatch[g, t];",
        "use ntc; zone A { demand = 3 MWh };",
        "use ntc; line.loss[l in line](f) = f * 1 h + 1 MWh;",
    ],
)
def test_mismatch(text):
    assert mistakes(text) == [("units", 1)]


def test_units_are_checked_before_files_are_read():
    assert mistakes('use ntc;\nread "absent.csv" into generator;\nreport r = 1 MW + 1 h;') == [("units", 3)]


def test_another_currency_is_named_once():
    text = "currency NOK; use ntc; zone A { demand = 2 }; generator g { zone = A, capacity = 5, cost = 0.3 NOK/kWh };"
    found = solve(text + "report bill : kNOK = cost;")
    assert (found["price"], found["bill"]) == ({"A,1": pytest.approx(300)}, pytest.approx(0.6))
    assert mistakes(text + "report bill : EUR = cost;") == [("units", 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("param water = 0.4 GWh; scenario s { water = 0.4; }", "was given in GWh"),
        ("param share = 30 %; scenario s { share = 20; }", "was given in %"),
        ("set k = {a, b}; param p[k] = [1 GW, 2]; scenario s {}", "was given in GW"),
        (
            "set k; param k.p default 1 GW; table k {\n k | p\n a | 2\n} report k.p; scenario s {}",
            "value is in GW",
        ),
        (
            "param f : MW = 100; var a : GWh; constraint c: a == 0.2 + f * 1 h; scenario s {}",
            "in MWh or in GWh",
        ),
        ("param f : MW = 100; report r : GWh = 2 * (f * 1 h + 1); scenario s {}", "in MWh or in GWh"),
        ("report r : MW = 1 GW + 5 MW + 2; scenario s {}", "in GW or in MW"),
        ("param n = 2; param p : % = n * 10; scenario s {}", "a share or a percentage"),
        ("template t(p : % = 70) {} param n = 50; use t(p = n); scenario s {}", "a share or a percentage"),
    ],
)
def test_a_bare_number_that_could_be_in_two_units_is_refused(text, cause):
    (found,) = failure(text, scenario="s").diagnostics
    assert found.code == "units" and cause in found.message


def test_bare_numbers_whose_unit_is_clear():
    text = """param water = 0.4 GWh; param share = 30 %; param gas = 30 EUR/MWh; param f : MW = 100;
    param part = 1; param whole = 4; param p : % = part / whole;
    report sum_of : GW = max(0, f) + 1 GW; report water, share, gas, p;"""
    found = solve(text, settings=["water=0.5 GWh", "share=0.2", "gas=40"])
    assert [found[name] for name in ("water", "share", "gas", "p", "sum_of")] == pytest.approx(
        [500, 0.2, 40, 25, 1.1]
    )
