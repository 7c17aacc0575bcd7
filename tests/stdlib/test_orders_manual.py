"""The examples of docs/orders.md give what their comments say."""

import re

import pytest
from clearing import clear
from support import ROOT


def test_the_examples():
    text = (ROOT / "docs" / "orders.md").read_text(encoding="utf-8")
    sloped, curves, system, blocks, ramping = re.findall(r"```mkt\n(.*?)```", text, re.S)
    assert clear(sloped)["price"]["A", "1"] == pytest.approx(30)
    assert clear(curves)["price"]["A", "1"] == pytest.approx(46)
    assert clear(system, "system")["system_price"] == {"1": 10}
    assert clear(blocks)["block_surplus"] == pytest.approx({"start": -200, "more": 1600})
    assert list(clear(ramping)["flow"].values()) == pytest.approx([130, 160, 190])
