"""Every message of the readers, as the user sees it."""

import gzip
import os
import re
import zipfile
from pathlib import Path

import pytest
from file_reading import PERIOD, STATEMENT, ZONE, label, minutes, number, workbook
from support import ROOT, snapshot

from mktdsl.data.files.contract import Field, Setting
from mktdsl.data.files.members import read_members
from mktdsl.data.files.tables import read_table
from mktdsl.data.files.timeline import settle_timeline
from mktdsl.diagnostics import ModelError

PLANTS = "generator,zone,capacity\nhydro,NO2,900\n"
HOURS = "time,load\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n"
QUARTERS = "time,load\n2024-01-01T00:00Z,1\n2024-01-01T00:15Z,2\n"
BOTH = [ZONE, PERIOD]


def a_link_to_itself(read):
    try:
        os.symlink("loop.csv", read.folder / "loop.csv")
    except OSError:
        pytest.skip("this system makes no links")
    read.members(read.folder / "loop.csv")


def hourly_rows_in_quarters(read):
    request = read.request()
    table = read.table(HOURS + "2024-01-01T02:00Z,3", request)
    rows = read_members(table, label("bid"), [PERIOD], request)
    stated = [(f"2024-01-01T0{h}:{m:02}:00Z", STATEMENT) for h in range(3) for m in range(0, 60, 15)]
    settle_timeline("period", stated, None, [], [(rows.attributes["period"], request)], STATEMENT)


def a_local_year(read):
    times = ["03-31 01", "03-31 03", "10-27 02", "10-27 02"]
    read.parameter("time,load\n" + "".join(f"2024-{time}:00,1\n" for time in times), [PERIOD])


