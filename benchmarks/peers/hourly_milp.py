"""The 2021 paper's way: a MILP for every hour, with a binary per direction and 60 MW segment of each cable.

usage: hourly_milp.py DATA FIRST_HOUR HOURS. Only the calls to HiGHS are timed, and no prices are worked out.
"""

from __future__ import annotations

import json
import math
import sys
import time
from pathlib import Path

import numpy as np
from nordic_tables import demand, read
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

SEGMENT = 60


def clear(folder: Path, hours: range) -> dict[str, float]:
    load, lines, plants = demand(folder), read(folder, "lines"), read(folder, "generators")
    forward, backward, subsidised = (
        read(folder, name) for name in ("atc_forward", "atc_backward", "subsidised")
    )
    zone = {name: at for at, name in enumerate(load.columns)}
    matrix, limits = lil_array((1000, 1000)), [(0.0, 0.0)] * len(zone)
    upper, whole = [*plants["capacity"], *[0.0] * len(lines)], [False] * (len(plants) + len(lines))
    for at, name in enumerate(plants["zone"]):
        matrix[zone[name], at] = 1

    def row(terms: dict[int, float], low: float, high: float) -> None:
        for column, factor in terms.items():
            matrix[len(limits), column] = factor
        limits.append((low, high))

    for flow, line in enumerate(lines.to_dict("records"), len(plants)):
        ends = [zone[line["from"]], zone[line["to"]]]
        matrix[ends, flow] = [-1, 1]
        if line["kind"] == "ac":
            continue
        parts, chosen = {flow: -1.0}, {}
        for direction in (1, -1):
            for low in SEGMENT * np.arange(math.ceil(line["rating"] / SEGMENT)):
                part, on, high = len(upper), len(upper) + 1, low + SEGMENT
                upper += [high, 1]
                whole += [False, True]
                matrix[ends, part] = -line["a"] * (low + high) / 2
                matrix[ends, on] = -(line["c"] - line["a"] * (low * high + SEGMENT**2 / 6)) / 2
                row({part: 1, on: -low}, 0, np.inf)
                row({part: 1, on: -high}, -np.inf, 0)
                parts[part], chosen[on] = direction, 1.0
        row(parts, 0, 0)
        row(chosen, 1, 1)

    rows, (low_rows, high_rows) = matrix[: len(limits), : len(upper)].tocsr(), np.array(limits).T
    cost, least, most = np.zeros(len(upper)), np.zeros(len(upper)), np.array(upper)
    cost[: len(plants)], flows = plants["cost"], slice(len(plants), len(plants) + len(lines))
    total = seconds = 0.0
    for hour in hours:
        low_rows[: len(zone)] = high_rows[: len(zone)] = load.iloc[hour]
        least[flows], most[flows] = -backward.iloc[hour][lines.index], forward.iloc[hour][lines.index]
        most[plants.index.get_indexer(subsidised.columns)] = subsidised.iloc[hour]
        start = time.perf_counter()
        constraints, bounds = LinearConstraint(rows, low_rows, high_rows), Bounds(least, most)
        total += milp(
            cost, constraints=constraints, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0}
        ).fun
        seconds += time.perf_counter() - start
    return {"cost": total, "seconds": seconds}


if __name__ == "__main__":
    first, count = int(sys.argv[2]), int(sys.argv[3])
    print(json.dumps(clear(Path(sys.argv[1]), range(first, first + count))))
