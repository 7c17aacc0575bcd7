"""`mktdsl compare` on a two-zone market whose answers are arithmetic.

B needs 100 MW for half an hour, and then 40 MW for another. Over the line it costs 10, and at home 30.
"""

import csv
import json
import weakref

import pytest
from clearing import session_of
from support import command, snapshot

from mktdsl.api import comparing
from mktdsl.results.comparison_files import folder_names
from mktdsl.solver.options import Options

MARKET = """
use ntc;
param fuel : EUR/MWh = 30;
zone A;
zone B { demand = [100, 40] };
period 1..2;
period.duration = 0.5 h;
line AB { from = A, to = B, capacity = 60, loss(f) = 0.001 * f^2 };
generator cheap { zone = A, capacity = 500, cost = 10 };
generator dear { zone = B, capacity = 200, cost = fuel };
"""
SCENARIOS = """
scenario wide { AB.capacity = 200; fuel = 50; }
scenario echo { zone.demand[z in zone, t in period where z == A] = wide.flow[AB, t]; report extra : MW = 7; }
scenario echo_again extends echo {}
"""
COST = (60 * 10 + 40 * 30 + 40 * 10) / 2


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, more=SCENARIOS):
        (tmp_path / "model.mkt").write_text(MARKET + more, encoding="utf-8")
        return command("compare", "model.mkt", *arguments)

    return run


def costs(run):
    assert run.code == 0, run.err
    return {name: item["values"]["cost"] for name, item in json.loads(run.out)["scenarios"].items()}


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_json_has_summaries_and_differences(compare):
    run = compare("--json")
    assert costs(run) == pytest.approx(
        {"base": COST, "wide": 700, "echo": COST + 700, "echo_again": COST + 700}
    )
    found = json.loads(run.out)
    assert found["differences"]["wide"]["values"] == pytest.approx({"cost": -400, "welfare": 400})
    assert found["differences"]["wide"]["objective"] == pytest.approx(400)
    assert "extra" not in found["differences"]["echo"]["values"]
    assert found["scenarios"]["wide"] == json.loads(
        command("solve", "model.mkt", "--scenario=wide", "--json").out
    )


def test_each_scenario_is_solved_once_after_those_it_reads():
    session, order = session_of(MARKET + SCENARIOS), []
    choice = comparing.choose(session, ["echo_again", "echo", "echo"])
    found = comparing.compare(session, choice, Options(progress=lambda name, *_: order.append(name)))
    assert found.names == ["base", "echo_again", "echo"]
    assert order == ["base", "wide", "echo_again", "echo"]


def test_no_scenarios_data_outlives_its_solve(monkeypatch):
    monkeypatch.setattr(comparing, "_SECONDS_BETWEEN_COLLECTIONS", 0)
    session, seen, alive = session_of(MARKET + SCENARIOS), [], []

    def done(solved):
        alive.extend(earlier for earlier in seen if earlier() is not None)
        seen.append(weakref.ref(solved.data))

    comparing.compare(session, comparing.choose(session), Options(), done=done)
    assert (len(seen), alive) == (4, [])


def test_another_base(compare):
    found = json.loads(compare("base", "--base", "wide", "--json", "--only", "price").out)
    assert found["differences"]["base"]["values"]["cost"] == pytest.approx(400)
    price = found["differences"]["base"]["reports"]["price"]
    assert (price["sets"], price["statistic"]) == (["zone"], "mean")
    assert price["entries"][1] == {
        "labels": ["B"],
        "value": pytest.approx(20),
        "difference": pytest.approx(10),
    }


def test_a_mean_is_weighted_by_the_length_of_periods(tmp_path):
    (tmp_path / "model.mkt").write_text("""
        set period : time;
        period "2024-01-01T00:00Z", "2024-01-01T01:00Z", "2024-01-01T01:15Z";
        param power[period] : MW = [6, 0, 0];
        report power;
        report energy[t in period] : MWh = power[t] * duration(t);
        scenario more { power = [12, 0, 0]; }
    """)
    found = json.loads(command("compare", tmp_path / "model.mkt", "--json", "--only=power,energy").out)
    reports = found["differences"]["more"]["reports"]
    assert {name: item["entries"][0]["difference"] for name, item in reports.items()} == {
        "power": 4,
        "energy": 6,
    }


def test_the_terminal_shows_the_base_and_differences(compare):
    lines = [line.split() for line in compare("wide", "echo").out.splitlines()]
    assert ["cost", "EUR", "1,100", "-400", "+700"] in lines
    assert ["extra", "MW", "=7"] in lines
    assert ["B", "20", "-10", "0"] in lines
    assert ["congestion_rent,", "total", "EUR", "600", "-600", "0"] in lines


def test_out_writes_differences_and_each_scenario(compare, tmp_path):
    assert compare("wide", "--out", "out").code == 0
    out = tmp_path / "out"
    assert [float(row["value"]) for row in rows(out / "wide" / "flow.csv")] == pytest.approx([100, 40])
    (cost,) = [
        row for row in rows(out / "differences.csv") if (row["scenario"], row["report"]) == ("wide", "cost")
    ]
    assert float(cost["difference"]) == pytest.approx(-400)
    assert float(rows(out / "differences_flow.csv")[1]["difference"]) == pytest.approx(20)
    assert list(json.loads((out / "summary.json").read_text())["scenarios"]) == ["base", "wide"]


