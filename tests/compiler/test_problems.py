"""Variables, constraints, objectives and duals, against arithmetic."""

import pytest
from texts import failure, mistakes, session, solve

from mktdsl.compiler import plan
from mktdsl.compiler.batch import build_batch
from mktdsl.diagnostics import Findings
from mktdsl.solver.options import Options


@pytest.mark.parametrize(
    ("constraint", "sense", "dual"),
    [
        ("x <= 4", "maximize", 3),
        ("4 >= x", "maximize", -3),
        ("x - 4 <= 0", "maximize", 3),
        ("2 * x == 8", "maximize", 1.5),
        ("x >= 4", "minimize", 3),
        ("4 <= x", "minimize", -3),
        ("1 <= x <= 4", "maximize", 3),
        ("4 <= x <= 9", "minimize", 3),
        ("9 >= x >= 4", "minimize", 3),
    ],
)
def test_a_dual_follows_the_right_side_as_written(constraint, sense, dual):
    found = solve(f"var x; constraint c: {constraint}; {sense} o = 3 * x + 1; report d = dual(c);")
    assert found == pytest.approx({"objective": 13, "d": dual})


def test_a_masked_variable_is_zero_and_its_row_is_still_checked():
    text = "set s = {a, b}; var x[i in s where i == a] <= 5; maximize o = sum(i in s) x[i]; report x;"
    assert solve(text + "constraint c[i in s]: x[i] <= 2;")["x"] == {"a": 2}
    assert failure(text + "constraint c[i in s]: x[i] >= 2;").status == "infeasible"
    assert failure(text + "constraint c: 0 * x[a] >= 2;").status == "infeasible"
    assert failure(text + "constraint c: x[a] - x[a] == 2;").status == "infeasible"


def test_infinite_limits():
    assert solve("var x <= 3; constraint c: x <= inf; maximize o = x; report d = dual(c);")["d"] == 0
    assert failure("var x; constraint c: x >= inf;").status == "infeasible"


def test_a_function_of_a_variable_may_be_quadratic():
    found = solve(
        "param square(v) = v^2; var x; var y; minimize o = square(x - 2) + (x - y) * (x - y) + y; report x, y;"
    )
    assert found == pytest.approx({"objective": 1.5, "x": 1.5, "y": 1}, abs=1e-5)


@pytest.mark.parametrize(
    ("goal", "expected"), [("maximize o = y - x / 10", 3.9), ("minimize o = y + x / 10", -0.8)]
)
def test_a_curve_need_not_be_convex(goal, expected):
    text = """set k = 0..3; param h[k] = [0, 4, -1, 2]; var x; var y;
        constraint curve: piecewise(x, i in k: i, h[i]) == y;"""
    assert solve(f"{text} {goal};")["objective"] == pytest.approx(expected)
    assert solve(f"{text} {goal}; constraint fix: x == 1.5; report y;")["y"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("constraint c: x * y <= 1;", "not-linear"),
        ("constraint c: 1 / x <= 1;", "not-linear"),
        ("constraint c: abs(x) <= 1;", "not-linear"),
        ("constraint c: (if x > 0 then x else y) <= 1;", "not-linear"),
        ("expr e = x * y; constraint c: e <= 1;", "not-linear"),
        ("minimize o = x^3;", "not-linear"),
        ("minimize o = x * x * y;", "not-linear"),
        ("constraint c: x < 1;", "constraint-form"),
        ("constraint c: y <= piecewise(x, k in 0..1: k, k);", "constraint-form"),
        ("constraint c: y == piecewise(x, k in 0..1: -k, k);", "no-value"),
        ("constraint c: inf * x <= 1;", "no-value"),
        ("constraint c: 1e16 * x <= 1;", "no-value"),
        ("param p = x;", "not-yet-solved"),
        ("var z <= x;", "not-yet-solved"),
        ("constraint c: x <= 1; constraint d: y <= dual(c);", "not-yet-solved"),
        ("expr a : MW; expr b : MW; a += b; b += a;", "cycle"),
        ("set s = 1..1e12;", "too-large"),
        ("set s = 1..10000; var z[i in s, j in s, k in s];", "too-large"),
        ("set s = 1..10000; var z[i in s, j in s, k in s where i < k];", "too-large"),
    ],
)
def test_mistake(text, code):
    assert mistakes("var x; var y;" + text) == [(code, 1)]


def test_a_join_costs_the_terms_that_exist():
    rows = "\n".join(f"{at % 200 + 1} | Z{at % 7} | sell | {at} | 1" for at in range(4000))
    text = "use ntc; period 1..200; zone Z0, Z1, Z2, Z3, Z4, Z5, Z6;"
    text += f"table bid {{ period | zone | side | price | quantity \n {rows} }}"
    batch = build_batch(session(text).prepare("base", Options()), None, Findings())
    assert batch.column_count == 4000 + 7 * 200
    assert batch.term_count == 4000 + 2 * 7 * 200


BATCHED = """use ntc; period 1..12;
zone A; zone.demand[z in zone, t in period] = 10 * t;
generator cheap { zone = A, capacity = 55, cost = 1, cost_fixed = 2 };
generator dear { zone = A, capacity = 500, cost = 3 };
welfare += 1000 EUR;
report total[g in generator] = 7 + sum(t in period) dispatch[g, t];
report average = mean(t in period) price[A, t];
report share = total[dear] / sum(g in generator) total[g];
report rise[t in period where t > 1] = dispatch[dear, t] - dispatch[dear, t - 1];
report above[t in period] = price[A, t] - average;
report dear_hours = count(t in period where price[A, t] > 2);
report last_dual = dual(balance[A, last(period)]);
report peak_share[t in period] = zone.demand[A, t] / max(u in period) zone.demand[A, u];
"""


@pytest.mark.parametrize("size", [1, 25, 10**6])
def test_reports_do_not_depend_on_the_batches(monkeypatch, size):
    monkeypatch.setattr(plan, "BATCH_SIZE", size)
    found = solve(BATCHED)
    cheap, dear = 150 + 7 * 55, 780 - 535
    assert found["objective"] == pytest.approx(1000 - cheap - 3 * dear - 24)
    assert found["total"] == pytest.approx({"cheap": 7 + cheap, "dear": 7 + dear})
    assert found["average"] == pytest.approx(26 / 12)
    assert found["share"] == pytest.approx((7 + dear) / 794)
    assert list(found["rise"].values()) == pytest.approx([0] * 4 + [5] + [10] * 6)
    assert found["above"]["1"] == pytest.approx(1 - 26 / 12)
    assert (found["dear_hours"], found["last_dual"], found["peak_share"]["3"]) == (7, -3, 0.25)


def test_periods_are_batched_only_where_nothing_ties_them(monkeypatch):
    monkeypatch.setattr(plan, "BATCH_SIZE", 1)

    def batches(more):
        data = session(BATCHED + more).prepare("base", Options())
        return len(plan.make_plan(data, list(data.model.reports.values())).parts)

    assert batches("") == 12
    assert batches("constraint water: sum(t in period) dispatch[cheap, t] <= 9;") == 1
    assert (
        batches("constraint ramp[t in period where t > 1]: dispatch[dear, t] <= dispatch[dear, t - 1] + 9;")
        == 1
    )
    assert batches("var size;") == 1


def test_chosen_periods_are_the_horizon():
    found = solve(BATCHED.replace("t > 1", "t > first(period)"), periods=("6", "7"))
    assert found["total"] == pytest.approx({"cheap": 117, "dear": 27})
    assert found["rise"] == {"7": pytest.approx(10)}
