from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, add_market, brute_force, quadratic_reference, reference, solve

from mktdsl.solver.blocks import exact
from mktdsl.solver.blocks.ranging import dual_range


@pytest.mark.parametrize("lazy", [True, False])
@pytest.mark.parametrize(
    "kind",
    [{}, {"sloped": True}, {"integers": 3}, {"curves": 1}, {"sloped": True, "integers": 2, "curves": 1}],
)
def test_rows_held_back_give_the_same_optimum(kind, lazy, monkeypatch):
    monkeypatch.setattr(exact, "FEW_CHOICES", 0 if lazy else 24)
    builder, random = Builder(), np.random.default_rng(5)
    add_market(builder, random, prices=(-40, 10), **kind)
    for _ in range(300):
        one, other = random.choice([0, 1, 2, 6, 7, 8, 12, 13], 2, replace=False)
        builder.row({one: 1, other: random.uniform(-1, 1)}, -random.uniform(20, 90), 40, lazy=lazy)
    problem = builder.problem()
    answer = solve(problem)
    expected = brute_force(problem, quadratic_reference if "sloped" in kind else reference)
    assert answer.objective == pytest.approx(expected, abs=1e-5)
    assert answer.duals[-300:].any()


@pytest.mark.parametrize("square", [0, 1])
def test_a_lazy_row_may_be_all_that_bounds_the_objective(square):
    builder = Builder()
    x, y = builder.column(-1), builder.column(0, 0, 1, square=square)
    builder.row({x: 1, y: 1}, -INF, 7, lazy=True)
    answer = solve(builder.problem())
    assert answer.objective == pytest.approx(-7) and answer.duals == pytest.approx([-1])


def ramped(demands, window, cheap_from=0):
    """A slow unit that moves by 10 a period, and a dear one."""
    builder, column_window, row_window = Builder(), [], []
    for period, demand in enumerate(demands):
        slow, dear = builder.column(10 if period >= cheap_from else 60, 0, 100), builder.column(50, 0, 100)
        builder.row({slow: 1, dear: 1}, demand)
        if period:
            builder.row({slow: 1, slow - 2: -1}, -10, 10)
        column_window += [period // window] * 2
        row_window += [period // window] * (2 if period else 1)
    return builder.problem(column_window=np.array(column_window), row_window=np.array(row_window))


def test_a_window_starts_from_the_one_before_and_does_not_see_the_next():
    problem = ramped([80] * 6, window=2, cheap_from=2)
    answer = solve(problem)
    assert answer.values[::2].tolist() == [0, 0, 10, 20, 30, 40]
    assert answer.counts["windows"] == 3
    # The ramp into the second window holds back both of its periods, at 40 each.
    assert answer.duals[4] == -80 and dual_range(problem, answer, {4: 1}) == pytest.approx((-80, -80))
    whole = replace(problem, column_window=None, row_window=None)
    assert solve(whole).objective == pytest.approx(reference(whole)) and reference(whole) < answer.objective


def test_the_windows_after_an_infeasible_one_have_no_answer():
    problem = ramped([80, 80, 50, 50, 50, 50], window=2)
    (failure,) = solve(problem).failures
    assert failure.status == "infeasible" and failure.conflict.lacking == pytest.approx(20)
    assert failure.conflict.rows.tolist() == [3, 4]
    answer = solve(problem, keep_going=True)
    assert [failure.status for failure in answer.failures] == ["infeasible", "failed"]
    assert answer.solved.tolist() == [True] * 4 + [False] * 8


@pytest.mark.parametrize("limit", [9, 4])
def test_a_row_with_only_earlier_columns_is_checked(limit):
    builder = Builder()
    builder.row({builder.column(-1, 0, 5): 1}, 0, limit)
    builder.column(1, 2, 3)
    answer = solve(builder.problem(column_window=np.array([0, 1]), row_window=np.array([1])))
    assert [failure.conflict.lacking for failure in answer.failures] == ([] if limit == 9 else [1])


def test_a_quadratic_program_that_is_unbounded_until_its_lazy_rows_come():
    builder = Builder()
    x, y, z = (
        builder.column(-3000, -INF, 1),
        builder.column(3000, -INF, 1),
        builder.column(2000, -INF, square=0.01),
    )
    builder.row({y: -1, z: -1}, -INF, 2, lazy=True)
    builder.row({x: 1, y: 1, z: -2}, -INF, 3)
    builder.row({x: -1, z: -1}, -INF, 3, lazy=True)
    # With y = -2 - z the objective falls by 1000 - 0.01 z for each unit of z.
    assert solve(builder.problem()).values == pytest.approx([1, -100_002, 100_000])
