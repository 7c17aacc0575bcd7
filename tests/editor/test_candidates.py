"""Completion and look-up, without the protocol. `§` marks the cursor."""

import random

import pytest

from mktdsl.diagnostics import Source
from mktdsl.editor.lsp.candidates import candidates, look_up
from mktdsl.editor.lsp.cursor import Cursor
from mktdsl.editor.lsp.problems import problems
from mktdsl.editor.lsp.views import Views
from mktdsl.editor.lsp.workspace import Document

MODEL = """use ntc;
zone Tromsø, "Oslo øst";
line cable { from = Tromsø, to = "Oslo øst", capacity = 5 };
table generator {
  generator | zone   | capacity | cost
  hydro     | Tromsø | 10       | 20
}
## What gas costs.
param gas : EUR/MWh = 30;
param bill = gas * 2 MWh;
scenario lossy { use linear_losses; }
"""
ZONES = ["Tromsø", "Oslo øst"]


def at(text, folder):
    source = Source(str(folder / "model.mkt"), text.replace("§", ""))
    return Cursor(source.text, text.index("§")), source


def offered(text, folder, kind=None):
    cursor, source = at(text, folder)
    views = Views(Document(Source(source.name, cursor.without_statement()), {}))
    return [entry.name for entry in candidates(views, cursor, source) if kind in (None, entry.kind)]


def found(text, folder):
    cursor, source = at(text, folder)
    return look_up(Views(Document(source, {})), cursor, source)


@pytest.mark.parametrize("place", ["{typed}\n{model}", "{model}{typed}", "{model}scenario s {{\n  {typed}\n"])
@pytest.mark.parametrize(
    ("typed", "kind", "wanted"),
    [
        ("line other { from = §", "label", ZONES),
        ("line other { from = Tromsø, kind = d§ };", "label", ["ac", "dc"]),
        ("report x[t in period] = price[§", "label", ZONES),
        ("constraint c: dispatch[h§, 1] <= 5;", "label", ["hydro"]),
        ("check[l in line]: l.to.demand[1] > 0 and l.from == §", "label", ZONES),
        ("check[g in generator]: g.zone not in {Tromsø, §", "label", ZONES),
        ("zone.demand = {§", "label", ZONES),
        ("use piecewise_losses(fit = §", "label", ["least_squares", "chord"]),
        ("use piecewise_losses(on = {§", "label", ["cable"]),
        ("use piecewise_losses(§", None, ["on", "segment", "fit"]),
        ("zone §", None, ZONES),
        ("table bid {\n  side | zone\n  buy | §\n}", None, ZONES),
        ("zone A; # zone.§", None, []),
    ],
)
def test_exactly_what_fits_is_offered(tmp_path, place, typed, kind, wanted):
    assert offered(place.format(typed=typed, model=MODEL), tmp_path, kind) == wanted


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("use §", "piecewise_losses", "_loss_split"),
        ("scenario b extends §", "lossy", "ntc"),
        ("use nt§;", "ntc", "zone"),
        ("template mine extends §", "market", "zone"),
        ("line other { §", "capacity_back", "cost"),
        ("line other { from = Tromsø,\n  ca§", "capacity", "loss_slope"),
        ("scenario s extends lossy { line cable { §", "loss_slope", "cost"),
        ("report x = sum(g in generator) g.§", "cost", "from"),
        ("check[l in line]: l.from.§", "demand", "capacity"),
        ("cable.§", "rating", "demand"),
        ('read "x.csv" into zone.§', "demand", "cost"),
        ('read "x.csv" into line { §', "capacity", "sheet"),
        ('read "x.csv" into line with { §', "sheet", "capacity"),
        ("table bid {\n  zone | §\n}", "quantity", "capacity"),
        ("scenario s { zone.demand = lossy.§", "physical_loss", "sheet"),
        ("param p : §", "MWh", "gas"),
        ("param p = 5 EUR/§", "MWh", "gas"),
        ("§", "constraint", "MW"),
        ("template mine(limit : MW) extends market {\n  var _own;\n  constraint c: §", "limit", "MW"),
        ("template mine(limit : MW) extends market {\n  var _own;\n  constraint c: §", "_own", "MW"),
        ("use no_such;\nuse shortage;\nreport x = §", "shed", "MW"),
    ],
)
def test_names_are_offered_in_half_typed_statements(tmp_path, typed, wanted, unwanted):
    names = offered(MODEL + typed, tmp_path)
    assert wanted in names
    assert unwanted not in names


@pytest.mark.parametrize(
    ("typed", "signature", "defined"),
    [
        ("report x = g§as;", "param gas : EUR/MWh", "model.mkt:9:7"),
        ("report x = bill§;", "param bill : EUR", "model.mkt:10:7"),
        ("report x = dispatch[hyd§ro, 1];", "generator hydro", "model.mkt:6:3"),
        ('report x = price["Oslo§ øst", 1];', "zone Oslo øst", "model.mkt:2:14"),
        ("report x[z in zone] = price[§z, 1];", "z in zone", "model.mkt:12:10"),
        ("currency NOK; report x = pri§ce[", "report price[zone, period] : NOK/MWh", "market.mkt"),
        ("bid b { pri§ce = 1 };", "param bid.price : EUR/MWh", "market.mkt"),
        ("zone.dem§and = 5;", "param zone.demand[period] : MW default 0", "market.mkt"),
        ("use linear§_losses;", "template linear_losses(on = line)", "linear_losses.mkt"),
        ("use piecewise_losses(seg§ment = 5);", "segment : MW = 60 MW", "piecewise_losses.mkt"),
        ("template a(n = 5 MW) { param p = §n; }", "n = 5 MW", "model.mkt:12:12"),
        ("line cable { loss(f) = 1e-5 * §f^2 };", "f", "model.mkt:12:19"),
        ("param p = 2 G§W;", "unit GW = 1000 MW", "None"),
    ],
)
def test_a_word_is_looked_up(tmp_path, typed, signature, defined):
    entry = found(MODEL + typed, tmp_path)
    assert entry.signature == signature
    assert defined in str(entry.place())


def test_labels_come_from_files_too(tmp_path):
    (tmp_path / "zones.csv").write_text("zone,demand\nDK1,5\nSE3,6\n")
    text = 'use ntc;\nread "zones.csv" into zone;\nline a { from = '
    assert offered(text + "§", tmp_path, "label") == ["DK1", "SE3"]
    assert "zones.csv:3:1" in str(found(text + "SE§3 };", tmp_path).place())


def test_no_half_typed_text_stops_the_server(tmp_path):
    whole = MODEL + "template t(n : MW = 5) extends ntc { constraint c[l in line]: flow[l, 1] <= n; }\n"
    chance = random.Random(1)
    for _ in range(8):
        cut = chance.randrange(len(whole))
        text = whole[:cut] + "§" + whole[cut + chance.choice([0, 3, 30, 1000]) :]
        assert all(offered(text, tmp_path))
        found(text, tmp_path)
        document = Document(at(text, tmp_path)[1], {})
        assert all(item.span.source is document.source for item in problems(document, open_files=False))
