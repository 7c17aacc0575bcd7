"""Valid tables, damaged at random, give a result or a diagnostic and never a crash.

MKTDSL_FUZZ=20000 runs that many examples of each test, with a new seed.
"""

import gzip
import io
import json
import os
import re
import warnings
import zipfile

import pytest
from file_reading import GENERATOR, PERIOD, ZONE, Inline, Reader, label, minutes, number, workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from mktdsl.data.files import delimited
from mktdsl.data.files.contract import Field
from mktdsl.data.files.description import describe
from mktdsl.diagnostics import MktError

LONG_RUN = int(os.environ.get("MKTDSL_FUZZ", "0"))
examples = settings(max_examples=LONG_RUN or 100, derandomize=not LONG_RUN)

TABLES = [
    "generator,zone,capacity [GW],cost,period,on\na,DK1,1.4,26.5,1,true\nb,NO2,0.3,-3,2,no\n",
    'Plants\n\ngenerator;zone;capacity\n;;MW\na;DK1;"1.400,5"\nb;NO2;3\nTotal;;1403,5\n\nSource: us',
    "time,DK1,NO2\n2024-01-01T00:00Z,1,2\n2024-01-01T01:00Z,3,4\n2024-01-01T02:00Z,5,6\n",
    "zone,period,unit,value\nDK1,1,MW,5\nDK1,2,GW,6\nNO2,1,MW,7\nNO2,2,MW,8\n",
    "zone,2024-01-01,2024-02-01,2024-03-01\nDK1,1,2,3\nNO2,4,5,6\n",
    "Date;Hours;DK1\n29.10.2017;01 - 02;1,5\n29.10.2017;02 - 03;2\n29.10.2017;02 - 03;3\n",
    '"MTU (CET/CEST)","Load [MW]"\n"30/03/2025 01:30 - 30/03/2025 01:45 (CET)","1"\n'
    '"30/03/2025 01:45 (CET) - 30/03/2025 03:00 (CEST)","2"\n"30/03/2025 03:00 - 30/03/2025 03:15","3"\n',
    "Year,Month,Day,Period,DK1\n2020,3,29,1,5\n2020,3,29,2,6\n2020,3,29,3,7\n",
    "Start;End;load\n13.01.2024 00:00;13.01.2024 00:15;1\n13.01.2024 00:15;13.01.2024 00:30;2\n",
    "date," + ",".join(map(str, range(1, 25))) + "\n2024-10-26," + ",".join("5" * 24),
    json.dumps({"data": [{"zone": "DK1", "time": 1704067200, "x": {"value": 1.5}}, {"zone": "NO2"}]}),
    json.dumps({"columns": ["DK1", "NO2"], "index": [1, 2], "data": [[1, 2], [3, 4]]}),
]
PIECES = [
    *',;|\t\n"#-+./:[](){} \0\xa0ä²٣%\\', "\n\n", "", "0", "00", "24", "25", "99", "1e308", "9" * 25, "nan",
    "inf", "N/A", "1,234", "1/3", "GW", "Z", "CEST", "+14:00", "0001", "9999", "2024-10-27 02:00", "12:30",
    "2024-03-31", "01/02/24", "zone", "period", "value", "time", "date", "hour", "end", "DK1", "Total",
]  # fmt: skip
OPTIONS = {
    "timezone": ["CET", "America/New_York", "UTC-12"],
    "decimal": [",", "."],
    "separator": [";", " "],
    "header_row": [0, 1, 2, 50],
    "date_format": ["excel", "unix", "MM/DD/YYYY", "%Y%j"],
    "resample": ["mean", "max", True, minutes(30), minutes(1440)],
    "missing": ["default", "previous", "interpolate"],
    "step": [minutes(15), minutes(120)],
    "first_hour": [0, 1],
    "skip": [["DK1"], ["zone", "time"]],
    "skip_unknown": [True],
    "filter": [{"zone": "DK1"}],
    "labels": [{"*": "DK1"}, {"DK1": ""}],
    "unit": ["GW", "MWh/period"],
    "renames": [{"value": "DK1"}, {"period": ["Date", "Hours"]}, {"period": [1, 2, 3]}, {"zone": 1}],
}
some_options = st.lists(
    st.sampled_from([(name, value) for name, values in OPTIONS.items() for value in values]), max_size=2
).map(dict)
ATTRIBUTES = [*GENERATOR, PERIOD, Field("on", "truth")]
DAY = ["2024-01-01T00:00Z", "2024-01-01T01:00Z"]


