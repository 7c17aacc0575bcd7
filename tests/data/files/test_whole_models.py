"""Options as a model writes them, from the statement to the result."""

import json

import pytest
from support import command

MODEL = """
use ntc;
zone DK1, NO2;
read "plants.csv" into generator { capacity = "Rating" } with { filter = {Status: [open, new]} };
read "dk.csv" into zone.demand[DK1] with { resample = mean, missing = interpolate };
read "no.csv" into zone.demand
  with { timezone = "Europe/Oslo", labels = {"Kr.sand": NO2}, skip_unknown = zone, decimal = "," };
"""
FILES = {
    "model.mkt": MODEL,
    "plants.csv": "generator,Status,zone,Rating (GW),cost\na,open,dk1,1,10\nb,shut,DK1,1,1\nc,new,NO2,2,20\n",
    "dk.csv": "time,load\n"
    "2024-10-27T00:00Z,100\n2024-10-27T00:30Z,N/A\n2024-10-27T01:00Z,300\n2024-10-27T01:30Z,500\n",
    "no.csv": "Date;Hours;SYS;Kr.sand\n27.10.2024;02 - 03;9;1.000\n27.10.2024;02 - 03;9;1.500\n",
}


def test_files_of_different_zones_and_resolutions_clear_together(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    run = command("solve", tmp_path / "model.mkt", "--json")
    assert (run.code, "warning" in run.err) == (0, False), run.err
    assert json.loads(run.out)["values"]["cost"] == pytest.approx((150 + 400) * 10 + (1000 + 1500) * 20)
