"""What `mktdsl fit` prints, put in a model and solved."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest
from pytest import approx
from support import ROOT, command

NORNED = ["--curve", "0.000043 * f^2 + 0.00618 * f + 1.4971", "--reference", "300", "--rating", "700"]
# The cheap zone exports all that the line takes.
MODEL = """use ntc;
period 1..{count};
zone A;
zone B {{ demand = 2000 }};
line {label} {{ from = A, to = B, kind = dc, capacity = {flows}, rating = {rating} }};
generator cheap {{ zone = A, capacity = 5000, cost = 10 }};
generator dear {{ zone = B, capacity = 5000, cost = 90 }};
import "fitted.mkt";
"""
POLES = "pole,rating,a,b,c\nnew,700,2e-5,0.01,1\nold,500,1e-4,0,2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(printed, label, flows, rating=700):
    """The modelled and the physical losses at these flows, under the `use` that the text asks for."""
    assert printed.code == 0, printed.err
    Path("fitted.mkt").write_text(printed.out, encoding="utf-8")
    model = MODEL.format(count=len(flows), label=label, flows=flows, rating=rating)
    Path("model.mkt").write_text(model + re.search(r"`(use .*;)`", printed.out)[1], encoding="utf-8")
    run = command("solve", "model.mkt", "--out", "out")
    assert run.code == 0, run.err
    assert "warning" not in run.err
    assert column("flow") == approx(flows)
    return column("loss"), column("physical_loss")


def column(report):
    with open(f"out/{report}.csv", encoding="utf-8") as file:
        return [float(row["value"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        # The curve has 1.4971 MW at no flow, and 7.2211 MW and a slope of 0.03198 at 300 MW.
        ("average", 7.2211 / 300 * 510),
        ("marginal", 0.03198 * 510),
        ("secant", 1.4971 + (7.2211 - 1.4971) / 300 * 510),
        ("tangent", 7.2211 + 0.03198 * 210),
        ("constant", 7.2211),
        ("least-squares", (0.000043 * 700 + 0.00618) * 510 + 1.4971 - 0.000043 * 700**2 / 6),
        ("piecewise", 15.8332 + 0.000043 * 60**2 / 12),
    ],
)
def test_each_method(method, expected):
    loss, physical = solved(command("fit", "line", "NorNed", *NORNED, "--method", method), "NorNed", [510])
    assert loss == approx([expected], rel=1e-4)
    assert physical == approx([15.8332])


@pytest.mark.parametrize("name", ["NO2-NL", "Storebælt", "in", 'the "old" \\ one'])
def test_any_name(name):
    label = json.dumps(name, ensure_ascii=False)
    assert solved(command("fit", "line", name, *NORNED), label, [300])[0] == approx([7.2211], rel=1e-4)


def test_the_stated_error_of_a_staged_curve_is_the_markets():
    flows = [50, 640, 700, 790, 1200]
    Path("poles.csv").write_text(POLES)
    Path("flows.csv").write_text("\n".join(["flow", *map(str, flows)]))
    call = "fit line X --poles poles.csv --loading ordered --flows flows.csv --method piecewise --segment 250"
    loss, physical = solved(command(*call.split()), "X", flows, 1200)
    first = [3 + 2e-5 * min(f, 700) ** 2 + 0.01 * min(f, 700) for f in flows]
    assert physical == approx(
        [part + 1e-4 * max(f - 700, 0) ** 2 for part, f in zip(first, flows, strict=True)]
    )
    off = [modelled - true for modelled, true in zip(loss, physical, strict=True)]
    stated = json.loads(command(*call.split(), "--json").out)["methods"]["piecewise"]
    assert (stated["bias"], stated["largest"]) == approx((sum(off) / 5, max(map(abs, off))), abs=1e-5)


def test_a_border():
    pytest.importorskip("pypower")
    Path("case.m").write_text(
        """mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1 1 0 400 1 1.1 .9; 2 1 0 0 0 0 2 1 0 400 1 1.1 .9
                   3 2 200 0 0 0 2 1 0 400 1 1.1 .9];
        mpc.gen = [1 0 0 99 -99 1 100 1 200 0; 3 0 0 99 -99 1 100 1 0 0];
        mpc.branch = [1 2 .001 .02 0 100 0 0 0 0 1; 2 3 .002 .04 0 0 0 0 0 0 1];"""
    )
    loss, _ = solved(command("fit", "zones", "case.m", "--samples", 20, "--segment", 10), '"1-2"', [85], 100)
    assert loss == approx([0.003 / 100 * 85**2], rel=0.01)


def test_the_manuals_examples():
    manual = (ROOT / "docs" / "fit.md").read_text(encoding="utf-8")
    Path("poles.csv").write_text(re.search(r"```csv\n(.*?)```", manual, re.DOTALL)[1])
    calls = [
        call for call in re.findall(r"^mktdsl (fit line .*)", manual, re.MULTILINE) if "--flows" not in call
    ]
    runs = [command(*shlex.split(call)) for call in calls]
    assert [run.code for run in runs] == [0] * 3
    assert f"```text\n{runs[0].out}```" in manual
