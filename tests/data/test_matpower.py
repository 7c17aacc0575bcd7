import numpy as np
import pytest
from support import shared, snapshot

from mktdsl.data.matpower import parse_case, read_case
from mktdsl.diagnostics import ModelError

CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3  0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 50 5 0 0 2 1 0 230 1 1.1 0.9; % it's [the] load
];
mpc.gen = [1, 50, 0, Inf, -Inf, 1, 100, 1, 8d1, 0];
mpc.branch = [
  1 2 .01 1e-1 0 ... the rest follows
  90 0 0 0 0 1
];
%{
mpc.baseMVA = 1;
%}
mpc.gencost = [2 0 0 2 14 0; 2 0 0 3 1 2 3];
mpc.bus_name = {'O''Neill; 5%'; "Køge"};
mpc.reserves.zones = [1 1];
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_every_literal_form(ending):
    case = parse_case(CASE.replace("\n", ending))
    assert case.base_mva == 100
    assert case.bus.column("Pd").tolist() == [0, 50]
    assert [span.line for span in case.bus.spans] == [5, 6]
    assert case.gen.values.tolist() == [[1, 50, 0, np.inf, -np.inf, 1, 100, 1, 80, 0]]
    assert case.branch.values.tolist() == [[1, 2, 0.01, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360]]
    assert case.gencost.values.tolist() == [[2, 0, 0, 2, 14, 0, 0], [2, 0, 0, 3, 1, 2, 3]]
    assert case.cells["bus_name"].rows == (("O'Neill; 5%",), ("Køge",))
    assert case.others["reserves.zones"].values.tolist() == [[1, 1]]
    assert len(case.dcline) == len(case.dcline.column("Pmax")) == 0


def test_version_one_has_no_struct():
    assert len(parse_case(CASE.replace("mpc.", "")).bus) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "two.m").write_text(CASE, encoding=encoding)
    assert read_case(tmp_path / "two.m").cells["bus_name"].rows[1] == ("Køge",)


def test_rts_gmlc():
    case = read_case(shared("data/rts_gmlc/RTS_GMLC.m"))
    assert [len(table) for table in (case.bus, case.gen, case.branch, case.dcline)] == [73, 158, 120, 1]
    assert case.bus.column("Pd").sum() == 8550
    assert case.cells["gen_name"].rows[0] == ("101_CT_1", "CT", "Oil")


def test_pegase():
    assert len(read_case(shared("data/pglib/pglib_opf_case1354_pegase.m")).bus) == 1354


@pytest.mark.parametrize(
    ("code", "old", "new"),
    [
        ("matpower-code", "mpc.reserves.zones = [1 1];", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;"),
        ("matpower-value", ".01", "1/100"),
        ("matpower-unclosed", "load\n];", "load"),
        ("matpower-width", "2 1 50 5", "2 1 50"),
        ("matpower-bus", "1 2 .01", "1 3 .01"),
        ("matpower-repeated", "2 1 50 5", "1 1 50 5"),
        ("matpower-incomplete", "mpc.gen =", "mpc.generators ="),
    ],
)
def test_messages(code, old, new):
    with pytest.raises(ModelError) as caught:
        parse_case(CASE.replace(old, new))
    assert caught.value.diagnostics[0].code == code
    snapshot(code, str(caught.value))


@pytest.mark.parametrize("value", ["5 - 1", "5-1", "NaN", "'5'", "5 * 2", "5.0.1"])
def test_nothing_but_numbers_is_read_as_one(value):
    with pytest.raises(ModelError, match="matpower-value"):
        parse_case(CASE.replace("50 5", f"50 {value}"))


@pytest.mark.parametrize("tail", ["'", " / 2", " * 1e3"])
def test_an_operation_on_a_matrix_is_refused(tail):
    with pytest.raises(ModelError, match="matpower-code"):
        parse_case(CASE.replace("8d1, 0]", f"8d1, 0]{tail}"))


def test_a_binary_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.mat").write_bytes(b"MATLAB 5.0 MAT-file\0\0")
    with pytest.raises(ModelError) as caught:
        read_case("case.mat")
    snapshot("matpower-unreadable", str(caught.value))
