"""A market of sloped bids, a period at a time, in piqp alone. usage: piqp_market.py DATA. Only piqp is timed."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import piqp
from scipy.sparse import csc_matrix, diags


def clear(bids: pd.DataFrame, lines: pd.DataFrame) -> tuple[float, float]:
    sign, count = np.where(bids["side"] == "sell", 1.0, -1.0), len(bids)
    zones = [column.str[1:].astype(int) for column in (bids["zone"], lines["from"], lines["to"])]
    flows, ones = count + np.arange(len(lines)), np.ones(len(lines))
    balance = csc_matrix(
        (np.r_[sign, -ones, ones], (np.concatenate(zones), np.r_[np.arange(count), flows, flows]))
    )
    curvature = csc_matrix(
        diags(np.r_[sign * (bids["price_end"] - bids["price"]) / bids["quantity"], 0 * ones])
    )
    cost = np.r_[sign * bids["price"], 0 * ones]
    lower, upper = np.r_[np.zeros(count), -lines["capacity"]], np.r_[bids["quantity"], lines["capacity"]]
    start = time.perf_counter()
    solver = piqp.SparseSolver()
    solver.setup(curvature, cost, balance, np.zeros(balance.shape[0]), x_l=lower, x_u=upper)
    solver.solve()
    return -solver.result.info.primal_obj, time.perf_counter() - start


if __name__ == "__main__":
    books, grid = (pd.read_csv(Path(sys.argv[1]) / name) for name in ("bids.csv", "lines.csv"))
    welfare, seconds = np.sum([clear(book, grid) for _, book in books.groupby("period")], axis=0)
    print(json.dumps({"welfare": welfare, "seconds": seconds}))
