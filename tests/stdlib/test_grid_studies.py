"""The flow-based Nordic year and the two network studies in models/, on the outside data."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import ROOT, command, shared

import mktdsl

NORDIC = "data/nordic2017"
HOURS = ["2017-02-03T03:00Z", "2017-02-03T07:00Z"]
CABLES = {
    "nordlink": ("NO2", [32.59, 60.27]),
    "north_sea_link": ("NO2", [40.93, 62.13]),
    "northconnect": ("NO5", [40.93, 62.13]),
}


def solved(model, data, out, *flags):
    run = command(
        "solve", ROOT / "models" / model / "model.mkt", "--data", shared(data), "--out", out, *flags
    )
    assert (run.code, "warning" in run.err) == (0, False), run.err
    return pd.read_json(out / "summary.json", typ="series")["values"]


@pytest.mark.slow
def test_the_flow_based_nordic_year():
    result = mktdsl.load(shared(f"{NORDIC}/model.mkt")).solve("flow_based", only=["price"])
    assert result.values["cost"] == pytest.approx(8_628_831_506.17, rel=1e-8)
    mean = result["price"].mean("period").sel(zone=["DK1", "NO2", "SE3", "FI"])
    assert mean.values == pytest.approx([28.245, 25.286, 29.898, 31.403], abs=0.01)


def cost_with_all_cables(tables, hour):
    """The same market as one dense LP: generators, the Nordic cables, and the new cables as buyers."""
    units, lines, ptdf = tables["generators"], tables["lines"], tables["ptdf"]
    now = {name: table.loc[HOURS[hour]] for name, table in tables.items() if HOURS[hour] in table.index}
    zones, links = now["load"].index, lines[lines.kind == "dc"]
    demand = now["load"] - now["wind"] - now["solar"]
    demand = demand.add(now["exports"].groupby(tables["borders"].zone).sum(), fill_value=0)[zones]

    def at(labels):
        return 1.0 * (zones.to_numpy()[:, None] == np.array(list(labels)))

    into = np.hstack(
        [at(units.zone), at(links["to"]) - at(links["from"]), -at(z for z, _ in CABLES.values())]
    )
    factors = ptdf.reindex(columns=zones, fill_value=0).to_numpy()
    regions, most = np.array([zones == "DK1", zones != "DK1"]) * 1.0, lines.thermal[ptdf.index].to_numpy()
    bounds = [(0, size) for size in units.capacity]
    bounds += [(-now["atc_backward"][link], now["atc_forward"][link]) for link in links.index] + [
        (-1400, 1400)
    ] * 3
    return linprog(
        [*units.cost, *[0] * len(links), *(-prices[hour] for _, prices in CABLES.values())],
        np.vstack([factors @ into, -factors @ into]),
        np.concatenate([most + factors @ demand, most - factors @ demand]),
        regions @ into,
        regions @ demand,
        bounds,
    ).fun


def test_the_cable_study_equals_a_dense_formulation(tmp_path):
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in shared(NORDIC).glob("*.csv")}
    found = solved("nordic_cables", NORDIC, tmp_path, "--scenario", "northconnect", "--only", "price")
    assert found["cost"] == pytest.approx(
        cost_with_all_cables(tables, 0) + cost_with_all_cables(tables, 1), rel=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("design", ["flow_based", "ntc"])
def test_rts_gmlc_redispatched_for_free_costs_what_the_nodal_market_does(design, tmp_path):
    flags = ("--periods", "2020-07-13T17:00..2020-07-13T18:00", "--only", "price", "--jobs", "1")
    nodal = solved("rts_gmlc", "data/rts_gmlc", tmp_path / "nodal", *flags)
    free = ("--scenario", f"{design}_redispatch", "--set", "redispatch_markup=0")
    mended = solved("rts_gmlc", "data/rts_gmlc", tmp_path / "mended", *flags, *free)
    assert mended["cost"] == pytest.approx(nodal["cost"], rel=1e-8)
    assert mended["redispatch_cost"] > 1
