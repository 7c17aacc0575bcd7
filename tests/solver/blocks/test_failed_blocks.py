import time
from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, add_market, brute_force, solve

from mktdsl.solver.blocks import linear


def holds(problem, rows, lower_bounds, upper_bounds):
    """Whether these rows and bounds can all be met."""
    places = np.arange(len(problem.lower))
    own = np.zeros(len(places), dtype=bool)
    if problem.curves is not None:
        for first, count in zip(problem.curves.first, problem.curves.count, strict=True):
            own[first : first + count] = True
    given = np.isin(np.arange(len(problem.row_lower)), rows)
    part = replace(
        problem,
        objective=replace(problem.objective, cost=np.zeros(len(places))),
        lower=np.where(np.isin(places, lower_bounds) | own, problem.lower, -INF),
        upper=np.where(np.isin(places, upper_bounds) | own, problem.upper, INF),
        row_lower=np.where(given, problem.row_lower, -INF),
        row_upper=np.where(given, problem.row_upper, INF),
    )
    return brute_force(part) is not None


def assert_irreducible(problem, conflict):
    parts = [conflict.rows, conflict.lower_bounds, conflict.upper_bounds]
    assert not holds(problem, *parts)
    for kind, items in enumerate(parts):
        for place in range(len(items)):
            assert holds(problem, *parts[:kind], np.delete(items, place), *parts[kind + 1 :])


def island(builder, demand):
    nuclear, diesel, cable = (
        builder.column(8, 0, 1000),
        builder.column(150, 0, 60),
        builder.column(0, -30, 30),
    )
    builder.row({nuclear: 1, cable: -1}, 0)
    return builder.row({diesel: 1, cable: 1}, demand), diesel, cable


def test_a_conflict_names_its_rows_and_bounds_and_what_is_lacking():
    builder = Builder()
    island(builder, 80)
    row, diesel, cable = island(builder, 100)
    (failure,) = solve(builder.problem()).failures
    assert failure.status == "infeasible"
    assert (failure.columns.tolist(), failure.rows.tolist()) == ([3, 4, 5], [2, 3])
    conflict = failure.conflict
    assert (conflict.rows.tolist(), conflict.upper_bounds.tolist()) == ([row], [diesel, cable])
    assert not len(conflict.lower_bounds) and not conflict.integer
    assert conflict.lacking == pytest.approx(10)


@pytest.mark.parametrize("seed", range(15))
def test_random_conflicts_are_irreducible(seed):
    random, builder = np.random.default_rng(seed), Builder()
    for _ in range(6):
        builder.column(random.normal(), random.choice([-INF, -1, 0]), random.choice([1, 2, INF]))
    for _ in range(16):
        terms = {int(column): random.normal() for column in random.choice(6, 3, replace=False)}
        level = random.uniform(0, 3)
        builder.row(terms, level, random.choice([level, level + 1, INF, INF]), lazy=random.random() < 0.3)
    problem = builder.problem()
    (failure,) = solve(problem).failures
    assert_irreducible(problem, failure.conflict)


def test_crossed_bounds():
    builder = Builder()
    builder.row({builder.column(1, 0, 1): 1, builder.column(1, 5, 3): 1}, 0, INF)
    builder.column(1, 2, 1)
    first, second = (failure.conflict for failure in solve(builder.problem(), keep_going=True).failures)
    assert (first.lower_bounds.tolist(), first.upper_bounds.tolist(), first.lacking) == ([1], [1], 2)
    assert (second.lower_bounds.tolist(), second.lacking) == ([2], 1)


def test_a_conflict_of_whole_numbers():
    builder = Builder()
    big, small, other = builder.column(1, 0, 1, True), builder.column(1, 0, 20), builder.column(1, 0, 5)
    builder.row({small: 1, other: 1}, 1, INF)
    row = builder.row({big: 100, small: 1}, 50)
    problem = builder.problem()
    conflict = solve(problem).failures[0].conflict
    assert conflict.integer and row in conflict.rows
    assert conflict.lacking == pytest.approx(30)
    assert_irreducible(problem, conflict)


def test_bounds_with_no_whole_number_between():
    builder = Builder()
    builder.column(1, 0.2, 0.9, True)
    conflict = solve(builder.problem()).failures[0].conflict
    assert conflict.integer and conflict.lower_bounds.tolist() == conflict.upper_bounds.tolist() == [0]
    assert conflict.lacking == pytest.approx(0.1)


def test_a_conflict_with_a_curve():
    builder = Builder()
    x, y = builder.column(0, -1, 1), builder.column(0, 3, 10)
    builder.curve(x, y, np.array([-4.0, 0, 4]), np.array([4.0, 0, 4]))
    problem = builder.problem()
    conflict = solve(problem).failures[0].conflict
    assert conflict.integer and conflict.lacking == pytest.approx(2)
    assert_irreducible(problem, conflict)


