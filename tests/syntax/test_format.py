import re
import textwrap

import pytest
from random_models import Writer
from support import ROOT

from mktdsl.data.files.inline import inline_grid
from mktdsl.diagnostics import Findings, Source
from mktdsl.syntax import tree as t
from mktdsl.syntax.format import format_source
from mktdsl.syntax.parser import parse

SEEDS = range(20)


def formatted(text):
    return format_source(Source("model.mkt", text))


def statements(text):
    findings = Findings()
    module = parse(Source("model.mkt", text), findings)
    findings.raise_errors()
    return module.statements


def comments(text):
    return [found.rstrip() for found in re.findall(r'"[^"\n]*"|(#.*)', text) if found]


def meaning(text):
    """The tree without the tables' text, and the cells that the data layer finds in that."""
    tree = statements(text)
    grids = [inline_grid(node.span) for node in t.walk(tree) if isinstance(node, t.Rows)]
    cells = [[column.cells(slice(None)) for column in grid.columns] for grid in grids]
    return re.sub(r"Rows\(cells='[^']*'\)", "", repr(tree)).replace("\n", ""), cells


def without_docs(said):
    return re.sub(r"doc='[^']*'", "", said[0]), said[1]


@pytest.mark.parametrize("share", [0, 0.05, 0.5])
def test_random_texts_keep_their_meaning_and_comments_and_settle_at_once(share):
    for seed in SEEDS:
        writer = Writer(f"{seed} {share}")
        text = writer.lay_out(writer.statements(3, 3), share)
        once = formatted(text)
        assert formatted(once) == once, seed
        assert without_docs(meaning(once)) == without_docs(meaning(text)), seed
        assert comments(once) == comments(text), seed
        assert not re.search(r"[ \t]$|\n\n\n|\A\n|\n\n\Z", once, re.M), seed


def test_the_layout_does_not_depend_on_the_one_given():
    for seed in SEEDS:
        writer = Writer(seed)
        tokens = writer.statements(3, 3)
        first, second = (formatted(writer.lay_out(tokens, 0)).replace("\n\n", "\n") for _ in range(2))
        assert first == second, seed


def test_real_templates_keep_their_docs_and_fit_the_width():
    for path in (ROOT / "stdlib" / f"{name}.mkt" for name in ("market", "piecewise_losses")):
        text = path.read_text(encoding="utf-8")
        once = formatted(text)
        assert meaning(once) == meaning(text), path.name
        assert all(len(line) <= 120 or "#" in line or '"' in line for line in once.splitlines()), path.name


LAYOUTS = """
    use piecewise_losses(on = {l in line where l.kind == dc}, segment = 60 MW) as cables;
    period 1..24;
    cnec AB { ram = 1000 MW, ptdf = {A: 1/3, B: -1/3} };
    var running[period] binary;
    scenario same {}
    scenario tight extends same { line Skagerrak { capacity = 700 MW }; }
    line Skagerrak {
      from = NO2, to = DK1, kind = dc, capacity = 1632 MW, capacity_back = 1432 MW, loss(f) = 1.68e-5 * f^2 + 8.24
    };
    zone.demand[NO2] = [
      10001, 10002, 10003, 10004, 10005, 10006, 10007, 10008, 10009, 10010, 10011, 10012, 10013, 10014, 10015, 10016, 10017,
      10018
    ];
    template cap(limit : MW = 500 MW) extends ntc {
      var exported[l in line, t in period] : MW
        >= -l.capacity_back[t] * (1 + capacity_allowance[l]),
        <= l.capacity[t] * (1 + capacity_allowance[l]);
      constraint balance[z in zone, t in period]:
        sum(g in generator where g.zone == z) dispatch[g, t]
          + sum(b in bid where b.zone == z and (not defined(b.period) or b.period == t)) accepted[b, t]
          - net_position[z, t]
          == z.demand[t];
      expr supply_cost[z in zone, t in period] : EUR = duration(t) * (
        sum(g in generator where g.zone == z) g.cost[t] * dispatch[g, t]
          + sum(g in generator where g.cost_quadratic != 0 and g.zone == z) g.cost_quadratic * dispatch[g, t]^2
      );
      param corner[l in on, k in 0..segments[l]] : MW =
        if k == 0 then middle[l, 1] - rise[l, 1]
        else if k == segments[l] then middle[l, k] + rise[l, k]
        else (middle[l, k] + rise[l, k] + middle[l, k + 1] - rise[l, k + 1]) / 2;
      check[l in line]: 0 <= l.loss_factor < 1,
        "line {l} has the loss factor {l.loss_factor}; it is a share below 1, as in `2.5 %` or `0.025`";
    }
"""  # noqa: E501


def test_long_statements_break_like_printed_equations():
    wanted = textwrap.dedent(LAYOUTS).lstrip()
    assert formatted(" ".join(wanted.split())) == wanted


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("", ""),
        ("\n\n# only this", "# only this\n"),
        ("set a;set b;;\n\n\n\nset c;#c", "set a;\nset b;\n\nset c;  #c\n"),
        ("## loose\n\nset a;", "## loose\n\nset a;\n"),
        ("x = a + # first\n b;", "x =\n  a  # first\n    + b;\n"),
        ("zone A {a=1, # one\nb=2,\n# end\n};", "zone A {\n  a = 1,  # one\n  b = 2\n  # end\n};\n"),
        ("template a {\n\n# nothing\n\n}", "template a {\n  # nothing\n}\n"),
        ("x = 2 m ^ 2 + 3 h .. 4 h;", "x = 2 m ^ 2 + 3 h .. 4 h;\n"),
        ("var x integer>=0<=5;", "var x integer, >= 0, <= 5;\n"),
        (
            'table a { # top\n\nname|x\n東京|1 # one\n\n\n# two\n"a|b"  |\n|22}',
            'table a {  # top\n  name  | x\n  東京  | 1   # one\n\n  # two\n  "a|b" |\n        | 22\n}\n',
        ),
    ],
)
def test_small_layouts(given, wanted):
    assert formatted(given) == wanted
