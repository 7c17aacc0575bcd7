import json
import re

import pytest
from pygments.token import Error, Keyword, Name, Number, String, Text
from support import ROOT

from mktdsl.editor import vocabulary
from mktdsl.editor.lexer import MktLexer


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("## A cap.\nset a;", "## A cap.", String.Doc),
        ("param cost[g in plant where g.x[1] >= 1] : EUR/MWh = 2;", "EUR/MWh", Keyword.Type),
        ("x = 1.4 GW;", "GW", Keyword.Type),
        ("x = if a > 1 then 2 else 3;", "then", Keyword),
        ("period 1..24;", "24", Number),
        ("constraint c: flow <= sum(z in zone) x[z];", "flow", Name),
        ("constraint c: flow <= sum(z in zone) x[z];", "sum", Name.Builtin),
        ("template a(limit : MW = 5) extends ntc {}", "MW", Keyword.Type),
        ("use a(share = {A: b});", "b", Name),
        ('read "a#b.csv" into zone.demand;', '"a#b.csv"', String),
        ("table a {\n  set | 12.5\n}\nvar x;", "set", Text),
        ("table a {\n  set | 12.5\n}\nvar x;", "var", Keyword.Declaration),
    ],
)
def test_a_word_has_its_kind(text, word, kind):
    assert (kind, word) in MktLexer().get_tokens(text)


def test_the_library_is_lexed_whole():
    for path in (ROOT / "stdlib").glob("*.mkt"):
        text = path.read_text(encoding="utf-8")
        tokens = list(MktLexer().get_tokens(text))
        assert "".join(word for _, word in tokens) == text
        assert not [word for kind, word in tokens if word and kind in (Error, Text)], path.name


def test_the_editors_know_every_word_of_the_grammar():
    rules = re.findall(r"^\w+\.\d: /\(?([a-z|]+)", (ROOT / "grammars" / "mkt.lark").read_text("utf-8"), re.M)
    words = {word for rule in rules for word in rule.split("|")} - {"maximi"}
    listed = {word for name, part in vars(vocabulary).items() if name.isupper() for word in part}
    textmate = json.loads((ROOT / "editors/vscode/syntaxes/mkt.tmLanguage.json").read_text("utf-8"))
    assert len(words) > 30
    assert words <= listed
    assert words <= set(re.findall(r"[a-z]+", str(textmate).replace("\\\\b", " ")))
