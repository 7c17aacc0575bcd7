"""LP and MPS files, read back by HiGHS. Every objective here is worked out by hand."""

import highspy
import pytest
from support import command, snapshot

TWO_ZONES = """
use ntc;
zone "Tromsø", "DK 1" { demand = 0 };
line AB { from = "Tromsø", to = "DK 1", capacity = 300 };
"""
CONSTANT = (
    TWO_ZONES + 'generator g { zone = "Tromsø", capacity = 9, minimum = 0, cost = 10, cost_fixed = 7 };'
)
SLOPED = (
    TWO_ZONES
    + """
bid offered { zone = "Tromsø", side = sell, quantity = 1000, price = 0, price_end = 100 };
bid wanted { zone = "DK 1", side = buy, quantity = 1000, price = 100, price_end = 0 };
welfare += 5 EUR;
"""
)
# Without its binaries the line would burn power, for which the generator is paid.
BURNING = """
use ntc; use proportional_losses;
zone A; zone B { demand = 90 };
line AB { from = A, to = B, capacity = 500, loss_factor = 10 % };
generator wind { zone = A, capacity = 1000, cost = -20 };
"""
AWKWARD_NAMES = """
set sign = {"a-b", "a b", "Ω"};
var inflow[sign, j in sign] >= 1, <= 2;
var end integer >= -3.5; var free <= -4; var e1 binary; var nan; var idle >= 2;
constraint bounds: nan >= 2 * e1 + 1;
constraint st[k in -1..1]: end >= k - 9;
minimize total : kEUR = (sum(i in sign, j in sign) inflow[i, j] + end - free + nan - 3 * e1) * 1 kEUR;
"""
CROSS_TERM = "var x; var y; minimize m = (x - y - 1)^2 + (y - 2)^2 + 3;"


def read_back(tmp_path, text, suffix, *flags):
    (tmp_path / "model.mkt").write_text(text, encoding="utf-8")
    run = command("export", tmp_path / "model.mkt", "--to", tmp_path / f"out.{suffix}", *flags)
    assert run.code == 0, run.err
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(tmp_path / f"out.{suffix}")) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("text", "objective"),
    [(CONSTANT, -7), (SLOPED, 21005), (BURNING, 2000), (AWKWARD_NAMES, 9 - 3 + 4), (CROSS_TERM, 3)],
    ids=["constant", "sloped", "burning", "names", "cross"],
)
def test_highs_reads_the_same_objective(tmp_path, text, objective, suffix):
    assert read_back(tmp_path, text, suffix).getObjectiveValue() == pytest.approx(
        objective, rel=1e-7, abs=1e-9
    )


def test_names_say_what_a_column_or_row_is(tmp_path):
    highs = read_back(tmp_path, SLOPED + 'period "2025-01-01T00:00Z", "2025-01-01T01:00Z";', "lp")
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    duals = dict(zip(highs.getLp().row_names_, highs.getSolution().row_dual, strict=True))
    assert values["flow(AB,2025_01_01T01.00.00Z)"] == pytest.approx(300)
    assert duals["balance(Tromso,2025_01_01T00.00.00Z)"] == pytest.approx(-30, abs=1e-3)
    assert duals["balance(DK_1,2025_01_01T00.00.00Z)"] == pytest.approx(-70, abs=1e-3)


def test_a_scenario_a_setting_and_periods_are_applied(tmp_path):
    text = BURNING + "period 1..5; scenario half { zone.demand[B] = base.flow[AB, 3] * 0.45; }"
    flags = ("--scenario", "half", "--set", "generator.cost[wind]=-10", "--periods", "2..4")
    assert read_back(tmp_path, text, "mps", *flags).getObjectiveValue() == pytest.approx(3 * 50 * 10)


def test_a_false_row_with_no_variable_stays_false(tmp_path):
    highs = read_back(tmp_path, "var x >= 0; minimize m = x; constraint c: 0 * x >= 1;", "lp")
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize(
    ("code", "text", "name", "exit_code"),
    [
        ("export-format", "var x;", "out.txt", 2),
        ("export-unwritable", "var x;", "model.mkt/out.md", 2),
        ("export-no-variables", "report r = 1;", "out.lp", 1),
        ("export-mixed-quadratic", "var x integer; minimize m = x^2;", "out.lp", 0),
        ("export-second-objective", "var x >= 0; minimize m = x;\nthen minimize n = x;", "out.lp", 0),
        (
            "export-requirement",
            "var x binary; var y; minimize m = x + y; constraint c: y >= 1;\nrequire r: dual(c) >= 0;",
            "out.mps",
            0,
        ),
    ],
)
def test_messages(tmp_path, monkeypatch, code, text, name, exit_code):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.mkt").write_text(text)
    run = command("export", "model.mkt", "--to", name)
    assert run.code == exit_code and f"[{code}]" in run.err
    snapshot(code, run.err)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.mkt", *[name] * (exit_code == 0)]
    if exit_code == 0:
        assert "Note: " in (tmp_path / name).read_text().splitlines()[0]


def test_a_failed_export_leaves_the_earlier_file(tmp_path):
    (tmp_path / "model.mkt").write_text("param p; var x >= p; minimize m = x;")
    (tmp_path / "out.lp").write_text("earlier")
    assert command("export", tmp_path / "model.mkt", "--to", tmp_path / "out.lp").code == 1
    assert (tmp_path / "out.lp").read_text() == "earlier"
