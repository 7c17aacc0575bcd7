import csv
import os
import re
import shlex

import pytest
from support import command, snapshot

# Prices in each starter's last period, by hand.
# ntc: both links are full, so each zone's own plant is marginal.
# fbmc: AC and BC bind with A and B at 1000 MW each, so all three plants are marginal.
# nodal: AC binds, and a MW more at C takes 2 MW more from B and 1 MW less from A: 2 * 40 - 10.
# losses: the cable is full, so hydro and gas are marginal.
PRICES = {
    "ntc": {"North": 20, "Middle": 45, "South": 80},
    "fbmc": {"A": 10, "B": 20, "C": 50},
    "nodal": {"A": 10, "B": 40, "C": 70},
    "losses": {"North": 40, "South": 80},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", PRICES)
def test_a_new_project_solves_and_so_does_each_call_that_it_suggests(kind, folder):
    assert command("new", kind).out.endswith("Next: mktdsl solve model.mkt\n")
    run = command("solve", "model.mkt", "--out", "out")
    assert run.code == 0
    assert "warning" not in run.err
    with open("out/price.csv", newline="") as file:
        last = {row["zone"]: float(row["value"]) for row in csv.DictReader(file)}
    assert last == pytest.approx(PRICES[kind])
    assert command("fmt", "--check", ".").code == 0
    calls = re.findall(r"^#   mktdsl (.*?)(?:  .*)?$", (folder / "model.mkt").read_text(), re.M)
    assert [command(*shlex.split(call)).code for call in calls[1:]] == [0, 0, 0]


def test_nothing_is_overwritten_and_nothing_is_half_made(folder):
    (folder / "demand.csv").write_text("mine")
    run = command("new")
    assert (run.code, os.listdir(), (folder / "demand.csv").read_text()) == (2, ["demand.csv"], "mine")
    snapshot("would-overwrite", run.err)
    assert command("new", "ntc", "my study").out.endswith("solve 'my study/model.mkt'\n")


def test_a_folder_that_cannot_be_made(folder):
    (folder / "study").write_text("a file")
    run = command("new", "ntc", "study")
    assert run.code == 2
    snapshot("cannot-create", run.err)
