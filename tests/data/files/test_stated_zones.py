"""The zone that a header, a title or a column states. Noon is the first row's time throughout."""

import pytest
from file_reading import PERIOD, ZONE, refusal

SUMMER, WINTER = "2024-07-01", "2024-01-15"


def noon(header="time", day=SUMMER, title=""):
    return f"{title}\n\n" * bool(title) + f"{header},load\n{day} 12:00,1\n{day} 13:00,2\n"


def first(entries):
    return min(entries)[11:16]


@pytest.mark.parametrize(
    ("header", "day", "utc"),
    [
        ("Time (EST)", WINTER, "17:00"),
        ("Time (PST)", WINTER, "20:00"),
        ("Time (EDT)", SUMMER, "16:00"),
        ("Time (EST/EDT)", SUMMER, "16:00"),
        ("Time (AEST)", SUMMER, "02:00"),
        ("Time (MSK)", SUMMER, "09:00"),
        ("Time (CPT)", SUMMER, "17:00"),
        ("datetime_beginning_ept", SUMMER, "16:00"),
        ("Local Timestamp Pacific Time", SUMMER, "19:00"),
        ("Time (UK)", SUMMER, "11:00"),
        ("Time (GMT/BST)", SUMMER, "11:00"),
        ("HourDK", SUMMER, "10:00"),
        ("TimeCET", SUMMER, "10:00"),
        ("CET (UTC+1) / CEST (UTC+2)", WINTER, "11:00"),
        ("Time CET (UTC+1)", SUMMER, "11:00"),
        ("Time (IST; UTC+5:30)", SUMMER, "06:30"),
        ("Time (America/Argentina/Buenos_Aires)", SUMMER, "15:00"),
        ("CREATED_AT", SUMMER, "12:00"),
        ("Latest time", SUMMER, "12:00"),
    ],
)
def test_a_header(read, header, day, utc):
    assert first(read.series(noon(header, day))) == utc


@pytest.mark.parametrize(
    "text",
    [
        *map(noon, ["Time (EST)", "Time (IST)", "Time (CST)", "Time (local)", "LocalTime", "Time (BRT)"]),
        noon("Time (FI)"),
        noon("Time (AEST)", WINTER),
        noon(title="All times are local time"),
        noon(title="All times in EST"),
        noon(title="Time zone:,Oslo"),
        noon(title="Time zone: (UTC+01:00) Amsterdam"),
        noon("Time (local)", title="Prices (UTC)"),
        "time,Time zone,load\n2024-07-01 12:00,IST,1",
        "time,Time zone,load\n2024-07-01 12:00,CET,1",
    ],
)
def test_what_does_not_settle_the_zone_asks_for_it(read, text):
    found = refusal(read.series, text)
    assert (found.code, "timezone" in found.hint) == ("zone-needed", True)
    assert first(read.series(text, timezone="UTC-3")) == "15:00"


@pytest.mark.parametrize(
    ("title", "utc"),
    [
        ("Load report, all times in CET", "10:00"),
        ("Load (CET/CEST)", "10:00"),
        ("Time zone:,Europe/Oslo", "10:00"),
        ("# timezone: Europe/Helsinki", "09:00"),
        ("Prices in local time (CET)", "10:00"),
        ("Zeitzone: UTC+1", "11:00"),
        ("Times are in Eastern Prevailing Time", "16:00"),
        ("01.07.2024 00:00 - 02.07.2024 00:00 - CET", "10:00"),
        ("# Units: time in UTC; local_time in Europe/Oslo", "12:00"),
        ("Exported 2024-08-01 09:30 CEST", "12:00"),
        ("Load in the WEST zone in a WET year", "12:00"),
        ("Local generation in Europe/Asia", "12:00"),
    ],
)
def test_a_title(read, title, utc):
    assert first(read.series(noon(title=title))) == utc
    assert first(read.series(noon("time (UTC)", title=title))) == "12:00"
    assert read.warnings == []


def test_a_title_explains_local_time(read):
    assert first(read.series(noon("Time (local)", title="Time zone: Europe/Oslo"))) == "10:00"


def test_a_zone_after_a_time_in_a_title_gives_a_warning(read):
    assert first(read.series(noon(title="From 2024-07-01 12:00 CEST"))) == "12:00"
    assert read.warnings == ["times-without-zone"]


def test_a_title_over_a_row_per_day(read):
    hours = ",".join(map(str, range(1, 25)))
    assert min(read.series(f"All times in CET\n\ndate,{hours}\n{SUMMER},{hours}")) == "2024-06-30T22:00:00Z"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Time zone", "UTC+2"),
        ("utc_offset", "+02:00"),
        ("utc_offset", "2"),
        ("tz", "Europe/Oslo"),
        ("Zeitzone", "MESZ"),
        ("clock", "CEST"),
    ],
)
def test_a_column(read, header, cell):
    text = f"time,{header},load\n{SUMMER} 12:00,{cell},1\n{SUMMER} 13:00,{cell},2"
    assert read.series(text) == {f"{SUMMER}T10:00:00Z": 1, f"{SUMMER}T11:00:00Z": 2}
    assert first(read.series(text.replace("time,", "time (UTC),"))) == "12:00"
    assert first(read.series(text.replace("time,", "date,time,").replace("01 ", "01,"))) == "10:00"
    assert read.warnings == []


@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Berlin"}])
def test_columns_tell_the_autumn_hours_apart(read, options):
    text = "Datum;von;Zeitzone von;bis;Zeitzone bis;load\n27.10.2024;02:00;CET;02:15;CET;2\n"
    text += "27.10.2024;02:45;CEST;02:00;CET;1"
    assert read.series(text, **options) == {"2024-10-27T00:45:00Z": 1, "2024-10-27T01:00:00Z": 2}
    assert read.timeline.hours.tolist() == [0.25, 0.25]


def test_each_row_has_its_own_zone(read):
    text = f"zone,time,timezone,value\nDK1,{SUMMER} 12:00,Europe/Oslo,1\nNO2,{SUMMER} 13:00,Europe/Riga,2"
    instant = f"{SUMMER}T10:00:00Z"
    assert read.series(text, [ZONE, PERIOD]) == {("DK1", instant): 1, ("NO2", instant): 2}


def test_the_option_overrules_a_column_with_a_warning(read):
    assert first(read.series(f"time,utc_offset,load\n{SUMMER} 12:00,+02:00,1", timezone="UTC")) == "12:00"
    assert read.warnings == ["zone-overridden"]


@pytest.mark.parametrize(("zone", "utc"), [("Europe/Oslo", "10:00"), ("", "12:00")])
def test_a_field_beside_json_records(read, zone, utc):
    text = f'{{"timezone": "{zone}", "source": "x", "data": [{{"time": "{SUMMER} 12:00", "value": 1}}]}}'
    assert first(read.series(text)) == utc
