import time
from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, active_set, add_market, brute_force, quadratic_reference, solve
from scipy import sparse

from mktdsl.solver.blocks import exact, quadratic


def with_hessian(problem, hessian):
    return replace(problem, objective=replace(problem.objective, hessian=sparse.csr_array(hessian)))


def test_sloped_supply_meets_sloped_demand():
    builder = Builder()
    sell, buy = builder.column(-10, 0, 100, square=-0.4), builder.column(80, 0, 100, square=-0.6)
    dear = builder.column(-90, 0, 100, square=-0.1)
    builder.row({sell: 1, dear: 1, buy: -1}, 0)
    answer = solve(builder.problem(maximize=True))
    # 10 + 0.4 q = 80 - 0.6 q
    assert answer.values[:2] == pytest.approx([70, 70], abs=1e-10) and answer.values[dear] == 0
    assert answer.duals == pytest.approx([-38], abs=1e-10)


@pytest.mark.parametrize("periods", [1, 20])
def test_prices_are_exact_and_values_sit_on_their_bounds(periods):
    builder, random = Builder(), np.random.default_rng(periods)
    for _ in range(periods):
        add_market(builder, random, bids=6, sloped=True)
    problem = builder.problem()
    answer = solve(problem)
    objective, values, duals = active_set(problem, problem.lower, problem.upper)
    assert answer.objective == pytest.approx(objective, rel=1e-10)
    assert answer.duals == pytest.approx(duals, abs=1e-6)
    bids = problem.objective.cost != 0
    for bound in (problem.lower, problem.upper):
        assert ((answer.values == bound) == (np.abs(values - bound) < 1e-7))[bids].all()


def test_a_price_that_is_not_unique_is_at_an_end_of_its_range():
    builder = Builder()
    builder.row({builder.column(10, 0, 50, square=0.1): 1, builder.column(12, 0, 50, square=1): 1}, 100)
    assert solve(builder.problem()).duals == pytest.approx([62])


def test_a_quadratic_column_in_no_row():
    builder = Builder()
    for column in [(-4, -INF, INF), (-4, 0, 1), (-5.2, 0, 9, True)]:
        builder.column(*column, square=2)
    assert solve(builder.problem()).values.tolist() == [2, 1, 3]


@pytest.mark.parametrize("route", ["branching", "binaries"])
@pytest.mark.parametrize("seed", range(6))
def test_with_curves_and_integers(seed, route, monkeypatch):
    if route == "binaries":
        monkeypatch.setattr(exact, "FEW_CHOICES", 0)
    builder = Builder()
    options = {"curves": seed % 3, "integers": 3 - seed % 3}
    add_market(builder, np.random.default_rng(seed), prices=(-60, 0), sloped=True, **options)
    problem = builder.problem()
    answer = solve(problem)
    assert not answer.failures
    assert answer.objective == pytest.approx(brute_force(problem, quadratic_reference), abs=1e-5)


@pytest.mark.parametrize("route", ["branching", "binaries"])
@pytest.mark.parametrize("seed", range(4))
def test_a_full_hessian_of_low_rank(seed, route, monkeypatch):
    if route == "binaries":
        monkeypatch.setattr(exact, "FEW_CHOICES", 0)
    random, builder = np.random.default_rng(seed), Builder()
    columns = [builder.column(random.normal(), -1, 1, integer=place < 2) for place in range(6)]
    builder.row(dict(zip(columns[1:5], random.normal(size=4), strict=True)), -0.2, 0.3)
    root = random.normal(size=(4, 6))
    problem = with_hessian(builder.problem(), root.T @ root)
    assert solve(problem).objective == pytest.approx(quadratic_reference(problem), abs=1e-6)


@pytest.mark.parametrize("hessian", [[[1, 0], [0, -1]], [[1, 2], [2, 1]], [[0, 1], [1, 0]], [[0, 1], [1, 5]]])
def test_nonconvex(hessian):
    builder = Builder()
    builder.row({builder.column(0, 0, 1): 1, builder.column(0, 0, 1): 1}, 1)
    (failure,) = solve(with_hessian(builder.problem(), np.array(hessian, dtype=float))).failures
    assert failure.status == "nonconvex" and 1 in failure.ray


def test_infeasible_and_unbounded():
    builder = Builder()
    builder.row({builder.column(1, 0, 5, square=1): 1}, 7)
    builder.row({builder.column(-9, square=1): 1, builder.column(1): 1, builder.column(-2): -1}, 0)
    short, endless = solve(builder.problem(), keep_going=True).failures
    assert short.status == "infeasible" and short.conflict.lacking == pytest.approx(2)
    assert endless.status == "unbounded" and endless.ray.tolist() == [2, 3]


def test_a_large_program_is_solved_in_a_process_that_can_be_stopped(monkeypatch):
    builder = Builder()
    add_market(builder, np.random.default_rng(0), sloped=True)
    problem = builder.problem()
    monkeypatch.setattr(quadratic, "_LONG_ENTRIES", 0)
    monkeypatch.setattr(quadratic.interior, "solve_here", None)
    assert solve(problem).objective == pytest.approx(quadratic_reference(problem))
    assert solve(problem, deadline=time.time() + 0.03).failures[0].status == "time_limit"


@pytest.mark.parametrize("seed", range(3))
def test_linear_programs_take_over_when_the_interior_point_method_stalls(seed, monkeypatch):
    monkeypatch.setattr(quadratic, "_ATTEMPTS", [])
    builder = Builder()
    rows = add_market(builder, np.random.default_rng(seed), bids=6, sloped=True)
    builder.entries.append((rows[0], builder.column(-900, -INF, square=0.3), -1))
    problem = builder.problem()
    assert solve(problem).duals == pytest.approx(
        active_set(problem, problem.lower, problem.upper)[2], abs=1e-6
    )


@pytest.mark.parametrize("seed", range(3))
def test_branching_with_most_columns_held_finds_the_same_optimum(seed, monkeypatch):
    monkeypatch.setattr(quadratic, "_NEAREST", 2)
    builder = Builder()
    add_market(
        builder, np.random.default_rng(seed), bids=12, sloped=True, prices=(-60, 0), curves=1, integers=2
    )
    problem = builder.problem()
    assert solve(problem).objective == pytest.approx(brute_force(problem, quadratic_reference), abs=1e-5)
