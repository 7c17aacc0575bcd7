"""The real Nordic year and the Italian order book, against the references in ../shared/data/README.md."""

import csv
import json
import runpy
from datetime import UTC, datetime

import pandas as pd
import pytest
from support import ROOT, command, shared

import mktdsl

NORDIC = {
    "base": (8_630_535_546.10, 0, [28.964, 25.755, 30.022, 31.335]),
    "linear_hvdc": (8_643_925_753.85, 448_699, [29.043, 25.740, 30.026, 31.480]),
    "piecewise_hvdc": (8_647_541_428.80, 540_893, [29.055, 25.701, 29.992, 31.729]),
    "linear_all": (8_697_409_404.77, 2_272_577, [29.185, 25.762, 30.256, 31.592]),
    "piecewise_all": (8_700_535_789.84, 2_255_407, [29.222, 25.642, 30.319, 31.934]),
}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", NORDIC)
def test_nordic_year(scenario):
    cost, losses, prices = NORDIC[scenario]
    result = mktdsl.load(shared("data/nordic2017/model.mkt")).solve(scenario, only=["price", "loss"])
    assert result.values["cost"] == pytest.approx(cost, rel=1e-8)
    assert float(result["loss"].sum()) == pytest.approx(losses, rel=1e-4)
    mean = result["price"].mean("period").sel(zone=["DK1", "NO2", "SE3", "FI"])
    assert mean.values == pytest.approx(prices, abs=0.01)


def test_italian_prices(tmp_path):
    folder = shared("data/italy2025")
    assert command("solve", folder / "model.mkt", "--out", tmp_path, "--only", "price").code == 0

    def prices(path):
        with open(path, encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return {
            (row["zone"], datetime.fromisoformat(row["period"]).astimezone(UTC)): float(row["value"])
            for row in rows
        }

    published = prices(folder / "published_price.csv")
    assert len(published) == 1680
    assert prices(tmp_path / "price.csv") == pytest.approx(published, abs=0.005)


def test_the_nordic_tables_follow_from_the_authors_files(tmp_path):
    folder = shared("data/nordic2017")
    runpy.run_path(str(ROOT / "models/nordic2017/make_tables.py"))["main"](
        [str(folder / "source"), str(tmp_path)]
    )
    for path in folder.glob("*.csv"):
        made, given = (pd.read_csv(file, index_col=0) for file in (tmp_path / path.name, path))
        if path.name == "borders.csv":
            # The source states no rating for this border, and the model does not read one.
            made.loc["DK1-DE", "rating"] = given.loc["DK1-DE", "rating"]
        pd.testing.assert_frame_equal(made, given, check_dtype=False, rtol=1e-7, atol=1e-12)
    week = ["--scenario", "piecewise_hvdc", "--periods", "2017-01-02..2017-01-03", "--json"]
    ours = command("solve", ROOT / "models/nordic2017/model.mkt", "--data", tmp_path, *week)
    theirs = command("solve", folder / "model.mkt", *week)
    assert json.loads(ours.out)["objective"] == pytest.approx(json.loads(theirs.out)["objective"], rel=1e-9)


def test_the_self_contained_nordic_model_balances():
    result = mktdsl.load(ROOT / "models/nordic/model.mkt").solve("piecewise_hvdc")
    assert result["price"].sizes == {"zone": 12, "period": 336}
    assert result["net_position"].sum("zone").values == pytest.approx(result["loss"].sum("line").values)
    shares = sum(
        float(result[name].sum()) for name in ("producer_surplus", "consumer_surplus", "congestion_rent")
    )
    assert shares == pytest.approx(result.values["welfare"])
