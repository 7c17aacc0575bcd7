"""`mktdsl import matpower`: the published DC costs, a small case by arithmetic, and refusals."""

import pytest
from clearing import clear
from support import command, shared, snapshot

from mktdsl import SolveError

# Under `series` and under `reactance`.
COSTS = {
    "pglib/pglib_opf_case5_pjm.m": (17479.90, 17479.90),
    "pglib/pglib_opf_case14_ieee.m": (2051.53, 2051.53),
    "pglib/pglib_opf_case24_ieee_rts.m": (61001.24, 61001.24),
    "pglib/pglib_opf_case73_ieee_rts.m": (183003.72, 183003.72),
    "pglib/pglib_opf_case118_ieee.m": (93100.73, 93132.68),
    "pglib/pglib_opf_case1354_pegase.m": (1218182.04, 1218096.86),
    "pglib/pglib_opf_case24_ieee_rts__sad.m": (78122.48, 79449.95),
    "pglib/pglib_opf_case5_pjm__sad.m": (None, None),
    "rts_gmlc/RTS_GMLC.m": (225806.07, 225806.07),
}
CASE = """
mpc.baseMVA = 100;
mpc.bus = [
  1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 100 0 5 0 1 1 0 230 1 1.1 0.9;
  3 1  60 0 0 0 2 1 0 230 1 1.1 0.9;
  4 4  99 0 0 0 3 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 0 0 1 100 1 500 0;
  3 0 0 0 0 1 100 1 500 0;
  2 0 0 0 0 1 100 0 500 0;
  4 0 0 0 0 1 100 1 500 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 0 0 0 0 0 1 0 0;
  2 3 0.01 0.1 0 0 0 0 0 0 0 0 0;
];
mpc.gencost = [
  1 7 0 3 0 0 100 1000 120 1400;
  2 0 0 3 0.5 30 8;
  2 0 0 2 1 0;
  2 0 0 2 1 0;
];
mpc.dcline = [2 3 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.02];
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(tmp_path, text=CASE, *flags):
    (tmp_path / "case.m").write_text(text)
    return command("import", "matpower", "case.m", "--out", "out", *flags)


@pytest.mark.parametrize("rule", ["series", "reactance"])
@pytest.mark.parametrize("case", COSTS)
def test_published_costs(case, rule, tmp_path):
    assert (
        command("import", "matpower", shared(f"data/{case}"), "--out", "out", "--susceptance", rule).code == 0
    )
    cost = COSTS[case][rule == "reactance"]
    if cost is None:
        with pytest.raises(SolveError, match="infeasible"):
            clear(tmp_path / "out/model.mkt")
    else:
        assert clear(tmp_path / "out/model.mkt", only=["cost"])["cost"] == pytest.approx(cost, abs=0.005)


def test_a_case_with_a_lossy_cable_and_parts_out_of_service(tmp_path):
    run = imported(tmp_path)
    for words in (
        "(type 4), with their demand: 4",
        "out of service: G3",
        "isolated buses: G4",
        "service: L2",
        "start-up",
    ):
        assert words in run.err
    # The cable takes 50 MW and gives 48. G1 makes 155 MW, past its last point; G2 makes the other 12.
    found = clear(tmp_path / "out/model.mkt")
    assert found["cost"] == pytest.approx(1400 + 35 * 20 + 0.5 * 12**2 + 30 * 12 + 8)
    assert found["price"] == pytest.approx({("1", "1"): 20, ("2", "1"): 42})
    assert found["physical_loss"]["L1", "1"] == pytest.approx(0.01 * 155**2 / 100)
    assert command("fmt", "--check", "out/model.mkt").code == 0


def test_a_case_without_costs_says_so_and_is_not_solved_as_free(tmp_path):
    assert "has no `gencost`" in imported(tmp_path, CASE.replace("gencost", "other")).err
    assert "`G1` has no `cost`" in command("check", "out/model.mkt").err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 0 0 3 0.5 30 8", "2 0 0 3 -0.5 30 8", "not convex"),
        ("2 0 0 3 0.5 30 8", "3 0 0 3 0.5 30 8", "cost model is 3"),
        ("2 0 0 3 0.5 30 8", "2 0 0 3 Inf 30 8", "not a finite number"),
        ("  2 0 0 3 0.5 30 8;\n", "", "3 rows for 4 generators"),
        ("120 1400", "90 1400", "do not rise"),
        ("2 1 100", "2 1 Inf", "`Pd` must be a finite"),
    ],
)
def test_a_refused_case_writes_nothing(old, new, words, tmp_path):
    run = imported(tmp_path, CASE.replace(old, new))
    assert (run.code, words in run.err, (tmp_path / "out").exists()) == (1, True, False)


def test_messages(tmp_path):
    snapshot("import-matpower-cost", imported(tmp_path, CASE.replace("3 0.5 30 8", "4 1 0.5 30 8")).err)
    snapshot(
        "import-matpower-value", imported(tmp_path, CASE.replace("1 2 0.01 0.1 0 0", "1 2 0.01 0.1 0 -5")).err
    )


def test_an_import_replaces_its_own_files_but_not_edited_ones(tmp_path):
    assert imported(tmp_path).code == imported(tmp_path, CASE, "--susceptance", "series").code == 0
    model, lines = tmp_path / "out/model.mkt", (tmp_path / "out/lines.csv").read_text()
    model.write_text("# mine")
    run = imported(tmp_path)
    assert (run.code, model.read_text(), (tmp_path / "out/lines.csv").read_text()) == (2, "# mine", lines)
    snapshot("import-would-overwrite", run.err)
    assert imported(tmp_path, CASE, "--force").code == 0 and "use nodal;" in model.read_text()


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "out").write_text("a file")
    run = imported(tmp_path)
    assert run.code == 2
    snapshot(
        "import-unwritable",
        run.err.replace("Cannot create a file when that file already exists", "File exists"),
    )
