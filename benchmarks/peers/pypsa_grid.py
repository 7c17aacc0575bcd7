"""A MATPOWER case's DC optimal power flow with linear costs, in PyPSA. usage: pypsa_grid.py CASE.m"""

from __future__ import annotations

import json
import logging
import re
import sys
from pathlib import Path

import numpy as np
import pypsa


def matrix(text: str, name: str) -> np.ndarray:
    body = re.split(rf"mpc\.{name}\s*=\s*\[", text)[1].partition("];")[0]
    rows = [line.partition("%")[0].replace(";", " ").split() for line in body.splitlines()]
    return np.array([row for row in rows if row], float)


def labels(numbers: np.ndarray) -> list[str]:
    return [str(int(number)) for number in numbers]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    bus, gen, cost, branch = (
        matrix(Path(sys.argv[1]).read_text(), name) for name in ("bus", "gen", "gencost", "branch")
    )
    grid = pypsa.Network()
    grid.add("Bus", labels(bus[:, 0]), v_nom=1)
    grid.add("Load", labels(bus[:, 0]), bus=labels(bus[:, 0]), p_set=bus[:, 2] + bus[:, 4])
    plants = labels(np.arange(len(gen)))
    grid.add(
        "Generator",
        plants,
        bus=labels(gen[:, 0]),
        p_nom=1,
        p_max_pu=gen[:, 8],
        p_min_pu=gen[:, 9],
        marginal_cost=cost[:, 5],
    )
    # PGLib's susceptance is x / (r^2 + x^2).
    reactance = (branch[:, 2] ** 2 + branch[:, 3] ** 2) / branch[:, 3] / 100
    lines = labels(np.arange(len(branch)))
    grid.add(
        "Line", lines, bus0=labels(branch[:, 0]), bus1=labels(branch[:, 1]), x=reactance, s_nom=branch[:, 5]
    )
    grid.optimize(io_api="direct", output_flag=False)
    print(json.dumps({"cost": grid.objective + cost[:, 6].sum()}))
