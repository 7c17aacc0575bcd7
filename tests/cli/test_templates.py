import json
import re

import pytest
from support import ROOT, command, snapshot
from texts import solve

PUBLIC = sorted(path.stem for path in (ROOT / "stdlib").glob("[a-z]*.mkt"))
MODEL = """use ntc;
use constant_losses(on = {a});
use linear_losses(on = {b});
zone A;
zone B { demand = 100 };
line a, b { from = A, to = B, capacity = 200, loss_fixed = 4, loss_slope = 0 };
generator g { zone = A, capacity = 500, cost = 10 };
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_every_public_template_is_listed_and_shown():
    assert re.findall(r"^(\w+)  ", command("templates").out, re.M) == PUBLIC
    for name in PUBLIC:
        assert (ROOT / "stdlib" / f"{name}.mkt").read_text("utf-8") in command("templates", name).out


def test_inputs_units_and_what_is_inherited_are_shown():
    shown = command("templates", "piecewise_losses").out
    assert re.search(r"segment : MW +default 60 MW", shown)
    assert "fit : least_squares or chord" in shown
    assert "on : part of line" in shown
    assert re.search(r"^  line.loss_share : 1 +The share", shown, re.M)
    assert "template _loss_split" in shown


def test_open_expressions_are_listed():
    summary = command("templates", "market").out.partition("# stdlib")[0]
    assert all(
        re.search(rf"^  {name}\[zone, period\]", summary, re.M) for name in ("injection", "supply_cost")
    )
    assert "tutorial" in command("templates", "storage").err


def test_no_report_has_a_column_with_a_private_name():
    """A column is called after its root set, so a report may run only over parts of public sets."""
    text = re.sub(r"#.*", "", "".join(path.read_text("utf-8") for path in (ROOT / "stdlib").glob("*.mkt")))
    private = set(re.findall(r"\bset (_\w+)(?: = \{[\w, ]*\}| : \w+)?;", text))
    private -= set(re.findall(r"\bset (_\w+) = \{\w+ in ", text))
    assert "_fit" in private
    reports = "".join(re.findall(r"\breport \w+\[[^;]*?\] :", text))
    assert {name for name in private if re.search(rf" in {name}\b", reports)} == set()


def test_copies_work_when_imported_and_an_edit_takes_effect(folder):
    def cost():
        run = command("solve", "model.mkt", "--json")
        assert run.code == 0, run.err
        return json.loads(run.out)["values"]["cost"]

    names = ["market", "ntc", "constant_losses", "linear_losses"]
    assert [command("templates", name, "--copy", "--out", "mine").code for name in names] == [0] * 4
    (folder / "model.mkt").write_text("".join(f'import "mine/{name}.mkt";\n' for name in names) + MODEL)
    assert cost() == pytest.approx(10 * (100 + 4 + 4))
    copy = folder / "mine" / "constant_losses.mkt"
    copy.write_text(copy.read_text("utf-8").replace("l.loss_fixed", "2 * l.loss_fixed"), "utf-8")
    assert cost() == pytest.approx(10 * (100 + 8 + 4))
    assert command("templates", "constant_losses", "--out", "mine").code == 2
    assert "2 * l.loss_fixed" in copy.read_text("utf-8")


@pytest.mark.parametrize(
    ("statements", "prices"),
    [
        ("use market;", [10, 50]),
        ("use ntc; line AB { from = A, to = B, capacity = 900 };", [10, 10]),
        ("use fbmc; cnec x { ram = 20, ptdf = {A: 1} }; drop welfare; minimize total = cost;", [10, 50]),
        ("use market; constraint plate[t in period]: sum(z in zone) net_position[z, t] == 0;", [10, 10]),
    ],
)
def test_copies_of_the_whole_library_clear_as_the_library_does(statements, prices):
    found = solve(
        "".join(f'import "{path.as_posix()}";' for path in (ROOT / "stdlib").glob("*.mkt"))
        + statements
        + """zone A, B { demand = 100 };
        generator cheap { zone = A, capacity = 500, cost = 10 };
        generator dear { zone = B, capacity = 500, cost = 50 };"""
    )
    assert list(found["price"].values()) == pytest.approx(prices)
    assert found.get("shadow_price", {"x,1": 40})["x,1"] == pytest.approx(40)


def test_wrong_calls():
    run = command("templates", "piecewise_loss")
    assert run.code == 2
    snapshot("no-library-template", run.err)
    assert command("templates", "--copy").code == 2
