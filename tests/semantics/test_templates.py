"""Templates, imports and scenarios."""

import pytest
from texts import failure, mistakes, solve

TWO_ZONES = """use ntc;
zone A; zone B { demand = 100 };
line AB { from = A, to = B, capacity = 60 };
generator cheap { zone = A, capacity = 200, cost = 10 };
generator dear { zone = B, capacity = 200, cost = 50 };
"""
CAP = "template cap(limit = 500 MW) { constraint most[t in period]: flow[AB, t] <= limit; }"


def flow(more, **options):
    return solve(TWO_ZONES + more, **options)["flow"]["AB,1"]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        (CAP + "use cap;", 60),
        (CAP + "use cap(limit = 30);", 30),
        (CAP + "use cap(0.02 GW);", 20),
        (CAP + "use cap(limit = 30); use cap(limit = 30);", 30),
        (CAP + "use cap(limit = 30) as one; use cap(limit = 20) as two;", 20),
        (CAP + "param limit : MW = 40; use cap(limit = limit / 2);", 20),
        (CAP + "param limit : MW = 40; use cap(limit = limit);", 40),
        (CAP + "template half extends cap {} use half(limit = 25);", 25),
        (CAP + "template half(size : MW) extends cap(limit = size / 2) {} use half(size = 30);", 15),
        (CAP + "template free extends cap { drop most; } use free(limit = 5);", 60),
        (CAP + "use cap(limit = 5); drop most;", 60),
        (CAP + "use cap(limit = 5); override constraint most[t in period]: flow[AB, t] <= 7;", 7),
        (
            CAP
            + "template twice extends cap { override constraint most[t in period]: flow[AB, t] <= 2 * limit; }"
            "use twice(limit = 9) as one; use twice(limit = 4) as two;",
            8,
        ),
        ("template t(x) { constraint c[p in period]: x[AB, p] <= 11; } use t(x = flow);", 11),
        ("template t(l) { constraint c[p in period]: flow[l, p] <= 12; } use t(l = AB);", 12),
        (
            "template t(on : set line) { constraint c[l in on, p in period]: flow[l, p] <= 13; } use t({AB});",
            13,
        ),
        (
            "template t(on = line) { constraint c[l in on, p in period]: flow[l, p] <= 14; } use t(on = {});",
            60,
        ),
        (
            "template t(zone = zone) { constraint c[z in zone, p in period]: net_position[z, p] <= 3; } use t;",
            3,
        ),
        ("set some = {AB}; use constant_losses(on = some); line AB { loss_fixed = 200, loss_share = 1 };", 0),
        (CAP + "var size : MW <= 16; use cap(limit = size);", 16),
        ("override var flow[line, period] : MW >= 0, <= 17;", 17),
    ],
)
def test_template(more, expected):
    assert flow(more) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("scenario s {}", 60),
        ("scenario s { line AB { capacity = 20 }; }", 20),
        ("scenario s { AB.capacity = 21; }", 21),
        ("scenario s { line.capacity[l in line, t in period] = l.capacity[t] / 2; }", 30),
        (
            "scenario r { line.capacity[AB] = 40; }"
            "scenario s extends r { line.capacity[l in line, t in period] = l.capacity[t] / 2; }",
            20,
        ),
        (CAP + "use cap(limit = 5); scenario s { use cap(limit = 6); }", 6),
        (CAP + "use cap(limit = 5); scenario s { cap.limit = 7; }", 7),
        (CAP + "use cap(limit = 5); scenario s { drop cap; }", 60),
        (CAP + "use cap(limit = 5) as one; scenario s { drop one; }", 60),
        (CAP + "use cap(limit = 5); scenario s { drop cap; use cap(limit = 8); }", 8),
        (
            CAP + "use cap(limit = 5); scenario r { drop cap; } scenario s extends r { use cap(limit = 9); }",
            9,
        ),
        ("param size = 1; constraint c: flow[AB, 1] <= size; scenario s { size = 4 * size; }", 4),
        ("param zone.size = {A: 3}; scenario s { constraint c: flow[AB, 1] <= base.zone.size[A]; }", 3),
        ("scenario s { constraint c: flow[AB, 1] <= base.flow[AB, 1] / 3; }", 20),
        ("scenario s { constraint c: flow[AB, 1] <= base.line.capacity[AB, 1] / 6; }", 10),
        ("scenario s { constraint c: flow[AB, 1] <= -dual(base.balance[B, 1]) * 1 MW^2/EUR; }", 50),
        (
            "template t(from : scenario) { constraint c: flow[AB, 1] <= from.flow[AB, 1] - 1; }"
            "scenario r { line AB { capacity = 30 }; } scenario s { use t(from = r); }",
            29,
        ),
        ("line AB { loss_factor = 90 % }; scenario s { use proportional_losses; }", 0),
        (
            "use proportional_losses; line AB { loss_factor = 90 % }; scenario s { drop proportional_losses; }",
            60,
        ),
    ],
)
def test_scenario(scenario, expected):
    assert flow(scenario, scenario="s") == pytest.approx(expected)