def test_sweeps_combine(compare):
    found = costs(
        compare("--sweep", "fuel=20,40", "--sweep", "line.capacity[AB, 1]=0.08 GW,min(90, 95)", "--json")
    )
    assert found == pytest.approx(
        {
            "base": COST,
            "fuel=20,line.capacity[AB, 1]=0.08 GW": 800,
            "fuel=20,line.capacity[AB, 1]=min(90, 95)": 750,
            "fuel=40,line.capacity[AB, 1]=0.08 GW": 1000,
            "fuel=40,line.capacity[AB, 1]=min(90, 95)": 850,
        }
    )


def test_a_swept_value_wins_over_the_scenarios_own(compare):
    found = costs(compare("wide", "--sweep", "AB.capacity=0,50", "--base", "wide,AB.capacity=0", "--json"))
    assert found == pytest.approx({"wide,AB.capacity=0": 3500, "wide,AB.capacity=50": 1700})


def test_a_swept_value_holds_under_a_scenarios_formula(compare):
    more = "scenario taxed { generator.cost[g in generator, t in period] = g.cost[t] + 1; }"
    found = costs(compare("taxed", "--sweep", "fuel=20,40", "--json", more=more))
    assert list(found.values()) == pytest.approx([COST, 900 + 70, 1300 + 70])


def test_the_periods_length_is_swept(compare):
    found = costs(compare("--sweep", "period.duration=1 h,15 min", "--json"))
    assert list(found.values()) == pytest.approx([COST, 2 * COST, COST / 2])


@pytest.mark.parametrize("target", ["fuel", "AB.capacity"])
def test_a_value_is_not_both_set_and_swept(compare, target):
    run = compare("--sweep", f"{target}=50,60", "--set", f"{target}=70")
    assert (run.code, run.out) == (1, "")
    assert "given-twice" in run.err
    assert "--set:1" in run.err and "--sweep:1" in run.err


@pytest.mark.parametrize("name", ["levy.rate", "rate"])
def test_a_templates_input_is_swept(compare, name):
    more = "template levy(rate : EUR) extends market { cost += rate; } scenario taxed { use levy(rate = 1); }"
    found = costs(compare("taxed", "--sweep", f"{name}=2,3", "--json", more=more))
    assert list(found.values()) == pytest.approx([COST, COST + 2, COST + 3])


def test_folders_stay_inside_out(compare, tmp_path):
    more = 'zone "../../up" { demand = 0 };'
    assert compare("--sweep", 'zone.demand["../../up"]=0/1,0*1', "--out", "a/out", more=more).code == 0
    folders = [row["folder"] for row in rows(tmp_path / "a/out/scenarios.csv")]
    assert {path.parent for path in tmp_path.rglob("flow.csv")} == {
        tmp_path / "a/out" / name for name in folders
    }
    assert len(set(folders)) == 3


def test_folder_names_suit_every_file_system():
    names = folder_names(["high", "High", "nul", "..", "x=a/b", "x=a\\b", "é" * 300, "é" * 301])
    assert names["high"] == "high"
    assert len({name.casefold() for name in names.values()}) == len(names)
    assert not {"nul", "..", ".", ""} & set(names.values())
    assert all(len(name.encode()) < 128 and not set(name) & set("/\\") for name in names.values())


FAILING = """
scenario short { dear.capacity = 0; var spare : MW >= 0; constraint all_day: spare <= sum(t in period) flow[AB, t]; }
scenario after { fuel = short.price[B, 1]; }
scenario partly { dear.capacity = 0; }
scenario fine { fuel = 20; }
"""


def test_a_failure_names_its_scenario(compare):
    run = compare("fine", "after", "--json", more=FAILING)
    assert (run.code, json.loads(run.out)["status"]) == (3, "infeasible")
    assert "in scenario `short`" in run.err


def test_keep_going_compares_the_rest(compare):
    run = compare("--keep-going", "--json", "--only", "price", more=FAILING)
    found = json.loads(run.out)
    statuses = [item["status"] for item in found["scenarios"].values()]
    assert (run.code, statuses) == (3, ["optimal", "infeasible", "not_solved", "infeasible", "optimal"])
    assert found["differences"]["fine"]["values"]["cost"] == pytest.approx(-200)
    assert found["differences"]["partly"] == {"objective": None, "values": {}, "reports": {}}
    assert "after: not solved" in compare("--keep-going", more=FAILING).out


def test_a_cycle_is_an_error(compare):
    run = compare(more="scenario a { fuel = b.price[B, 1]; } scenario b { fuel = a.price[B, 1]; }")
    assert run.code == 1
    assert "a -> b -> a" in run.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["wid"], "did you mean `wide`"),
        (["wid", "--sweep", "fuel=1"], "did you mean `wide`"),
        (["--base", "wid"], "did you mean `wide`"),
        (["--only", "prize"], "did you mean `price`"),
        (["--sweep", "fuell=1,2"], "fuel"),
        (["--sweep", "fuel=1,,2"], "list of values"),
        (["--sweep", "fuel=1; use shortage"], "list of values"),
        (["--sweep", "fuel=1,1"], "twice"),
        (["--sweep", "fuel=1", "--sweep", "fuel=2"], "swept twice"),
    ],
)
def test_wrong_calls(compare, arguments, words):
    run = compare(*arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize(
    ("code", "arguments", "more"),
    [
        ("bad-sweep", ["--sweep", "fuel"], ""),
        (
            "idle-sweep",
            ["--sweep", "line.loss_factor=0.01,0.02"],
            "scenario lossy { use proportional_losses; }",
        ),
        ("nothing-to-compare", [], ""),
        ("sweep-not-read", ["echo", "--sweep", "fuel=1,2"], SCENARIOS),
    ],
)
def test_messages(compare, code, arguments, more):
    snapshot(code, compare(*arguments, more=more).err)
