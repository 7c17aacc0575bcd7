import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import command, shared, snapshot

NORNED = '--curve "0.000043 * f^2 + 0.00618 * f + 1.4971"'
POLES = """pole,rating,no_load_loss [kW],full_load_loss [kW],resistance,voltage,order
old,200,1000,3000,6.25,250,2
new,600,500,4100,2.5,500,1
"""
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 200 0 0 0 1 1 0 400 1 1.1 .9; 2 1 0 0 0 0 2 1 0 400 1 1.1 .9
  3 2 200 0 0 0 2 1 0 400 1 1.1 .9];
mpc.gen = [1 0 0 99 -99 1 100 1 200 0; 3 0 0 99 -99 1 100 1 200 0];
mpc.branch = [
  1 2 .001 .02 0 100 0 0 0 0 1
  2 3 .002 .04 0 100 0 0 0 0 1
];
"""


def norned(flow):
    return 0.000043 * flow**2 + 0.00618 * abs(flow) + 1.4971


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(arguments, **files):
    for name, text in files.items():
        Path(f"{name}.{'m' if name == 'case' else 'csv'}").write_text(text, encoding="utf-8")
    return command("fit", *shlex.split(arguments))


def result(arguments, **files):
    run = fit(f"{arguments} --json", **files)
    assert run.code == 0, run.err
    return json.loads(run.out)


def coefficients(found):
    return [found["curve"][0][name] for name in "abc"]


def test_skagerrak_from_nord_pools_own_file():
    flows = shlex.quote(str(shared("data/nordpool/elspot-flow-no_2017_hourly.csv")))
    call = f'line Skagerrak --curve "1.67872e-5*f^2 + 8.2405" --flows {flows} --by year --by season'
    found = result(f'{call} --flow "NO2 > DK1" --flow-back "DK1 > NO2"')
    assert found["reference_flow"] == approx(946.4)
    assert round(found["values"]["loss_factor"], 3) == 0.025
    assert round(found["methods"]["secant"]["slope"], 4) == 0.0159
    assert list(found["periods"]) == ["2017 Apr-Sep", "2017 Oct-Mar"]
    # Table 2 of the application has 2.4 % for both seasons, by the mean of all hours.
    means = result(f'{call} --flow "NO2 > DK1" --flow-back "DK1 > NO2" --reference mean --all-hours')
    assert [round(each["values"]["loss_factor"], 3) for each in means["periods"].values()] == [0.024] * 2
    assert means["hours"] == 8760


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("marginal", "loss_factor = 3.198 %"),
        ("average", "loss_factor = 2.407 %"),
        ("secant", "loss_slope = 0.01908, loss_fixed = 1.4971 MW, reference_flow = 300 MW"),
        ("constant", "loss_fixed = 7.2211 MW, reference_flow = 300 MW"),
    ],
)
def test_the_statement(method, values):
    run = fit(f"line NorNed {NORNED} --reference 0.3GW --method {method}")
    code = " ".join(re.sub(r"#.*", "", run.out).split())
    assert code == f"line NorNed {{ loss(f) = 4.3e-5 * f^2 + 0.00618 * f + 1.4971, {values} }};"


def test_meters_as_a_spreadsheet_saves_them():
    rows = [
        f"01.01.2020 {hour:02}:00;{flow},0;{norned(flow) * 1000:.3f}"
        for hour, flow in enumerate(range(-600, 700, 150))
    ]
    Path("m.csv").write_bytes(
        "\r\n".join(["Tid;Overført;Tap [kW]", *rows])
        .replace(".", ",")
        .replace("01,01,", "01.01.")
        .encode("latin-1")
    )
    found = result("line X --flows m.csv --flow Overført --loss Tap")
    assert coefficients(found) == approx([0.000043, 0.00618, 1.4971], rel=1e-5)
    assert (found["reference_flow"], found["regression"]["readings"]) == (375, 8)


@pytest.mark.parametrize(("near", "far"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("sent", [[100, -200, 400, -700], [100, 200, 400, 700], [-100, -200, -400, -700]])
def test_meters_at_both_ends_whatever_their_signs(sent, near, far):
    ends = [(f, f - norned(f)) if f > 0 else (f + norned(f), f) for f in sent]
    rows = "".join(f"{near * a},{far * b}\n" for a, b in ends)
    found = result("line X --flows m.csv --flow a --far-end b", m=f"a,b\n{rows}")
    assert coefficients(found) == approx([0.000043, 0.00618, 1.4971])


def test_files_of_hours_and_of_quarter_hours_in_mwh():
    hours = "time,flow\n2024-12-31T21:00Z,100\n2024-12-31T22:00Z,200\n2024-12-31T23:00Z,300\n"
    quarters = "time,flow\n" + "".join(f"2025-01-01T00:{minute:02}Z,150\n" for minute in range(0, 60, 15))
    call = f"line X {NORNED} --flows a.csv --flows b.csv --with unit=MWh/period --reference mean --by year"
    found = result(call, a=hours, b=quarters)
    assert (found["hours"], found["reference_flow"]) == (4, 300)
    assert {year: each["reference_flow"] for year, each in found["periods"].items()} == {
        "2024": 200,
        "2025": 600,
    }


@pytest.mark.parametrize("time", ["", "2020-01-01T0{}:00Z"])
def test_one_cable_out_of_a_long_table(time):
    rows = [("A", 0, 100), ("B", 0, 500), ("A", 1, -300), ("B", 1, 500)]
    text = "cable,when,flow\n" + "".join(f"{cable},{time.format(at)},{flow}\n" for cable, at, flow in rows)
    assert result(f"line A {NORNED} --flows m.csv --with filter.cable=A", m=text)["reference_flow"] == 200


def test_each_year_has_its_own_regression():
    rows = [
        f"{year}-06-01T0{at}:00Z,{f},{a * f**2 + 2}"
        for year, a in [(2019, 1e-5), (2020, 3e-5)]
        for at, f in enumerate([100, 300, 500])
    ]
    found = result(
        "line X --flows m.csv --loss loss --no-linear-term --by year", m="\n".join(["time,flow,loss", *rows])
    )
    assert coefficients(found) == approx([2e-5, 0, 2])
    assert [each["curve"][0]["a"] for each in found["periods"].values()] == approx([1e-5, 3e-5])


@pytest.mark.parametrize(
    ("flags", "loss"),
    [
        # Besides 1.5 MW at no load, `old` loses 1.5e-4 f^2 and `new` 2e-5 f^2.
        ("", 1.5 + 1.5e-4 * 100**2 + 2e-5 * 300**2),
        ("--loading ordered", 1.5 + 2e-5 * 400**2),
        ("--without old", 0.5 + 2e-5 * 400**2),
    ],
)
def test_poles(flags, loss):
    found = result(f"line X --poles p.csv --reference 400 {flags}", p=POLES)
    assert found["values"]["loss_factor"] == approx(loss / 400)


def test_poles_by_coefficients_in_the_order_of_their_rows():
    found = result(
        "line X --poles p.csv --loading ordered", p="pole,rating,a,c\nA,100,1e-4,1\nB,400,2e-5,2\n"
    )
    assert found["pole_flows"] == {"A": 100, "B": 200}
    assert found["values"]["loss_factor"] == approx((3 + 1 + 0.8) / 300)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("pole,rating,a,c\n", "lists no pole"),
        ("pole,rating,a,c\nA,100,1e-4,1\nA,100,1e-4,1\n", "is listed twice"),
        ("pole,rating,a,c,ohms,voltage\nA,100,1e-4,1,2,250\n", "has no `resistance`"),
        ("pole,rating,a,c,resistance,voltage\nA,100,1e-4,1,2,250000\n", "cannot have `voltage` = 250000"),
        ("pole,rating,a,c\nA,0,1e-4,1\n", "cannot have `rating` = 0"),
        (POLES.replace(" [kW]", ""), "loses 3000 MW of its 200 MW"),
        (POLES.replace("4100", "400"), "loses less at a higher load"),
        (POLES.replace(",500,1", ",500,"), "has no `order`"),
    ],
)
def test_mistakes_in_poles(table, cause):
    run = fit("line X --poles p.csv", p=table)
    assert (run.code, cause in run.err) == (1, True)


def test_a_cable_failure_makes_an_update_due():
    call = "line X --poles p.csv --reference 200 --current 1.2%"
    assert result(call, p=POLES)["update"]["due"] is False
    assert "+191.7 %, more than 20 %: an update is due" in fit(f"{call} --without new").out


def test_zones():
    pytest.importorskip("pypower")
    found = result("zones case.m --samples 20 --method secant --rename 1-2=AB", case=CASE)
    assert found["correction"]["factor"] == approx(1, abs=0.01)
    assert found["borders"]["AB"]["values"]["loss_slope"] == approx(0.003 / 100 * 60, rel=0.03)
    assert 'line "1-2" { loss(f) = 3.' in fit("zones case.m --samples 10").out


def test_the_plot_is_one_file_and_names_stay_text():
    pytest.importorskip("plotly")
    assert fit(f"line '<b>X</script>' {NORNED} --rating 700 --plot p.html").code == 0
    page = Path("p.html").read_text(encoding="utf-8")
    assert "<b>X" not in page
    assert "&lt;b&gt;X&lt;/script&gt;" in page
    assert not re.search(r"<(script|link)[^>]* (src|href)=", page)


def test_the_plot_shows_the_curve_and_each_error():
    pytest.importorskip("plotly")
    from mktdsl.cli.fit_plot import figure
    from mktdsl.diagnostics import Findings
    from mktdsl.grid.fitting.choices import Choices
    from mktdsl.grid.fitting.curves import Curve
    from mktdsl.grid.fitting.study import study

    found = study(Curve.quadratic(0.000043, 0.00618, 1.4971), None, Choices(reference=300.0), Findings())
    line, off = (trace for trace in figure(found, None).data if trace.name == "marginal")
    assert line.y == approx(0.03198 * np.array(line.x), abs=1e-4)
    assert off.y == approx(np.array(line.y) - norned(np.array(line.x)), abs=1e-4)


def test_advice_about_a_file_names_the_flag():
    run = fit(f"line X {NORNED} --flows m.csv", m="time,flow\n2020-01-01T00:00Z,1\n2020-01-01T00:00Z,2\n")
    assert "`--with filter.COLUMN=VALUE`" in run.err


HOURS = "time,flow\n2020-12-31T22:00Z,300\n2020-12-31T23:00Z,400\n2021-01-01T00:00Z,0\n"
METERS = "line X --flows m.csv --loss loss"
RECORD = f"line X {NORNED} --flows m.csv"
ZONES = "zones case.m --samples 10"
MESSAGES = {
    "fit-flags": (2, f"line X {NORNED} --poles p.csv", {}),
    "fit-flag-value": (2, f"line X {NORNED} --rating 700 --current 2.5", {}),
    "fit-curve-text": (2, "line X --curve '1,5e-5 * f^2'", {}),
    "fit-no-reference": (2, f"line X {NORNED}", {}),
    "fit-no-flow": (1, RECORD, {"m": "flow\n0\n0\n"}),
    "fit-too-few-flows": (1, METERS, {"m": "flow,loss\n100,2\n-100,2\n300,4\n"}),
    "fit-implausible": (1, METERS, {"m": "flow,loss\n100,2000\n200,3000\n300,5000\n"}),
    "fit-odd-curve": (0, METERS, {"m": "flow,loss\n100,2\n200,3\n300,3.5\n"}),
    "fit-wild-readings": (0, METERS, {"m": "flow,loss\n" + "100,2\n200,3\n300,5\n" * 20 + "300,50\n"}),
    "fit-above-rating": (0, f"line X {NORNED} --rating 700 --reference 900", {}),
    "fit-readings-left-out": (0, METERS, {"m": "flow,loss\n100,2\n150,\n200,3\n300,5\n"}),
    "fit-reading": (1, RECORD, {"m": "flow\n100\n9.9e37\n"}),
    "fit-reading-twice": (1, f"{RECORD} --flows n.csv", {"m": HOURS, "n": HOURS}),
    "fit-one-way-sign": (1, f"{RECORD} --flow-back back", {"m": "flow,back\n100,0\n50,0\n-80,80\n"}),
    "fit-no-dates": (1, f"{RECORD} --by season", {"m": "flow\n100\n"}),
    "fit-period-unfitted": (0, f"{RECORD} --by year", {"m": HOURS}),
    "fit-pole": (1, "line X --poles p.csv", {"p": POLES.replace("6.25", "")}),
    "fit-without": (2, "line X --poles p.csv --without od", {"p": POLES}),
    "fit-plot-file": (2, f"{RECORD} --plot m.csv", {"m": HOURS}),
    "fit-no-border": (1, f"{ZONES} --zones zone", {"case": CASE}),
    "fit-no-impedance": (1, ZONES, {"case": CASE.replace(".002 .04", "0 0")}),
    "fit-no-transfer": (1, ZONES, {"case": CASE.replace("2 1 0 0 0 0 2", "2 1 0 0 0 0 3")}),
    "fit-power-flows-left-out": (0, ZONES, {"case": CASE.replace(".001 .02", "0 1.2")}),
    "fit-no-power-flow": (1, ZONES, {"case": CASE.replace(".001 .02", "0 99")}),
}


@pytest.mark.parametrize("code", MESSAGES)
def test_messages(code):
    exit_code, arguments, files = MESSAGES[code]
    pytest.importorskip("pypower" if "case" in files else "plotly" if "--plot" in arguments else "numpy")
    run = fit(arguments, **files)
    assert (run.code, f"[{code}]" in run.err) == (exit_code, True)
    snapshot(code, run.err)


def test_a_threshold_needs_a_factor_in_force():
    run = fit(f"line X {NORNED} --rating 700 --threshold 10%")
    assert run.code == 2 and "--threshold has no use without --current" in run.err
