import codecs

import pytest
from texts import solve

from mktdsl.diagnostics import Findings
from mktdsl.syntax import tree as t
from mktdsl.syntax.cache import cache_file, cached
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import decode, make_source


def parsed(text):
    findings = Findings()
    statements = parse(make_source("model.mkt", text), findings).statements
    return statements, [(item.span.line, item.span.column) for item in findings]


def value(text):
    (statement,), mistakes = parsed(f"report r = {text};")
    assert not mistakes
    return statement.value


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("sum(i) a * b + c", "(sum(i) (a * b)) + c"),
        ("a * sum(i) b / c - d", "(a * (sum(i) (b / c))) - d"),
        ("sum(i) sum(j) a * b", "sum(i) (sum(j) (a * b))"),
        ("sum(i) -a^2 <= b", "(sum(i) (-(a^2))) <= b"),
        ("max(i in s) a - max(a, b) - c", "(max(i in s) a) - (max(a, b)) - c"),
        ("count(i) - 1", "(count(i)) - 1"),
        ("any(i) a == b and c", "(any(i) (a == b)) and c"),
        ("a + if b then c else d + e", "a + (if b then c else (d + e))"),
        ("not a == b or c and d", "(not (a == b)) or (c and d)"),
        ("a in 1..n + 1", "a in (1..(n + 1))"),
        ("200 MW / 3", "(200 MW) / 3"),
        ("100 MW*on[t]", "(100 MW) * on[t]"),
        ("a − b × c ≤ d", "a - b * c <= d"),
        ("x[“DE-LU”]", 'x["DE-LU"]'),
    ],
)
def test_precedence(text, bracketed):
    assert value(text) == value(bracketed)


def test_a_keyword_ends_at_the_end_of_a_word():
    (statement,), _ = parsed("parama = order + iffy + summed + income + notes;")
    assert isinstance(statement, t.Formula)
    assert [name.text for name in statement.value.operands] == ["order", "iffy", "summed", "income", "notes"]
    assert parsed("report r = b orc;")[1] == [(1, 14)]


def test_common_words_may_be_names():
    text = "set unit; unit u1, default; param unit.use = 2; var import[unit] <= 3;"
    text += "maximize mean = sum(unit) unit.use * import[unit];"
    assert solve(text)["objective"] == 12


def test_docs_belong_to_the_declaration_below():
    statements, _ = parsed("## one\n## two\nset a;\n# plain\nset b;\n## apart\n\nset c;")
    assert [statement.doc for statement in statements] == ["one\ntwo", "", ""]


def test_each_mistake_is_found_once_and_the_rest_is_kept():
    statements, mistakes = parsed(
        'use ntc\nzone A { demand = 1; x = 2 };\ntemplate t {\n  var x >= ;\n  var y;\n}\nread "a.csv into y;\nset s;'
    )
    assert mistakes == [(1, 8), (2, 20), (4, 12), (7, 6)]
    assert [type(item) for item in statements] == [t.Use, t.Broken, t.Template, t.Broken, t.SetDeclaration]
    assert [type(item) for item in statements[2].body] == [t.Broken, t.Var]


def test_a_long_sum_does_not_nest():
    assert solve("report r = " + " + ".join(["1"] * 5000) + ";")["r"] == 5000


@pytest.mark.parametrize(
    "data",
    [
        "zone Sør;\r\n".encode(),
        codecs.BOM_UTF8 + "zone Sør;\r".encode(),
        "zone Sør;\n".encode("utf-16"),
        "zone Sør;\n".encode("utf-16-be"),
        "zone Sør;\n".encode("cp1252"),
    ],
)
def test_encodings_and_line_ends(data):
    assert make_source("model.mkt", decode(data, "model.mkt")).text == "zone Sør;\n"


def test_the_cache_is_made_again_when_stale_or_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert [cached("x", text, lambda n=n: n) for n, text in enumerate("aab")] == [0, 0, 2]
    cache_file("x").write_bytes(b"damaged")
    assert cached("x", "b", lambda: 3) == 3
    (tmp_path / "mktdsl").chmod(0o777)
    assert cache_file("x") is None
