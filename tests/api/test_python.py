"""The Python API, as a notebook uses it."""

import inspect
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ROOT, command

import mktdsl

# B's own plant costs `gas`. It is needed once B's demand exceeds the line, and then sets B's price.
SOURCE = """
use ntc;
param gas : EUR/MWh = 30;
zone A, B;
generator hydro { zone = A, capacity = 500, cost = 10 };
generator turbine { zone = B, capacity = 500, cost = gas };
line AB { from = A, to = B, capacity = 100 };
read "data/load.csv" into zone.demand;
scenario wide { line AB { capacity = 300 }; }
scenario closed { line AB { capacity = 0 }; generator turbine { capacity = 100 }; }
"""
HOURS = pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC", name="period")
LOAD = pd.DataFrame({"A": [10.0, 10, 10], "B": [50.0, 150, 250]}, HOURS)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "data").mkdir()
    LOAD.to_csv(tmp_path / "data" / "load.csv")
    (tmp_path / "m.mkt").write_text(SOURCE)
    return tmp_path / "m.mkt"


@pytest.fixture(scope="module")
def model():
    return mktdsl.loads(SOURCE, data={"data/load.csv": LOAD})


@pytest.fixture(scope="module")
def result(model):
    return model.solve()


def flows(result):
    return result["flow"].sel(line="AB").values.tolist()


def public(item):
    return sorted(name for name in {*vars(item), *item.__annotations__} if not name.startswith("_"))


def parameters(function):
    marks = {inspect.Parameter.KEYWORD_ONLY: "=", inspect.Parameter.VAR_POSITIONAL: "*"}
    found = inspect.signature(function).parameters.values()
    return " ".join(
        item.name + marks.get(item.kind, "") for item in found if item.name not in ("self", "options")
    )


def test_the_public_surface():
    """It may grow, and must never shrink."""
    from mktdsl.api.run_options import RunOptions

    def words(text):
        return sorted(text.split())

    errors = "Diagnostic MktError MktWarning ModelError SolveError UsageError"
    assert sorted(mktdsl.__all__) == words(f"Comparison Model Result load loads open_results {errors}")
    assert public(mktdsl.Model) == words("check compare reports scenarios solve to_linopy")
    shared = "status summary warnings values keys items plot to_pandas to_xarray"
    assert public(mktdsl.Result) == words(f"{shared} scenario objective units failed_periods")
    assert public(mktdsl.Comparison) == words(f"{shared} base scenarios difference differences")
    assert parameters(mktdsl.load) == "path data set="
    assert parameters(mktdsl.loads) == "text data set= folder="
    assert parameters(mktdsl.open_results) == "path only"
    assert parameters(mktdsl.Model.check) == parameters(mktdsl.Model.solve) == "scenario set= data="
    assert parameters(mktdsl.Model.compare) == "scenarios more* base= sweep= set= data="
    assert parameters(mktdsl.Model.to_linopy) == "scenario set= data= periods="
    options = "only periods window jobs time_limit keep_going scheduler out format report resume"
    assert sorted(RunOptions.__annotations__) == words(options)
    assert all(getattr(mktdsl, name).__doc__ for name in mktdsl.__all__)
    assert re.fullmatch(r"\d+\.\d+\.\d+.*", mktdsl.__version__)
    assert (Path(mktdsl.__file__).parent / "py.typed").exists()


def test_a_result(result):
    assert (result.status, result.scenario, result.objective) == ("optimal", "base", pytest.approx(-8800))
    assert result.values["cost"] == float(result.cost) == pytest.approx(8800)
    assert result.price.sel(zone="B").values.tolist() == [10, 30, 30]
    assert result["price"].attrs["units"] == result.units["price"] == "EUR/MWh"
    assert "price" in result and "price" in dir(result) and set(dict(result)) == set(result.keys())
    assert not hasattr(result, "prices")
    with pytest.raises(KeyError, match="did you mean `price`"):
        result["prices"]
    dataset = result.to_xarray()
    assert dataset["flow"].sel(line="AB", period="2024-01-01T00:00").item() == 50
    assert list(result.to_xarray(["price", "cost"])) == ["price", "cost"]
    assert pickle.loads(pickle.dumps(result)).price.identical(result.price)


def test_changing_an_array_does_not_change_the_result(result):
    result["price"][:] = 0
    series = result.to_pandas("congestion_rent")
    series.iloc[:] = 0
    assert result.price.max() == 30 and result.congestion_rent.max() == 2000


def test_pandas(result):
    wide = result.to_pandas("price")
    assert wide.index.equals(HOURS) and wide.to_dict("list") == {"A": [10, 10, 10], "B": [10, 30, 30]}
    assert wide.attrs["units"] == "EUR/MWh"
    assert result.to_pandas("congestion_rent").tolist() == [0, 2000, 2000]
    assert result.to_pandas("flow", long=True).iloc[0].tolist() == ["AB", HOURS[0], 50]
    assert result.to_pandas("cost", long=True).to_dict("list") == {"value": [pytest.approx(8800)]}
    assert "price" in result.to_pandas()


