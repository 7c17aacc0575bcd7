"""A spoilt model gives a result or a diagnostic: never a crash, a grammar's token or a library's error."""

import random
import re

import pytest
from fuzz import mutations
from fuzz.verdict import verdict
from hypothesis import given, settings
from hypothesis import strategies as st

SEEDS = st.integers(0, 2**32)
CHANGES = [
    mutations.bytes_changed,
    mutations.token_changed,
    mutations.like_for_like,
    mutations.statement_changed,
    mutations.expression_changed,
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("empty")


@pytest.mark.parametrize("change", CHANGES)
@settings(max_examples=10)
@given(SEEDS)
def test_a_spoilt_model(folder, change, seed):
    pick = random.Random(seed)
    verdict(change(pick.choice(mutations.seeds()), pick), folder, solve=seed % 4 == 0)


@settings(max_examples=12)
@given(SEEDS)
def test_a_spoilt_table(folder, seed):
    pick = random.Random(seed)
    text = pick.choice([text for text in mutations.seeds() if re.search(r"(?m)^table ", text)])
    verdict(mutations.table_changed(text, pick), folder, solve=seed % 4 == 0)


@settings(max_examples=4)
@given(SEEDS)
def test_a_spoilt_template(folder, seed):
    pick = random.Random(seed)
    text = mutations.with_own_template(
        pick.choice([text for text in mutations.seeds() if "use " in text]), pick
    )
    verdict(pick.choice(CHANGES[2:])(text, pick), folder)


def test_the_verdict_tells_a_result_from_a_mistake(folder):
    assert verdict("var x >= 1; minimize z = x;", folder, solve=True) == "ok"
    assert verdict("var x <= 1; minimize z = x;", folder, solve=True) == "unbounded"
    assert verdict(b"var x\0\xff", folder) == "not-text"


def test_the_verdict_refuses_a_token_name(folder, monkeypatch):
    from mktdsl.diagnostics import error

    monkeypatch.setattr(
        "mktdsl.syntax.parser.describe", lambda _, span, *__: error("syntax", "expected RSQB", span)
    )
    with pytest.raises(AssertionError, match="RSQB"):
        verdict("var x[;", folder)