def test_data_for_a_scenarios_template_waits_for_it():
    assert flow("line AB { loss_factor = 90 % }; scenario s { use proportional_losses; }") == 60
    hint = failure(TWO_ZONES + "line AB { loss_factor = 90 % };").diagnostics[0].hint
    assert "use proportional_losses;" in hint


def test_the_replaced_name_is_wholly_the_value_outside():
    found = solve(
        TWO_ZONES
        + """report line.capacity_back;
        scenario s {
          line.capacity[l in line, t in period] = l.capacity[t] / 2;
          line.capacity_back[l in line, t in period] = l.capacity_back[t] / 2;
        }""",
        scenario="s",
    )
    assert found["line_capacity_back"] == {"AB,1": 30}


def test_a_member_that_the_other_scenario_lacks_is_no_silent_zero():
    new = "scenario s { line new { from = A, to = B, capacity = 5 }; report before[l in line] = "
    assert mistakes(TWO_ZONES + new + "base.flow[l, 1]; }", scenario="s") == [("no-value", 6)]
    found = solve(TWO_ZONES + new + "if defined(base.flow[l, 1]) then base.flow[l, 1] else -1; }", "s")
    assert found["before"] == {"AB": 60, "new": -1}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (["limit=10"], 10),
        (["cap.limit=0.011 GW"], 11),
        (["line.capacity[AB]=12"], 12),
        (["AB.capacity=13", "AB.capacity=14"], 14),
        (["line.capacity[l in line, t in period] = l.capacity[t] / 4"], 5),
    ],
)
def test_set_holds_above_the_scenario(settings, expected):
    more = CAP + "use cap(limit = 50); scenario s { line AB { capacity = 20 }; }"
    assert flow(more, scenario="s", settings=settings) == pytest.approx(expected)


def test_as_prefixes_declarations_and_reports():
    found = solve("""
        template box(size) { param _half = size / 2; report half = _half; }
        use box(size = 4) as a; use box(size = 10) as b;
        report total = a.half + b_half + a.size;
    """)
    assert found == {"objective": None, "a_half": 2, "b_half": 5, "total": 11}


def test_a_library_name_gives_way_to_the_models_own():
    own = """
        param accepted = 7; set bid_side = {left, right}; param line.loss_share = 0.9;
        constraint balance: flow[AB, 1] <= accepted;
        report bid_accepted = dual(balance);
        use constant_losses; line AB { loss_fixed = 2 };
    """
    found = solve(TWO_ZONES + own)
    assert found["bid_accepted"] == pytest.approx(40)
    assert found["price"] == {"A,1": 10, "B,1": 50}
    assert found["net_position"] == {"A,1": 8, "B,1": -6}


def test_imports_are_relative_and_count_once(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "one.mkt").write_text('import "two.mkt"; param v; read "v.csv" into v;')
    (tmp_path / "lib" / "two.mkt").write_text('import "one.mkt"; template t { report r = 2 * v; }')
    (tmp_path / "lib" / "v.csv").write_text("value\n21\n")
    assert solve('import "lib/one.mkt"; import "lib/two.mkt"; use t;', folder=tmp_path)["r"] == 42


def test_a_users_template_replaces_the_librarys():
    assert solve("template ntc { report mine = 1; } use ntc;")["mine"] == 1


@pytest.mark.parametrize(
    ("more", "code"),
    [
        (CAP + "use cap(limit = 1); use cap(limit = 2);", "used-twice"),
        (CAP + "use cap(limti = 1);", "template-argument"),
        (CAP + "use cap(limit = 1 MWh);", "units"),
        ("use shortage;", "template-argument"),
        ("use ntcc;", "unknown-template"),
        ("template a { use b; } template b { use a; } use a;", "cycle"),
        ("report price = 1;", "declared-twice"),
        ("override report nothing = 1;", "override"),
        ("override param flow;", "override"),
        (
            "template a { override report cost = 1; } template b { override report cost = 2; } use a; use b;",
            "override",
        ),
        ("drop nothing;", "unknown-name"),
        (CAP + "template more extends cap { report r = dual(most[1]); } use more; drop cap;", "unknown-name"),
        ("minimize other = 1;", "two-objectives"),
        ("scenario s {} report r = s.cost;", "cycle"),
        ("drop ntc; use market;", "check"),
        ("use linear_losses; use constant_losses;", "check"),
    ],
)
def test_mistake(more, code):
    assert [found for found, _ in mistakes(TWO_ZONES + more)] == [code]


def test_scenarios_that_read_each_other():
    text = TWO_ZONES + "scenario a { report r = b.cost; } scenario b { report r = a.cost; }"
    assert mistakes(text, scenario="a") == [("cycle", 6)]
