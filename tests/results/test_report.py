"""The HTML report: its figures against arithmetic, and the page in a browser."""

import base64
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from support import ROOT, command

import mktdsl
from mktdsl.compiler import plan
from mktdsl.results.report import page

# South needs 50, 150, 250 and 350 MW. The line brings 100 at 10 EUR/MWh, and its own plant the rest at 30.
TWO_ZONES = """
use ntc;
period 1..4;
zone North { longitude = 10, latitude = 65 };
zone South { longitude = 10, latitude = 55, demand = [50, 150, 250, 350] };
generator hydro { zone = North, capacity = 500, cost = 10 };
generator gas { zone = South, capacity = 500, cost = 30 };
line Link { from = South, to = North, capacity = 5, capacity_back = 100, loss(f) = 0.001 * f^2 };
scenario wide { line Link { capacity_back = 400 }; }
scenario lossy { use constant_losses; line Link { loss_fixed = 2 }; }
"""
# With C taking the rest, the domain is |A| <= 100 and |B| <= 50, cut by A - B <= 120.
FLOW_BASED = """
use fbmc;
zone A, B, C { demand = 500 };
generator a { zone = A, capacity = 2000, cost = 10 };
generator b { zone = B, capacity = 2000, cost = 50 };
generator c { zone = C, capacity = 2000, cost = 20 };
cnec a_out { ptdf = {A: 1}, ram = 100 };
cnec a_in { ptdf = {A: -1}, ram = 100 };
cnec b_out { ptdf = {B: 1}, ram = 50 };
cnec b_in { ptdf = {B: -1}, ram = 50 };
cnec across { ptdf = {A: 0.5, B: -0.5}, ram = 60 };
cnec idle { ptdf = {A: 0.1}, ram = 900 };
"""
MARKUP = ["</script><b>x</b>", "<i>y</i> &amp; %{x}"]


class Shown(HTMLParser):
    """A page's texts, table rows, tags and charts. A chart is kept under the last title before it."""

    def __init__(self, text):
        super().__init__()
        self.texts, self.rows, self.tags, self.charts = [], [], [], {}
        self._tag, self._title, self._tab = None, "", "tab1"
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        self._tag = attributes.get("type", tag) if tag == "script" else tag
        self._tab = attributes.get("data-tab", self._tab)
        self.rows += [[]] * (tag == "tr")

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        if self._tag == "application/json":
            self.charts[self._tab, self._title] = json.loads(data)
        elif self._tag not in ("script", "style") and data.strip():
            self.texts.append(data.strip())
            self._title = data if self._tag in ("h3", "summary") else self._title
            if self._tag in ("td", "th"):
                self.rows[-1].append(data)

    def series(self, title, tab="tab1", key="y"):
        traces = self.charts[tab, title]["data"]
        return {
            trace["name"]: np.frombuffer(base64.b64decode(trace[key]["bdata"]), trace[key]["dtype"]).tolist()
            for trace in traces
        }


def shown(source, folder, how="solve", **options):
    getattr(mktdsl.loads(source), how)(report=folder / "report.html", **options)
    # The library is most of the page, and slow to parse.
    return Shown(re.sub(r"<script>.*?</script>", "", (folder / "report.html").read_text("utf-8"), flags=re.S))


@pytest.mark.parametrize("batch_size", [plan.BATCH_SIZE, 1])
def test_the_figures_of_a_market(batch_size, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "BATCH_SIZE", batch_size)
    report = shown(TWO_ZONES, tmp_path, only="price")
    assert report.series("Price by zone") == {"North": [10] * 4, "South": [10, 30, 30, 30]}
    assert report.series("Price duration curves")["South"] == [30, 30, 30, 10, 10]
    assert report.series("Price duration curves", key="x")["South"] == [0, 25, 50, 75, 100]
    assert ["Link", "75 %", "75 %", "20", "-87.50"] in report.rows
    assert report.series("Surplus by zone")["consumers"] == [0, -(500 + 30 * 750)]
    assert ["congestion rent", "6,000"] in report.rows
    assert report.series("Modelled against physical losses") == {"modelled": [0], "physical": [32.5]}
    assert "South: 25 EUR/MWh" in report.texts
    assert not any("dispatch" in text for text in report.texts)


def test_north_is_up_and_the_arrow_follows_the_flow(tmp_path):
    tags = shown(TWO_ZONES, tmp_path).tags
    north, south = (
        float(item["transform"].split()[1][:-1]) for _, item in tags if item.get("class") == "node"
    )
    tip, *tail = (float(point.split(",")[1]) for point in dict(tags)["polygon"]["points"].split())
    assert north < max(tail) < tip < south


