"""Other people's files, against the facts in the outside data's README and cells read by eye."""

import statistics

import pytest
from file_reading import PERIOD, label, minutes, number, refusal
from support import shared

from mktdsl.data.files.workbook import sheet_cells

PRICE = number("price", "EUR/MWh")


@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Oslo"}])
def test_nord_pool_prices(read, options):
    zones = label("zone", "DK1", "NO2", "SE3")
    path = shared("data/nordpool/elspot-prices_2017_hourly_eur.csv")
    price = read.series(
        path, [zones, PERIOD], PRICE, labels={"Kr.sand": "NO2"}, skip_unknown="zone", **options
    )
    hours = read.timeline.labels
    assert (len(hours), hours[0]) == (8760, "2016-12-31T23:00:00Z")
    assert sum(price["DK1", t] == price["NO2", t] for t in hours) == 4080
    assert sum(price["DK1", t] == price["SE3", t] for t in hours) == 5372
    assert (price["DK1", "2017-10-29T00:00:00Z"], price["DK1", "2017-10-29T01:00:00Z"]) == (-24.62, -21.06)


def test_nord_pool_flows(read):
    path = shared("data/nordpool/elspot-flow-no_2017_hourly.csv")
    ways = label("way", "NO2>DK1", "DK1>NO2")
    flow = read.series(path, [ways, PERIOD], timezone="CET", skip_unknown="way")
    assert statistics.median(value for value in flow.values() if value) == pytest.approx(946.4, abs=0.05)


def test_a_report_workbook_gives_its_raw_cells():
    rows = sheet_cells(shared("data/nordpool/mcp_data_report_14-02-2017-00_00_00.xlsx"), "report.xlsx")
    assert (len(rows), rows[0][1], rows[3][1]) == (2925, "14.02.2017 00:00:00", 415.5)


def test_entsoe_old_layout(read):
    path = shared("data/entsoe/FR_Total Load - Day Ahead _ Actual_202101010000-202201010000.csv")
    load = read.series(path, renames={"value": "Day-ahead Total Load Forecast"})
    assert [load[f"2021-10-31T0{hour}:00:00Z"] for hour in range(3)] == [43100, 41800, 38050]
    assert [load[f"2021-03-28T0{hour}:00:00Z"] for hour in range(2)] == [51500, 51600]
    actual = {"renames": {"value": "Actual Total Load"}}
    assert refusal(read.series, path, **actual).code == "hole-in-series"
    assert read.series(path, missing="previous", **actual)["2021-10-31T01:00:00Z"] == 46170
    path = shared("data/entsoe/Day-ahead Prices_202101010000-202201010000.csv")
    price = read.series(path, value=PRICE, missing="default")
    assert (len(price), list(price.values()).count(None), price["2020-12-31T23:00:00Z"]) == (
        8760,
        1561,
        55.09,
    )


def test_entsoe_new_layout(read):
    path = shared("data/entsoe/GUI_ENERGY_PRICES_2025_mar_oct.csv")
    assert refusal(read.series, path, value=PRICE).code == "period-gap"
    price = read.series(path, [label("zone", "FI"), PERIOD], PRICE, length=minutes(15), labels={"BZN|*": "*"})
    assert len(price) == 62 * 96
    assert (price["FI", "2025-10-26T00:45:00Z"], price["FI", "2025-10-26T01:00:00Z"]) == (2.18, 2.54)
    hourly = read.series(path, value=PRICE, length=minutes(60), resample="mean")
    assert len(hourly) == 62 * 24
    assert hourly["2025-10-26T01:00:00Z"] == pytest.approx((2.54 + 2.26 + 2.01 + 1.26) / 4)


def test_rts_gmlc(read):
    load = read.series(shared("data/rts_gmlc/DAY_AHEAD_regional_Load.csv"), [label("area", *"123"), PERIOD])
    assert (len(load), load["2", "2020-01-01T01:00:00Z"]) == (3 * 8784, 1082.937195)
    renames = {"bus": "Bus ID", "capacity": "PMax MW"}
    rows = read.members(shared("data/rts_gmlc/gen.csv"), [label("bus"), number("capacity")], renames=renames)
    assert rows[0] == ("101_CT_1", "101", 20)


def test_jao(read):
    indices = [label("cnec"), label("zone", "AT", "BE")]
    options = {"renames": {"cnec": "Id"}, "skip_unknown": "zone"}
    ptdf = read.parameter(shared("data/jao/core_2022_domain.csv"), indices, number(unit=None), **options)
    assert (len(ptdf) + read.repeats, ptdf["52770549", "BE"]) == (2 * 113, -0.05357)
    path = shared("data/jao/core_2024_prices_smard.csv")
    options = {"labels": {"Belgien": "BE"}, "skip_unknown": "zone", "timezone": "CET"}
    assert read.series(path, [indices[1], PERIOD], PRICE, **options)["BE", "2024-09-01T22:00:00Z"] == 91.78
    price = read.series(shared("data/jao/nordic_2026_prices.csv"), [label("zone"), PERIOD], PRICE)
    assert price["FI", "2026-03-10T11:00:00Z"] == 41.14
