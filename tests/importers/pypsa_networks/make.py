"""Builds small networks with PyPSA, saves them, and stores PyPSA's own answers: python make.py [OUT]"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa


def meshed():
    """Two voltage levels, every kind of branch, and two-hour snapshots."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2025-01-01", periods=4, freq="2h"))
    n.snapshot_weightings[:] = 2.0
    n.add("Bus", ["north", "mid land", "Süd"], v_nom=380)
    n.add("Bus", ["7", "island"], v_nom=220)
    n.add("Line", "1", bus0="north", bus1="mid land", x=20, s_nom=300, s_max_pu=[1, 0.5, 1, 0.8])
    n.add("Line", "2", bus0="mid land", bus1="Süd", x=35, s_nom=400)
    n.add("Line", "3", bus0="north", bus1="Süd", x=50, s_nom=250, v_ang_max=3.5)
    n.add("Line", "off", bus0="north", bus1="Süd", x=5, s_nom=250, active=False)
    n.add("Transformer", "1", bus0="mid land", bus1="7", x=0.1, s_nom=300, tap_ratio=1.05, phase_shift=2)
    n.add(
        "Transformer", "2", bus0="Süd", bus1="7", x=0.12, s_nom=200, phase_shift_min=-0.5, phase_shift_max=0.1
    )
    n.add("Link", "cable", bus0="north", bus1="island", p_nom=90, efficiency=0.95, marginal_cost=1.5)
    n.add("Link", "both ways", bus0="island", bus1="7", p_nom=40, p_min_pu=-1)
    n.add("Generator", "wind", bus="north", p_nom=900, p_max_pu=[0.9, 0.8, 0.1, 0.5], carrier="wind")
    n.add("Generator", "coal", bus="mid land", p_nom=500, p_min_pu=0.1, marginal_cost=31)
    n.add("Generator", "gas", bus="Süd", p_nom=800, marginal_cost=[55, 61, 58, 70])
    n.add("Generator", "oil", bus="island", p_nom=300, marginal_cost=120)
    n.add("Generator", "peaker", bus="7", p_nom=300, marginal_cost=83)
    n.add("Load", "city", bus="Süd", p_set=[420, 510, 480, 390])
    n.add("Load", "works", bus="Süd", p_set=61)
    n.add("Load", "town", bus="7", p_set=[150, 170, 233, 90])
    n.add("Load", "village", bus="island", p_set=[33, 140, 101, 57])
    return n


def coupled():
    """Uneven weighted snapshots, a link with three ends, a grid of DC buses, signs and quadratic costs."""
    n = pypsa.Network()
    n.set_snapshots(pd.to_datetime(["2025-01-01 00:00", "2025-01-01 05:00", "2025-07-01 12:00"]))
    n.snapshot_weightings["objective"] = [3.0, 10.0, 0.5]
    n.add("Bus", ["gas", "power", "heat"])
    n.add("Bus", ["d1", "d2", "d3"], carrier="DC", v_nom=500)
    n.add(
        "Line",
        ["a", "b", "c"],
        bus0=["d1", "d2", "d1"],
        bus1=["d2", "d3", "d3"],
        r=[2, 3, 9],
        s_nom=[30, 99, 99],
    )
    n.add("Link", "in", bus0="power", bus1="d1", p_nom=100, marginal_cost_quadratic=0.01)
    n.add(
        "Link",
        "chp",
        bus0="gas",
        bus1="power",
        bus2="heat",
        p_nom=200,
        efficiency=0.4,
        efficiency2=[0.4, 0.3, 0.5],
    )
    n.add("Generator", "well", bus="gas", p_nom=np.inf, marginal_cost=20)
    n.add("Generator", "boiler", bus="heat", p_nom=300, marginal_cost=35)
    n.add("Generator", "plant", bus="power", p_nom=300, marginal_cost=40, marginal_cost_quadratic=0.2)
    n.add("Generator", "buyer", bus="power", p_nom=50, sign=-1, marginal_cost=-52)
    n.add("Generator", "fixed", bus="d2", p_nom=50, marginal_cost=200, p_set=4)
    n.add("Generator", "shedding", bus="d3", p_nom=1e6, sign=1e-3, marginal_cost=0.3)
    n.add("Load", ["heat", "power", "d3"], bus=["heat", "power", "d3"], p_set=[70, 60, 75])
    return n


def typed():
    """Standard types and a type of its own, in the single snapshot of a new network."""
    n = pypsa.Network()
    n.add("LineType", "own", f_nom=50, r_per_length=0.03, x_per_length=0.5, c_per_length=10, i_nom=1)
    n.add("Bus", ["a", "b"], v_nom=380)
    n.add("Bus", "c", v_nom=110)
    n.add(
        "Line",
        "1",
        bus0="a",
        bus1="b",
        type="Al/St 240/40 4-bundle 380.0",
        length=400,
        num_parallel=2,
        s_nom=150,
    )
    n.add("Line", "2", bus0="a", bus1="b", type="own", length=300, s_nom=300)
    n.add(
        "Transformer", ["t1", "t2"], bus0=["a", "b"], bus1="c", type="160 MVA 380/110 kV", tap_position=[3, 0]
    )
    n.add("Generator", ["g1", "g2", "g3"], bus=["a", "b", "c"], p_nom=900, marginal_cost=[10, 50, 90])
    n.add("Load", ["b", "c"], bus=["b", "c"], p_set=[400, 200])
    n.calculate_dependent_values()
    return n


def main(out):
    answers = {}
    for build in (meshed, coupled, typed):
        n, name = build(), build.__name__
        n.export_to_csv_folder(out / name)
        for path in (out / name).glob("*.json"):
            path.unlink()
        if build is meshed:
            n.export_to_netcdf(out / f"{name}.nc")
        assert n.optimize(log_to_console=False, qp_regularization_value=0.0) == ("ok", "optimal")
        answers[name] = {"cost": n.objective, "price": n.buses_t.marginal_price.to_dict("list")}
    (out / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