CASES = {
    "file-not-found": lambda read: read.members(read.folder / "load.csv"),
    "not-a-file": lambda read: read_table(Path("x"), "https://example.org/load.csv", read.request()),
    "file-unreadable": a_link_to_itself,
    "file-damaged": lambda read: read.members(gzip.compress(PLANTS.encode())[:-9]),
    "file-too-large": lambda read: read.members(gzip.compress(b"1,1\n" * 5_000_000, 6)),
    "unknown-file-format": lambda read: read.members("<html><table>"),
    "file-encoding": lambda read: read.members("generator\nМосква\n".encode("cp1251")),
    "sheet-needed": lambda read: read.members(workbook(AC=[["a"]], HVDC=[["a"]])),
    "unknown-sheet": lambda read: read.members(workbook(AC=[["a"]], HVDC=[["a"]]), sheet="HDVC"),
    "json-table": lambda read: read.members('[{"generator": "a"} {"generator": "b"}]'),
    "not-a-frame": lambda read: read.members([1, 2]),
    "empty-table": lambda read: read.members("\n"),
    "cell-quotes": lambda read: read.members(PLANTS + '"coal,DK1,5\nwind,DK1,6\n'),
    "row-too-long": lambda read: read.members(PLANTS + "coal,DK1,5,5\n"),
    "row-too-short": lambda read: read.members(PLANTS + "coal,5\n"),
    "rows-passed-over": lambda read: read.members(PLANTS + "coal,DK1,100\nTotal,,1000\n"),
    "row-like-total": lambda read: read.members(PLANTS + "coal,DK1,100\nTotal,,990\n"),
    "table-without-rows": lambda read: read.members("generator,zone\n"),
    "header-missing": lambda read: read.series(HOURS.partition("\n")[2]),
    "unknown-read-option": lambda read: read.members(PLANTS, delimiter=";"),
    "read-option-value": lambda read: read.members(PLANTS, timezone="Oslo"),
    "unknown-rename": lambda read: read.members(PLANTS, renames={"capacty": "MW"}),
    "column-not-found": lambda read: read.members(PLANTS, renames={"cost": "Price"}),
    "column-twice": lambda read: read.members("generator,cost [EUR/MWh],cost [NOK/MWh]\na,1,2"),
    "column-near-miss": lambda read: read.members(PLANTS.replace("capacity", "capacty")),
    "no-attribute-columns": lambda read: read.members("name,Pmax\na,5"),
    "filter-matches-nothing": lambda read: read.members(PLANTS, filter={"zone": "DK1"}),
    "row-without-label": lambda read: read.members(PLANTS + ",DK1,5\n"),
    "column-without-label": lambda read: read.parameter("period,DK1,,NO2\n1,5,6,7", BOTH),
    "column-without-values": lambda read: read.parameter("period,DK1,NO2\n1,5,-", BOTH),
    "key-column-needed": lambda read: read.parameter("DK1,NO2\n1,2\n3,4", BOTH),
    "value-column-needed": lambda read: read.parameter("period,forecast,actual\n1,2,3", [PERIOD]),
    "values-for-all": lambda read: read.parameter("period,FR\n1,2", BOTH),
    "cell-not-number": lambda read: read.members(PLANTS + "coal,DK1,about 5\n"),
    "cell-not-truth": lambda read: read.members("generator,on\na,maybe", [Field("on", "truth")]),
    "ambiguous-number": lambda read: read.members(PLANTS + 'coal,DK1,"1,234"\n'),
    "mixed-decimal-marks": lambda read: read.members("generator;cost\na;1,5\nb;2.5"),
    "file-unit": lambda read: read.members("generator,capacity [EUR]\na,1"),
    "not-a-time": lambda read: read.series(HOURS + "soon,3"),
    "ambiguous-date": lambda read: read.series("date,load\n01/02/2024,1"),
    "date-order-inferred": lambda read: read.series("time,load\n01/02/2024 23:00,1\n02/02/2024 00:00,1"),
    "period-of-day": lambda read: read.series("date,hour,load\n2024-10-27,1,1\n2024-10-27,25,1"),
    "period-end": lambda read: read.series("time,load\n2024-01-02 00:00 - 2024-01-01 00:00,1"),
    "zone-needed": lambda read: read.series(HOURS + "2024-01-01T02:00,3"),
    "zone-inferred": a_local_year,
    "zone-overridden": lambda read: read.series("HourUTC,load\n2024-01-01 00:00,1", timezone="CET"),
    "times-without-zone": lambda read: read.together(HOURS, HOURS.replace("Z", "")),
    "time-does-not-exist": lambda read: read.series("time (CET),load\n2024-03-31 02:00,1"),
    "ambiguous-time": lambda read: read.members("period\n2024-10-27 02:00", [PERIOD], timezone="CET"),
    "period-twice": lambda read: read.series(HOURS + "2024-01-01T01:00Z,3"),
    "period-gap": lambda read: read.series(HOURS + "2024-01-01T03:00Z,3"),
    "periods-left-out": lambda read: read.series(
        "period,load\n" + "".join(f"{n},1\n" for n in (1, 2, 3, 5, 6, 7)), length=minutes(15)
    ),
    "periods-differ": lambda read: read.together(HOURS, HOURS + "2024-01-01T02:00Z,3"),
    "periods-of-two-kinds": lambda read: read.together(HOURS, "period,load\n1,1\n2,2"),
    "period-length": lambda read: read.series(HOURS, length=Setting(0, STATEMENT)),
    "uneven-periods": lambda read: read.together(stated=[f"2024-01-01T0{hour}:00Z" for hour in (0, 1, 5)]),
    "period-outside-model": lambda read: read.series(HOURS, stated=["2024-01-01T00:00Z"]),
    "mixed-resolution": lambda read: read.together(QUARTERS, HOURS),
    "rows-skip-periods": hourly_rows_in_quarters,
    "hole-in-series": lambda read: read.series("period,DK1\n1,5\n2,N/A", BOTH),
    "rows-absent": lambda read: read.series("zone,period,value\nDK1,1,5\nDK1,2,5\nNO2,1,6", BOTH),
    "resample-changes-total": lambda read: read.series(
        HOURS, value=number("inflow", "MWh"), resample="mean", length=minutes(30)
    ),
}


@pytest.mark.parametrize("code", CASES)
def test_message(read, code):
    with read.findings.collecting():
        CASES[code](read)
    [found] = read.findings
    assert found.code == code
    text = found.render()
    snapshot(code, re.sub("opened: .*", "opened: (the system's reason)", text))


def test_every_code_has_a_case_and_a_row_in_the_docs():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "mktdsl/data/files").glob("*.py"))
    rows = re.findall(r"(?m)^\| `([\w-]+)`", (ROOT / "docs/messages/files.md").read_text("utf-8"))
    assert set(re.findall(r'(?:error|warning)\(\s*"([\w-]+)"', sources)) == set(CASES) == set(rows)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no pipes in its file system")
def test_a_pipe_or_a_folder_is_refused_without_being_opened(read):
    os.mkfifo(read.folder / "pipe.csv")
    for path in (read.folder / "pipe.csv", read.folder):
        with pytest.raises(ModelError, match="not-a-file"):
            read.members(path)


def test_packed_and_sparse_giants_are_refused(read):
    with zipfile.ZipFile(read.folder / "big.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        archive.writestr("a.csv", b"\n" * 20_000_000)
    book = workbook(Data=[["generator"], ["a"]])
    book["Data"]["XFD100000"] = 1
    for content in (read.folder / "big.zip", book, "a,b\n" * 2000 + "," * 99_000):
        with pytest.raises(ModelError, match="file-too-large"):
            read.members(content)
