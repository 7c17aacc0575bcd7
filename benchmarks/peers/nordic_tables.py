"""The Nordic tables, as the peers read them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def demand(folder: Path) -> pd.DataFrame:
    load = read(folder, "load") - read(folder, "wind") - read(folder, "solar")
    exports = read(folder, "exports").T.groupby(read(folder, "borders")["zone"]).sum().T
    return load.add(exports, fill_value=0)[load.columns]
