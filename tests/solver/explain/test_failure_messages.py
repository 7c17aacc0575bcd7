"""What a failed solve says. The amounts are worked out beside each model."""

import json
import pickle
import re

import numpy as np
import pytest
from support import ROOT, command, shared, snapshot
from texts import failure, session

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.compiled import compile_batch
from mktdsl.compiler.plan import Window
from mktdsl.diagnostics import Findings
from mktdsl.solver.answer import Answer, Failure, Settings
from mktdsl.solver.failures import explain_failures
from mktdsl.solver.options import Options

ISLAND = """use ntc;
period 1..6;
zone main;
zone island { demand = [80, 100, 85, 95, 120, 91] };
line cable { from = main, to = island, capacity = 30 };
generator nuclear { zone = main, capacity = 1000, cost = 8 };
generator diesel { zone = island, capacity = 60, cost = 150 };
"""
CABLE = """use ntc;
use piecewise_losses(segment = 50 MW, fit = chord);
zone A;
zone B {{ demand = {demand} }};
line AB {{ from = A, to = B, capacity = 100, loss(f) = 0.0005 * f^2 }};
generator wind {{ zone = A, capacity = 1000, minimum = {minimum}, cost = 5 }};
"""
RAMP = """use ntc; use ramping;
period 1..4;
zone A;
zone B { demand = [10, 10, 40, 100] };
line AB { from = A, to = B, capacity = 500, ramp = 30 };
generator wind { zone = A, capacity = 1000, cost = 5 };
"""


def said(text, **options):
    return failure(text, **options).diagnostics[0].render()


def line_with(text, start):
    (found,) = [line.strip() for line in text.splitlines() if line.strip().startswith(start)]
    return re.sub(" {2,}", " @ ", found)


def without_library_lines(text):
    return re.sub(r"(stdlib/\w+\.mkt):\d+", r"\1", text)


def test_a_conflict_names_its_period_its_data_and_what_is_lacking():
    snapshot("infeasible", without_library_lines(said(ISLAND)))


def test_the_places_are_in_the_json_and_survive_pickling():
    diagnostic = pickle.loads(pickle.dumps(failure(ISLAND).diagnostics[0]))
    notes = json.loads(json.dumps(diagnostic.to_json()))["notes"]
    assert {note["line"] for note in notes if note["file"] == "model.mkt"} == {4, 5, 7}


def test_keep_going_gives_a_setback_for_each_failed_period():
    outcome = session(ISLAND).solve("base", Options(keep_going=True)).outcome
    assert [setback.periods for setback in outcome.setbacks] == [(1,), (3,), (4,), (5,)]
    lacks = [re.search(r"lacks (\d+) MW", item.diagnostic.message)[1] for item in outcome.setbacks[:3]]
    assert lacks == ["10", "5", "30"]


def test_a_second_conflict_of_the_period_is_counted():
    text = said(ISLAND.replace("zone main;", "zone main; zone rock { demand = [0, 7, 0, 0, 0, 0] };")
                + "line wire { from = main, to = rock, capacity = 2 };")  # fmt: skip
    assert "in all, `balance` lacks 15 MW" in text


def test_a_surplus_is_told_from_a_lack():
    text = said(
        "use ntc; zone A { demand = 40 };\ngenerator g { zone = A, capacity = 90, minimum = 65, cost = 1 };"
    )
    assert "`balance[A]` has 25 MW too much" in text
    assert line_with(text, "dispatch") == "dispatch[g] >= 65 MW, from generator.minimum @ model.mkt:2"


def test_the_lack_is_in_the_unit_of_the_users_own_row():
    text = said(ISLAND.replace("60", "600") + "param quota : GWh = 0.25;\n"
                "constraint fuel: quota >= sum(t in period) dispatch[diesel, t] * duration(t);")  # fmt: skip
    # The island needs 571 - 6 * 30 = 391 MWh of diesel.
    assert "in all, `fuel` lacks 0.141 GWh" in text or "`fuel` lacks 0.141 GWh" in text.splitlines()[0]
    assert line_with(text, "quota") == "quota = 0.25 GWh @ model.mkt:8"


