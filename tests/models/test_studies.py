"""The studies in models/studies, against the papers, the reference figures, and calculations made here."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT, command, shared

STUDIES = ROOT / "models" / "studies"
NORDIC_HOURS = "--periods=2017-01-10T00:00Z..2017-01-10T11:00Z"
RTS_HOURS = "--periods=2020-07-15T12:00Z..2020-07-15T15:00Z"


def compare(study, *arguments):
    run = command("compare", STUDIES / f"{study}.mkt", "--json", *arguments)
    assert run.code == 0, run.err
    return json.loads(run.out)


def solve(model, out, *arguments):
    """Gives a function from a report's name to its values."""
    run = command("solve", STUDIES / model, "--out", out, *arguments)
    assert (run.code, run.err) == (0, "")

    def report(name):
        table = pd.read_csv(out / f"{name}.csv")
        return table.set_index(list(table.columns[:-1]))["value"]

    return report


def values(found, scenario):
    return found["scenarios"][scenario]["values"]


def entries(found, scenario, report, column="value"):
    rows = found["differences"][scenario]["reports"][report]["entries"]
    return {",".join(row["labels"]): row[column] for row in rows}


def step(slope):
    """The ratio of the prices at the ends of a lossy line: equation 21 of the 2020 paper."""
    return (1 + slope / 2) / (1 - slope / 2)


def test_three_zones_constant_losses_move_no_price(tmp_path):
    report = solve("three_zones.mkt", tmp_path, "--scenario=constant")
    assert report("price").tolist() == pytest.approx([20] * 6)
    assert report("dispatch")["g1"].tolist() == pytest.approx([292 - 80 + 3.48 + 3.32] * 2)


def test_three_zones_linear(tmp_path):
    report = solve("three_zones.mkt", tmp_path, "--scenario=linear")
    price, flow = report("price"), report("flow")
    assert (flow["L13", 1], flow["L23", 2]) == pytest.approx((200, -200))
    assert price["Z2", 1] == pytest.approx(20 * step(0.0403))
    assert price["Z3", 1] == pytest.approx(20 * step(0.0403) * step(0.0373))
    assert price["Z2", 2] == pytest.approx(20 * step(0.0403))


def test_three_zones_piecewise(tmp_path):
    """In example 2 both cables are used in part, and the price difference is greater than with linear factors."""
    report = solve("three_zones.mkt", tmp_path, "--scenario=piecewise")
    price, flow = report("price"), report("flow")
    assert price["Z3", 1] == pytest.approx(20 * step(0.0188) * step(0.0373))
    assert price["Z2", 2] == pytest.approx(20 * step(0.0576))
    assert flow["L12", 2] == pytest.approx((3.35 - 0.48) / (0.0618 - 0.0403))
    assert -200 < flow["L23", 2] < -134


def test_the_intraday_worst_case_costs_20_either_way():
    found = compare("intraday_worst_case", "after_implicit", "--base=after_explicit")
    names = ["day_ahead_loss_cost", "intraday_loss_cost", "total_loss_cost", "tso_income"]
    assert [values(found, "after_explicit")[name] for name in names] == pytest.approx([2, 18, 20, -20])
    assert [values(found, "after_implicit")[name] for name in names] == pytest.approx([1, 19, 20, -19])


