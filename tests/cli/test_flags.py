"""Flags that are repeated or misplaced."""

import pytest
from support import command

MODEL = """use ntc;
zone A; zone B { demand = 100 };
line AB { from = A, to = B, capacity = 60 };
generator a { zone = A, capacity = 500, cost = 10 };
generator b { zone = B, capacity = 500, cost = 30 };
scenario wide { AB.capacity = 200; }
"""


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.mkt").write_text(MODEL)


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_only_adds_up(name):
    out = command(name, "m.mkt", "--only", "price", "--only", "flow,dispatch").out
    assert [word in out for word in ("price", "flow", "dispatch", "net_position")] == [True] * 3 + [False]


@pytest.mark.parametrize(
    "call",
    [
        "solve m.mkt --scenario base --scenario wide",
        "solve m.mkt --out a --out=b",
        "check m.mkt --scenario base --scenario wide",
        "compare m.mkt --base base --base wide",
        "import matpower case.m --out a --out b",
    ],
)
def test_a_flag_of_one_value_is_given_once(call):
    run = command(*call.split())
    assert (run.code, "takes one value, but is given 2 times" in run.err) == (2, True)


def test_compare_takes_scenarios_as_arguments():
    run = command("compare", "m.mkt", "--scenario", "wide")
    assert (run.code, "`mktdsl compare MODEL wide`" in run.err) == (2, True)


def test_new_lists_its_kinds():
    assert "ntc, fbmc, nodal or losses" in " ".join(command("new", "--help").out.split())