def test_the_slice_of_a_flow_based_domain(tmp_path):
    report = shown(FLOW_BASED, tmp_path)
    area, *edges, point = report.charts["tab1", "Flow-based domain"]["data"]
    axes = report.charts["tab1", "Flow-based domain"]["layout"]
    assert [axes[name]["title"]["text"] for name in ("xaxis", "yaxis")] == [
        f"AC net position of {zone} [MW]" for zone in "AB"
    ]
    assert set(zip(area["x"], area["y"], strict=True)) == {
        (-100, -50),
        (70, -50),
        (100, -20),
        (100, 50),
        (-100, 50),
    }
    assert (point["x"], point["y"]) == ([70], [-50])
    assert {edge["name"] for edge in edges if edge["line"]["color"] == "#c62f2f"} == {"across", "b_in"}
    # A MW more across moves 2 MW from C to A; one more into B also moves a MW from A to C.
    assert ["across", "1", "20", "20"] in report.rows and ["b_in", "1", "20", "20"] in report.rows


def test_only_lines_that_follow_their_ptdf_cut_the_domain(tmp_path):
    line = "line L { from = B, to = C, ptdf = {B: 1}, capacity = 20, capacity_back = 99, kind = %s };"
    for kind, top in (("ac", 20), ("dc", 50)):
        area = shown(FLOW_BASED + line % kind, tmp_path).charts["tab1", "Flow-based domain"]
        axis = "x" if "of B" in area["layout"]["xaxis"]["title"]["text"] else "y"
        assert max(area["data"][0][axis]) == top


def test_a_nodal_model_is_drawn_by_bus(tmp_path):
    # Two thirds of what bus 1 sends to bus 3 take the direct line, and one third of what bus 2 sends.
    source = """
    use nodal; zone Z; bus 1, 2, 3 { zone = Z }; bus 3 { demand = 90 };
    generator a { bus = 1, capacity = 99, cost = 10 }; generator b { bus = 2, capacity = 99, cost = 20 };
    line L12 { from_bus = 1, to_bus = 2, reactance = 1, capacity = 99 };
    line L23 { from_bus = 2, to_bus = 3, reactance = 1, capacity = 99 };
    line L13 { from_bus = 1, to_bus = 3, reactance = 1, capacity = 50 };
    """
    report = shown(source, tmp_path)
    assert report.series("Price by bus")["bus_price"] == pytest.approx([10, 20, 30])
    assert "3: 30 EUR/MWh" in report.texts and ["L13", "100 %", "100 %", "20", "50"] in report.rows


@pytest.mark.parametrize("base", ["base", "dark"])
def test_a_scenario_with_no_answer_is_marked_on_the_page_and_in_the_folder(base, tmp_path):
    source = TWO_ZONES + "var x >= 1; scenario dark { constraint never: x <= 0; }"
    options = {"base": base, "keep_going": True, "out": tmp_path / "out", "format": "xlsx"}
    with pytest.warns(mktdsl.MktWarning):
        report = shown(source, tmp_path, "compare", scenarios=["wide", "dark"], **options)
    assert "No proven answer in all periods of dark." in report.texts
    read = mktdsl.open_results(tmp_path / "out")
    assert (read["dark"].status, read["wide"].values["cost"]) == ("infeasible", 8000)
    assert not (tmp_path / "out" / "dark").exists()


def test_a_comparison(tmp_path):
    report = shown(TWO_ZONES, tmp_path, "compare")
    assert report.rows[1][:3] == ["welfare [EUR]", "-17,000", "+9,000"]
    gains = {name: values[0] for name, values in report.series("Who gains").items()}
    assert gains == {"producers": 0, "consumers": 20 * 750, "congestion rent": -6000, "sum": 9000}
    assert report.series("Mean price, difference")["wide"] == [0, -15]
    assert report.series("Price by zone", "tab3")["South"] == [10] * 4
    assert report.series("Modelled against physical losses", "tab4")["modelled"] == [8]


@pytest.mark.parametrize(
    "source",
    [
        "report x = 1;",
        "param x = 1;",
        "set zone = {a}; report price[zone] = 1; report flow = 2; set line = {l}; report loss[line] = inf;",
        "set t : time; t 1..3; set zone = {a}; report price[t, zone] = -inf; report flow[t, t] = 1;",
        "set period : time; set line = {l}; param line.from = 1; report flow[line, period] = 1;",
        "use ntc; zone A;",
        "use fbmc; zone A, B; cnec c { ram = inf };",
        "use fbmc; zone A, B; cnec c { ram = 5, ptdf = {A: 1} };",
        "set s = 1..3000; report x[i in s, k in 1..2] : GW = k * position(i);",
    ],
)
def test_any_model_has_a_report(source, tmp_path):
    report = shown(source + "scenario other {}", tmp_path, "compare")
    assert "What was run" in report.texts and "nan" not in report.texts