@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_gives_the_ray(integer):
    builder = Builder()
    sell, buy, idle = builder.column(10, integer=integer), builder.column(-20), builder.column(30)
    builder.row({sell: 1, buy: -1, idle: 1, builder.column(0, 0, 1): 1}, 0)
    (failure,) = solve(builder.problem()).failures
    assert failure.status == "unbounded" and failure.ray.tolist() == [sell, buy]


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_is_not_called_unbounded(integer):
    builder = Builder()
    free, held = builder.column(-1), builder.column(0, 0, 1, integer)
    builder.row({free: 1, held: 1}, 0, INF)
    builder.row({held: 1}, 0.5 if integer else 2)
    assert solve(builder.problem()).failures[0].status == "infeasible"


@pytest.mark.parametrize("threads", [1, 2])
def test_keep_going_solves_the_other_blocks(threads):
    builder = Builder()
    demands = [100 if period % 7 == 3 else 80 for period in range(100)]
    rows = [island(builder, demand)[0] for demand in demands]
    bad = np.array(demands) == 100
    problem = builder.problem()
    answer = solve(problem, keep_going=True, threads=threads)
    assert [failure.conflict.rows[0] for failure in answer.failures] == np.array(rows)[bad].tolist()
    assert (answer.solved == np.repeat(~bad, 3)).all()
    assert np.isnan(answer.duals[rows][bad]).all() and (answer.duals[rows][~bad] == 150).all()
    assert answer.objective == (~bad).sum() * (30 * 8 + 50 * 150)
    (first,) = solve(problem, threads=threads).failures
    assert first.conflict.rows.tolist() == [rows[3]]


def hard_problem(blocks=1):
    """A market split problem: any choice is feasible, and proving the best takes hours."""
    random, builder = np.random.default_rng(0), Builder()
    for _ in range(blocks):
        picks = [builder.column(0, 0, 1, True) for _ in range(50)]
        for weights in random.integers(1, 100, (6, 50)):
            slack = {builder.column(1): 1, builder.column(1): -1}
            builder.row(dict(zip(picks, weights, strict=True)) | slack, weights.sum() // 2)
    return builder.problem()


def test_a_deadline_gives_the_incumbent_and_its_gap():
    problem = hard_problem()
    answer = solve(problem, deadline=time.time() + 0.7)
    (failure,) = answer.failures
    assert failure.status == "time_limit" and 0 < failure.gap <= answer.objective + 1e-6
    assert problem.matrix @ answer.values == pytest.approx(problem.row_lower)


def test_blocks_that_the_deadline_leaves_unsolved_are_listed():
    answer = solve(hard_problem(blocks=2), deadline=time.time() + 0.3)
    assert answer.failures[-1].gap is None and not answer.solved[answer.failures[-1].columns].any()


def test_of_several_conflicts_in_a_block_the_first_is_named():
    builder = Builder()
    islands = [island(builder, demand) for demand in (80, 95, 130)]
    builder.row({diesel: 1 for _, diesel, _ in islands}, 0, 1000)
    conflict = solve(builder.problem()).failures[0].conflict
    assert conflict.rows.tolist() == [islands[1][0]] and conflict.lacking == pytest.approx(5)


def test_a_deadline_that_has_passed():
    builder = Builder()
    island(builder, 80)
    answer = solve(builder.problem(), deadline=time.time() - 1)
    assert answer.failures[0].status == "time_limit" and answer.failures[0].gap is None
    assert not answer.solved.any()


def test_a_long_solve_can_be_cancelled():
    start = time.time()
    with pytest.raises(KeyboardInterrupt):
        solve(hard_problem(), cancelled=lambda: time.time() > start + 0.7)


@pytest.mark.parametrize("part", ["values", "duals"])
def test_a_wrong_answer_fails_its_check(monkeypatch, part):
    honest = linear.LinearSolver.solve

    def wrong(self, program):
        point = honest(self, program)
        return replace(point, **{part: getattr(point, part) + 0.01})

    monkeypatch.setattr(linear.LinearSolver, "solve", wrong)
    builder = Builder()
    add_market(builder, np.random.default_rng(0))
    answer = solve(builder.problem())
    assert answer.failures[0].status == "failed" and not answer.solved.any()
    assert answer.counts["blocks solved again"] == 1


def test_a_bound_of_1e30_is_no_bound():
    builder = Builder()
    builder.row({builder.column(-1, 0, 1e30): 1, builder.column(0, 0, 1e30): -1}, 0)
    assert solve(builder.problem()).failures[0].status == "unbounded"


@pytest.mark.parametrize(("cost", "factor"), [(1, 1e16), (1e25, 1)])
def test_numbers_too_large_to_solve_with_never_give_a_wrong_answer(cost, factor):
    builder = Builder()
    builder.row({builder.column(cost, 0, 1e3): factor, builder.column(2, 0, 1): 1}, 5)
    answer = solve(builder.problem())
    assert [failure.status for failure in answer.failures] == ["failed"] and answer.failures[0].detail
