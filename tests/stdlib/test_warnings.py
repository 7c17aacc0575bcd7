"""What the library says of data that would clear, but not as it was meant to."""

import pytest
from support import command

MARKET = """use ntc;
zone A; zone B { demand = 100 };
line AB { from = A, to = B, kind = dc, capacity = 60 };
generator a { zone = A, capacity = 500, cost = 10 };
generator b { zone = B, capacity = 500, cost = 30 };
"""
CURVE = "line AB { loss(f) = 5 % * f };"
HUB = """use ntc_fallback;
period 1..2;
zone A { demand = 50 }; zone B, H; zone X { region = other };
line AB { from = A, to = B, capacity = 100 };
line cable { from = X, to = H, kind = dc, capacity = 100 };
cnec c { period = 1, ram = 100, ptdf = {A: 0.5, H: 0.4} };
generator a { zone = A, capacity = 200, cost = 50 };
generator x { zone = X, capacity = 200, cost = 10 };
"""


@pytest.fixture
def said(tmp_path):
    def said(text, *flags, code=0):
        (tmp_path / "m.mkt").write_text(text)
        run = command("solve", tmp_path / "m.mkt", *flags)
        assert run.code == code, run.err
        return run.err

    return said


@pytest.mark.parametrize(
    "statements",
    [
        "use piecewise_losses;",
        "use linear_losses;",
        "use constant_losses;",
        "use explicit_losses(estimate = base);",
        "use tso_account; use proportional_losses; AB.loss_factor = 5 %;",
        "use uncovered_losses; use linear_losses; AB.loss_slope = 5 %;",
        "use uncovered_losses; use constant_losses; AB.loss_fixed = 2;",
        "use intraday(day_ahead = lossy);",
    ],
)
def test_a_missing_loss_curve(said, statements):
    text = MARKET + "scenario lossy { use proportional_losses; AB.loss_factor = 5 %; }"
    text += f"scenario s {{ {statements} }}"
    assert "`loss(f)`" in said(text, "--scenario", "s")
    assert said(text + CURVE, "--scenario", "s") == ""


@pytest.mark.parametrize(
    "statements",
    [
        "use linear_losses; AB.loss_slope = 5 %;",
        "use constant_losses; AB.loss_fixed = 2;",
        "use piecewise_losses(on = {});",
        "use tso_account;",
        "use tso_account; use proportional_losses; AB.loss_factor = 0;",
    ],
)
def test_no_curve_is_needed(said, statements):
    assert said(MARKET + statements) == ""


def test_only_a_new_line_has_a_loss_factor(said):
    text = MARKET + "use proportional_losses; line new { from = A, to = B, capacity = 9, loss_factor = 3 % };"
    message = said(text, code=1)
    assert (message.count("error["), "`use proportional_losses(on = {new});`" in message) == (1, True)


def test_a_hub_that_is_cut_off(said):
    assert "virtual hub H" in said(HUB)
    assert said(HUB + "line HA { from = H, to = A, capacity = 100 };") == ""
    assert said(HUB + "use standard_hybrid; H.host = A;") == ""
    assert said(HUB + "cnec d { period = 2, ram = 100, ptdf = {A: 0.5} };") == ""
