from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, add_market, reference, solve
from scipy import sparse

from mktdsl.compiler.problem import Objective
from mktdsl.solver.blocks.ranging import dual_range


def squares(weights):
    return Objective(
        False, np.zeros(len(weights)), sparse.diags_array(np.array(weights, float), format="csr")
    )


def test_tied_bids_share_pro_rata_and_prices_stay():
    builder = Builder()
    sizes = [30, 10, 60, 50]
    builder.row(
        {builder.column(cost, 0, size): 1 for cost, size in zip([5, 20, 20, 21], sizes, strict=True)}, 65
    )
    answer = solve(builder.problem(second=squares(1 / np.array(sizes))))
    assert answer.values == pytest.approx([30, 5, 30, 0], abs=1e-9)
    assert answer.duals.tolist() == [20]


def test_least_squared_flows_in_many_periods():
    builder = Builder()
    demands = np.linspace(10, 120, 40)
    for demand in demands:
        supply, direct = builder.column(7, 0, 500), builder.column(0, -60, 60)
        first, second = builder.column(0, -99, 99), builder.column(0, -99, 99)
        builder.row({supply: 1, direct: -1, first: -1}, 0)
        builder.row({first: 1, second: -1}, 0)
        builder.row({direct: 1, second: 1}, demand)
    answer = solve(builder.problem(second=squares([0, 1, 1, 1] * 40)))
    assert answer.values[1::4] == pytest.approx(np.minimum(2 / 3 * demands, 60), abs=1e-8)
    assert (answer.duals == 7).all()


def tied_market(seed, **options):
    builder = Builder()
    rows = add_market(builder, np.random.default_rng(seed), prices=(0, 4), **options)
    problem = builder.problem()
    rounded = replace(
        problem,
        objective=replace(problem.objective, cost=np.round(problem.objective.cost)),
        **{
            name: np.round(getattr(problem, name), -1)
            for name in ("lower", "upper", "row_lower", "row_upper")
        },
    )
    return rounded, rows


@pytest.mark.parametrize("seed", range(10))
def test_a_linear_second_objective_equals_a_solve_with_the_first_held(seed):
    problem, _ = tied_market(seed)
    second = Objective(True, np.random.default_rng(seed).normal(size=len(problem.lower)))
    best = reference(problem)
    held = replace(
        problem,
        objective=second,
        matrix=sparse.vstack([problem.matrix, problem.objective.cost[None, :]], format="csr"),
        row_lower=np.append(problem.row_lower, -INF),
        row_upper=np.append(problem.row_upper, best),
    )
    answer = solve(replace(problem, second=second))
    assert answer.objective == pytest.approx(best)
    assert second.cost @ answer.values == pytest.approx(reference(held))
    assert (answer.duals == solve(problem).duals).all()


def test_a_tie_at_no_cost_stays_on_its_curve():
    builder = Builder()
    x, y = builder.column(0, -1, 1.5), builder.column(0, -INF)
    xs = np.arange(-3.0, 4)
    builder.curve(x, y, xs, xs**2)
    most = Objective(True, np.eye(8)[y])
    assert solve(builder.problem(second=most)).values[:2] == pytest.approx([1.5, 2.5])


def test_ties_of_a_quadratic_first_objective():
    builder = Builder()
    x, y, z = (builder.column(-4, 0, 9) for _ in range(3))
    builder.row({x: 1, y: 1, z: 1}, 0, 99)
    problem = builder.problem(second=squares([1, 3, 1]))
    # (x + y)^2 / 2 + z^2 / 2
    hessian = sparse.csr_array(np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]]))
    answer = solve(replace(problem, objective=replace(problem.objective, hessian=hessian)))
    assert answer.values == pytest.approx([3, 1, 4])


def test_an_unbounded_second_objective():
    builder = Builder()
    builder.row({builder.column(): 1, builder.column(): -1, builder.column(1): 1}, 0)
    answer = solve(builder.problem(second=Objective(True, np.ones(3))))
    (failure,) = answer.failures
    assert failure.status == "unbounded" and "second" in failure.detail and not answer.solved.any()


@pytest.mark.parametrize(
    ("demand", "expected"), [(0, (-INF, 10)), (30, (10, 10)), (50, (10, 25)), (100, (25, INF))]
)
def test_the_range_of_a_price_on_a_step(demand, expected):
    builder = Builder()
    builder.row({builder.column(-10, 0, 50): 1, builder.column(-25, 0, 50): 1}, demand)
    problem = builder.problem(maximize=True)
    assert dual_range(problem, solve(problem), {0: -1}) == expected


@pytest.mark.parametrize("seed", range(12))
def test_a_range_runs_between_the_objective_s_two_slopes(seed):
    problem, rows = tied_market(seed)
    direction = np.random.default_rng(seed).integers(-2, 3, len(rows)).astype(float)

    def slope(step):
        level = problem.row_lower + step * direction
        return (reference(replace(problem, row_lower=level, row_upper=level)) - reference(problem)) / step

    found = dual_range(problem, solve(problem), dict(zip(rows, direction, strict=True)))
    assert found == pytest.approx((slope(-0.01), slope(0.01)), abs=1e-6)


def test_the_range_at_a_breakpoint_with_an_integer_fixed():
    builder = Builder()
    x, y, on = builder.column(0, -INF), builder.column(1, -INF), builder.column(-9, 0, 1, True)
    builder.curve(x, y, np.array([0.0, 1, 2, 3]), np.array([0.0, 2, 7, 13]))
    held = builder.row({x: 1, on: -1}, 0)
    problem = builder.problem()
    assert dual_range(problem, solve(problem), {held: 1}) == pytest.approx((2, 5))
