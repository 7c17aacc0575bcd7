"""Ramp limits, over a whole horizon and a window at a time."""

import numpy as np
import pytest
from clearing import clear
from scipy.optimize import linprog

from mktdsl.compiler import plan
from mktdsl.compiler.plan import Window
from mktdsl.diagnostics import ModelError, SolveError


def market(demand, line="ramp = 30"):
    return f"""
    use ntc; use ramping;
    period 1..{len(demand)};
    zone A; zone B {{ demand = {list(demand)} }};
    line AB {{ from = A, to = B, capacity = 500, {line} }};
    generator cheap {{ zone = A, capacity = 500, cost = 10 }};
    generator dear {{ zone = B, capacity = 500, cost = 50 }};
    generator sink {{ zone = B, minimum = -500, capacity = 0, cost = -100 }};
    """


def flows(found):
    return list(found["flow"].values())


def best_flows(demand, before):
    """The same market with the flows and what is dumped as its only unknowns."""
    count = len(demand)
    steps = (np.eye(count) - np.eye(count, k=-1))[1 if before is None else 0 :]
    start = np.zeros(len(steps))
    start[0] = before or 0
    idle = np.zeros_like(steps)
    rows = np.block([[steps, idle], [-steps, idle], [np.eye(count), -np.eye(count)]])
    limits = np.concatenate([30 + start, 30 - start, demand])
    return linprog([10 - 50] * count + [50 + 100] * count, rows, limits, bounds=(0, 500)).x[:count].tolist()


def test_the_first_flow_is_free_or_starts_from_the_initial_one():
    assert flows(clear(market([200, 200, 200]))) == pytest.approx([200, 200, 200])
    assert flows(clear(market([200, 200, 200], "ramp = 30, initial_flow = 100"))) == pytest.approx(
        [130, 160, 190]
    )
    assert flows(clear(market([0, 0], "ramp = 30, initial_flow = 100"))) == pytest.approx([70, 40])
    assert flows(clear(market([200], "ramp = 30, initial_flow = 100"))) == pytest.approx([130])


def test_a_window_does_not_see_what_comes_after_it():
    text = market([200, 200, 200, 0, 0, 0])
    assert flows(clear(text, window=Window(periods=3))) == pytest.approx([200, 200, 200, 170, 140, 110])
    assert flows(clear(text)) == pytest.approx(best_flows([200, 200, 200, 0, 0, 0], None))


@pytest.mark.parametrize("batch_size", [1, 150, plan.BATCH_SIZE])
def test_the_last_flows_carry_over_windows_and_batches(monkeypatch, batch_size):
    monkeypatch.setattr(plan, "BATCH_SIZE", batch_size)
    demand = np.random.default_rng(1).integers(0, 300, 22).tolist()
    expected = [250.0]
    for start in range(0, 22, 4):
        expected += best_flows(demand[start : start + 4], expected[-1])
    batches = []
    found = clear(
        market(demand, "ramp = 30, initial_flow = 250"),
        window=Window(periods=4),
        progress=lambda _, done, total: batches.append(total),
    )
    assert (batches[0] > 1) == (batch_size <= 150)
    assert flows(found) == pytest.approx(expected[1:])
    short = np.array(demand) - expected[1:]
    assert found["cost"] == pytest.approx(10 * sum(expected[1:]) + np.maximum(50 * short, -100 * short).sum())


def test_a_part_of_the_horizon_starts_free():
    found = clear(market([0, 0, 200, 300]), periods=("3", "4"))
    assert flows(found) == pytest.approx([200, 230])


def test_a_capacity_that_falls_faster_than_the_ramp_is_infeasible():
    with pytest.raises(SolveError, match="ramp_limit"):
        clear(market([0], "ramp = 30, initial_flow = 600"))


def test_bad_data_is_named():
    with pytest.raises(ModelError, match="line AB has the negative ramp"):
        clear(market([0, 0], "ramp = -1"))
    assert "no `ramp`" in clear(market([0, 0], "initial_flow = 5"))["warnings"][0].message


@pytest.mark.parametrize("batch_size", [1, plan.BATCH_SIZE])
@pytest.mark.parametrize(
    ("earlier", "limit", "expected"),
    [("u <= t and u > t - 2", "150", [100, 50] * 3), ("t >= u", "60 * t + 100", [100, 100, 80, 60, 60, 60])],
)
def test_a_sum_over_earlier_periods_carries_over_windows(monkeypatch, batch_size, earlier, limit, expected):
    """With a window of one period, the cheap plant gives all that the periods before have left it."""
    monkeypatch.setattr(plan, "BATCH_SIZE", batch_size)
    text = market([100] * 6, "ramp = inf")
    text += f"constraint most[t in period]: sum(u in period where {earlier}) flow[AB, u] <= {limit};"
    assert flows(clear(text, window=Window(periods=1))) == pytest.approx(expected)
    with pytest.raises(ModelError, match="spans the horizon"):
        clear(text.replace(earlier, "u >= t"), window=Window(periods=1))
