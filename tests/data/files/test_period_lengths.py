"""Where periods start and how long they last, when a file gives their ends, their numbers or one date."""

import pandas as pd
import pytest
from clearing import clear
from file_reading import PERIOD, label, minutes, number, refusal

from mktdsl.data.files.contract import Field


def table(header, texts):
    return "\n".join([f"{header};load", *(f"{text};{row}" for row, text in enumerate(texts))])


def run(start, count, step="h"):
    times = pd.date_range(start, periods=count, freq=step)
    return {f"{time:%Y-%m-%dT%H:%M:%SZ}": row for row, time in enumerate(times)}


@pytest.mark.parametrize(
    "header",
    ["Hour Ending", "Interval End", "UTC Timestamp (Interval Ending)", "period_end", "EndTime", "HE"],
)
def test_instants_that_end_periods(read, header):
    assert read.series(table(header, ["2024-07-01 01:00", "2024-07-01 02:00"])) == run("2024-07-01", 2)
    quarters = table(header, ["2024-07-01 00:15", "2024-07-01 00:30"])
    assert read.series(quarters) == run("2024-07-01", 2, "15min")
    assert read.timeline.hours.tolist() == [0.25, 0.25]


@pytest.mark.parametrize(
    ("header", "texts"),
    [
        ("Interval End", ["2024-07-01 00:59:59", "2024-07-01 01:59:59"]),
        ("Interval End", ["2024-07-01T03:00+02:00", "2024-07-01T04:00+02:00"]),
        ("Date;Interval End", ["2024-07-01;01:00", "2024-07-01;02:00"]),
        ("Date;Interval End", ["2024-07-01;2024-07-01 01:00", "2024-07-01;2024-07-01 02:00"]),
        ("Date;Hour Ending", [f"2024-07-01;{hour % 24:02}:00" for hour in range(1, 25)]),
        ("Hour Ending;Hour Beginning", ["2024-07-01 01:00;2024-07-01 00:00"]),
        ("Local start;End (UTC)", [f"2024-07-01 0{n + 2}:00;2024-07-01 0{n + 1}:00" for n in range(2)]),
        ("From - To", ["2024-07-01 00:00 - 2024-07-01 01:00"]),
        ("Hour Ending", ["2024-07-01 01:00"]),
        ("Dato;Tid", ["01.07.2024;00.00", "01.07.2024;01.00"]),
    ],
)
def test_other_ways_to_write_the_first_hours(read, header, texts):
    assert read.series(table(header, texts)) == run("2024-07-01", len(texts))


@pytest.mark.parametrize(
    ("day", "ends", "start"),
    [
        ("2024-03-10", [1, 3, 4], "05:00"),
        ("2024-03-10", [1, 2, 4], "05:00"),
        ("2024-11-03", [1, 1, 2, 3], "04:00"),
        ("2024-11-03", [1, 2, 2, 3], "04:00"),
    ],
)
def test_ends_across_a_clock_change(read, day, ends, start):
    text = table("Hour Ending (EPT)", [f"{day} 0{hour}:00" for hour in ends])
    assert read.series(text) == run(f"{day} {start}", len(ends))
    assert set(read.timeline.hours) == {1}


def test_a_closing_midnight_in_rows_that_come_newest_first(read):
    rows = [f"2024-07-01;{hour % 24:02}:00;{hour - 1}" for hour in range(24, 0, -1)]
    assert read.series("\n".join(["Date;Hour Ending;load", *rows])) == run("2024-07-01", 24)


def test_ends_that_do_not_tell_the_start(read):
    one = table("Interval End", ["2024-07-01 00:05"])
    assert "step" in refusal(read.series, one).hint
    assert read.series(one, step=minutes(5)) == run("2024-07-01", 1)
    assert refusal(read.series, table("Week ending", ["2024-07-07", "2024-07-14"])).code == "period-end"


def test_ends_in_a_table_of_members(read):
    text = "bid,Hour Ending\na,2024-07-01 03:00\nb,2024-07-01 09:00"
    assert [row[1][11:16] for row in read.members(text, [PERIOD], label("bid"))] == ["02:00", "08:00"]
    end = Field("end", "time", set_name="period")
    assert read.members("bid,end\na,2024-07-01 03:00", [end], label("bid")) == [("a", "2024-07-01T03:00:00Z")]


