import time
from dataclasses import replace

import numpy as np
import pytest
from matrices import INF, Builder, active_set, add_market, integer_choices, segment_choices, solve
from scipy import optimize, sparse

from mktdsl.compiler.problem import DualRows, Requirements
from mktdsl.solver.blocks import exact, selection
from mktdsl.solver.blocks.clock import Clock
from mktdsl.solver.blocks.conditions import Conditions, shortfalls
from mktdsl.solver.blocks.program import Point, program_of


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


def round_book(seed):
    """Round numbers, so that prices are often not unique; minimum ratios, a link and an exclusive pair."""
    builder, random = Builder(), np.random.default_rng(seed)
    balances = [{}, {}]
    for terms in balances:
        for side in (1, 1, -1, -1, -1):
            terms[builder.column(side * 10 * random.integers(1, 10), 0, 10 * random.integers(1, 4))] = side
    switches, profiles, prices = [], [], []
    for _ in range(5):
        profile, price = random.choice([1, 1, -1]) * 10 * random.integers(1, 5, 2), 10 * random.integers(2, 8)
        switch, ratio = builder.column(0, 0, 1, True), builder.column(profile.sum() * price, 0, 1)
        builder.row({ratio: 1, switch: -1}, -INF, 0)
        builder.row({ratio: 1, switch: -random.choice([1, 1, 0.5])}, 0, INF)
        balances[0][ratio], balances[1][ratio] = profile
        switches.append(switch), profiles.append(profile), prices.append(price)
    builder.row({switches[0]: 1, switches[1]: -1}, -INF, 0)
    builder.row({switches[2]: 1, switches[3]: 1}, -INF, 1)
    rows = [builder.row(terms, 0) for terms in balances]
    earnings = sparse.csr_array(np.hstack([np.zeros((5, rows[0])), profiles]))
    costs = np.sum(profiles, axis=1) * np.array(prices, dtype=float)

    def at(values):
        chosen = np.flatnonzero(values[switches] > 0.5)
        return DualRows(earnings[chosen], costs[chosen], np.full(len(chosen), INF))

    return builder.problem(requirements=Requirements(at, earnings.sum(axis=0) != 0, earnings))


def has_supporting_duals(problem, lower, upper, objective, conditions):
    """Whether weights on rows and bounds reach the objective, by strong duality, and meet the conditions."""
    matrix, identity = problem.matrix.toarray(), np.eye(len(lower))
    sides = np.hstack([matrix.T, -matrix.T, identity, -identity])
    limits = np.concatenate([problem.row_lower, -problem.row_upper, lower, -upper])
    given = conditions.matrix.toarray()
    earned = np.hstack([given, -given, np.zeros((len(given), 2 * len(lower)))])
    finite = np.isfinite(limits)
    at_least, levels = np.vstack([limits, earned])[:, finite], np.append(objective - 1e-7, conditions.lower)
    found = optimize.linprog(
        np.zeros(finite.sum()), -at_least, -levels, sides[:, finite], problem.objective.cost
    )
    return found.status == 0


@pytest.mark.parametrize("seed", range(12))
def test_books_with_tied_prices_agree_with_brute_force(seed):
    problem = round_book(seed)
    choices = list(integer_choices(problem, problem.lower, problem.upper))
    optima = [(found, *bounds) for bounds in choices if (found := active_set(problem, *bounds))]
    best = next(
        objective
        for (objective, values, _), lower, upper in sorted(optima, key=lambda optimum: optimum[0][0])
        if has_supporting_duals(problem, lower, upper, objective, problem.requirements.at(values))
    )
    answer = solve(problem)
    assert answer.objective == pytest.approx(best) and not answer.failures
    conditions = problem.requirements.at(answer.values)
    assert (conditions.matrix @ answer.duals >= conditions.lower - 1e-6).all()


@pytest.mark.parametrize("gap", [0, 50])
def test_a_large_book_has_a_valid_answer_long_before_its_proof(gap):
    problem = book(0, 40, periods=8)
    program = program_of(problem)
    free = solve(replace(problem, requirements=None))
    places = np.arange(program.width), np.arange(program.height)
    conditions = Conditions(problem.requirements, 1, free.values, free.duals, *places)
    assert shortfalls(conditions.at(free.values), free.duals).any()
    search = selection.Selection(
        program, conditions, Point(free.values, free.duals, free.objective), gap, Clock()
    )
    for _ in range(100):
        if search.best is None:
            search.step()
    assert not shortfalls(conditions.at(search.best.values), search.best.duals).any()
    assert free.objective - gap <= search.bound
