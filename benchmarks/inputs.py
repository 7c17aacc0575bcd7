"""Makes the benchmarks' larger inputs, from the shared data or from a seed. Each function gives a model's path."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

NORDIC_SERIES = ("load", "wind", "solar", "exports", "atc_forward", "atc_backward")
ITALIAN_SERIES = ("capacity", "capacity_back", "import_max", "import_min", "border_price")
INSTANT = "%Y-%m-%dT%H:%MZ"


def _copy(source: Path, folder: Path) -> Path:
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("source"), copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder / "model.mkt"


def _repeat(file: Path, times: int, hours: int) -> None:
    table = pd.read_csv(file)
    start = pd.to_datetime(table.iloc[:, 0], utc=True)
    later = [(start + pd.Timedelta(hours=hours * turn)).dt.strftime(INSTANT) for turn in range(times)]
    pd.concat([table.assign(**{table.columns[0]: column}) for column in later]).to_csv(file, index=False)


def nordic_years(nordic: Path, folder: Path, years: int) -> Path:
    model = _copy(nordic, folder)
    for name in NORDIC_SERIES:
        _repeat(folder / f"{name}.csv", years, 8760)
    return model


def italian_books(italy: Path, folder: Path, times: int) -> Path:
    model = _copy(italy, folder)
    for name in (*(f"{name}.csv" for name in ITALIAN_SERIES), "bids.csv.gz"):
        _repeat(folder / name, times, 240)
    return model


def nordic_with(nordic: Path, folder: Path, statements: str) -> Path:
    model = _copy(nordic, folder)
    model.write_text(model.read_text(encoding="utf-8") + statements, encoding="utf-8")
    return model


def nordic_negative(nordic: Path, folder: Path) -> Path:
    """Every tenth hour, each zone has a subsidised plant that offers its whole load and more, below zero."""
    model = nordic_with(nordic, folder, 'read "subsidised.csv" into generator.capacity;\n')
    load, plants = pd.read_csv(folder / "load.csv", index_col=0), pd.read_csv(folder / "generators.csv")
    more = pd.DataFrame({"generator": "subsidised_" + load.columns, "zone": load.columns})
    pd.concat([plants, more.assign(cost=-20.0 - 1.7 * np.arange(len(more)))]).to_csv(
        folder / "generators.csv", index=False
    )
    offered = (load * 1.3).round().mul(np.arange(len(load)) % 10 == 0, axis=0)
    offered.add_prefix("subsidised_").to_csv(folder / "subsidised.csv")
    return model


def core_day(folder: Path, rows: int) -> Path:
    """14 zones and 96 periods. 150 rows shape each domain; the others are implied by pairs of them."""
    folder.mkdir()
    zones, periods, needed = [f"Z{at}" for at in range(14)], 96, 150
    random, extra = np.random.default_rng(1), np.random.default_rng(2)
    ptdf = random.normal(0, 0.08, (periods, needed, len(zones))).round(4)
    ram = random.uniform(300, 1500, (periods, needed)).round()
    pairs, hours = extra.integers(needed, size=(2, periods, rows - needed)), np.arange(periods)[:, None]
    ptdf = np.concatenate([ptdf, ptdf[hours, pairs].mean(axis=0)], axis=1)
    ram = np.concatenate(
        [ram, ram[hours, pairs].mean(axis=0) + extra.uniform(1, 900, pairs.shape[1:]).round()], axis=1
    )
    names = pd.Index([f"c{at}" for at in range(periods * rows)], name="cnec")
    pd.DataFrame({"period": np.repeat(hours + 1, rows), "ram": ram.ravel()}, names).to_csv(
        folder / "cnecs.csv"
    )
    pd.DataFrame(ptdf.reshape(-1, len(zones)).round(5), names, zones).to_csv(folder / "ptdf.csv")
    steps = [
        (zone, 400, round(level + 3 * step + random.random(), 2))
        for zone, level in zip(zones, random.uniform(0, 80, 14), strict=True)
        for step in range(50)
    ]
    pd.DataFrame(steps, columns=["zone", "capacity", "cost"]).to_csv(folder / "generators.csv", index=False)
    text = f"""use fbmc; period 1..{periods}; zone {", ".join(zones)} {{ demand = 9000 }};
        read "generators.csv" into generator; read "cnecs.csv" into cnec; read "ptdf.csv" into cnec.ptdf;"""
    (folder / "model.mkt").write_text(text, encoding="utf-8")
    return folder / "model.mkt"


def sloped_market(folder: Path, periods: int) -> Path:
    """12 zones on a ring with chords, each with 600 sloped segments a side in every period."""
    folder.mkdir()
    random, zones, segments = np.random.default_rng(3), 12, 600
    books = []
    for period in range(1, periods + 1):
        for zone in range(zones):
            for side, direction in (("sell", 1), ("buy", -1)):
                corners = np.sort(random.uniform(0, 100 + 15 * zone, segments + 1).round(3))[::direction]
                sizes = random.uniform(1, 20, segments).round(1)
                book = {"period": period, "zone": f"Z{zone}", "side": side, "quantity": sizes}
                books.append(pd.DataFrame(book | {"price": corners[:-1], "price_end": corners[1:]}))
    pd.concat(books).to_csv(folder / "bids.csv", index=False)
    ends = [(at, (at + 1) % zones) for at in range(zones)] + [(at, at + 6) for at in range(6)]
    lines = [(f"L{at}", f"Z{a}", f"Z{b}", 100 + 20 * at) for at, (a, b) in enumerate(ends)]
    pd.DataFrame(lines, columns=["line", "from", "to", "capacity"]).to_csv(folder / "lines.csv", index=False)
    text = f"""use ntc; zone {", ".join(f"Z{at}" for at in range(zones))};
        read "bids.csv" into bid; read "lines.csv" into line;"""
    (folder / "model.mkt").write_text(text, encoding="utf-8")
    return folder / "model.mkt"