def test_step_gives_numbered_periods_their_length(read):
    text, quarter = "period,load\n1,25\n2,25", minutes(15)
    assert read.series(text, step=quarter, unit="MWh/period") == {"1": 100, "2": 100}
    assert read.timeline.hours.tolist() == [0.25, 0.25]
    read.series(text + "\n4,25", step=quarter, missing="previous")
    assert read.timeline.hours.tolist() == [0.25] * 4
    assert refusal(read.series, text + "\n4,25", step=quarter).code == "period-gap"
    assert refusal(read.series, text, step=quarter, length=minutes(60)).code == "mixed-resolution"
    files = (text, {"step": quarter}), (text, {"step": minutes(30)})
    assert refusal(read.together, *files).code == "mixed-resolution"


def test_step_for_a_table_of_periods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "periods.csv").write_text("period,x\n1,5\n2,5\n")
    model = 'set period: time; param period.x; read "periods.csv" into period with { step = 15 min };'
    assert clear(model + "report d[t in period]: h = duration(t);")["d"] == {"1": 0.25, "2": 0.25}


@pytest.mark.parametrize(
    ("header", "date", "hours"),
    [
        ("date", "2024-10-26", 24),
        ("date", "27.10.2024", 25),
        ("date", "20241026", 24),
        ("Year;Month;Day", "2024;3;31", 23),
        ("date", "2024-10-26T00:00:00", 24),
        ("month", "2024-02", 29 * 24),
        ("time", "2024-10-26 00:00", 1),
    ],
)
def test_a_date_alone_lasts_its_day_or_month(read, header, date, hours):
    text, energy = f"{header};load\n{date};{10 * hours}", number("load", "MWh")
    hourly = read.series(text, value=energy, resample=minutes(60), timezone="CET")
    assert list(hourly.values()) == [10] * hours
    read.series(text, value=energy, timezone="CET")
    assert read.timeline.hours.tolist() == [hours]


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("Quarter", range(1, 5)),
        ("Quarter", range(4)),
        ("Quarter", range(0, 60, 15)),
        ("Interval", range(1, 13)),
    ],
)
def test_parts_of_an_hour(read, name, parts, listed):
    text = table(f"Date;Hour;{name}", [f"2024-07-01;{hour};{part}" for hour in (1, 2) for part in parts])
    renames = {"period": ["Date", "Hour", name]} if listed else {}
    assert read.series(text, renames=renames) == run("2024-07-01", 2 * len(parts), f"{60 // len(parts)}min")


def test_quarters_of_a_long_day(read):
    text = table("Date;Hour;Quarter", [f"2024-10-27;{h};{q}" for h in range(1, 26) for q in range(1, 5)])
    assert read.series(text, timezone="CET") == run("2024-10-26 22:00", 100, "15min")


def test_quarters_that_count_through_the_day(read):
    text = table("Date;Hour;Quarter", [f"2024-07-01;{n // 4 + 1};{n + 1}" for n in range(8)])
    assert read.series(text) == run("2024-07-01", 8, "15min")
    assert refusal(read.series, text, renames={"period": ["Date", "Hour", "Quarter"]}).code == "period-of-day"


def test_a_column_for_the_second_autumn_hour(read):
    header = ";".join(["date", *(f"Hour {hour}" for hour in [1, 2, "3A", "3B", *range(4, 25)])])
    long, usual = ["2024-10-27", *range(25)], ["2024-10-28", 25, 26, 27, "", *range(28, 49)]
    text = "\n".join([header, *(";".join(map(str, row)) for row in (long, usual))])
    assert read.series(text, timezone="CET") == run("2024-10-26 22:00", 49)
    assert refusal(read.series, text.replace(";2;3;", ";2;;"), timezone="CET").code == "hole-in-series"
    assert refusal(read.series, text.replace(";;", ";9;"), timezone="CET").code == "period-twice"
