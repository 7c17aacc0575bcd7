"""Every format gives back what was solved, to mktdsl and to other tools."""

import csv
import hashlib
import json
import shutil
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, command

import mktdsl
from mktdsl.compiler import plan
from mktdsl.data.files.contract import Timeline
from mktdsl.data.labelled import Axis, Heading, Members, Values
from mktdsl.diagnostics import Findings
from mktdsl.results.folder import Folder
from mktdsl.results.formats import netcdf, text, workbook

STORED = Path(__file__).parent / "stored"
MODEL = STORED / "model.mkt"
FORMATS = ["csv", "parquet", "netcdf", "xlsx"]
ZONES = ["NO", "NA", "=1+1", 'Kr.sand, "Sør"']
HOURS = pd.date_range("2024-03-31", periods=3, freq="h")
POWER = np.arange(1, 5)[:, None] / 10 + np.arange(1, 4) / 3
MARKET = """
use ntc;
period 1..40;
zone A, B;
zone.demand[z in zone, t in period] = if z == B and (TROUBLE) then 900 MW else position(t) * 1 MW;
generator cheap { zone = A, capacity = 100, cost = 10 };
generator dear { zone = B, capacity = 100, cost = 30 };
line AB { from = A, to = B, capacity = 20 };
report energy[g in generator] : MWh = sum(t in period) dispatch[g, t] * duration(t);
"""


def market(folder, *trouble):
    condition = " or ".join(f"t == {period}" for period in trouble) or "false"
    (folder / "market.mkt").write_text(MARKET.replace("TROUBLE", condition))
    return folder / "market.mkt"


def solve(out, form, model=MODEL, *more):
    run = command("solve", model, "--out", out, "--format", form, *more)
    assert run.code == 0, run.err
    return out


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def check_known(result, level=1):
    power = result["power"]
    assert power.dims == ("zone", "period")
    assert power.zone.values.tolist() == ZONES
    assert (power.period.values == HOURS.values).all()
    assert power.attrs == {"units": "GW", "description": "A tenth for each zone, and a third for each hour."}
    np.testing.assert_allclose(power, level * POWER, rtol=1e-14)
    assert result["angle"].bus.values.tolist() == ["007", "7", "1e3"]
    assert result["angle"].step.values.tolist() == [30, -5, 10]
    np.testing.assert_array_equal(result["angle"], [[np.nan, np.nan, 13], [np.nan, 22, 23], [31, 32, 33]])
    assert result["ceiling"].values.tolist() == [np.inf, -np.inf, -np.inf, -np.inf]
    assert result["nothing"].shape == (0,)
    assert result.values == {"total": pytest.approx(level * 11_000)}
    assert result.units["total"] == "MWh"


