import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from file_reading import PERIOD, ZONE, Inline, label, number, refusal
from support import ROOT

from mktdsl.data.files.contract import Field

NUMBERED = {("DK1", "1"): 1, ("DK1", "2"): 2, ("NO2", "1"): 3, ("NO2", "2"): 4}
HOURS = pd.date_range("2024-01-01 01:00", periods=2, freq="h", tz="Europe/Oslo")
TIMED = {(zone, f"2024-01-01T0{int(t) - 1}:00:00Z"): value for (zone, t), value in NUMBERED.items()}
WIDE = pd.DataFrame({"DK1": [1, 2], "NO2": [3.0, 4.0]}, index=HOURS)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        "period,DK1,NO2\n1,1,3\n2,2,4",
        "Hour,DK1,NO2\n01,1,3\n2.0,2,4",
        "when,DK1,NO2\n1,1,3\n2,2,4",
        ",DK1,NO2\n1,1,3\n2,2,4",
        ",t,DK1,NO2\n0,1,1,3\n1,2,2,4",
        "NO2,DK1,period\n3,1,1\n4,2,2",
        "period,DK1 [GW],NO2 (MW)\n1,.001,3\n2,.002,4",
        "period,DK1,NO2,remark\n1,1,3,cold\n2,2,4,",
        "zone,1,2\nDK1,1,2\nNO2,3,4",
        ",1,2\nDK1,1,2\nNO2,3,4",
        "zone,period,value\nDK1,1,1\nDK1,2,2\nNO2,1,3\nNO2,2,4",
        "Demand [MW],Period,Zone,other\n1,1,DK1,9\n2,2,DK1,9\n3,1,NO2,9\n4,2,NO2,9",
        "area,hour,load\nDK1,1,1\nDK1,2,2\nNO2,1,3\nNO2,2,4",
        "zone,period,unit,value\nDK1,1,MW,1\nDK1,2,kW,2000\nNO2,1,GW,.003\nNO2,2,MW,4",
    ],
)
def test_wide_and_long_agree(read, text, known):
    assert read.parameter(text, [ZONE if known else label("zone"), PERIOD]) == NUMBERED
    assert read.warnings == []


def test_two_indices_of_one_set(read):
    pair = [label("zone", "A", "B", aliases=("i",)), label("zone", "A", "B", aliases=("j",))]
    for text in (
        "zone,B\nA,5",
        "from\\to,B\nA,5",
        "zone,zone,value\nA,B,5",
        "j,i,value\nB,A,5",
        "from,to,MW\nA,B,5",
        "to,from,MW\nB,A,5",
    ):
        assert read.parameter(text, pair) == {("A", "B"): 5}, text
    assert read.parameter("y,x,v\nB,A,5", pair, renames={"zone": ["x", "y"]}) == {("A", "B"): 5}


def test_known_members_tell_the_orientation(read):
    indices = [label("plant", "seattle"), label("market", "boston", "topeka")]
    expected = {("seattle", "boston"): 1, ("seattle", "topeka"): 2}
    assert read.parameter(Inline("| boston | topeka\nseattle | 1 | 2"), indices) == expected
    assert read.parameter(Inline("| seattle\nboston | 1\ntopeka | 2"), indices) == expected


def test_several_keys_before_the_members(read):
    indices = [label("cnec"), ZONE, PERIOD, label("case")]
    found = read.parameter("case,period,cnec,DK1,NO2\nlow,1,c,5,6", indices)
    assert found == {("c", "DK1", "1", "low"): 5, ("c", "NO2", "1", "low"): 6}


def test_an_index_that_the_table_lacks_is_left_out(read):
    assert read.parameter("zone,demand\nDK1,5", [ZONE, PERIOD]) == {"DK1": 5}
    assert read.parameter("DK1,NO2\n5,6", [ZONE, PERIOD]) == {"DK1": 5, "NO2": 6}
    assert read.parameter("period,value\n1,5", [ZONE, PERIOD]) == {"1": 5}
    assert read.parameter("value\n5", []) == {(): 5}
    assert read.warnings == []


def test_one_unknown_column_never_holds_for_all_silently(read):
    assert read.parameter("period,DK11\n1,5", [ZONE, PERIOD]) == {("DK11", "1"): 5}
    assert read.parameter("period,FR\n1,5", [ZONE, PERIOD]) == {"1": 5}
    assert read.warnings == ["values-for-all"]


def test_values_may_be_labels_truths_or_times(read):
    owner = [label("plant", "p", "q")]
    assert read.parameter("plant,where\np,DK1\nq,", owner, ZONE) == {"p": "DK1", "q": None}
    assert read.parameter("plant,open\np,TRUE\nq,no", owner, Field("open", "truth")) == {"p": 1, "q": 0}
    found = read.parameter("plant,from\np,2024-01-01 01:00+01:00", owner, Field("start", "time"))
    assert found == {"p": "2024-01-01T00:00:00Z"}


def test_headers_are_mapped_and_passed_over(read):
    text = "period,SYS,ptdf_DK1,Kr.sand\n1,9,1,3\n2,9,2,4"
    labels = {"Kr.sand": "NO2", "ptdf_*": "*"}
    assert read.parameter(text, [ZONE, PERIOD], labels=labels, skip="sys") == NUMBERED
    assert read.parameter(text, [ZONE, PERIOD], labels=labels, skip_unknown=True) == NUMBERED


def test_a_label_that_ends_like_a_unit_is_not_converted(read):
    found = read.parameter("period,line_GW\n1,5", [label("line", "line_GW"), PERIOD])
    assert found == {("line_GW", "1"): 5}


