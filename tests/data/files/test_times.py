"""Ways of writing time. Expected instants come from pandas or are worked out by hand."""

from datetime import date, datetime, time

import pandas as pd
import pytest
from file_reading import PERIOD, STATEMENT, ZONE, label, minutes, number, refusal, workbook
from texts import solve

from mktdsl.data.files.timeline import time_label


def utc(times):
    return [f"{moment.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}" for moment in times]


def counted(times):
    return dict(zip(utc(times), range(len(times)), strict=True))


def table(header, texts):
    return "\n".join([f"{header};load", *(f"{text};{row}" for row, text in enumerate(texts))])


def local_day(day, step="h", days=1):
    end = pd.Timestamp(day) + pd.Timedelta(days=days)
    return pd.date_range(day, end, freq=step, tz="Europe/Oslo", inclusive="left")


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time", "%Y-%m-%dT%H:%M"),
        ("x", "%Y-%m-%d %H:%M:%S.000"),
        ("time", "%Y/%m/%d %H:%M"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%d.%m.%y %H.%M"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", "%a, %B %d, %Y %H:%M"),
        ("time", "%Y%m%dT%H%M%S"),
        ("time", "%Y%m%d%H"),
        ("time", "%Y-%m-%d %H:%M%z"),
        ("time", "%Y-%m-%d %H:%M %Z"),
        ("Date;Time", "%d.%m.%Y;%H:%M"),
        ("Date;Hour", "%Y-%m-%d;%H"),
        ("Date;Hour", "%Y%m%d;%H"),
        ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M"),
    ],
)
@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
def test_local_time_across_a_clock_change(read, header, pattern, day):
    times = local_day(day, days=3)
    assert read.series(table(header, times.strftime(pattern)), timezone="Europe/Oslo") == counted(times)
    assert set(read.timeline.hours) == {1}
    assert read.warnings == []


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 92), ("2025-10-26", 100), ("2025-06-13", 96)])
@pytest.mark.parametrize("form", ["stamps", "newest first", "numbers", "ranges", "intervals", "two columns"])
def test_days_of_quarter_hours(read, day, count, form):
    times = local_day(day, "15min")
    pairs = list(zip(times, times + pd.Timedelta("15min"), strict=True))
    text = {
        "numbers": table("Date;Period", [f"{day};{n}" for n in range(1, count + 1)]),
        "ranges": table("Date;Slot", [f"{day};{a:%H:%M}-{b:%H:%M}" for a, b in pairs]),
        "intervals": table("MTU", [f"{a:%d/%m/%Y %H:%M} - {b:%d/%m/%Y %H:%M}" for a, b in pairs]),
        "two columns": table("Start;End", [f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M}" for a, b in pairs]),
    }.get(form) or table("time", times.strftime("%Y-%m-%d %H:%M"))
    if form == "newest first":
        text = "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]])
    assert read.series(text, timezone="CET") == counted(times)
    assert read.timeline.hours.tolist() == [0.25] * count


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-03-31", range(1, 24)),
        ("2024-03-31", [1, 2, *range(4, 25)]),
        ("2024-10-27", range(1, 26)),
        ("2024-10-27", [1, 2, "3A", "3B", *range(4, 25)]),
        ("2024-06-01", [f"{hour:02}:00" for hour in range(1, 25)]),
        ("2024-06-01", [f"{hour:02} – {(hour + 1) % 24:02}" for hour in range(24)]),
    ],
)
def test_hours_of_a_day(read, day, hours):
    text = table("Date;Hour", [f"{day};{hour}" for hour in hours])
    assert read.series(text, timezone="CET") == counted(local_day(day))


def test_a_row_per_day_and_a_column_per_hour(read):
    rows = [["Date", *(f"H{n}" for n in range(1, 26))], ["26.10.2024", *range(24), ""]]
    rows.append(["27.10.2024", *range(24, 49)])
    text = "\n".join(";".join(map(str, row)) for row in rows)
    assert read.series(text, timezone="CET") == counted(local_day("2024-10-26", days=2))


def test_the_repeated_hour_in_a_long_table(read):
    times = local_day("2024-10-27")[1:5]
    rows = [(zone, at) for at in range(4) for zone in ("DK1", "NO2")]
    expected = {(zone, utc(times)[at]): at for zone, at in rows}
    for order in (rows, sorted(rows), rows[::-1]):
        text = "zone,time (CET),value\n" + "\n".join(
            f"{z},{times[at]:%Y-%m-%d %H:%M},{at}" for z, at in order
        )
        assert read.series(text, [ZONE, PERIOD]) == expected


def test_a_file_that_starts_or_ends_in_the_repeated_hour(read):
    day = local_day("2024-10-27", "30min")
    for times in (day[:5], day[:7], day[5:10], day[6:10]):
        assert read.series(table("time (CET)", times.strftime("%Y-%m-%d %H:%M"))) == counted(times)
    for times in (day[4:6], day[6:7]):
        text = table("time (CET)", times.strftime("%Y-%m-%d %H:%M"))
        assert refusal(read.series, text).code == "ambiguous-time"


def test_utc_is_preferred_to_local_time_beside_it(read):
    text = "HourDK,HourUTC,PriceArea,Price\n2024-10-27T02:00,2024-10-27T01:00,DK1,5"
    assert read.series(text, [ZONE, PERIOD]) == {("DK1", "2024-10-27T01:00:00Z"): 5}


