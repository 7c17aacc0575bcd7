"""Rows that sum up others are no members and no periods, and members with such names stay."""

import pytest
from file_reading import PERIOD, ZONE, label, refusal

HEADER, A, B = "name,capacity,cost", "a,1200,25", "b,800,30"
PLANTS = [("a", 1200, 25), ("b", 800, 30)]


@pytest.mark.parametrize(
    "rows",
    [
        [A, B, "Total,2000,27", "Average,1000,27.5"],
        ["Total,2000,27", A, B],
        [A, B, "Subtotal,2000,", "Grand Total,2000,"],
        [A, "Subtotal,1200,", B, "Sub-total,800,", "Total:,2000,"],
        [A, B, "Total capacity,2000,"],
        [A, B, "Min,800,25", "Max,1200,30", "Count,2,2"],
        [A, B, "Sum,2000,", "Average,,27"],
    ],
)
def test_rows_that_sum_up_are_passed_over(read, rows):
    assert read.members("\n".join([HEADER, *rows])) == PLANTS
    assert read.warnings == ["rows-passed-over"]


@pytest.mark.parametrize(
    "rows",
    [[A, "Total Donges,1200,25", B], [A, "average,1000,27.5", B], [A, B, "Max,5,5"], [A, B, "Summit,2000,5"]],
)
def test_members_with_such_names_stay(read, rows):
    assert len(read.members("\n".join([HEADER, *rows]))) == 3
    assert read.warnings == []


@pytest.mark.parametrize("row", ["Total,1990,27", "Total capacity,1990,"])
def test_a_total_that_does_not_add_up_stays_with_a_warning(read, row):
    assert len(read.members("\n".join([HEADER, A, B, row]))) == 3
    assert read.warnings == ["row-like-total"]


def test_the_hints_silence_the_warnings(read):
    text = "\n".join([HEADER, A, B, "Total,2000,27"])
    assert read.members(text, skip=["Total"]) == PLANTS
    assert len(read.members(text, own=label("generator", "Total"))) == 3
    assert read.warnings == []


@pytest.mark.parametrize(
    "foot", ["Average,15", "Min,10\nMax,20", "Average,14\nPeak,20\nOff-peak 1,10", "Total,7"]
)
@pytest.mark.parametrize("times", [("1", "2"), ("2024-07-01 10:00", "2024-07-01 11:00")])
def test_the_foot_of_a_time_series(read, times, foot):
    text = f"time,load\n{times[0]},10\n{times[1]},20\n{foot}"
    assert list(read.series(text).values()) == [10, 20]
    assert read.warnings == ["rows-passed-over"]


def test_a_total_for_each_period(read):
    text = "period,zone,value\n1,DK1,1\n1,NO2,2\n1,Total,3\n2,DK1,3\n2,NO2,4\n2,Total,7"
    assert list(read.parameter(text, [label("zone"), PERIOD]).values()) == [1, 2, 3, 4]
    assert read.parameter(text, [PERIOD], filter={"zone": "Total"}) == {"1": 3, "2": 7}
    assert len(read.parameter(text, [ZONE, PERIOD])) == 4


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_r_leaves_its_row_numbers_without_a_header(read, separator):
    text = '"name","capacity","cost"\n"1","a",1200,25\n"2","b",800,30\n'
    assert read.members(text.replace(",", separator)) == PLANTS


def test_unquoted_decimal_commas_are_no_row_numbers(read):
    assert refusal(read.parameter, "period,load\n1,5,5\n2,6,5", [PERIOD]).code == "row-too-long"