def test_a_header_of_two_rows(read):
    text = "period,DK1,,NO2,\n,Load,Price,Load,Price\n1,1,30,3,31\n2,2,30,4,31"
    assert read.parameter(text, [ZONE, PERIOD], labels={"* Load": "*"}, skip_unknown="zone") == NUMBERED


def test_details_above_a_table_of_two_columns(read):
    for details in ("Area,DK1\nExported,2024-05-01\n\n", "Area:,DK1\nRows:,2\n", "Load in DK1\n"):
        assert read.parameter(details + "period,load\n1,5\n2,6", [PERIOD]) == {"1": 5, "2": 6}


def test_a_first_row_of_data_is_not_lost_as_a_header(read):
    text = "2024-01-01T00:00Z,5\n2024-01-01T01:00Z,6"
    assert refusal(read.parameter, text, [PERIOD]).code == "header-missing"
    assert list(read.parameter(text, [PERIOD], header_row=0).values()) == [5, 6]
    assert refusal(read.parameter, "a,5\nb,6", [label("plant")]).code == "header-missing"


@pytest.mark.parametrize(
    "head",
    ["Unit: GW\n\nperiod,DK1", "All values in GW\nperiod,DK1", "Load (GW),DK1", ",Load [GW]\nperiod,DK1"],
)
def test_a_unit_in_a_title_is_never_passed_over(read, head):
    text = head + "\n1,5\n2,6"
    assert refusal(read.parameter, text, [ZONE, PERIOD]).code == "file-unit"
    assert read.parameter(text, [ZONE, PERIOD], unit="GW")["DK1", "1"] == 5000
    assert read.parameter(text.replace("GW", "MW"), [ZONE, PERIOD])["DK1", "1"] == 5


def test_a_row_of_units_may_describe_the_time_too(read):
    for first, instant in (("yyyy-mm-dd", "2024-01-02T00:00:00Z"), ("CET", "2024-01-01T23:00:00Z")):
        text = f"Zones over 1 GW\ntime,DK1\n{first},GW\n2024-01-02,5\n2024-01-03,6"
        assert read.parameter(text, [ZONE, PERIOD])["DK1", instant] == 5000


def test_numbered_members_are_told_from_numbered_periods(read):
    indices = [label("bus", "1", "2", "3"), PERIOD]
    assert read.parameter("x,1,2,3\n1,0,0,7\n2,0,0,0", indices)["3", "1"] == 7
    assert read.parameter(",1,2\n1,0,0\n2,0,0\n3,7,0", indices)["3", "1"] == 7
    assert read.parameter("x,1,2\n" + "".join(f"{t},{t},0\n" for t in range(1, 6)), indices)["1", "5"] == 5
    assert refusal(read.parameter, "x,1,2\n1,0,7\n2,0,0", indices).code == "key-column-needed"


def test_members_named_like_calendar_words(read):
    assert read.parameter("time,H,T\n1,5,6", [label("zone"), PERIOD]) == {("H", "1"): 5, ("T", "1"): 6}
    assert read.parameter("date,HR\n2024-01-01,5", [label("zone"), PERIOD]) == {
        ("HR", "2024-01-01T00:00:00Z"): 5
    }


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def test_frames_and_the_files_that_they_write(read):
    long = WIDE.rename_axis(index="time", columns="zone").stack()
    array = xr.DataArray(WIDE.tz_convert(None) / 1000, dims=("time", "zone"), attrs={"units": "GW"})
    forms = [WIDE, WIDE.T, long, long.reset_index(name="MW").sort_values("zone"), array]
    forms += [WIDE.to_csv(), WIDE.to_json(), WIDE.reset_index().to_json(orient="records", date_format="iso")]
    forms += [saved(WIDE.tz_convert(None).to_excel), bytes(array.to_netcdf(engine="scipy"))]
    for form in forms:
        assert read.parameter(form, [ZONE, PERIOD]) == TIMED, form


def test_parquet(read):
    import polars

    frame = polars.DataFrame({"DK1": [1, 2], "NO2": np.array([3.1, 4], np.float32)})
    times = polars.Series("__index_level_0__", list(HOURS.to_pydatetime()))
    cells, _ = read.cells(saved(frame.with_columns(times).write_parquet), [ZONE, PERIOD], number())
    assert cells.values.values.tolist() == [1, 2, 3.1, 4]
    assert read.entries(cells).keys() == TIMED.keys()


def test_netcdf_variables(read):
    pytest.importorskip("h5netcdf")
    dataset = xr.Dataset({"load": ("zone", [5, 6]), "price": ("period", [7.0])}, {"zone": ["DK1", "NO2"]})
    content = bytes(dataset.to_netcdf(engine="h5netcdf"))
    assert refusal(read.parameter, content, [ZONE]).code == "sheet-needed"
    assert read.parameter(content, [ZONE], renames={"value": "load"}) == {"DK1": 5, "NO2": 6}
    assert read.parameter(content, [PERIOD], sheet="price") == {"1": 7}


def test_a_frame_of_members(read):
    frame = pd.DataFrame({"zone": ["DK1", None], "capacity": pd.array([5, None], "Int64")}, index=["a", "b"])
    assert read.members(frame) == [("a", "DK1", 5), ("b", None, None)]
    assert read.members(frame.reset_index(drop=True)[::-1]) == [(1, None, None), (2, "DK1", 5)]


def test_small_tables_import_no_frame_library(tmp_path):
    (tmp_path / "a.csv").write_text("time;DK1\n01.01.2024 00:00;1,5\n")
    script = (
        "import sys, pathlib; sys.path.insert(0, 'tests'); from file_reading import *;"
        f"read = Reader(pathlib.Path({str(tmp_path)!r})); read.series(read.folder / 'a.csv', timezone='CET');"
        "read.members(Inline('g | capacity\\na | 1')); assert not {'polars', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