def test_many_bounds_are_one_line_with_their_rows_in_the_file(tmp_path):
    rows = [f"g{at},{'AB'[at >= 200]},{1 + at % 3},{at}" for at in range(300)]
    (tmp_path / "units.csv").write_text("\n".join(["generator,zone,capacity,cost", *rows]))
    text = said('use ntc; zone A { demand = 500 }; zone B; read "units.csv" into generator;', folder=tmp_path)
    total = sum(1 + at % 3 for at in range(200))
    assert f"`balance[A]` lacks {500 - total} MW" in text
    assert re.search(
        rf"dispatch\[g0, g1, g2 and 197 more\] <= {total} MW in all.*units.csv:2-201$", text, re.M
    )
    assert len(text.splitlines()) < 12


def test_losses_that_leave_too_little_read_through_their_doc():
    text = said(CABLE.format(demand=100, minimum=0))
    # Half of the 5 MW lost at 100 MW falls on B.
    assert "`balance[B]` lacks 2.5 MW" in text
    assert "The loss lies on its curve" in text and "_curve" not in text
    assert line_with(text, "line.loss") == "line.loss[AB](...) @ model.mkt:5"


def test_a_surplus_that_only_leaving_the_curve_could_burn():
    text = said(CABLE.format(demand=50, minimum=54))
    assert "curve[AB] holds exactly" in text and "dispatch[wind] >= 54 MW" in text


def test_a_conflict_through_whole_numbers():
    text = said("var on binary;\nvar x : MW >= 30, <= 80;\nconstraint either: x == 100 MW * on;")
    assert "misses by 20 MW" in text
    assert line_with(text, "on is") == "on is 0 or 1 @ model.mkt:1"


def test_ramps_tie_the_periods_of_a_conflict():
    text = said(RAMP)
    assert re.search(r"in periods (3 and 4|2 to 4): `balance` (lacks|has|misses by) 30 MW", text)
    assert "line.ramp[AB] = 30 MW" in text


@pytest.mark.parametrize("periods_per_batch", [3, 100])
def test_a_window_shows_the_value_that_it_was_handed(periods_per_batch, monkeypatch):
    monkeypatch.setattr("mktdsl.compiler.plan._periods_per_batch", lambda *_: periods_per_batch)
    text = said(RAMP.replace("10, 10, 40, 100", "10, 10, 45, 45"), window=Window(periods=2))
    assert "in period 3: `balance[B]` lacks 5 MW" in text
    assert "flow[AB, 2] = 10 MW, as an earlier window left it" in text and "--window" in text


def test_bounds_that_cross():
    text = said(CABLE.format(demand=50, minimum=1010))
    assert "the lower bound of `dispatch[wind]` is 10 MW above its upper bound" in text


def test_bounds_with_no_whole_number_between():
    assert "no whole number lies between the bounds of `x`" in said("var x integer >= 0.2, <= 0.8;")


def test_a_row_with_no_variable_fails_period_by_period():
    text = ISLAND.replace("60", "600") + "constraint cap[t in period]: island.demand[t] <= 92 MW;"
    outcome = session(text).solve("base", Options(keep_going=True)).outcome
    assert [setback.periods for setback in outcome.setbacks] == [(1,), (3,), (4,)]
    first = outcome.setbacks[0].diagnostic.render()
    assert "`cap[2]` misses by 8 MW, and has no variable" in first
    assert line_with(first, "zone.demand") == "zone.demand[island] = 100 MW @ model.mkt:4"


def test_a_requirement_that_no_answer_meets():
    text = said("var x binary; var y >= 0; constraint c: y + x >= 2; minimize z = 3 * y;\n"
                "## The price stays low.\nrequire low: dual(c) <= 1;")  # fmt: skip
    assert text.startswith("model.mkt:3:9: error[infeasible]") and "low: The price stays low." in text


def test_a_requirement_with_indices():
    text = said(ISLAND.replace("60", "600") + "require floor[z in zone, t in period]: price[z, t] >= 999;")
    assert "in period 1: " in text and line_with(text, "floor") == "floor @ model.mkt:8"


def test_unbounded_names_the_variable_and_its_declaration():
    snapshot(
        "unbounded", said("var x >= 0;\nvar y;\nparam p = 3;\nconstraint c: y == 2 * x;\nmaximize z = p * x;")
    )


def test_unbounded_points_at_the_infinite_datum():
    text = said("use ntc; zone A;\ngenerator g { zone = A, capacity = inf, cost = 5 };\n"
                "bid b { zone = A, side = buy, quantity = inf, price = 7 };")  # fmt: skip
    assert text.startswith("model.mkt:3:") and "`accepted[b]` can grow without end" in text
    assert line_with(text, "generator.capacity") == "generator.capacity[g] = inf MW @ model.mkt:2"


