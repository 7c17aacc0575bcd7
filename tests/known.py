"""Runs a .mkt file and compares the result with its `# expect` lines, in the conformance cases' format."""

import csv
import json
import re
import shlex

import pytest
from support import command


def _lines(text, pattern):
    return re.findall(rf"^# {pattern}$", text, re.M)


def _value(out, name, key):
    if not key:
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        return summary["objective"] if name == "objective" else summary["values"][name]
    with open(out / f"{name}.csv", encoding="utf-8", newline="") as file:
        (found,) = [row[-1] for row in csv.reader(file) if row[:-1] == key.split(",")]
    return float(found)


def check_case(case, out):
    text = case.read_text(encoding="utf-8")
    status = int((_lines(text, r"expect exit (\d)") or [0])[0])
    numbers = _lines(text, r"expect (\w+)(?:\[(.*)\])? = (\S+)")
    assert numbers or status, "the case expects nothing"
    run = command("solve", case, "--out", out, *shlex.split(" ".join(_lines(text, "args (.*)"))))
    assert run.code == status, run.err
    for word in _lines(text, "expect message (.*)"):
        assert word in run.err
    got = {f"{name}[{key}]": _value(out, name, key) for name, key, _ in numbers}
    assert got == pytest.approx(
        {f"{name}[{key}]": float(value) for name, key, value in numbers}, rel=1e-8, abs=1e-4
    )