def test_a_range_is_told_from_an_offset(read):
    ranges = table("time", ["2024-01-01 00:00-01:00", "2024-01-01 01:00-02:00"])
    offsets = table("time", ["2024-01-01 00:00-01:00", "2024-01-01 01:00-01:00"])
    assert list(read.series(ranges)) == ["2024-01-01T00:00:00Z", "2024-01-01T01:00:00Z"]
    assert list(read.series(offsets)) == ["2024-01-01T01:00:00Z", "2024-01-01T02:00:00Z"]


def test_day_and_month_are_settled_or_refused(read):
    text = table("date", ["01/02/2024", "02/02/2024"])
    assert refusal(read.series, text).code == "ambiguous-date"
    assert next(iter(read.series(text, date_format="DD/MM/YYYY"))) == "2024-02-01T00:00:00Z"
    assert next(iter(read.series(text, date_format="%m/%d/%Y"))) == "2024-01-02T00:00:00Z"
    hourly = table("time", ["01/02/2024 00:00", "01/02/2024 01:00"])
    assert refusal(read.series, hourly).code == "ambiguous-date"
    assert next(iter(read.series(hourly, date_format="DD/MM/YYYY"))) == "2024-02-01T00:00:00Z"
    assert refusal(read.series, table("date", ["13/02/2024", "02/14/2024"])).code == "not-a-time"


def test_dates_kept_as_numbers(read):
    expected = ["2024-01-01T00:00:00Z", "2024-01-01T01:00:00Z"]
    assert list(read.series(table("time", [1704067200, 1704070800]))) == expected
    serial = table("time", [45292, 45292.0416666667])
    assert refusal(read.series, serial).code == "ambiguous-date"
    assert list(read.series(serial, date_format="excel")) == expected


def test_dates_and_times_in_a_workbook(read):
    expected = {"2024-01-01T00:00:00Z": 1, "2024-01-01T01:00:00Z": 2}
    drifted = [["time", "load"], [date(2024, 1, 1), 1], [datetime(2024, 1, 1, 0, 59, 59, 997000), 2]]
    apart = [["day", "at", "load"], [date(2024, 1, 1), time(0), 1], [date(2024, 1, 1), time(1), 2]]
    assert read.series(workbook(Data=drifted)) == read.series(workbook(Data=apart)) == expected


def test_options_settle_numbered_periods(read):
    text = table("date;hour", ["2024-01-01;8", "2024-01-01;9"])
    assert refusal(read.series, text).code == "period-of-day"
    assert next(iter(read.series(text, first_hour=0))) == "2024-01-01T08:00:00Z"
    assert next(iter(read.series(text, first_hour=1, step=minutes(15)))) == "2024-01-01T01:45:00Z"


@pytest.mark.parametrize(("day", "code"), [("2024-03-31", "period-gap"), ("2024-10-27", "period-twice")])
def test_a_clock_change_with_no_zone_asks_for_it(read, day, code):
    found = refusal(read.series, table("time", local_day(day).strftime("%Y-%m-%d %H:%M")))
    assert found.code == code
    assert "timezone" in found.hint


def test_standard_time_all_the_year(read):
    text = table("time", ["2024-03-31 02:00 CET", "2024-03-31 03:00 CET"])
    assert refusal(read.series, text).code == "zone-needed"
    assert list(read.series(text, timezone="UTC+1")) == ["2024-03-31T01:00:00Z", "2024-03-31T02:00:00Z"]


def test_members_that_each_have_a_period(read):
    fields = [PERIOD, number("price", None)]
    found = read.members("date,hour,price\n2024-10-27,4,1\n2024-10-27,25,2", fields, timezone="CET")
    assert found == [(1, "2024-10-27T01:00:00Z", 1), (2, "2024-10-27T22:00:00Z", 2)]
    assert read.members("bid,period,price\na,,1\nb,02,2", fields, label("bid")) == [
        ("a", None, 1),
        ("b", "2", 2),
    ]
    own = read.members("time,price\n2024-01-01 01:00+01:00,7", fields[1:], PERIOD)
    assert own == [("2024-01-01T00:00:00Z", 7)]


def test_a_statement_spells_a_period_one_way():
    assert time_label("007", STATEMENT) == "7"
    for text in ("2024-01-01", "2024-01-01T00:00Z", "2024-01-01 05:30:00+05:30", "2023-12-31T19:00-05:00"):
        assert time_label(text, STATEMENT) == "2024-01-01T00:00:00Z"
    for text in ("t1", "01/02/2024", "2024-02-30T00:00Z", "2024-01-01T25:00Z", ""):
        assert refusal(time_label, text, STATEMENT).code == "not-a-time"


def test_the_zone_of_a_title_holds_for_times_across_the_header(tmp_path):
    (tmp_path / "load.csv").write_text(
        "Load (all times in CET)\n\nzone,2024-07-01 12:00,2024-07-01 13:00\nA,1,2\nB,3,4\n"
    )
    text = 'set period : time; set zone = {A, B}; param load[zone, period]; read "load.csv" into load; report load;'
    assert solve(text, folder=tmp_path)["load"]["B,2024-07-01T10:00:00Z"] == 3
