import time
from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, active_set, add_market, integer_choices, segment_choices, solve
from scipy import sparse

from mktdsl.compiler.problem import DualRows, Requirements
from mktdsl.solver.blocks import exact, selection


def without_loss(problem, columns):
    """No chosen one of these columns costs more than it earns at the duals."""
    sign = -1 if problem.objective.maximize else 1
    earnings = sparse.csr_array(sign * problem.matrix[:, columns].T)
    costs = sign * problem.objective.cost[columns]

    def at(values):
        chosen = np.flatnonzero(values[columns] > 0.5)
        return DualRows(earnings[chosen], costs[chosen], np.full(len(chosen), INF))

    rows = np.isin(np.arange(earnings.shape[1]), earnings.indices)
    return replace(problem, requirements=Requirements(at, rows, earnings))


def test_a_block_that_would_lose_money_is_rejected():
    builder = Builder()
    eager, thrifty, flexible = (
        builder.column(100, 0, 70),
        builder.column(20, 0, 40),
        builder.column(-70, 0, 80),
    )
    block = builder.column(-4000, 0, 1, True)
    builder.row({eager: -1, thrifty: -1, flexible: 1, block: 100}, 0)
    problem = builder.problem(maximize=True)
    assert solve(problem).objective == 3600
    answer = solve(without_loss(problem, [block]))
    assert (answer.objective, answer.values[block], answer.duals[0]) == (2100, 0, -70)


@pytest.mark.parametrize("side", [1, -1])
def test_the_duals_returned_are_those_that_meet_the_conditions(side):
    builder = Builder()
    # Any price from 20 to 100 clears the market, and the blocks need one from 40 to 60.
    eager, thrifty = builder.column(-100, 0, 50), builder.column(-20, 0, 40)
    blocks = [builder.column(40 * 80, 0, 1, True), builder.column(-60 * 30, 0, 1, True)]
    builder.row({eager: -side, thrifty: -side, blocks[0]: 80 * side, blocks[1]: -30 * side}, 0)
    answer = solve(without_loss(builder.problem(), blocks))
    assert answer.values.tolist() == [50, 0, 1, 1]
    assert 40 - 1e-9 <= side * answer.duals[0] <= 60 + 1e-9


def book(seed, count, periods=2, most=1, **options):
    builder, random = Builder(), np.random.default_rng(seed)
    low, high = options.setdefault("prices", (5, 60))
    rows = np.array([add_market(builder, random, zones=2, bids=3, **options) for _ in range(periods)])
    blocks = []
    for _ in range(count):
        sizes = random.choice([1, 1, -1]) * random.uniform(20, 60, periods)
        price = random.uniform(low + (high - low) / 4, high - (high - low) / 4)
        blocks.append(builder.column(sizes.sum() * price, 0, most, True))
        zone = rows[:, random.integers(2)]
        builder.entries += [(row, blocks[-1], size) for row, size in zip(zone, sizes, strict=True)]
    return without_loss(builder.problem(), blocks)


def best_valid(problem):
    """The books' numbers are continuous, so that each selection has one set of duals."""
    valid = [INF]
    for bounds in integer_choices(problem, problem.lower, problem.upper):
        fixed = replace(problem, lower=bounds[0], upper=bounds[1])
        optima = [active_set(fixed, *choice) for choice in segment_choices(fixed)]
        objective, values, duals = min(filter(None, optima), key=lambda optimum: optimum[0])
        conditions = problem.requirements.at(values)
        if (conditions.matrix @ duals >= conditions.lower).all():
            valid.append(objective)
    return min(valid)


KINDS = {
    "steps": (12, {"count": 6}),
    "several of each": (4, {"count": 3, "most": 2}),
    "sloped": (6, {"count": 5, "sloped": True}),
    "curves": (6, {"count": 4, "periods": 1, "curves": 1, "prices": (-60, 0)}),
    "binaries": (4, {"count": 6}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_random_books_agree_with_brute_force(kind, monkeypatch):
    if kind == "binaries":
        monkeypatch.setattr(exact, "FEW_CHOICES", 0)
        monkeypatch.setattr(selection, "FEW_CHOICES", 0)
    seeds, options = KINDS[kind]
    searched = 0
    for seed in range(seeds):
        problem = book(seed, **options)
        answer = solve(problem)
        assert not answer.failures
        assert answer.objective == pytest.approx(best_valid(problem), abs=1e-5)
        conditions = problem.requirements.at(answer.values)
        assert (conditions.matrix @ answer.duals >= conditions.lower - 1e-6).all()
        searched += answer.counts.get("selections tried", 0) > 1
    assert searched


def test_no_valid_selection():
    builder = Builder()
    block = builder.column(4000, 0, 1, True)
    builder.row({block: 100, builder.column(-20, 0, 40): -1}, 70)
    answer = solve(without_loss(builder.problem(), [block]))
    assert [failure.status for failure in answer.failures] == ["requirement"] and not answer.solved.any()


def test_a_condition_with_no_dual():
    builder = Builder()
    picks = [builder.column(cost, 0, 1, True) for cost in (-3, -2)]
    for pick in picks:
        builder.row({pick: 1}, 0, 1)

    def at(values):
        return DualRows(sparse.csr_array((1, 2)), np.array([values.sum() - 1]), np.array([INF]))

    requirements = Requirements(at, np.zeros(2, dtype=bool), sparse.csr_array((0, 2)))
    assert solve(builder.problem(requirements=requirements)).values.tolist() == [1, 0]


def test_the_deadline_gives_a_valid_answer_and_its_gap():
    builder = Builder()
    # The large block always loses. Each of the small ones is worth a cent, so all their subsets come first.
    terms = {builder.column(-100, 0, 70): -1, builder.column(-20, 0, 40): -1, builder.column(70, 0, 80): 1}
    blocks = [builder.column(4000, 0, 1, True), *(builder.column(0.01, 0, 1, True) for _ in range(30))]
    builder.row(terms | {blocks[0]: 100} | dict.fromkeys(blocks[1:], 0.001), 0)
    answer = solve(without_loss(builder.problem(), blocks), deadline=time.time() + 0.6)
    (failure,) = answer.failures
    assert answer.objective == pytest.approx(-2100 - 30 * 0.06)
    assert failure.status == "time_limit" and failure.gap == pytest.approx(1500, abs=2)
