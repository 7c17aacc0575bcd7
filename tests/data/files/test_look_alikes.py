"""Labels and columns that only look like totals, units, zones or parts of a time."""

import pytest
from file_reading import GENERATOR, PERIOD, ZONE, label, number, refusal

PRICE = number("price", "EUR/MWh")
HOURS = [f"2024-07-01T0{hour}:00:00Z" for hour in range(3)]
SERIES = dict(zip(HOURS, (10, 20, 30), strict=True))


def hourly(header, cells=""):
    return header + "".join(f"\n2024-07-01 0{hour}:00,{cells}{10 * hour + 10}" for hour in range(3))


@pytest.mark.parametrize("name", ["Max", "Min", "Mean"])
def test_a_member_with_a_zone_is_no_statistic(read, name):
    rows = read.members(f"name,zone,capacity,cost\na,DK1,100,20\nb,DK1,100,30\n{name},DK1,100,35")
    assert (rows[-1], read.warnings) == ((name, "DK1", 100, 35), [])


def test_one_equal_number_does_not_make_a_maximum(read):
    assert read.members("name,capacity,cost\na,100,20\nb,300,30\nMax,300,90")[-1] == ("Max", 300, 90)
    assert read.warnings == ["row-like-total"]


def test_a_column_unit_may_name_generators(read):
    found = read.series("time,unit,value\n1,Aud,1\n1,G2,2\n1,G3,4", (label("generator"), PERIOD))
    assert found == {("Aud", "1"): 1, ("G2", "1"): 2, ("G3", "1"): 4}


def test_a_unit_of_the_column_before_is_not_the_others(read):
    text = "name,Fuel price,Price unit,cost\na,30,EUR/kWh,20\nb,100,USD/t,30"
    assert read.members(text) == [("a", 20), ("b", 30)]
    assert read.members(text.split("\nb")[0], renames={"cost": "Fuel price"}) == [("a", 30_000)]


@pytest.mark.parametrize("header", ["Price EUR", "Price (€)", "Price per MWh", "Cost (per MWh)", "Price/MWh"])
def test_half_of_a_prices_unit_is_enough(read, header):
    assert read.series(hourly(f"time,{header}"), value=PRICE) == SERIES
    assert (
        refusal(read.series, "Prices in NOK/MWh\n\n" + hourly(f"time,{header}"), value=PRICE).code
        == "file-unit"
    )


@pytest.mark.parametrize(
    "header",
    ["Price NOK", "Price (kEUR)", "Price per kWh", "Price (EUR) per kWh", "Revenue (EUR)", "Volume/MWh"],
)
def test_half_of_another_unit_is_refused(read, header):
    assert refusal(read.series, hourly(f"time,{header}"), value=PRICE).code == "file-unit"


def test_dates_and_notes_are_not_taken_for_attributes(read):
    attributes = [*GENERATOR, number("start_cost", "EUR"), number("ramp_up", "MW/h")]
    assert read.members("name,capacity,Start year,Ramp notes\na,1,2020,x", attributes) == [("a", 1)]
    assert read.warnings == []


def test_bidding_zones_under_time_zone_are_members(read):
    found = read.series(hourly("time,time zone,value", "DK1,"), (ZONE, PERIOD))
    assert found == {("DK1", hour): value for hour, value in SERIES.items()}


def test_countries_are_no_time_zones(read):
    assert read.series("Estonia (EST)\n\ntime,load\n2024-01-01 00:00,1") == {"2024-01-01T00:00:00Z": 1}
    found = read.series(hourly("time,TZ,KE", "2,"), (label("zone"), PERIOD))
    assert (found["TZ", HOURS[1]], found["KE", HOURS[1]]) == (2, 20)


def test_a_lines_start_is_a_key(read):
    text = "time,start,end,value\n2024-07-01 00:00,DK1,NO2,1\n2024-07-01 00:00,NO2,DK1,2"
    found = read.series(text, (label("zone"), label("zone"), PERIOD))
    assert found == {("DK1", "NO2", HOURS[0]): 1, ("NO2", "DK1", HOURS[0]): 2}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Hour,Quarter", "2024-07-01,{},3"),
        ("Date,Hour,Quarter", "01.07.2024,{},Q3"),
        ("Year,Quarter,Month,Day,Hour", "2024,3,7,1,{}"),
        ("Date,Hour,Period", "2024-07-01,{},Off-peak"),
        ("Date,Hour,Interval", "2024-07-01,{},60"),
        ("Date,Hour,Min,Max", "2024-07-01,{},5,40"),
    ],
)
def test_columns_beside_the_hour_that_are_no_part_of_it(read, header, row):
    text = f"{header},demand" + "".join(f"\n{row.format(hour)},{10 * hour}" for hour in (1, 2, 3))
    assert read.series(text) == SERIES


def test_days_with_their_quarter_of_the_year(read):
    found = read.series("Date,Quarter,load\n2024-06-30,2,1\n2024-07-01,3,2")
    assert found == {"2024-06-30T00:00:00Z": 1, HOURS[0]: 2}
    assert read.timeline.hours.tolist() == [24, 24]


def test_four_steps_of_a_bid_are_no_quarter_hours(read):
    rows = [(hour, step) for hour in (1, 2) for step in "1234"]
    text = "Date,Hour,Step,value" + "".join(f"\n2024-07-01,{hour},{step},{hour}{step}" for hour, step in rows)
    found = read.series(text, (label("segment", *"1234"), PERIOD))
    assert found == {(step, HOURS[hour - 1]): 10 * hour + int(step) for hour, step in rows}


def test_an_end_that_all_rows_share_is_not_the_periods(read):
    assert read.series(hourly("time,Valid to,load", "9999-12-31 00:00,")) == SERIES
    refusal(read.series, hourly("start,end,load", "2024-07-02 00:00,"))