HALF = LOAD / 2
GIGAWATTS = xr.DataArray(HALF.values / 1000, {"period": HOURS, "zone": ["A", "B"]}, attrs={"units": "GW"})


@pytest.mark.filterwarnings("error::mktdsl.MktWarning")
@pytest.mark.parametrize(
    "data",
    [
        {"data/load.csv": HALF},
        {"load.csv": HALF.tz_convert("Europe/Oslo")},
        {"zone.demand": HALF},
        {"zone.demand": HALF.rename_axis(columns="zone").stack()},
        {"zone.demand": GIGAWATTS},
        {"zone.demand[B]": HALF["B"]},
        {'zone.demand["B"]': np.array([25, 75, 125])},
        {"zone.demand": {"B": [25, 75, 125]}},
    ],
)
def test_data_from_python(data, path):
    assert flows(mktdsl.load(path, data=data).solve("wide", only="flow")) == pytest.approx([25, 75, 125])


def test_another_file_or_folder(path, tmp_path):
    (tmp_path / "other" / "data").mkdir(parents=True)
    HALF.to_csv(file := tmp_path / "other" / "data" / "load.csv")
    for data in (tmp_path / "other", {"load.csv": str(file)}, {"zone.demand": file}):
        assert flows(mktdsl.load(path, data).solve()) == [25, 75, 100]
    assert flows(mktdsl.loads(SOURCE, folder=tmp_path / "other").solve()) == [25, 75, 100]


def test_sets_from_python():
    plants = pd.DataFrame({"zone": ["NA", "NA"], "capacity": [5, 50], "cost": [1, 2]}, ["007", "g2"])
    data = {"zone": pd.DataFrame({"zone": ["NA"], "demand": [8]}), "generator": plants}
    assert mktdsl.loads("use ntc;", data).solve().to_pandas("dispatch").iloc[0].to_dict() == {
        "007": 5,
        "g2": 3,
    }


@pytest.mark.parametrize(
    "members",
    [["b", "a"], [{"s": "b"}, {"s": "a"}], {"s": ["b", "a"]}, pd.Index(["b", "a"]), np.array(["b", "a"])],
)
def test_members_from_a_list(members):
    model = mktdsl.loads("set s; report x[i in s] = position(i);", {"s": members})
    assert model.solve().to_pandas("x").to_dict() == {"b": 1, "a": 2}


@pytest.mark.parametrize(
    "setting",
    [{"gas": 45}, {"gas": np.float64(45)}, {"gas": "0.045 EUR/kWh"}, "gas=45", ["gas=1", "gas = 45"]],
)
def test_set(setting, model):
    assert model.solve(set=setting).price.max() == pytest.approx(45)


def test_loaded_data_lies_beneath_scenarios_and_a_calls_data_above_them():
    source = "set s = {a, b}; param x[s] default 1; report x; scenario high { x[i in s] = 10 * x[i]; }"
    table = pd.Series([2.0, 3.0], ["a", "b"])
    model = mktdsl.loads(source, {"x": table})
    assert model.solve("high").x.values.tolist() == [20, 30]
    assert model.solve(set={"x[b]": 7}).x.values.tolist() == [2, 7]
    assert model.solve(set={"x[i in s]": "x[i] + 1"}).x.values.tolist() == [3, 4]
    with pytest.warns(mktdsl.MktWarning, match="data-above-scenario"):
        assert model.solve("high", data={"x": 2 * table}).x.values.tolist() == [4, 6]


