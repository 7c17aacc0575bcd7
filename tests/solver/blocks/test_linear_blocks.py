from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, add_market, reference, solve


def periods(count, seed=0, **options):
    builder, random = Builder(), np.random.default_rng(seed)
    rows = [add_market(builder, random, **options) for _ in range(count)]
    return builder.problem(), rows


def shuffled(problem, seed=0):
    random = np.random.default_rng(seed)
    columns, rows = random.permutation(len(problem.lower)), random.permutation(len(problem.row_lower))
    matrix = problem.matrix[rows][:, columns]
    matrix.sort_indices()
    return replace(
        problem,
        objective=replace(problem.objective, cost=problem.objective.cost[columns]),
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        matrix=matrix,
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
    )


@pytest.mark.parametrize("count", [1, 5, 203])
def test_blocks_in_any_order_give_the_optimum_of_the_whole(count):
    problem, _ = periods(count)
    for variant in (problem, shuffled(problem)):
        answer = solve(variant)
        assert answer.objective == pytest.approx(reference(problem), rel=1e-11)
        assert answer.counts["blocks"] == count
        assert answer.solved.all() and not answer.failures and answer.residual < 1e-9


@pytest.mark.parametrize("maximize", [False, True])
def test_a_dual_is_the_change_of_the_objective_in_its_own_sense(maximize):
    sign = -1 if maximize else 1
    builder = Builder()
    cheap, dear = builder.column(sign * 10), builder.column(sign * 30)
    builder.row({cheap: 1, dear: 1}, 100, INF)
    builder.row({cheap: 1}, -INF, 60)
    answer = solve(builder.problem(maximize))
    assert answer.values.tolist() == [60, 40]
    assert answer.duals.tolist() == [sign * 30, sign * -20]
    assert answer.objective == sign * 1800


def test_columns_in_no_row():
    builder = Builder()
    for column in [(2, -3, 4), (-2, -3, 4), (0, -INF, INF), (0, 2, 5), (-1, 0, 2.5, True)]:
        builder.column(*column)
    assert solve(builder.problem()).values.tolist() == [-3, 4, 0, 2, 2]


def test_an_empty_problem():
    answer = solve(Builder().problem())
    assert answer.objective == 0 and not answer.failures


def test_the_answer_does_not_depend_on_the_threads():
    problem, _ = periods(700, prices=(-10, 60), curves=1, bids=2)
    one, three = solve(problem), solve(problem, threads=3)
    assert one.values.tobytes() == three.values.tobytes()
    assert one.duals.tobytes() == three.duals.tobytes()
    assert one.counts == three.counts and one.counts["blocks branched"] > 16


def test_nothing_is_printed(capfd):
    solve(periods(3, integers=40)[0])
    assert capfd.readouterr() == ("", "")