@pytest.mark.parametrize("form", FORMATS)
def test_results_are_read_back_exactly(form, tmp_path):
    read, solved = mktdsl.open_results(solve(tmp_path, form)), mktdsl.load(MODEL).solve()
    check_known(read)
    assert read.keys() == solved.keys()
    for name in solved:
        xr.testing.assert_identical(read[name], solved[name])
        pd.testing.assert_frame_equal(read.to_pandas(name, long=True), solved.to_pandas(name, long=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMATS)
def test_folders_of_version_1_open(form):
    """These folders are never written again: a later release must read them as they are."""
    folder = STORED / "version1" / form
    compared = mktdsl.open_results(folder)
    assert compared.summary["format_version"] == 1
    check_known(mktdsl.open_results(folder / "base"))
    check_known(compared["double"], 2)
    assert compared.to_pandas("power")["zone"].tolist() == ZONES * 2
    assert compared.to_pandas("power")["difference"].tolist() == pytest.approx([0] * 4 + [*POWER.mean(1)])
    assert compared.to_pandas("total")["difference"].tolist() == pytest.approx([0, 11_000])


@pytest.mark.parametrize("form", FORMATS)
def test_a_comparison_is_read_back_exactly(form, tmp_path):
    solved = mktdsl.load(MODEL).compare(sweep={"level": ["1/2", 3]}, out=tmp_path, format=form)
    read = mktdsl.open_results(tmp_path)
    assert read.scenarios == ["base", "level=1/2", "level=3"]
    check_known(read["level=1/2"], 0.5)
    for name in (None, "power", "angle", "ceiling"):
        pd.testing.assert_frame_equal(read.to_pandas(name), solved.to_pandas(name), check_exact=True)


def test_other_tools_read_the_files(tmp_path):
    frame = pd.read_parquet(solve(tmp_path / "p", "parquet") / "power.parquet")
    assert frame["period"].tolist() == HOURS.tz_localize("UTC").repeat(4).tolist()
    assert frame["zone"].tolist() == ZONES * 3
    with xr.open_dataset(solve(tmp_path / "n", "netcdf") / "power.nc", engine="h5netcdf") as dataset:
        assert dataset["power"].sel(zone="NA", period="2024-03-31T02:00").item() == pytest.approx(1.2)
        assert dataset["power"].attrs["units"] == "GW"
    book = openpyxl.load_workbook(solve(tmp_path / "x", "xlsx") / "results.xlsx")
    zone, period, value = book["power"][4]
    assert (zone.value, zone.data_type, period.value) == ("=1+1", "s", HOURS[0])
    assert value.value == pytest.approx(0.3 + 1 / 3)
    assert [cell.value for cell in book["angle"][2]] == ["007", 10, 13]


def test_a_csv_cell_is_never_a_formula(tmp_path):
    with open(solve(tmp_path, "csv") / "power.csv", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["zone", "period", "value"]
    assert [row[0] for row in rows[:4]] == ["NO", "NA", "'=1+1", 'Kr.sand, "Sør"']
    assert rows[0][1] == "2024-03-31T00:00:00Z"
    assert (tmp_path / "angle.csv").read_text().splitlines()[2] == "7,-5,22.0"


@given(st.text("'=+-@ \t1.a", max_size=5))
def test_guarding_loses_nothing(label):
    cell = text.guarded(label)
    assert text.unguarded(cell) == label
    if cell.lstrip().startswith(tuple("=+-@")):
        float(cell)


def write(folder, form, heading, pieces):
    summary = {"status": "optimal", "scenario": "base", "objective": None, "values": {}, "units": {}}
    with Folder(folder, form) as results:
        assert results.tables().wants(heading)
        for piece in pieces:
            results.tables().add(heading, piece)
        results.commit(summary, Findings())


@pytest.mark.parametrize("form", FORMATS)
def test_awkward_labels_and_numbers_survive(form, tmp_path):
    labels = [
        "",
        " a ",
        "'=x",
        "'",
        "<r>x</r>",
        "<r>",
        "_x0041_",
        "a\nb",
        "a\r\nb",
        "\t",
        "null",
        "NaN",
        "TRUE",
    ]
    labels += ["http://example.org", "{=1}", "#N/A", "1.0", "-0", "😀", "a&amp;b", "\x01", "2024-01-01"]
    numbers = np.resize([0.1 + 0.2, 1e-300, 1.7e308, 5e-324, 123456789.12345679], len(labels))
    heading = Heading("x", (Axis("name", Members("name", labels)),))
    write(tmp_path, form, heading, [Values((np.arange(len(labels)),), numbers)])
    array = mktdsl.open_results(tmp_path)["x"]
    assert array["name"].values.tolist() == labels
    assert array.values.tolist() == numbers.tolist()


@pytest.mark.parametrize("form", FORMATS)
def test_equal_runs_write_equal_bytes(form, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "BATCH_SIZE", 200)
    first = contents(solve(tmp_path / "a", form, market(tmp_path), "--jobs", 1))
    # Another place, another number of jobs and, where a file might hold the time, another second.
    (tmp_path / "elsewhere").mkdir()
    time.sleep(1.1 if form in ("netcdf", "xlsx") else 0)
    assert contents(solve(tmp_path / "b", form, market(tmp_path / "elsewhere"), "--jobs", 3)) == first
    flow = mktdsl.open_results(tmp_path / "b")["flow"].sel(line="AB")
    assert flow.values.tolist() == [min(period, 20) for period in range(1, 41)]


def test_the_summary_says_what_was_run(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "x.csv").write_text("period,value\n1,5\n2,6\n")
    (tmp_path / "part.mkt").write_text('set period : time; param x[period]; read "data/x.csv" into x;')
    (tmp_path / "m.mkt").write_text('import "part.mkt"; param k = 1; report x;')
    run = command(
        "solve", tmp_path / "m.mkt", "--out", tmp_path / "out", "--json", "--set", "k=2", "--periods", "2.."
    )
    assert run.out == (tmp_path / "out" / "summary.json").read_text()
    summary = json.loads(run.out)

    def digest(name):
        return hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()

    inputs = {name: digest(name) for name in ("data/x.csv", "m.mkt", "part.mkt")}
    call = {
        "mktdsl": mktdsl.__version__,
        "model": "m.mkt",
        "set": ["k=2"],
        "periods": "2..",
        "inputs": inputs,
    }
    assert summary["run"] == call
    assert summary["format_version"] == 1
    assert summary["files"] == {
        "x.csv": {"bytes": len("period,value\n2,6.0\n"), "sha256": digest("out/x.csv")}
    }


def test_a_long_report_goes_on_over_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    book = openpyxl.load_workbook(solve(tmp_path, "xlsx") / "results.xlsx")
    rows = {sheet.title: sheet.max_row for sheet in book if sheet.title.startswith(("power", "angle"))}
    assert rows == {"power": 5, "power (2)": 5, "power (3)": 5, "angle": 5, "angle (2)": 3}
    check_known(mktdsl.open_results(tmp_path))


@pytest.mark.parametrize("form", FORMATS)
def test_names_that_differ_only_by_case_or_are_long(form, tmp_path):
    names = ["x", "X", "summary", "history", "ø" * 200 + "a", "ø" * 200 + "b"]
    source = "set s = {a};" + "".join(f"report {name}[s] = {at};" for at, name in enumerate(names))
    mktdsl.loads(source).solve(out=tmp_path, format=form)
    files = [path.name.casefold() for path in tmp_path.iterdir()]
    assert len(set(files)) == len(files)
    read = mktdsl.open_results(tmp_path)
    assert [read[name].item() for name in names] == list(range(len(names)))
    if form == "csv":
        mktdsl.loads(source).solve(out=tmp_path, only="X")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["X~2.csv", "summary.json"]


def test_a_sparse_report_is_a_list_of_entries_in_netcdf(tmp_path):
    heading = Heading("x", (Axis("a", Members("a", [f"a{at}" for at in range(5000)])), Axis("k")))
    rows = np.arange(5000)
    write(tmp_path, "netcdf", heading, [Values((part, 2 * part), part / 2) for part in np.split(rows, 2)])
    assert (tmp_path / "x.nc").stat().st_size < 500_000
    assert mktdsl.open_results(tmp_path).to_pandas("x")["a4321", 8642] == 4321 / 2


@pytest.mark.parametrize("form", FORMATS)
def test_memory_is_flat_in_the_horizon(form, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_MOST_CELLS_AT_ONCE", 5000)
    width = 10 if form == "xlsx" else 10_000
    periods = [str(at + 1) for at in range(40)]
    clock = Members("period", periods, timeline=Timeline(periods, np.ones(40), None))
    heading = Heading("x", (Axis("k"), Axis("period", clock)))

    def peak(count):
        tracemalloc.start()
        pieces = (Values((np.arange(width), np.full(width, at)), np.ones(width)) for at in range(count))
        write(tmp_path, form, heading, pieces)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(40) < 1.25 * peak(10)


@pytest.mark.parametrize("form", FORMATS)
def test_keep_going_writes_what_solved_and_marks_the_rest(form, tmp_path):
    run = command(
        "solve", market(tmp_path, 3, 40), "--out", tmp_path / "out", "--format", form, "--keep-going"
    )
    assert run.code == 3
    assert "no answer in 2 of them, which the tables leave out: 3 and 40" in run.out
    read = mktdsl.open_results(tmp_path / "out")
    assert (read.status, read.failed_periods, read.objective) == ("infeasible", ["3", "40"], None)
    wanted = [np.nan if period in (3, 40) else min(period, 20) for period in range(1, 41)]
    np.testing.assert_array_equal(read["flow"].sel(line="AB"), wanted)
    assert "energy" not in read and "cost" not in read


def test_keep_going_with_no_answer_at_all_leaves_earlier_results(tmp_path):
    before = contents(solve(tmp_path / "out", "csv", market(tmp_path)))
    run = command("solve", market(tmp_path, 3), "--out", tmp_path / "out", "--keep-going", "--periods", "3")
    assert run.code == 3
    assert contents(tmp_path / "out") == before


def test_a_summary_cannot_name_a_file_outside_its_folder(tmp_path):
    folder = shutil.copytree(STORED / "version1" / "csv" / "base", tmp_path / "out")
    (folder / "power.csv").rename(tmp_path / "power.csv")
    summary = folder / "summary.json"
    summary.write_text(summary.read_text("utf-8").replace('"power.csv"', '"../power.csv"'), "utf-8")
    with pytest.raises(mktdsl.UsageError):
        mktdsl.open_results(folder)
    assert command("solve", MODEL, "--out", folder).code == 2
    assert (tmp_path / "power.csv").exists()


def test_nothing_that_starts_threads_is_imported_before_the_solve(tmp_path):
    """Workers are forked then."""
    script = f"""
import sys, pathlib
from mktdsl.api.outputs import Outputs, Session, Wishes
out, session = pathlib.Path(sys.argv[1]), Session.open(pathlib.Path(sys.argv[2]))
for form in {FORMATS}:
    with Outputs(session, ["base"], Wishes(out, form, out / "r.html")) as outputs:
        outputs.sinks("base")
print(*{{"polars", "pyarrow", "pandas"}} & set(sys.modules))
"""
    run = subprocess.run(
        [sys.executable, "-c", script, tmp_path, MODEL], cwd=ROOT, capture_output=True, text=True
    )
    assert (run.stdout.strip(), run.stderr) == ("", "")
