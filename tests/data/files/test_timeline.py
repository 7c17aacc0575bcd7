"""Agreement between files, holes and resampling."""

import pandas as pd
import pytest
from file_reading import PERIOD, STATEMENT, ZONE, label, minutes, number, refusal
from hypothesis import given, settings
from hypothesis import strategies as st

from mktdsl.data.files.members import read_members
from mktdsl.data.files.timeline import settle_timeline

MEAN = {"resample": "mean"}


def series(values, step="h", start="2024-01-01", zone="UTC"):
    """A value of None leaves its row out."""
    times = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    rows = [f"{t.isoformat()},{value}" for t, value in zip(times, values, strict=True) if value is not None]
    return "\n".join(["time,load", *rows])


def listed(entries):
    return [value for _, value in sorted(entries.items())]


def test_no_members_is_the_single_period():
    timeline = settle_timeline("period", None, None, [], [], STATEMENT)
    assert (timeline.labels, timeline.hours.tolist()) == (["1"], [1])


def test_stated_periods(read):
    read.together(stated=["10", "2", "2"], length=minutes(30))
    assert (read.timeline.labels, read.timeline.hours.tolist()) == (["2", "10"], [0.5, 0.5])
    read.together(stated=["2024-01-01T00:00Z", "2024-01-01T01:00Z", "2024-01-01T01:15Z"])
    assert read.timeline.hours.tolist() == [1, 0.25, 0.25]
    assert read.warnings == ["uneven-periods"]


def test_files_in_different_zones_align_by_instant(read):
    first, second = read.together(series([1, 2]), series([3, 4], start="2024-01-01 02:00", zone="EET"))
    assert first.keys() == second.keys()


@pytest.mark.parametrize(
    ("step", "start", "hours"),
    [("D", "2024-03-30", [24, 23, 24, 24]), ("MS", "2024-01-01", [744, 696, 743, 743])],
)
def test_days_and_months_are_not_gaps(read, step, start, hours):
    read.series(series([1] * 4, step, start, "Europe/Oslo"))
    assert read.timeline.hours.tolist() == hours
    assert refusal(read.series, series([1, 1, None, 1, 1], step, start, "Europe/Oslo")).code == "period-gap"


def test_a_gap_is_an_error_unless_the_periods_are_chosen(read):
    for text in (series([1, None, 3, 4]), "period,load\n1,1\n3,3\n4,4"):
        assert refusal(read.series, text).code == "period-gap"
        assert listed(read.series(text, length=minutes(60))) == [1, 3, 4]
        assert read.timeline.hours.tolist() == [1, 1, 1]
        assert listed(read.series(text, missing="interpolate")) == [1, 2, 3, 4]


def test_chosen_periods_from_a_longer_file(read):
    text, chosen = series([1, "N/A", 3, 4]), {"stated": ["2024-01-01T00:00Z", "2024-01-01T03:00Z"]}
    assert refusal(read.series, text, length=minutes(60), **chosen).code == "period-outside-model"
    assert listed(read.series(text, length=minutes(60), skip_unknown="period", **chosen)) == [1, 4]
    longer, _ = read.together((series([1, 2, 3]), {"skip_unknown": "period"}), series([5, 6]))
    assert listed(longer) == [1, 2]


def test_holes(read):
    text = series([1, "n/e", "", 7])
    assert refusal(read.series, text).code == "hole-in-series"
    assert listed(read.series(text, missing="default")) == [1, None, None, 7]
    assert listed(read.series(text, value=number(absent="optional"))) == [1, None, None, 7]
    assert listed(read.series(text, missing="previous")) == [1, 1, 1, 7]
    assert listed(read.series(text, missing="interpolate")) == [1, 3, 5, 7]
    assert refusal(read.series, series([1, ""]), missing="interpolate").code == "hole-in-series"
    assert refusal(read.series, "period,DK1\n1,5", [ZONE, PERIOD], stated=["1", "2"]).code == "hole-in-series"


def test_a_long_table_may_lack_rows_where_there_is_a_default(read):
    wide, long = "period,DK1\n1,1\n2,2\n3,3", "zone,period,value\nNO2,2,9"
    assert read.together(wide, long, indices=[ZONE, PERIOD])[1] == {("NO2", "2"): 9}
    assert read.warnings == ["rows-absent"]