def test_failed_periods_and_warnings_are_shown(tmp_path):
    source = TWO_ZONES + 'warn: false, "look here";'
    with pytest.warns(mktdsl.MktWarning):
        report = shown(source, tmp_path, keep_going=True, set={"gas.capacity": 200})
    assert "No answer in 1 of the periods: 4. Every figure here leaves them out." in report.texts
    assert "look here" in report.texts and ["--set", "gas.capacity=200"] in report.rows
    np.testing.assert_array_equal(report.series("Price by zone")["South"], [10, 30, 30, np.nan])


def test_a_year_of_quarter_hours_in_many_reports_stays_under_10_mb(tmp_path):
    source = (
        "set period : time; period 1..35040; set zone = 1..12; report price[zone, t in period] = position(t);"
    )
    source += "".join(f"report r{at}[k in 1..2, t in period] = k;" for at in range(20))
    report = shown(source, tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert "Each point is the mean of 3 periods." in report.texts
    assert report.series("Price by zone")["7"][:2] == [2, 5]
    curve = report.series("Price duration curves")["7"]
    assert (curve[0], curve[-1]) == (35040, 1)


def test_a_page_that_would_be_too_large_says_what_it_leaves_out(tmp_path, monkeypatch):
    shown(TWO_ZONES, tmp_path)
    monkeypatch.setattr(page, "MOST_BYTES", limit := (tmp_path / "report.html").stat().st_size - 1000)
    assert any("Left out to keep the page small" in text for text in shown(TWO_ZONES, tmp_path).texts)
    assert (tmp_path / "report.html").stat().st_size <= limit


def test_the_page_is_whole_or_as_it_was(tmp_path):
    (model := tmp_path / "m.mkt").write_text(TWO_ZONES)
    path = tmp_path / "a" / "b.html"
    assert command("solve", model, "--report", path, "--set", "gas.capacity=0").code == 3
    assert os.listdir(tmp_path) == ["m.mkt"]
    assert command("solve", model, "--report", path, "--out", path.parent).code == 0
    first = path.read_bytes()
    assert command("solve", model, "--report", path, "--set", "gas.capacity=0").code == 3
    assert path.read_bytes() == first and not list(path.parent.glob(".*"))
    assert command("solve", model, "--report", path, "--jobs", 2).code == 0
    assert path.read_bytes() == first


def test_the_screenshot_is_small():
    assert (ROOT / "docs" / "images" / "report.png").stat().st_size < 250_000


def test_in_a_browser_the_charts_are_drawn_and_labels_stay_text(tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    source = re.sub(r"\bA\b", f'"{MARKUP[0]}"', FLOW_BASED).replace("across", f'"{MARKUP[1]}"')
    source += (
        f'period "2024-03-31T00:00Z", "2024-03-31T01:00Z"; line "<u>l</u>" {{ from = B, to = "{MARKUP[0]}"'
    )
    shown(source + ", kind = dc, capacity = 1 };", tmp_path)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    call = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "report.html").as_uri(),
    ]
    run = subprocess.run(
        call, capture_output=True, encoding="utf-8", timeout=240, env={**os.environ, "TZ": "Asia/Tokyo"}
    )
    # The page's policy forbids every request, so one that was tried would be reported here.
    assert "CONSOLE" not in run.stderr
    drawn = Shown(re.sub(r"<script>.*?</script>", "", run.stdout, flags=re.S))
    assert sum("js-plotly-plot" in item.get("class", "") for _, item in drawn.tags) == 4
    assert not [tag for tag, item in drawn.tags if tag in ("b", "u", "img") or "src" in item]
    assert f"AC net position of {MARKUP[0]} [MW]" in drawn.texts
    # In the table of elements, and drawn by plotly beside its edge.
    assert drawn.texts.count(MARKUP[1]) >= 2 and re.search(
        r"annotation-text[^<]*>&lt;i&gt;y&lt;/i&gt; &amp;amp; %\{x\}<", run.stdout
    )
    assert "01:00" in drawn.texts and "10:00" not in drawn.texts


def test_a_value_is_drawn_from_its_period_s_start_to_its_end(tmp_path):
    times = ", ".join(f'"1970-01-01T0{hour}:00Z"' for hour in (0, 2, 4, 6))
    chart = shown(TWO_ZONES.replace("1..4", times), tmp_path).charts["tab1", "Price by zone"]
    assert {trace["line"]["shape"] for trace in chart["data"]} == {"hv"}
    assert (chart["times"], chart["end"]) == ([0, 2 * 3.6e6, 4], 8 * 3.6e6)