def test_unbounded_downward_in_the_second_objective():
    text = said("var x <= 3; var y >= 0; minimize first = y; then minimize second = x;")
    assert "`x` can fall without end, and `second` gains by it" in text


def test_an_objective_that_is_not_convex_is_a_mistake():
    mistake = failure("var x >= 0, <= 4;\nparam p = -3;\nminimize z = x + p * x^2;")
    assert mistake.exit_code == 1
    snapshot("not-convex", str(mistake))


def test_a_product_of_variables_is_found_in_the_users_own_term():
    mistake = failure(
        ISLAND + "welfare += 1 EUR/MW^2 * sum(t in period) dispatch[diesel, t] * dispatch[nuclear, t];"
    )
    assert (mistake.exit_code, mistake.diagnostics[0].code, mistake.diagnostics[0].span.line) == (
        1,
        "not-convex",
        8,
    )


def setback_of(status, **facts):
    data = session("var x >= 0; minimize spent : kEUR = 1 EUR * x;").prepare("base", Options())
    compiled = compile_batch(build_batch(data, None, Findings()))
    lost = Failure(status, np.arange(1), np.arange(0), **facts)
    answer = Answer(np.zeros(1), np.zeros(0), np.zeros(1, bool), 0.0, 0.0, [lost])
    return explain_failures(compiled, answer, Settings())[0]


def test_a_time_limit_gives_the_gap_in_the_objectives_unit():
    setback = setback_of("time_limit", gap=1500.0)
    assert (setback.status, setback.has_answer, setback.gap) == ("time_limit", True, 1.5)
    snapshot("time-limit", setback.diagnostic.render())


def test_a_time_limit_with_no_answer():
    stopped = failure(ISLAND.replace("60", "600"), time_limit=0)
    assert stopped.status == "time_limit" and "before an answer was found" in str(stopped)


def test_a_failed_self_check_is_a_failed_solve(monkeypatch):
    monkeypatch.setattr("mktdsl.solver.blocks.whole._CLEAN", -1.0)
    monkeypatch.setattr("mktdsl.solver.blocks.single.residual", lambda *_: 0.02)
    stopped = failure(ISLAND.replace("60", "600"))
    assert (stopped.status, stopped.exit_code) == ("failed", 3)
    snapshot("self-check", str(stopped))


def test_a_solver_that_gives_up():
    snapshot(
        "solver-failed",
        setback_of("failed", detail="HiGHS ended with the status 'Unknown'").diagnostic.render(),
    )


def test_the_real_nordic_model_gives_a_short_account():
    data = shared("data/nordic2017")
    setting = "zone.demand[z in zone, t in period] = 60 GW / 12 + load[z, t]"
    run = command("solve", ROOT / "models/nordic2017/model.mkt", "--data", data, "--set", setting,
                  "--periods", "2017-01-05T08:00Z", "--scenario", "piecewise_all")  # fmt: skip
    assert run.code == 3 and re.search(r"generators\.csv:\d+-\d+", run.err) and "load.csv:107" in run.err
    assert len(run.err.splitlines()) < 40


def test_only_three_failures_are_shown():
    outcome = session(ISLAND.replace("60", "45")).solve("base", Options(keep_going=True)).outcome
    snapshot("more-failures", outcome.failure().diagnostics[3].render())


def test_data_that_only_shapes_a_factor_is_not_added_to_the_rows_own():
    text = """use nodal; zone Z;
    bus a { zone = Z, demand = 0 }; bus b { zone = Z, demand = 70 };
    bus c, d, e, f { zone = Z, demand = 1 };
    generator g { bus = a, capacity = 500, minimum = 70, cost = 1 };
    """
    for start, end in ("ab", "bc", "bd", "be", "bf"):
        text += f"line to_{end} {{ from_bus = {start}, to_bus = {end}, reactance = 0.1, capacity = 50 }};"
    found = said(text)
    assert "`bus_balance[a]` has 20 MW too much" in found
    assert line_with(found, "bus.demand[a]") == "bus.demand[a] = 0 MW @ model.mkt:2"
    assert "74 MW in all, by way of" in line_with(found, "bus.demand[b")
