import pytest
from texts import mistakes, solve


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