def test_mixed_resolutions_are_refused_also_from_a_table_that_may_lack_rows(read):
    quarters = series([1] * 8, "15min")
    for options in ({}, {"missing": "default"}, {"skip_unknown": "period"}):
        assert refusal(read.together, quarters, (series([1, 2]), options)).code == "mixed-resolution"
        assert refusal(read.together, series([1, 2]), (quarters, options)).code == "mixed-resolution"


def test_hours_are_not_taken_for_chosen_quarters(read):
    assert refusal(read.series, series([1, 2, 3]), length=minutes(15)).code == "mixed-resolution"


def test_resampling_both_ways(read):
    hours, quarters = series([8, 4]), series([1, 2, 3, 6, 0, 0, 0, 4], "15min")
    assert listed(read.together(hours, (quarters, MEAN))[1]) == [3, 1]
    assert listed(read.together((hours, MEAN), quarters)[0]) == [8] * 4 + [4] * 4
    assert listed(read.together(hours, (quarters, {"resample": "max"}))[1]) == [6, 4]
    energy = {"value": number(unit="MWh")}
    assert listed(read.together(hours, (quarters, {"resample": True}), **energy)[1]) == [12, 4]
    assert listed(read.together((hours, {"resample": "sum"}), quarters, **energy)[0]) == [2] * 4 + [1] * 4
    assert listed(read.series(quarters, resample=minutes(60))) == [3, 1]
    assert listed(read.series(quarters, length=minutes(30), **MEAN)) == [1.5, 4.5, 0, 2]
    assert refusal(read.together, hours, (quarters, {"resample": "sum"})).code == "read-option-value"


def test_resampling_never_averages_over_a_hole(read):
    for values in ([1, 1, 1, 1, 1, "", 1, 1], [1, 1, 1, 1, 1, None, 1, 1], [1] * 7):
        assert (
            refusal(read.together, series([1, 1]), (series(values, "15min"), MEAN)).code == "hole-in-series"
        )
    gappy = series([0, None, 2, 3, 4, "", 6, 7], "15min")
    assert listed(read.series(gappy, resample=minutes(60), missing="interpolate", length=minutes(60))) == [
        1.5,
        5.5,
    ]


def test_months_are_spread_over_their_own_days(read):
    months = series([31, 58], "MS", zone="Europe/Oslo"), {"resample": "sum"}
    found = read.together(months, series([0] * 60, "D", zone="Europe/Oslo"), value=number(unit="GWh"))
    assert listed(found[0]) == [1] * 31 + [2] * 29


def test_a_file_that_changes_resolution(read):
    text = series([4] * 4) + series([1, 2, 3, 6], "15min", "2024-01-01 04:00").removeprefix("time,load")
    assert refusal(read.series, text).code == "mixed-resolution"
    assert listed(read.series(text, resample=minutes(60))) == [4, 4, 4, 4, 3]


def test_energy_per_period_becomes_power(read):
    text = series([1, 2], "15min").replace("load", "load [MWh]")
    assert "MWh/period" in refusal(read.series, text).hint
    assert listed(read.series(text, unit="MWh/period")) == [4, 8]


@settings(max_examples=25)
@given(data=st.data(), source=st.sampled_from([5, 15, 20, 60]), target=st.sampled_from([10, 15, 30, 120]))
def test_resampling_keeps_energy(tmp_path_factory, data, source, target):
    from file_reading import Reader

    count = 120 // source
    values = data.draw(st.lists(st.integers(-999, 999), min_size=count, max_size=count))
    read = Reader(tmp_path_factory.mktemp("energy"))
    power = listed(read.series(series(values, f"{source}min"), resample=minutes(target)))
    assert sum(power) * target == pytest.approx(sum(values) * source, abs=1e-5)


def test_periods_from_a_column_of_members(read):
    def settle(text):
        request = read.request()
        rows = read_members(read.table(text, request), label("bid"), [PERIOD], request)
        return settle_timeline("period", None, None, [], [(rows.attributes["period"], request)], STATEMENT)

    assert settle("period\n2\n10\n2\n" + "\n".join("3456789")).labels == [str(n) for n in range(2, 11)]
    assert refusal(settle, series([1, 1, None, 1])).code == "period-gap"
