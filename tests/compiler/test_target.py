"""The exact linopy model: linopy solves it, it has the sets' labels, and users can add to it."""

import linopy
import pandas as pd
import pytest
from clearing import session_of

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.target import to_linopy
from mktdsl.solver.options import Options

MARKET = """
use ntc;
period "2025-01-01T00:00Z", "2025-01-01T01:00Z";
zone A; zone B { demand = [90, 180] };
line AB { from = A, to = B, capacity = 500, loss(f) = 0.1 * f };
generator wind { zone = A, capacity = 1000, cost = -20, cost_fixed = 7 };
generator gas { zone = B, capacity = 1000, cost = 50 };
"""


def exact(text):
    session = session_of(text)
    return to_linopy(
        build_batch(session.prepare("base", Options()), None, session.findings), exact=True
    ).model


def solved(model, **options):
    assert model.solve("highs", output_flag=False, progress=False, **options) == ("ok", "optimal")
    return model.objective.value


@pytest.mark.parametrize("route", ["lp", "direct"])
@pytest.mark.parametrize(
    ("more", "objective"),
    [
        ("", 20 * 270 - 14),
        ("use proportional_losses; line.loss_factor = 0.1;", 20 * 300 - 14),
        ("use piecewise_losses(segment = 100 MW);", 20 * 270 * 1.05 / 0.95 - 14),
        ("generator.cost_quadratic[wind] = 0.1;", 20 * 270 - 0.1 * (90**2 + 180**2) - 14),
    ],
)
def test_linopy_reaches_the_same_objective(more, objective, route):
    assert solved(exact(MARKET + more), io_api=route) == pytest.approx(objective)


def test_values_and_duals_have_the_sets_labels():
    model = exact(MARKET)
    solved(model)
    second = pd.Timestamp("2025-01-01 01:00")
    assert model.variables["flow"].solution.sel(line="AB", period=second) == pytest.approx(180)
    assert model.constraints["balance"].dual.sel(zone="B", period=second) == pytest.approx(20)


@pytest.mark.parametrize("semantics", ["legacy", "v1"])
def test_users_can_add_variables_rows_and_terms(semantics):
    with linopy.options:
        linopy.options["semantics"] = semantics
        model = exact(MARKET)
        bought = model.add_variables(0, 30, name="bought")
        model.add_constraints(
            model.variables["dispatch"].sel(generator="wind").sum() - bought <= 200, name="cap"
        )
        model.add_objective(model.objective.expression - 5 * bought, sense="max", overwrite=True)
        assert solved(model) == pytest.approx(20 * 230 - 50 * 40 - 5 * 30 - 14)
    assert model.constraints["cap"].dual == pytest.approx(70)


def test_a_sparse_family_is_a_list_of_its_labels():
    model = exact("""
        set s = 1..400; var x[i in s, j in s where i == j] >= 0; minimize m = sum(i in s) x[i, i];
        constraint c[i in s, j in s where i == j]: x[i, j] >= position(i);
    """)
    assert solved(model) == pytest.approx(400 * 401 / 2)
    assert model.variables["x"].solution.sel(x_entry="7,7") == pytest.approx(7)
    assert model.constraints["c"].dual.sel(c_entry="7,7") == pytest.approx(1)


def test_a_model_with_no_objective_is_solved_for_feasibility():
    assert solved(exact("var x; constraint c: x == 3;")) == 0
