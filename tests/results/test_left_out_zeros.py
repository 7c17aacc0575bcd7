"""Means of reports that have no row in some periods.

E needs 100 MW in the first of four hours. Either line alone may carry 50, so security is worth 50 - 10 there.
"""

import json
import re

import pytest
from support import command

SECURE = """use n_minus_1; period 1..4;
zone W; zone E { demand = [100, 10, 10, 10] };
line L1, L2 { from = W, to = E, reactance = 0.1, capacity = 50 };
generator a { zone = W, capacity = 200, cost = 10 };
generator b { zone = E, capacity = 200, cost = 50 };
L2.emergency_capacity = 100;
scenario busy { E.demand = [100, 100, 100, 10]; }
scenario calm { E.demand = 10; }
"""
DOMAIN = """use buses; use nodal; period 1..4;
zone W, E; bus N1 { zone = W }; bus N2 { zone = E, demand = [100, 10, 10, 10] };
line L { from_bus = N1, to_bus = N2, reactance = 0.1, capacity = 50 };
generator a { bus = N1, capacity = 200, cost = 10 }; generator b { bus = N2, capacity = 200, cost = 50 };
scenario fb { drop nodal; use flow_based_calculation(base = base, outages = {}); }
scenario busy extends fb { N2.demand = [100, 100, 100, 10]; }
"""
NOTE = "counted as zero where they have no row: security_price"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, text, *flags):
        (tmp_path / "m.mkt").write_text(text)
        done = command(name, "m.mkt", *flags)
        assert done.code == 0, done.err
        return done.out

    return run


def figures(run, text, report, scenario, *flags):
    out = run("compare", text, scenario, "--only", report, "--json", *flags)
    (entry,) = json.loads(out)["differences"][scenario]["reports"][report]["entries"]
    return pytest.approx((entry["value"], entry["difference"]))


def test_a_price_is_zero_where_it_is_left_out(run):
    assert figures(run, SECURE, "security_price", "busy") == (30, 20)
    assert figures(run, SECURE, "security_price", "busy", "--periods", "1..2") == (40, 20)
    assert figures(run, SECURE, "security_price", "calm") == (0, -10)
    assert figures(run, SECURE, "security_price", "busy", "--base", "calm") == (30, 30)
    assert figures(run, DOMAIN, "ram_price", "busy", "--base", "fb") == (30, 20)


@pytest.mark.parametrize(
    ("report", "mean"),
    [
        ("r[t in period where x[t] != 0] = x[t] / 2", 4 / 4),
        ("r[t in period where t > 0 and abs(x[t]) > 1e-9] = 2 * x[t]", 16 / 4),
        ("r[t in early where x[t] > 0] = x[t]", 8 / 2),
        ("r[t in period where x[t] > 5] = 1", 1 / 4),
        ("r[t in period where x[t] > 5] = x[t]", 8),
        ("r[t in period where x[t] > 0] = 16 / x[t]", 2),
        ("r[t in period where t == 1] = x[t]", 8),
        ("r[t in period where t <= 2 and x[t] > 0] = x[t]", 8 / 2),
        ("r[t in period where x[t] != 0 and t in early] = x[t]", 8 / 2),
        ("r[t in period where x[t] >= 1e-9] = x[t]", 8 / 4),
        ("r[t in period where x[t] > 0] = x[t] * 30 / x[t]", 30),
        ("r[t in period where y[t] > 0 and x[t] > 0] = y[t] / x[t]", 4 / 8),
        ("r[t in period where y[t] > -1e-9] = y[t]", 6 / 3),
        ("r[t in period where x[t] > 5] : EUR/MWh = 1 EUR/MWh", 1),
    ],
)
def test_the_kind_follows_from_the_condition(run, report, mean):
    text = "set period : time; period 1..4; set early = {t in period where t <= 2};"
    text += "param y[period] = [4, 2, 0, -9];"
    text += f"param x[period] = [8, 0, 0, 0]; report {report}; scenario same {{}}"
    assert figures(run, text, "r", "same") == (mean, 0)


def test_the_terminal_and_the_page(run, tmp_path):
    def last_row(text, *flags):
        out = run("solve", text, "--only", "security_price", *flags)
        return out.removesuffix(f"\n{NOTE}\n").splitlines()[-1].split()

    assert NOTE in run("solve", SECURE) and NOTE in run("compare", SECURE)
    assert last_row(SECURE) == ["L1", "L2", "40", "0", "0", "0"]
    assert last_row(SECURE, "--scenario", "calm") == ["zero", "throughout:", "security_price"]
    longer = SECURE.partition("scenario")[0].replace("1..4", "1..8").replace("10]", "10, 10, 10, 10, 10]")
    assert last_row(longer) == ["L1", "L2", "5", "0", "40"]
    pytest.importorskip("plotly")
    run("solve", longer, "--report", "page.html")
    cells = re.sub(r"(<[^<>]*>)+", "|", (tmp_path / "page.html").read_text("utf-8"))
    assert cells.count("|L1, L2|5|0|40|") == 1


def test_a_report_of_one_period_names_it(run):
    text = "set period : time; period 1..4; report r[t in period where t == 3] = 7;"
    assert run("solve", text).split()[-3:] == ["r", "3", "7"]


def test_an_entry_is_not_zero_outside_its_own_periods(run):
    text = """set period : time; period 1..4; set row; param row.period : period; row a { period = 2 };
        param x[row, period] = 8; report r[c in row, t in period where c.period == t and x[c, t] > 0] = x[c, t];
        scenario same {}"""
    assert figures(run, text, "r", "same") == (8, 0)


def test_the_terminal_weighs_periods_by_their_length(run):
    times = ["00:00", "01:00", *(f"01:{minute}" for minute in (15, 30, 45)), "02:00", "02:15"]
    text = "set period : time; period " + ", ".join(f'"2025-01-01T{time}Z"' for time in times) + ";"
    text += "param x[period] = [10, 0, 0, 0, 0, 0, 0]; report r[t in period WHERE] : MW = x[t] * 1 MW;"
    for where in ("", "where x[t] > 0"):
        out = run("solve", text.replace("WHERE", where), "--only", "r")
        assert ["4", "0", "10"] in [line.split() for line in out.splitlines()]  # 10 MWh in 2.5 hours
