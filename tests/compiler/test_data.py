"""Data in statements, tables and files."""

import gzip

import pytest
from texts import mistakes, solve

SETS = "set s = {a, b}; set k = 1..2; param v[s, k]; report v;\n"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("v = 5;", [5, 5, 5, 5]),
        ("v = [1, 2];", [1, 1, 2, 2]),
        ("v = [[1, 2], [3, 4]];", [1, 2, 3, 4]),
        ("v = {b: [3, 4], a: {2: 2, 1: 1}};", [1, 2, 3, 4]),
        ("v[s] = [1, 2];", [1, 2, 1, 2]),
        ("v[a] = 1; v[b, 1] = 3; v[b, 2] = 2 * 2;", [1, 1, 3, 4]),
        ("v[i in k] = i;", [1, 2, 1, 2]),
        ("v[i in s, j in k where i == a] = j; v[b] = [7, 8];", [1, 2, 7, 8]),
        ("v[a] = 1; v[b, j in k] = v[a, j] + j;", [1, 1, 2, 3]),
        ("table v { s | 2 | 1 \n b | 4 | 3 \n a | 2 | 1 }", [1, 2, 3, 4]),
        ("table v { k | a | b \n 1 | 1 | 3 \n 2 | 2 | 4 }", [1, 2, 3, 4]),
        ("table v { k | s | value \n 1 | a | 1 \n 2 | a | 2 \n 1 | b | 3 \n 2 | b | 4 }", [1, 2, 3, 4]),
        ("table v { s | value \n a | 1 \n b | 2 }", [1, 1, 2, 2]),
    ],
)
def test_forms(text, values):
    assert list(solve(SETS + text)["v"].values()) == values


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("v = 1; v[a] = 2;", "given-twice"),
        ("v = 1; v = 1;", "given-twice"),
        ("v[i in s] = position(i); v[a, 1] = 2;", "given-twice"),
        ("v = {a: 1, a: 2, b: 3};", "given-twice"),
        ("v = [1, 2, 3];", "list-length"),
        ("v = [[[1]]];", "indices"),
        ("v = {a: 1, c: 2};", "unknown-label"),
        ("v[a] = 1;", "missing-value"),
        ("v[i in s, j in k] = v[i, j];", "cycle"),
        ("v = 1; s c;", "closed-set"),
    ],
)
def test_mistake(text, code):
    assert [found for found, _ in mistakes(SETS + text)] == [code]


def test_members_may_be_named_again_and_order_is_free():
    found = solve("""
        report total = sum(p in plant) p.size * p.share;
        plant b { share = 50 % };
        table plant { plant | size | note \n a | 10 | x \n b | 20 | y }
        plant c, d { size = 1 };
        param plant.size; param plant.share : % default 100; set plant;
    """)
    assert found["total"] == 22


@pytest.mark.parametrize(
    "data", ["p a { on = true }; p b { on = false };", "table p { p | on \n a | true \n b | false }"]
)
def test_an_untyped_attribute_that_is_given_truth_values_holds_them(data):
    assert solve(f"set p; param p.on; {data} report r = count(i in p where i.on);")["r"] == 1


def test_numbered_rows_go_on_from_table_to_table():
    found = solve("set o; param o.size; table o { size \n 5 \n 6 } table o { size \n 7 } report o.size;")
    assert found["o_size"] == {"1": 5, "2": 6, "3": 7}


def test_a_part_of_a_set_may_be_listed():
    found = solve("set z; z A, B, C; set north : z; north C, A; report r[n in north] = position(n);")
    assert found["r"] == {"A": 1, "C": 3}
    assert mistakes("set z; z A; set north : z; north Q;") == [("unknown-label", 1)]


def test_a_missing_value_that_nothing_needs_is_no_mistake():
    assert solve("set s = {a, b}; param v[s] = {a: 1}; report r = v[a];")["r"] == 1


def test_files_give_the_time_set_and_a_scenario_may_bring_another_year(tmp_path):
    (tmp_path / "one.csv").write_text("time,A\n2017-01-01T00:00Z,1\n2017-01-01T00:30Z,2\n")
    (tmp_path / "two.csv.gz").write_bytes(
        gzip.compress(b"time,A\n2018-01-01T00:00Z,5\n2018-01-01T01:00Z,7\n")
    )
    text = """
        set period : time; set zone = {A}; param load[zone, period] : MW;
        read "one.csv" into load;
        report energy : MWh = sum(z in zone, t in period) load[z, t] * duration(t);
        scenario next { read "two.csv.gz" into load; }
    """
    assert solve(text, folder=tmp_path)["energy"] == 1.5
    assert solve(text, "next", folder=tmp_path)["energy"] == 12


def test_a_read_may_fix_an_index(tmp_path):
    (tmp_path / "a.csv").write_text("period,Load\n1,10\n2,20\n")
    text = """set period : time; set zone = {A, B}; param load[zone, period] default 0; report load;
        read "a.csv" into load[B] { value = "Load" };"""
    assert solve(text, folder=tmp_path)["load"] == {"A,1": 0, "B,1": 10, "A,2": 0, "B,2": 20}


def test_chosen_hours_state_their_length():
    text = """set period : time; period "2024-01-01T00:00Z", "2024-07-01T12:00Z"; period.duration = 1 h;
        report hours : h = sum(t in period) duration(t);"""
    assert solve(text)["hours"] == 2


def test_independent_mistakes_come_in_one_run_without_noise():
    text = """use ntc;
        zone A { demand = 10 MWh };
        zone B { demnad = 5 };
        param broken = 1 +;
        report uses_broken = broken * 2;
        line L { from = A, to = Q, capacity = 5 };
        generator g { zone = A, capacity = 5 };
        var x; var y;
        constraint c: x * y <= 1;
        report r = nothing + 1;
        report s = r * 2;
        set unit_size
        param fine = 3;
    """
    assert mistakes(text) == [
        ("units", 2),
        ("unknown-name", 3),
        ("syntax", 4),
        ("unknown-label", 6),
        ("missing-value", 7),
        ("not-linear", 9),
        ("unknown-name", 10),
        ("syntax", 12),
    ]


def test_every_missing_value_is_named():
    text = """use ntc; zone A;
        table generator {
          generator | zone | capacity | cost
          one       | A    |          | 10
          two       | A    | 5        |
          three     | A    |          |
        }"""
    assert [line for _, line in mistakes(text)] == [4, 5, 6, 6]