@st.composite
def mutated(draw, texts):
    parts = re.findall(r"\w+|\W", draw(texts))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, max(len(parts) - 1, 0)))
        size = draw(st.sampled_from([0, 1, 1, 1, 2, 5, 14, 40]))
        piece = draw(st.sampled_from(PIECES) | st.just("".join(parts[at : at + size] * 2)))
        parts[at : at + size] = [piece]
    return "".join(parts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


def read_every_way(folder, content, options):
    read = Reader(folder)
    if not isinstance(content, Inline):
        (folder / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        content = folder / "data"
    ways = [
        lambda: read.members(content, ATTRIBUTES, **options),
        lambda: read.members(content, GENERATOR, PERIOD, **options),
        lambda: read.series(content, **options),
        lambda: read.series(content, [ZONE, PERIOD], **options),
        lambda: read.series(content, [label("zone"), PERIOD], stated=DAY, **options),
        lambda: read.series(content, [PERIOD], ZONE, length=minutes(60), **options),
        lambda: read.together(TABLES[2], (content, options), indices=[ZONE, PERIOD]),
        lambda: read.parameter(content, [ZONE, ZONE], number(unit=None), **options),
        lambda: read.parameter(content, [], **options),
        lambda: isinstance(content, Inline) or describe(content, "data", read.request()),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for way in ways:
            try:
                way()
            except MktError as failure:
                assert failure.diagnostics
                read.findings.add(*failure.diagnostics)
    assert all(found.render().encode() for found in read.findings)


@examples
@given(mutated(st.sampled_from(TABLES)), some_options)
def test_text(folder, text, options):
    read_every_way(folder, text, options)


@settings(examples, max_examples=LONG_RUN // 4 or 30)
@given(mutated(st.sampled_from([re.sub("[,;]", " | ", text) for text in TABLES[:10]])), some_options)
def test_inline(folder, text, options):
    read_every_way(folder, Inline(text), options)


@settings(examples, max_examples=LONG_RUN // 2 or 60)
@given(mutated(st.sampled_from(TABLES[:10])))
def test_both_ways_of_cutting_text_agree(text):
    text = text.rstrip("\n")
    separator = delimited.find_separator(text)
    large = delimited._cut_large(text, separator, "data", None)
    if large and text and "# " not in text:
        small = delimited._cut_any(text, separator, "data", None)
        cells = [[[cell.strip() for cell in c.cells(slice(None))] for c in cut[0]] for cut in (large, small)]
        assert cells[0] == cells[1]
        assert large[1].tolist() == small[1].tolist()


@pytest.fixture(scope="module")
def binaries():
    import polars
    import xarray

    workbook(Data=[["zone", "period", "value"], ["DK1", 1, "=1+1"], ["NO2", 1, 2.5]]).save(
        book := io.BytesIO()
    )
    polars.DataFrame({"zone": ["DK1"], "value": [1.5]}).write_parquet(parquet := io.BytesIO())
    netcdf = xarray.Dataset({"value": ("zone", [1.5])}, {"zone": ["DK1"]}).to_netcdf(engine="scipy")
    text = TABLES[2]
    return [
        book.getvalue(),
        parquet.getvalue(),
        bytes(netcdf),
        gzip.compress(text.encode()),
        text.encode("utf-16"),
    ]


@settings(examples, max_examples=LONG_RUN // 4 or 25)
@given(st.data())
def test_bytes(folder, binaries, data):
    content = bytearray(binaries[data.draw(st.integers(0, len(binaries) - 1))])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.sampled_from([1, 1, 1, 9999]))] = data.draw(
            st.binary(min_size=1, max_size=1)
        )
    read_every_way(folder, bytes(content), {})


@settings(examples, max_examples=LONG_RUN // 8 or 15)
@given(st.data())
def test_a_sheets_markup(folder, binaries, data):
    source = zipfile.ZipFile(io.BytesIO(binaries[0]))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            archive.writestr(name, data.draw(mutated(st.just(text))) if name.endswith("sheet1.xml") else text)
    read_every_way(folder, stream.getvalue(), {})