def test_a_call_leaves_the_model_as_it_was(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    model = mktdsl.load("m.mkt", set={"gas": 40})
    monkeypatch.chdir(path.parent / "data")
    assert model.solve(set={"gas": 50}).price.max() == 50
    assert model.solve().price.max() == 40
    assert model.scenarios == ["base", "wide", "closed"] and "price" in model.reports


@pytest.mark.parametrize("periods", ["2024-01-01T01:00Z..", (HOURS[1], HOURS[2]), slice(HOURS[1], None)])
def test_run_options(periods, model):
    result = model.solve("wide", periods=periods, only="flow", jobs=1, window=1, time_limit=60)
    assert flows(result) == [150, 250]
    assert "price" not in result and "cost" in result


@pytest.mark.parametrize(
    ("flags", "call", "kind"),
    [
        (["--scenario", "wid"], {"scenario": "wid"}, mktdsl.UsageError),
        (["--set", "gaz=1"], {"set": {"gaz": 1}}, mktdsl.UsageError),
        (["--set", "gas"], {"set": "gas"}, mktdsl.UsageError),
        (["--set", "gas=1 MW"], {"set": {"gas": "1 MW"}}, mktdsl.ModelError),
        (["--only", "prize"], {"only": ["prize"]}, mktdsl.UsageError),
        (["--window", "0"], {"window": 0}, mktdsl.UsageError),
        (["--scenario", "closed"], {"scenario": "closed"}, mktdsl.SolveError),
    ],
)
def test_failures_are_those_of_the_command(flags, call, kind, path):
    with pytest.raises(kind) as caught:
        mktdsl.load(path).solve(**call)
    run = command("solve", path, *flags)
    assert (run.code, run.err.strip()) == (caught.value.exit_code, str(caught.value))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_check_finds_mistakes_in_data(model):
    assert model.check() == []
    with pytest.raises(mktdsl.ModelError, match="`C` is not a member of `zone`"):
        model.check(data={"load.csv": LOAD.rename_axis(columns="zone").rename(columns={"A": "C"}).stack()})


def test_warnings_are_raised_at_the_callers_line_and_kept():
    model = mktdsl.loads('param k = 1; warn: k > 1, "k is low"; report k;')
    with pytest.warns(mktdsl.MktWarning, match="k is low") as caught:
        result = model.solve()
    assert [item.filename for item in caught] == [__file__]
    assert (
        [item.message for item in result.warnings] == [caught[0].message.diagnostic.message] == ["k is low"]
    )


def test_keep_going_gives_what_solved_and_warns(model):
    with pytest.warns(mktdsl.MktWarning):
        result = model.solve("closed", keep_going=True)
    assert (result.status, result.objective, len(result.failed_periods)) == ("infeasible", None, 2)
    np.testing.assert_array_equal(result.to_pandas("price")["B"], [30, np.nan, np.nan])


def test_compare(model):
    compared = model.compare("wide")
    assert compared.scenarios == list(compared) == ["base", "wide"]
    assert compared.values["cost"].tolist() == pytest.approx([8800, 4800])
    assert compared.differences.loc["wide", "welfare"] == pytest.approx(4000)
    assert flows(compared["wide"]) == [50, 150, 250]
    assert compared["price"].sel(scenario="wide", zone="B").values.tolist() == [10, 10, 10]
    difference = compared.difference("flow")
    assert (
        difference.sel(scenario="wide").values.tolist() == [[0, 50, 150]]
        and difference.attrs["units"] == "MW"
    )
    assert compared.to_xarray()["cost"].dims == ("scenario",)
    assert compared.to_pandas("price").iloc[-1]["difference"] == pytest.approx(-40 / 3)
    assert model.compare(scenarios=["base"], base="wide").differences.loc["base", "cost"] == pytest.approx(
        4000
    )
    assert model.compare(sweep={"gas": np.arange(20, 50, 20)}).values["cost"].to_dict() == pytest.approx(
        {"base": 8800, "gas=20": 6800, "gas=40": 10800}
    )


def test_compare_scenarios_with_other_members_or_no_answer():
    source = "set s; s b, a; var x[i in s] >= position(i), <= 3; minimize m = sum(i in s) x[i]; report x;"
    model = mktdsl.loads(source + "scenario more { s c; } scenario over { s c, d; }")
    with pytest.warns(mktdsl.MktWarning, match="in scenario `over`"):
        compared = model.compare(keep_going=True)
    assert compared.status == compared["over"].status == "infeasible"
    assert compared.x.s.values.tolist() == ["b", "a", "c"]
    np.testing.assert_array_equal(compared.x, [[1, 2, np.nan], [1, 2, 3], [np.nan] * 3])


def test_to_linopy_can_be_added_to(model):
    problem = model.to_linopy("wide")
    problem.add_constraints(problem.variables["flow"].sel(line="AB") <= 200, name="mine")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve("highs", output_flag=False)
    assert problem.objective.value == pytest.approx(-4800 - 50 * 20)


def test_to_linopy_warns_of_what_it_cannot_hold():
    with pytest.warns(mktdsl.MktWarning, match="tie"):
        mktdsl.loads("var x >= 0; var y >= 0; minimize m = x; then minimize tie = y;").to_linopy()


def test_display_and_plots(model, result):
    assert "EUR/MWh" in repr(result) and "<td" in result._repr_html_()
    assert [(line.name, list(line.y)) for line in result.plot(zone="B").data] == [("B", [10, 30, 30])]
    assert list(result.plot("flow", period=HOURS[0].isoformat()[:16]).data[0].y) == [50]
    compared = model.compare("wide")
    assert "+4,000" in repr(compared) and "+4,000" in compared._repr_html_()
    assert [line.name for line in compared.plot("flow").data] == ["AB (base)", "AB (wide)"]
    assert [bar.y[0] for bar in compared.plot("cost").data] == pytest.approx([8800, 4800])


def test_labels_are_never_markup():
    compared = mktdsl.loads('set s = {"<b>", c}; param p : s = c; report x[i in s] = 1;').compare(
        sweep={"p": ['"<b>"']}
    )
    assert "&lt;b&gt;" in compared._repr_html_() and '"<b>"' not in compared._repr_html_()
    assert list(compared.plot("x").data[0].x) == ["&lt;b&gt;", "c"]


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, capsys):
    """A `text` block after an example is what it prints."""
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page, re.DOTALL)
    assert len(examples) >= 6
    for code, printed in examples:
        exec(code, names)
        lines = [line.rstrip() for line in capsys.readouterr().out.splitlines()]
        assert not printed or lines == printed.splitlines()
