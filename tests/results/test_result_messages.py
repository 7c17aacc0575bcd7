"""Each message about results, and about calls from Python."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import command, snapshot

import mktdsl
from mktdsl.results.folder import Folder

SOURCE = "set s = {a, b};\nparam k[s] default 1;\nreport k;\nreport y[s] = 2;\nscenario two { k = 2; }\n"


@pytest.fixture(autouse=True)
def solved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.mkt").write_text(SOURCE)
    return mktdsl.load("m.mkt").solve(out="out")


def check(code, text):
    assert f"[{code}]" in text
    snapshot(code, text.replace("\\", "/"))


def refused(code, *flags, exit_code=2):
    run = command("solve", "m.mkt", *flags)
    assert run.code == exit_code
    check(code, run.err)


def raised(code, work, kind=mktdsl.UsageError):
    with pytest.raises(kind) as caught:
        work()
    check(code, str(caught.value))


def warned(code, work):
    with pytest.warns(mktdsl.MktWarning) as caught:
        work()
    check(code, str(caught[0].message))


def test_wrong_flags():
    refused("unknown-output-format", "--out", "out", "--format", "parket")
    refused("format-without-out", "--format", "xlsx")
    refused("out-is-a-folder", "--out", "res.xlsx")
    assert not Path("res.xlsx").exists()
    refused("report-name", "--report", "m.mkt")
    assert Path("m.mkt").read_text() == SOURCE


def test_a_folder_that_cannot_be_written():
    refused("cannot-write", "--out", "m.mkt/results")
    with Folder(Path("out")):
        refused("output-busy", "--out", "out")


def test_files_that_are_not_ours():
    Path("k.csv").write_text("mine")
    refused("output-not-ours", "--out", ".")
    Path("m.mkt").write_text(SOURCE + 'read "out/k.csv" into k;')
    refused("output-is-input", "--out", "out")
    refused("output-kept", "--out", "out", "--only", "y", exit_code=0)


def test_reading_results():
    raised("no-results", lambda: mktdsl.open_results("."))
    Path("out/k.csv").write_text("s,value\na,5\nb,5\n")
    warned("results-changed", lambda: mktdsl.open_results("out"))
    Path("out/k.csv").write_text("s,value\na,5\n")
    raised("results-damaged", lambda: mktdsl.open_results("out"), mktdsl.ModelError)
    summary = json.loads(Path("out/summary.json").read_text())
    Path("out/summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    raised("results-too-new", lambda: mktdsl.open_results("out"))


@pytest.mark.parametrize("form", ["csv", "parquet", "netcdf", "xlsx"])
@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_a_file_that_is_absent_or_cut_short_is_a_diagnostic(form, kept):
    summary = mktdsl.load("m.mkt").solve(out="out", format=form).summary
    path = Path("out", summary["reports"]["k"]["file"])
    data = path.read_bytes()
    path.unlink() if kept is None else path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(mktdsl.ModelError, match="results-damaged"):
        mktdsl.open_results("out")


def test_calls_from_python(solved):
    model = mktdsl.load("m.mkt")
    raised("not-in-results", lambda: solved["z"])
    raised("cannot-plot", lambda: solved.plot("k", s="c"))
    raised("bad-argument", lambda: model.solve(job=2))
    raised("unknown-data", lambda: model.solve(data={"load.csv": pd.DataFrame()}))
    warned("data-above-scenario", lambda: model.solve("two", data={"k": pd.Series([3, 4], ["a", "b"])}))


@pytest.mark.parametrize(
    "call",
    [
        {"set": {"k": float("nan")}},
        {"set": {"k": None}},
        {"set": 5},
        {"data": pd.DataFrame()},
        {"data": {"k; report": pd.Series([1])}},
        {"data": {"s": {"a": 1}}},
        {"scenario": 3},
        {"jobs": 0},
        {"time_limit": "soon"},
        {"periods": [1, 5, 9]},
        {"only": 3},
        {"out": 3},
        {"out": "out", "format": 3},
    ],
)
def test_a_wrong_argument_is_a_usage_error(call):
    with pytest.raises(mktdsl.UsageError):
        mktdsl.load("m.mkt").solve(**call)
