"""Expressions on data, against arithmetic."""

import math

import pytest
from texts import mistakes, solve

DATA = """
set s = {a, b, c, d};
param v[s] = [3, 1, 4, 2];
param w[s] optional;
w[b] = 10;
set group : open;
param s.group : group = {a: x, b: y, c: x, d: x};
param s.partner : s optional;
s a { partner = c };
param s.on : bool = {a: true, b: false, c: true, d: false};
set k = 1..4;
set odd = {i in k where mod(i, 2) == 1};
set pair = {b, d};
param square(x) = x^2;
"""

CASES = {
    "1 + 2 * 3 - 4 / 2": 5,
    "-2^2": -4,
    "2^3^2": 512,
    "2^-1": 0.5,
    "8 / 4 / 2": 1,
    "10 - 3 - 2": 5,
    "1_000 + .5 + 1e2": 1100.5,
    "3 × 2 − 1": 5,
    "sum(i in s) v[i] * 2 + 1": 21,
    "2 * sum(i in s) v[i] / 5 - 1": 3,
    "sum(s) v[s]": 10,
    "sum(i in s) if v[i] > 2 then 1 else 0": 2,
    "1 + if 1 > 2 then 10 else 20 + 1": 22,
    "sum(i in s where v[i] > 9) v[i]": 0,
    "min(i in s) v[i] + max(i in s) v[i]": 5,
    "max(i in s) -v[i]": -1,
    "max(1, 5, 3) - min(2, 7)": 3,
    "mean(i in s) v[i]": 2.5,
    "median(i in s) v[i]": 2.5,
    "median(i in s where i != b) v[i]": 3,
    "count(i in s where v[i] >= 2) - 1": 2,
    "count(i in s) (v[i] >= 3)": 2,
    "any(i in s) v[i] > 3": 1,
    "all(i in s) v[i] > 1": 0,
    "all(i in s where v[i] > 9) false": 1,
    "not 1 > 2 and (1 > 2 or 2 >= 2)": 1,
    "1 < 2 < 2": 0,
    "0.1 + 0.2 == 0.3": 1,
    "abs(-3) + sqrt(16) + ceil(1.2) + floor(1.8)": 10,
    "round(2.5) + round(-2.5) + round(1.2345, 2)": 1.23,
    "ceil(200 / (200 / 3))": 3,
    "ceil(0.1 * 3 / 0.1)": 3,
    "exp(1) + log(1) + sin(0) + cos(0)": math.e + 1,
    "square(3)": 9,
    "interpolate(2.5, i in k: i, i^2)": 6.5,
    "v[first(s)] + v[last(s)]": 5,
    "sum(i in s) position(i) * v[i]": 25,
    "sum(i in s where i != first(s)) (v[i] - v[i - 1])": -1,
    "sum(i in s) (if i == last(s) then 0 else v[i + 1])": 7,
    "sum(i in s where i > b) v[i]": 6,
    "sum(i in s where defined(w[i])) w[i]": 10,
    "count(i in s where defined(w[i]) and w[i] > 1)": 1,
    "count(i in s where not defined(w[i]) or w[i] > 99)": 3,
    "sum(i in s where i.on) v[i]": 7,
    "sum(i in s where i.group == x) v[i]": 9,
    "count(group)": 2,
    "count(i in s, j in s where i.group == j.group)": 10,
    "count(i in s, j in s where i.partner == j)": 1,
    "count(i in s, j in s where i.partner == j.partner)": 1,
    "count(i in s, j in s where not defined(i.partner) or i.partner == j)": 13,
    "count(i in s, j in k where v[i] == j)": 4,
    "sum(i in s, j in 1..v[i]) j": 6 + 1 + 10 + 3,
    "sum(i in k, j in k where j >= i - 1 and j <= i) j": 1 + 3 + 5 + 7,
    "sum(i in k, j in k where j == i + 2) j": 7,
    "sum(i in odd) i": 4,
    "sum(i in pair) v[i]": 3,
    "sum(i in {a, c}) v[i]": 7,
    "sum(i in {-1, 5}) i": 4,
    "sum(i in s where i in pair) v[i]": 3,
    "sum(i in s where i not in {a, b}) v[i]": 6,
    "count(i in k where i in 2..3)": 2,
    "sum(i in {j in s where v[j] > 2}) v[i]": 7,
    'v["c"] + v[s.partner[a]]': 8,
    "min(inf, 5)": 5,
}


@pytest.fixture(scope="module")
def results():
    return solve(DATA + "".join(f"report r{at} = {text};\n" for at, text in enumerate(CASES)))


@pytest.mark.parametrize("text", CASES)
def test_value(results, text):
    assert results[f"r{list(CASES).index(text)}"] == pytest.approx(CASES[text])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("1 / 0", "no-value"),
        ("sum(i in s) 1 / (v[i] - 1)", "no-value"),
        ("sqrt(-1)", "no-value"),
        ("log(0)", "no-value"),
        ("inf - inf", "no-value"),
        ("0 * inf", "no-value"),
        ("10^400", "no-value"),
        ("(-8)^0.5", "no-value"),
        ("mod(1, 0)", "no-value"),
        ("max(i in s where v[i] > 9) v[i]", "no-value"),
        ("interpolate(5, i in k: i, i)", "no-value"),
        ("interpolate(1, i in k: -i, i)", "no-value"),
        ("sum(i in 1..2.5) i", "no-value"),
        ("sum(i in s) v[i - 1]", "off-the-end"),
        ("sum(i in s) w[i]", "missing-value"),
        ("v[e]", "unknown-label"),
        ("sum(i in {a, e}) v[i]", "unknown-label"),
        ("count(i in s where i.group == q)", "unknown-label"),
        ("1 + (2 > 1)", "type"),
        ("if 1 then 2 else 3", "type"),
        ("sum(i in s) i", "type"),
        ("sum(i in k) v[i]", "type"),
        ("v", "indices"),
        ("v[a, b]", "indices"),
        ("square(1, 2)", "indices"),
        ("sum(i in s) sum(i in s) 1", "index-reused"),
        ("nothing", "unknown-name"),
        ("sum(i in 1..1e12) i", "too-large"),
    ],
)
def test_mistake(text, code):
    assert {found for found, _ in mistakes(f"{DATA}report r = {text};")} == {code}


def test_the_calendar_follows_the_time_zone():
    found = solve("""
        set period : time;
        period "2024-12-31T22:00Z", "2024-12-31T23:00Z";
        report utc[t in period] = year(t);
        report oslo[t in period] = 100 * year(t, "Europe/Oslo") + hour(t, "Europe/Oslo");
        report tuesday = weekday(first(period));
        report late = count(t in period where t >= "2024-12-31T22:30Z");
    """)
    assert list(found["utc"].values()) == [2024, 2024]
    assert list(found["oslo"].values()) == [202423, 202500]
    assert (found["tuesday"], found["late"]) == (2, 1)
