"""The Nordic year with linear HVDC losses in PyPSA. usage: pypsa_nordic.py DATA OUT HOURS_PER_SOLVE"""

from __future__ import annotations

import json
import logging
import sys
from pathlib import Path

import pandas as pd
import pypsa
from nordic_tables import demand, read


def network(folder: Path) -> pypsa.Network:
    load, lines, plants = demand(folder), read(folder, "lines"), read(folder, "generators")
    forward, backward = read(folder, "atc_forward"), read(folder, "atc_backward")
    for table in (load, forward, backward):
        table.index = pd.RangeIndex(len(table))
    ac, dc = lines[lines["kind"] == "ac"], lines[lines["kind"] == "dc"]
    for line in dc.to_dict("records"):
        load[[line["from"], line["to"]]] += line["c"] / 2

    built = pypsa.Network()
    built.set_snapshots(load.index)
    built.add("Bus", load.columns)
    built.add("Load", load.columns, bus=load.columns, p_set=load)
    built.add(
        "Generator", plants.index, bus=plants["zone"], p_nom=plants["capacity"], marginal_cost=plants["cost"]
    )
    built.add(
        "Link",
        ac.index,
        bus0=ac["from"],
        bus1=ac["to"],
        p_nom=1,
        p_max_pu=forward[ac.index],
        p_min_pu=-backward[ac.index],
    )
    # A lossy cable is two one-way links, with its capacity mid-line.
    half = dc["alpha"] / 2
    for suffix, start, end, own, other in (
        ("+", "from", "to", forward, backward),
        ("-", "to", "from", backward, forward),
    ):
        built.add(
            "Link",
            dc.index,
            suffix=suffix,
            bus0=dc[start],
            bus1=dc[end],
            efficiency=(1 - half) / (1 + half),
            p_nom=1 + half,
            p_max_pu=own[dc.index].clip(lower=0),
            p_min_pu=(-other[dc.index]).clip(lower=0),
        )
    return built


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    market, out, hours = network(Path(sys.argv[1])), Path(sys.argv[2]), int(sys.argv[3])
    for first in range(0, len(market.snapshots), hours):
        market.optimize(market.snapshots[first : first + hours], io_api="direct", output_flag=False)
    out.mkdir(exist_ok=True)
    market.buses_t.marginal_price.to_csv(out / "price.csv")
    market.links_t.p0.to_csv(out / "flow.csv")
    print(json.dumps({"cost": float(market.generators_t.p.sum() @ market.generators.marginal_cost)}))
