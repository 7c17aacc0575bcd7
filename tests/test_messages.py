"""Every diagnostic has a code, a snapshot and a line in the docs. The language's own snapshots are taken here."""

import ast
import re

import pytest
from support import ROOT, command, snapshot

MARKET = "use ntc;\nzone A { demand = 10 };\ngenerator g { zone = A, capacity = 100, cost = 10 };\n"
CASES = {
    "syntax": "use ntc\nzone DE-LU;\nconstraint c: x = 3;\n",
    "not-text": "\0\0\1\2\3\4\5\6\7\377" * 9,
    "no-model-file": 'import "absent.mkt";',
    "too-deep": "report r = " + "-" * 120 + "1;",
    "misplaced": "scenario s {\n  template t {}\n}",
    "declared-twice": MARKET + "param price = 3;",
    "reserved-word": "param sum = 1;",
    "unknown-name": MARKET
    + "generator g { minimun = 5 };\nzone A { region = north };\nreport r = prize[A, 1];",
    "unknown-template": "use linear_loses;",
    "unknown-scenario": "scenario wet {}\nscenario dry extends wett {}",
    "template-argument": MARKET + "use piecewise_losses(segments = 3);",
    "used-twice": MARKET + "use shortage(price = 1000);\nuse shortage(price = 3000);",
    "override": MARKET + "override report prices = 1;",
    "two-objectives": MARKET + "minimize spending = 0;",
    "cycle": "param a = b + 1;\nparam b = a + 1;",
    "type": MARKET + "report r[z in zone] = dispatch[z, 1];",
    "indices": MARKET + "report r[u in generator] = u.capacity;",
    "index-reused": MARKET + "report r[z in zone] = sum(z in zone) price[z, 1];",
    "closed-set": "set side = {buy, sell};\nside hold;",
    "units": MARKET + "welfare += -sum(t in period) 2 EUR/MWh * dispatch[g, t];",
    "unknown-unit": "param p : MWH = 3;",
    "constraint-form": "var x;\nconstraint c: x < 1;",
    "not-linear": "var x;\nvar y;\nexpr both = x * y;\nconstraint c: both <= 1;",
    "not-yet-solved": MARKET + "constraint c: price[A, 1] <= 50;",
    "unknown-label": 'use ntc;\nzone "DE-LU";\ngenerator g { zone = DE_LU, capacity = 1, cost = 1 };',
    "missing-value": "use ntc;\nzone A;\ntable generator {\n"
    "  generator | zone | capacity | cost\n  peak | A | 100 |\n}",
    "given-twice": MARKET + "generator g { cost = 12 };",
    "list-length": MARKET + "zone B { demand = [1, 2] };",
    "off-the-end": "set s = 1..3;\nvar x[s];\nconstraint c[i in s]: x[i] <= x[i - 1];",
    "no-value": MARKET + "generator h { zone = A, capacity = 0, cost = 1 };\n"
    "report r[u in generator] = 1 MW / u.capacity[1];",
    "too-large": "set s = 1..1e12;",
    "check": MARKET
    + "use proportional_losses;\nzone B;\nline AB { from = A, to = B, capacity = 5, loss_factor = 2.5 };",
}
CALLS = {
    "unknown-report": ["--only", "prices"],
    "bad-setting": ["--set", "cost"],
    "bad-window": ["--window", "3x"],
    "no-periods": ["--periods", "5..9"],
    "no-data-folder": ["--data", "absent"],
}


def without_library_lines(text):
    """A snapshot does not move when a library file is edited."""
    return re.sub(r"(stdlib/\w+\.mkt):\d+:\d+(.*\n).*\n.*\n", r"\1\2", text)


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "model.mkt"


@pytest.mark.parametrize("code", CASES)
def test_mistake(code, model):
    model.write_text(CASES[code], encoding="latin-1")
    run = command("check", "model.mkt")
    assert run.code == 1
    assert set(re.findall(r"error\[(.*?)\]", run.err)) == {code}
    snapshot(code, without_library_lines(run.err))


@pytest.mark.parametrize("code", CALLS)
def test_wrong_call(code, model):
    model.write_text(MARKET)
    run = command("solve", "model.mkt", *CALLS[code])
    assert (run.code, f"[{code}]" in run.err) == (2, True)
    snapshot(code, run.err)


def test_a_model_that_cannot_be_cut_into_windows(model):
    model.write_text(MARKET + "constraint water: sum(t in period) dispatch[g, t] <= 50;")
    snapshot("window", command("solve", "model.mkt", "--window").err)


def test_a_cost_that_is_only_reported(model):
    fee = "sum(t in period) 5 EUR/MWh * dispatch[g, t] * duration(t);"
    model.write_text(f"{MARKET}cost += {fee}")
    snapshot("only-reported", command("check", "model.mkt").err)
    for text in (f"cost += {fee} welfare -= {fee}", "cost += 5 EUR;", f"supply_cost[A, 1] += {fee}"):
        model.write_text(MARKET + text)
        assert command("check", "model.mkt").err == ""


def test_a_source_that_is_too_large(model):
    model.write_text("#" * (32 * 2**20 + 1))
    snapshot("source-too-large", command("check", "model.mkt").err)


def test_a_missing_extra():
    from mktdsl.diagnostics import UsageError, import_extra

    with pytest.raises(UsageError) as caught:
        import_extra("plotly_that_is_absent", "report", "--report")
    snapshot("missing-extra", str(caught.value))


def codes_in_source():
    found = set()
    for path in (ROOT / "mktdsl").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args:
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
                code = node.args[1] if name == "require" and len(node.args) > 1 else node.args[0]
                if name in ("error", "warning", "require") and isinstance(code, ast.Constant):
                    found.add(code.value)
    return found


def test_every_code_has_a_snapshot_and_a_line_in_the_docs():
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs" / "messages").glob("*.md"))
    documented = set(re.findall(r"^\| `([a-z0-9-]+)` \|", pages, re.M))
    texts = "".join(
        path.read_text(encoding="utf-8") for path in (ROOT / "tests" / "snapshots").rglob("*.txt")
    )
    codes = codes_in_source()
    assert codes - documented == set()
    assert codes - set(re.findall(r"(?:error|warning)\[([a-z0-9-]+)\]", texts)) == set()