def test_nord_pool_2017(tmp_path):
    data = shared("data/nordpool")
    report = solve("nord_pool_2017.mkt", tmp_path, "--data", data)
    hours = {"KontiSkan": 5372, "Storebaelt": 6422, "Skagerrak": 4080, "Estlink": 8637, "FennoSkan": 6655}
    assert report("equal_price_hours").to_dict() == hours

    form = {"encoding": "latin-1", "decimal": ","}
    prices = pd.read_csv(data / "elspot-prices_2017_hourly_eur.csv", sep=";", **form).dropna(subset="DK1")
    flows = pd.read_csv(data / "elspot-flow-no_2017_hourly.csv", **form).loc[prices.index]
    flow = flows["NO2 > DK1"] - flows["DK1 > NO2"]
    sending, arriving = np.where(
        flow > 0, [prices["Kr.sand"], prices["DK1"]], [prices["DK1"], prices["Kr.sand"]]
    )
    received, spread = flow.abs(), arriving - sending
    variable_cost = (1.67872e-5 * received**2 + 8.2405) * sending / received
    ignored = ((variable_cost - spread) * received)[(received > 0) & (spread > 0) & (spread < variable_cost)]
    assert report("ignored_loss_hours")["Skagerrak"] == len(ignored)
    assert report("ignored_loss_cost")["Skagerrak"] == pytest.approx(ignored.sum())
    assert report("congestion_income")["Skagerrak"] == pytest.approx((spread * received).sum())


@pytest.mark.slow
def test_the_five_simulations_rank_as_the_reference():
    """Lossless flows are not unique, so the figures that rest on simulation 1 are not held to the reference."""
    names = ["sim2", "sim3", "sim4", "sim5"]
    found = compare("five_simulations", *names, "--base=sim1", "--data", shared("data/nordic2017"))
    saving = [-found["differences"][name]["values"]["cost_with_losses"] / 1e6 for name in names]
    assert 0 < saving[0] < saving[1] < saving[2] < saving[3]
    assert saving[3] - saving[2] == pytest.approx(8.44 - 6.43, abs=0.01)
    assert min(names, key=lambda name: values(found, name)["cost"]) == "sim4"
    cables = [values(found, name)["dc_losses"] / 1e6 for name in names]
    assert cables == pytest.approx([0.583, 0.538, 0.594, 0.556], abs=0.001)
    lines = [values(found, name)["ac_losses"] / 1e6 for name in names[2:]]
    assert lines == pytest.approx([1.812, 1.700], abs=0.001)


def test_the_error_falls_with_the_segments_length():
    """A least-squares line misses a f^2 by at most a h^2 / 6 on a segment of length h."""
    data = shared("data/nordic2017")
    sweep = ["piecewise_all", "--base=linear_all", "--sweep=segment=300,60"]
    found = compare("segment_length", *sweep, "--data", data, NORDIC_HOURS)
    linear, long, short = (item["values"]["loss_error"] for item in found["scenarios"].values())
    curvature = pd.read_csv(data / "lines.csv")["a"].mean()
    assert linear > curvature * 300**2 / 6 >= long > curvature * 60**2 / 6 >= short > 0


def test_the_ten_scenarios_account_closes():
    reports = "--only=account,nordic_account,hours_without_flow,equal_price_hours,carried"
    found = compare(
        "ten_scenarios", "s05", "--base=s02", reports, "--data", shared("data/nordic2017"), NORDIC_HOURS
    )
    change = entries(found, "s05", "account", "difference")
    assert change["W"] == pytest.approx(
        change["PS"] + change["CS"] + change["CI"] - change["AC"] - change["DC"]
    )
    assert change["W"] == pytest.approx(
        found["differences"]["s05"]["values"]["welfare_with_losses"], abs=0.01
    )
    # With the actual factors no cable's loss is left outside the market, and no cable is used at equal prices.
    assert entries(found, "s05", "account")["DC"] == pytest.approx(0, abs=1e-4)
    idle, equal = (entries(found, "s05", name) for name in ("hours_without_flow", "equal_price_hours"))
    assert all(equal[cable] <= idle[cable] for cable in ("Skagerrak", "Kontek", "Estlink", "NorNed"))
    assert entries(found, "s05", "carried", "difference")["Kontek"] < 0


