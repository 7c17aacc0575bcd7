"""Expected values are those printed by Energinet and Statnett (2019) and Tosatto et al. (2020, 2021)."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from mktdsl.diagnostics import Findings, UsageError
from mktdsl.grid.fitting.choices import Choices, Method, Split
from mktdsl.grid.fitting.curves import Curve, parse_curve
from mktdsl.grid.fitting.factors import piecewise, review
from mktdsl.grid.fitting.flows import Flows, durations, split
from mktdsl.grid.fitting.regression import regress
from mktdsl.grid.fitting.study import study

SKAGERRAK = Curve.quadratic(1.67872e-5, 0, 8.2405)
NORNED = Curve.quadratic(0.000043, 0.00618, 1.4971)
LINE_23 = Curve.quadratic(1.51875e-4, 0.007, 1.1125)


def found(curve, record=None, **choices):
    return study(curve, record, Choices(**choices), Findings())


def hourly(sizes, loss=None):
    return Flows(np.array(sizes, dtype=float), np.ones(len(sizes)), loss)


@pytest.mark.parametrize(("flow", "percent"), [(300, 3.2), (350, 3.6), (400, 4.1)])
def test_norned_marginal_factor(flow, percent):
    line = found(NORNED, reference=flow).factors[Method.marginal]
    assert (round(line.slope * 100, 1), line.fixed) == (percent, 0)


def test_skagerrak_average_and_secant():
    factors = found(SKAGERRAK, reference=946).factors
    assert round(factors[Method.average].slope, 3) == 0.025
    assert (round(factors[Method.secant].slope, 4), factors[Method.secant].fixed) == (0.0159, 8.2405)


def test_skagerrak_at_full_flow():
    assert round(found(SKAGERRAK, rating=1632, loading=1).factors[Method.average].slope, 3) == 0.032


def test_the_2020_papers_table_of_factors():
    """Its fixed parts are per unit of 100 MW."""
    factors = found(LINE_23, rating=200, reference=100).factors
    assert factors[Method.constant].fixed / 100 == approx(0.0332, abs=1.2e-4)
    assert factors[Method.least_squares].slope == approx(0.0373, abs=1e-4)
    assert factors[Method.least_squares].fixed / 100 == approx(0.0010, abs=1e-6)
    for flow, slope, fixed in [(30, 0.0171, 0.0100), (100, 0.0373, -0.0036), (190, 0.0576, -0.0306)]:
        assert piecewise(LINE_23, 200 / 3, 200, np.array([flow])) == approx(
            slope * flow + fixed * 100, abs=0.02
        )


def test_the_tangent_touches_the_curve():
    line = found(NORNED, reference=300).factors[Method.tangent]
    assert (line.slope, line.fixed) == approx((0.03198, 1.4971 - 0.000043 * 300**2))


def test_errors_of_segments_follow_the_integrals():
    segments = found(SKAGERRAK, rating=1800).segments
    assert [(s.length, s.count) for s in segments] == [(600, 3), (300, 6), (150, 12), (60, 30), (5, 360)]
    for each in segments:
        sag = 1.67872e-5 * each.length**2
        assert each.least_squares.rmse == approx(sag / 180**0.5, rel=1e-3)
        assert each.least_squares.bias == approx(0, abs=sag * 1e-4)
        assert (each.chord.rmse, each.chord.bias) == approx((sag / 30**0.5, sag / 6), rel=1e-3)


def test_errors_are_over_the_hours_with_a_flow():
    # The secant through 200 MW is 0.02 f: at 100, 200 and 400 MW it is off by 1, 0 and -8.
    off = found(Curve.quadratic(1e-4, 0, 0), hourly([0, 100, 200, 400])).deviations[Method.secant]
    assert (off.rmse, off.largest, off.bias) == approx(((65 / 3) ** 0.5, 8, -7 / 3))


def test_least_squares_follows_the_record():
    sizes = np.random.default_rng(1).uniform(200, 700, 50)
    line = found(NORNED, hourly(sizes)).factors[Method.least_squares]
    assert [line.slope, line.fixed] == approx(np.polyfit(sizes, NORNED(sizes), 1))


def test_a_line_that_always_carries_the_same():
    assert found(NORNED, hourly([700] * 3)).deviations[Method.least_squares].rmse == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({}, 250),
        ({"reference": "mean"}, 400),
        ({"all_hours": True}, 200),
        ({"all_hours": True, "reference": "mean"}, 320),
        ({"idle": 100}, 300),
        ({"loading": 0.5}, 500),
    ],
)
def test_reference_flow(choices, expected):
    assert found(NORNED, hourly([0, 100, 200, 300, 1000]), **choices).reference == expected


def test_a_quarter_hour_weighs_a_quarter():
    seconds = np.array([0, 3600, 7200, 10800, 11700, 12600, 13500])
    flows = Flows(np.array([100, 200, 300, 900, 900, 900, 900.0]), durations(seconds))
    assert (flows.mean(), flows.median()) == (375, 250)


def test_a_hole_in_the_record_weighs_nothing():
    assert durations(np.array([0, 900, 1800, 90_000, 90_900])).tolist() == [0.25] * 5


def test_periods_follow_the_local_clock():
    moments = ["2016-12-31T23", "2017-03-31T21", "2017-03-31T22", "2017-07-01T06", "2017-07-01T15"]
    seconds = np.array(moments, dtype="datetime64[s]").astype(np.int64)
    flows = Flows(np.arange(5.0), np.ones(5), None, seconds, ZoneInfo("Europe/Oslo"))
    assert {name: part.size.tolist() for name, part in split(flows, list(Split))} == {
        "2017 Oct-Mar night": [0, 1],
        "2017 Apr-Sep night": [2, 4],
        "2017 Apr-Sep day": [3],
    }


@pytest.mark.parametrize("linear_term", [True, False])
def test_regression_agrees_with_the_normal_equations(linear_term):
    random = np.random.default_rng(2)
    sizes = random.uniform(0, 700, 2000)
    loss = NORNED(sizes) + random.normal(0, 0.3, 2000)
    terms = np.column_stack([sizes**2, *[sizes] * linear_term, np.ones(2000)])
    expected = np.linalg.solve(terms.T @ terms, terms.T @ loss)
    fit = regress(hourly(sizes, loss), linear_term)
    piece = fit.curve.pieces[0]
    assert [piece.a, *[piece.b] * linear_term, piece.c] == approx(expected, rel=1e-6)
    assert fit.rmse == approx(np.std(terms @ expected - loss))
    assert fit.r_squared == approx(np.corrcoef(terms @ expected, loss)[0, 1] ** 2)


def test_hours_out_of_service_do_not_bend_the_regression():
    sizes = np.array([0, 0, 0, 100, 300, 700.0])
    piece = found(None, hourly(sizes, NORNED(sizes) * (sizes > 0))).curve.pieces[0]
    assert (piece.a, piece.b, piece.c) == approx((0.000043, 0.00618, 1.4971))


@pytest.mark.parametrize(("new", "due"), [(0.03, False), (0.0301, True), (0.02, False), (0.0199, True)])
def test_an_update_is_due_beyond_a_fifth(new, due):
    assert review(0.025, new, 0.2).due is due


@pytest.mark.parametrize(
    "text",
    [
        "0.000043 * x^2 + 0.00618 * x + 1.4971",
        "loss(f) = 1.4971+6.18e-3f+4.3E-5 f²",
        "4.3e-5*f**2+.00618*f+1.4971",
    ],
)
def test_spellings_of_a_curve(text):
    assert parse_curve(text) == NORNED


@pytest.mark.parametrize(
    "text", ["", "f^3", "f^2.5", "1,5 * f", "2 3", "f * f", "1e999", "3 +", "2 * ", "f^23"]
)
def test_what_is_no_quadratic(text):
    with pytest.raises(UsageError, match="fit-curve-text"):
        parse_curve(text)
