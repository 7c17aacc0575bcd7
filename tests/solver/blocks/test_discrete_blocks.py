import numpy as np
import pytest
from matrices import INF, Builder, add_market, brute_force, solve

from mktdsl.solver.blocks import exact


@pytest.fixture(params=["branching", "binaries"])
def route(request, monkeypatch):
    if request.param == "binaries":
        monkeypatch.setattr(exact, "FEW_CHOICES", 0)


@pytest.mark.parametrize("seed", range(12))
def test_curves_and_integers_agree_with_brute_force(seed, route):
    builder = Builder()
    add_market(builder, np.random.default_rng(seed), prices=(-60, 20), curves=2, integers=seed % 3)
    problem = builder.problem()
    answer = solve(problem)
    assert not answer.failures
    assert answer.objective == pytest.approx(brute_force(problem), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_curve_of_any_shape(seed, route):
    random, builder = np.random.default_rng(seed), Builder()
    xs, ys = np.cumsum(random.uniform(1, 3, 9)), random.uniform(-5, 5, 9)
    at = random.uniform(xs[0], xs[-1])
    x, y = builder.column(0, -INF, INF), builder.column(1, -INF, INF)
    builder.curve(x, y, xs, ys)
    held = builder.row({x: 1}, at)
    answer = solve(builder.problem(maximize=seed % 2 == 0))
    assert answer.objective == pytest.approx(np.interp(at, xs, ys))
    assert answer.duals[held] == pytest.approx((np.diff(ys) / np.diff(xs))[np.searchsorted(xs, at) - 1])


def test_power_is_not_burnt_at_a_negative_price(route):
    builder = Builder()
    wind, flow, loss = builder.column(-40, 0, 1000), builder.column(0, -200, 200), builder.column(0, -INF)
    xs = np.arange(-200.0, 201, 50)
    builder.curve(flow, loss, xs, 0.0005 * xs**2)
    rows = [builder.row({wind: 1, flow: -1, loss: -0.5}, 0), builder.row({flow: 1, loss: -0.5}, 100)]
    answer = solve(builder.problem())
    # On the segment from 100 to 150 the loss is 5 + (flow - 100) / 8.
    assert answer.values[[flow, loss]] == pytest.approx([308 / 3, 16 / 3])
    assert answer.duals[rows] == pytest.approx([-40, -40 * 17 / 15])


def test_a_breakpoint_gets_a_price_that_both_neighbours_support(route):
    builder = Builder()
    x, y = builder.column(0, -INF), builder.column(1, -INF)
    # The relaxation would take the last, falling segment first.
    builder.curve(x, y, np.array([0.0, 1, 2, 3]), np.array([0.0, 2, 7, -20]))
    held = builder.row({x: 1}, 1)
    answer = solve(builder.problem())
    assert answer.objective == pytest.approx(2)
    assert 2 - 1e-9 <= answer.duals[held] <= 5 + 1e-9


def test_duals_come_from_the_problem_with_integers_fixed(route):
    builder = Builder()
    big, small = builder.column(20 * 100, 0, 2, True), builder.column(70, 0, 200)
    balance = builder.row({big: 100, small: 1}, 120)
    answer = solve(builder.problem())
    assert answer.values.tolist() == [1, 20]
    assert answer.duals[balance] == 70


def test_no_gap_is_left_under_a_large_objective(route):
    random, builder = np.random.default_rng(1), Builder()
    weights, worth = random.integers(20, 90, 30), random.integers(20, 90, 30)
    terms = {builder.column(w, 0, 1, True): float(size) for w, size in zip(worth, weights, strict=True)}
    builder.row(terms | {builder.column(1e7, 0, 1): 1}, -INF, 501)
    best = np.zeros(501)
    for size, w in zip(weights, worth, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + w)
    assert solve(builder.problem(maximize=True)).objective == pytest.approx(1e7 + best[-1], abs=1e-6)


@pytest.mark.parametrize("large", [1e4, 1e7, 1e9, 1e11])
@pytest.mark.parametrize("demand", [1, 100])
def test_a_very_large_factor_does_not_let_a_switch_be_almost_off(large, demand, route):
    builder = Builder()
    for _ in range(3):
        cheap, dear, on = builder.column(10), builder.column(30), builder.column(500, 0, 1, True)
        builder.row({cheap: 1, dear: 1}, demand)
        builder.row({cheap: 1, on: -large}, -INF, 0)
    answer = solve(builder.problem())
    assert not answer.failures
    assert answer.objective == pytest.approx(3 * min(30 * demand, 500 + 10 * demand))
