"""Models that fuzzing and saved variants showed to crash, hang or be misread."""

import pytest
from fuzz.test_limits import chain
from fuzz.verdict import verdict
from support import command
from texts import mistakes, solve


def test_a_steep_curve_on_the_left_of_its_constraint(tmp_path):
    text = "set k = 0..3; param h[k] = [0, 4, -1e15, 2]; var x; var y;"
    text += "constraint c: piecewise(x, i in k: i, h[i]) == y;"
    assert verdict(text, tmp_path) == "no-value"


def test_templates_that_share_their_parents_over_and_over():
    step = "template t# extends t@, u@ { } template u# extends t@, u@ { }"
    text = chain("template t0(a = 1) { report r = a; } template u0 { }", step, 30, "use t#(a = 7);")
    assert solve(text)["r"] == 7


def test_expressions_that_share_their_parts_over_and_over():
    first = (
        "set period : time; period 1..2; var x[period] == 3; expr a0 = max(t in period) x[t]; expr b0 = a0;"
    )
    # Two steps double both.
    text = chain(first, "expr a# = a@ + b@; expr b# = a@ - b@;", 40, "report r = a#;")
    assert solve(text)["r"] == pytest.approx(3 * 2**20)


def test_one_stray_byte_does_not_turn_a_whole_model_into_windows_1252(tmp_path):
    text = 'set town = {"Malmö", "Tromsø", "Umeå"}; report count_of = count(town);'
    assert verdict(text.encode().replace("å".encode(), b"\xe5"), tmp_path) == "not-text"
    assert verdict(text.encode("cp1252"), tmp_path) == "ok"


def test_an_empty_file_is_no_model(tmp_path):
    (tmp_path / "model.mkt").write_text("\n")
    run = command("solve", tmp_path / "model.mkt")
    assert run.code == 1 and "is empty" in run.err


def test_a_missing_value_under_definitions_that_build_on_each_other():
    first = "set s = 1..2; param p[s]; p[1] = 1; expr a0[i in s] = p[i];"
    text = chain(first, "expr a#[i in s] = a@[i] + a@[i];", 40, "report r[i in s] = a#[i];")
    assert [code for code, _ in mistakes(text)] == ["missing-value"]