def test_fenno_skan_against_the_closed_form(tmp_path):
    data = shared("data/nordic2017")
    report = solve("fenno_skan.mkt", tmp_path, "--only=flow,split_shift", "--data", data, NORDIC_HOURS)
    gain = pd.Series({"FennoSkan": -1, "SE2-SE3": -1, "SE1-SE2": -1, "SE1-FI": 1})
    flow = report("flow").unstack("line")[gain.index]
    curve = pd.read_csv(data / "lines.csv", index_col=0)["a"][gain.index]
    forward, back = (
        pd.read_csv(data / f"atc_{way}.csv", index_col=0)
        .loc[flow.index.str.replace(":00Z", "Z"), gain.index]
        .to_numpy()
        for way in ("forward", "backward")
    )
    ends = np.sort([(forward - flow) * gain, (-back - flow) * gain], axis=0)
    best = np.clip(-(flow * gain * curve).sum(axis=1) / curve.sum(), ends[0].max(axis=1), ends[1].min(axis=1))
    assert np.abs(best).max() > 100
    assert report("split_shift").tolist() == pytest.approx(best.tolist(), abs=1e-3)


def test_rts_zonal_losses_are_those_of_a_dc_power_flow(tmp_path):
    data = shared("data/rts_gmlc")
    report = solve("rts_zonal.mkt", tmp_path, "--only=dispatch,flow", "--data", data, RTS_HOURS)
    buses, branches, units = (
        pd.read_csv(data / f"{name}.csv", index_col=0) for name in ("bus", "branch", "gen")
    )
    load = pd.read_csv(data / "DAY_AHEAD_regional_Load.csv").query(
        "Month == 7 and Day == 15 and 13 <= Period <= 16"
    )
    share = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    supply = report("dispatch").unstack().groupby(units["Bus ID"]).sum().reindex(buses.index, fill_value=0)
    infeed = supply - load[buses["Area"].astype(str)].to_numpy().T * share.to_numpy()[:, None]
    infeed.loc[113] -= report("flow")["DC"]
    infeed.loc[316] += report("flow")["DC"]
    start, end = (
        branches[name].to_numpy()[:, None] == buses.index.to_numpy() for name in ("From Bus", "To Bus")
    )
    incidence = start * 1.0 - end
    weighted = incidence / branches[["X"]].to_numpy()
    flows = weighted @ np.linalg.pinv(incidence.T @ weighted) @ infeed.to_numpy()
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["values"]["ac_losses"] == pytest.approx(
        (branches[["R"]].to_numpy() * flows**2).sum() / 100
    )


def test_rts_zonal_factors_with_inside_losses_buy_no_loss_twice(tmp_path):
    """At the lossless run's flows, the market covers that run's losses whatever the curves are."""
    model = tmp_path / "held.mkt"
    model.write_text(
        f'import "{(STUDIES / "rts_zonal.mkt").as_posix()}";\n'
        "report made : MWh = sum(g in generator, t in period) dispatch[g, t] * duration(t);\n"
        "scenario held extends explicit { use inside_curves; }",
        encoding="utf-8",
    )
    found = compare(model.with_suffix(""), "explicit", "held", "--data", shared("data/rts_gmlc"), RTS_HOURS)
    lost = values(found, "base")["ac_losses"] + values(found, "base")["dc_losses"]
    assert [item["values"]["made"] for item in found["differences"].values()] == pytest.approx([lost, lost])


def test_rts_nodal_relaxation_is_exact_at_positive_prices(tmp_path):
    model = tmp_path / "exact.mkt"
    model.write_text(
        f'import "{(STUDIES / "rts_nodal.mkt").as_posix()}";\nscenario exact {{ use piecewise_losses; }}',
        encoding="utf-8",
    )
    found = compare(
        model.with_suffix(""), "nodal_both", "--base=exact", "--data", shared("data/rts_gmlc"), RTS_HOURS
    )
    assert values(found, "nodal_both")["cost"] == pytest.approx(values(found, "exact")["cost"], rel=1e-8)
    assert values(found, "nodal_both")["artificial_losses"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("study", ["five_simulations", "ten_scenarios", "rts_zonal", "rts_nodal"])
def test_every_scenario_is_well_formed(study):
    from mktdsl.api.session import Session

    session = Session.open(STUDIES / f"{study}.mkt")
    assert len(session.checked(session.scenarios)) > 4
