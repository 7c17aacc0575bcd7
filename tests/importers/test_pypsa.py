"""Imported PyPSA networks give PyPSA's own costs and prices."""

import importlib.util
import json
from pathlib import Path

import numpy as np
import pytest
from clearing import clear
from support import command, snapshot

NETWORKS = Path(__file__).parent / "pypsa_networks"
ANSWERS = json.loads((NETWORKS / "answers.json").read_text())


def imported(source, folder):
    run = command("import", "pypsa", source, "--out", folder / "out")
    assert run.code == 0, run.err
    return clear(folder / "out" / "model.mkt", only=["price"]), run.err


def assert_same(found, answer):
    assert not found["warnings"]
    assert found["cost"] == pytest.approx(answer["cost"], rel=1e-8)
    for bus, prices in answer["price"].items():
        assert [price for key, price in found["price"].items() if key[0] == bus] == pytest.approx(
            prices, abs=1e-4
        )


def written(folder, **tables):
    (folder / "net").mkdir()
    for name, text in {"buses": "name\na\nb", **tables}.items():
        (folder / "net" / f"{name.replace('__', '-')}.csv").write_text(text + "\n")
    return folder / "net"


@pytest.fixture
def without_pypsa(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: None if name == "pypsa" else find(name, *rest)
    )


@pytest.mark.parametrize("name", ["meshed", "meshed.nc", "coupled", "typed"])
def test_stored_answers(name, tmp_path, without_pypsa):
    assert_same(imported(NETWORKS / name, tmp_path)[0], ANSWERS[name.removesuffix(".nc")])


@pytest.mark.skipif(not importlib.util.find_spec("pypsa"), reason="PyPSA is not installed")
@pytest.mark.filterwarnings("ignore")
def test_a_solved_random_network_against_pypsa_itself(tmp_path):
    import pypsa

    random, buses = np.random.default_rng(0), [f"bus {at}" for at in range(12)]
    n = pypsa.Network(snapshots=range(5))
    n.add("Bus", buses, v_nom=380)
    ring = {
        "bus0": buses * 2,
        "bus1": [*np.roll(buses, 1), *np.roll(buses, 5)],
        "s_nom": random.uniform(50, 200, 24),
    }
    n.add("Line", range(24), **ring, type="Al/St 240/40 4-bundle 380.0", length=random.uniform(20, 200, 24))
    n.add("Generator", buses, bus=buses, p_nom=600, marginal_cost=random.uniform(5, 90, 12))
    n.add("Load", buses, bus=buses, p_set=random.uniform(50, 400, (5, 12)))
    n.export_to_csv_folder(tmp_path / "before")
    n.optimize(log_to_console=False)
    n.export_to_netcdf(tmp_path / "after.nc")
    answer = {"cost": n.objective, "price": n.buses_t.marginal_price.to_dict("list")}
    for name in ("before", "after.nc"):
        assert_same(imported(tmp_path / name, tmp_path)[0], answer)


def test_the_layout_of_older_versions(tmp_path):
    source = written(
        tmp_path,
        snapshots="name,weightings\n2015-01-01 00:00:00,3\n2015-01-01 03:00:00,3",
        generators="name,bus,p_nom,marginal_cost\ng,a,100,7",
        loads="name,bus\nd,a",
        loads__p_set="name,d\n2015-01-01 03:00:00,20\n2015-01-01 00:00:00,10",
    )
    assert imported(source, tmp_path)[0]["cost"] == pytest.approx(3 * 7 * 30)
    assert "2015-01-01T00:00:00Z,10\n" in (tmp_path / "out" / "zone_demand.csv").read_text()


def test_what_is_left_out_is_said(tmp_path):
    source = written(
        tmp_path,
        generators="name,bus,p_nom,p_min_pu,committable,ramp_limit_up,e_sum_max,p_nom_extendable,p_nom_opt,marginal_cost\n"
        "unit,a,100,0.5,True,0.1,inf,False,100,5\nnew,a,0,0,False,,50,True,4,1",
        loads="name,bus,p_set\nd,a,10",
        storage_units="name,bus\nbattery,a",
        global_constraints="name,constant\nco2,0",
        generators__marginal_cost__pw="",
    )
    found, notes = imported(source, tmp_path)
    assert found["cost"] == pytest.approx(4 * 1 + 6 * 5)
    for words in (
        "storage_units `battery`: left out",
        "global_constraints `co2`: left out",
        "generators `unit`: unit commitment",
        "generators `unit`: ramp limits",
        "generators `new`: energy limits",
        "generators `new`: investment is left out, and the size is fixed at `p_nom_opt`",
        "piecewise costs",
    ):
        assert words in notes and words in (tmp_path / "out" / "model.mkt").read_text()


@pytest.mark.parametrize(
    ("code", "tables"),
    [
        ("pypsa-not-a-network", {"buses": "name"}),
        ("pypsa-planning", {"snapshots": ",period,timestep\n0,2030,1"}),
        ("pypsa-type", {"lines": "name,bus0,bus1,type\nl,a,b,Al/St 240/40 4-bundle 380.0"}),
        ("pypsa-value", {"generators": "name,bus,p_nom\ng,a,lots"}),
    ],
)
def test_messages(code, tables, tmp_path, monkeypatch, without_pypsa):
    monkeypatch.chdir(tmp_path)
    run = command("import", "pypsa", written(Path(), **tables), "--out", "out")
    assert run.code == 1 and f"[{code}]" in run.err and not Path("out").exists()
    snapshot(code, run.err)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads": "name,bus\nd,c"}, "`d` has the `bus` `c`, which is not a bus"),
        ({"loads": "name,bus\nd,a\nd,b"}, "`d` is listed twice"),
        (
            {"loads": "name,bus", "snapshots": ",snapshot\n0,x", "loads__p_set": ",d\n5,1"},
            "not its snapshots",
        ),
        ({"loads": "name,bus\nd,a", "snapshots": ",snapshot\n0,x", "loads__p_set": ",d\n0,"}, "no `p_set`"),
        ({"loads": ""}, "cannot be read"),
    ],
)
def test_bad_tables_are_refused(tables, words, tmp_path):
    run = command("import", "pypsa", written(tmp_path, **tables), "--out", tmp_path / "out")
    assert run.code == 1 and words in run.err


def test_a_file_that_is_cut_short_or_of_another_kind(tmp_path):
    for content, words in (((NETWORKS / "meshed.nc").read_bytes()[:5000], "damaged"), (b"text", "no NetCDF")):
        (tmp_path / "net.nc").write_bytes(content)
        run = command("import", "pypsa", tmp_path / "net.nc", "--out", tmp_path / "out")
        assert run.code == 1 and words in run.err
