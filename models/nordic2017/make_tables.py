"""Makes the tables of model.mkt from a clone of github.com/antosat/Nordic-Market-Model (MIT licence).

usage: python make_tables.py CLONE OUT
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ZONES = ["DK1", "DK2", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4", "FI"]
# The source has a row for 02:00-03:00 on 26 March, an hour that the clock change left out.
MISSING_HOUR = (31 + 28 + 25) * 24 + 2
TIMES = pd.date_range("2016-12-31 23:00", periods=8760, freq="h", name="time").strftime("%Y-%m-%dT%H:%MZ")
# Our name, the source's name, the ends, and the linear factor of the paper's Table III.
CABLES = [
    ("FennoSkan", "Fenno-Skan", "SE3", "FI", 0.0124),
    ("Storebaelt", "Storebælt", "DK1", "DK2", 0.0142),
    ("KontiSkan", "Konti-Skan", "DK1", "SE3", 0.0156),
    ("Skagerrak", "Skagerrak", "DK1", "NO2", 0.0159),
]
# In the order of the neighbours' loads in the source.
BORDER_CABLES = [
    ("BalticCable", "Baltic Cable", "SE4", "DE"),
    ("Kontek", "Kontek", "DK2", "DE"),
    ("NorNed", "NorNed", "NO2", "NL"),
    ("SwePol", "SwePol", "SE4", "PL"),
    ("NordBalt", "NordBalt", "SE4", "LT"),
    ("Estlink", "Estlink", "FI", "EE"),
]


class Clone:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _find(self, name: str) -> Path:
        found = sorted(self._folder.rglob(name))
        if not found:
            sys.exit(f"{name} is not in {self._folder}: is it a clone of antosat/Nordic-Market-Model?")
        return found[0]

    def matrix(self, file: str, name: str) -> np.ndarray:
        text = self._find(file).read_text(encoding="latin-1")
        body = re.search(re.escape(name) + r"\s*=\s*\[(.*?)\]", text, re.S)
        if body is None:
            sys.exit(f"{file} has no {name}")
        rows = [line.partition("%")[0].replace(";", " ").split() for line in body[1].splitlines()]
        return np.array([row for row in rows if row], float)

    def sheet(self, file: str, name: str) -> pd.DataFrame:
        return pd.read_excel(self._find(file), name, engine="calamine")


def hourly(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame({name: np.delete(row[:8761], MISSING_HOUR) for name, row in columns.items()}, TIMES)


def profiles(clone: Clone, kind: str) -> dict[str, np.ndarray]:
    """Each area's hourly coefficient times its units' size, in MW."""
    found = {}
    for case, areas in (("UCTE", ["DK1", "DE"]), ("Nordic", [*ZONES[1:], "RU"])):
        area_of = {bus[0]: bus[6] for bus in clone.matrix(f"RG_{case}.m", "mpc.bus")}
        units = clone.matrix(f"RG_{case}.m", f"mpc.{kind.lower()}")
        shares = clone.matrix("NE_TimeSeriesParameters.m", f"TSP.{case}.{kind}")
        for number, area in enumerate(areas, 1):
            found[area] = shares[number - 1] * sum(unit[1] for unit in units if area_of[unit[0]] == number)
    return {area: row.round(2) for area, row in found.items()}


def generators(clone: Clone) -> pd.DataFrame:
    units = clone.sheet("NE_DATA.xlsx", "Generators")
    # Five units in SE4 are labelled SE5 to SE9, so the zone is read from the bus's name.
    table = {
        "zone": units["BUS ID"].str.partition("-")[0],
        "technology": units["TYPE"].str.strip(),
        "capacity": np.concatenate(
            [clone.matrix(f"RG_{case}.m", "mpc.gen")[:, 8] for case in ("UCTE", "Nordic")]
        ),
        "cost": units["O&M Cost (€/MWh)"],
    }
    names = pd.Index([f"g{number:03}" for number in range(1, len(units) + 1)], name="generator")
    return pd.DataFrame(table).set_index(names)


def loss_curves(clone: Clone) -> pd.DataFrame:
    cables = clone.sheet("NE_HVDC.xlsx", "HVDC lines").iloc[:11].set_index("Name")
    columns = {"A (1/MW)": "a", "B (dmls)": "b", "C (MW)": "c", "Total Rating (MW)": "thermal"}
    return cables[list(columns)].rename(columns=columns).replace("-", 0).astype(float)


def corridors(clone: Clone) -> pd.DataFrame:
    """The AC branches between two zones in parallel: their summed rating, and their resistance over 100 MVA."""
    area_of = {bus[0]: [*ZONES[1:], "RU"][int(bus[6]) - 1] for bus in clone.matrix("RG_Nordic.m", "mpc.bus")}
    order = [*ZONES, "RU"].index
    rows = [
        ("-".join(sorted((area_of[branch[0]], area_of[branch[1]]), key=order)), branch[2], branch[5])
        for branch in clone.matrix("RG_Nordic.m", "mpc.branch")
    ]
    between = pd.DataFrame(rows, columns=["ends", "resistance", "rating"]).groupby("ends")
    resistance = between["resistance"].agg(lambda parts: 1 / (1 / parts).sum() if parts.all() else 0.0)
    return pd.DataFrame({"thermal": between["rating"].sum(), "a": resistance / 100})


def make(clone: Clone) -> dict[str, pd.DataFrame]:
    load, curves, ac = profiles(clone, "Load"), loss_curves(clone), corridors(clone)
    tables = {"generators": generators(clone), "load": hourly(load)[ZONES]}
    tables |= {kind.lower(): hourly(profiles(clone, kind))[ZONES] for kind in ("Wind", "Solar")}

    sheets = [clone.sheet("NE_Transmission_capacity.xlsx", name) for name in ("Nordic", "FBMC", "UTCE")]
    offered = pd.concat(sheets, axis=1)
    inner = [name.split(" > ") for name in sheets[0].columns if " > " in name][:15]
    ends = {f"{a}-{b}": (a, b) for a, b in inner} | {name: (a, b) for name, _, a, b, _ in CABLES}
    for table, sign in (("atc_forward", ">"), ("atc_backward", "<")):
        tables[table] = hourly({name: offered[f"{a} {sign} {b}"].to_numpy() for name, (a, b) in ends.items()})

    lines = pd.DataFrame(ends, index=["from", "to"]).T.rename_axis("line")
    lines["kind"] = ["ac"] * len(inner) + ["dc"] * len(CABLES)
    lines["rating"] = np.maximum(tables["atc_forward"].max(), tables["atc_backward"].max())
    own = curves.rename({theirs: ours for ours, theirs, *_ in CABLES})
    lines = lines.join(pd.concat([ac, own])[["thermal", "a", "b", "c"]].fillna(0.0))
    lines["thermal"] = np.maximum(lines["thermal"], lines["rating"])
    # An AC line's factor is the secant at 60 % of its rating.
    lines["alpha"] = (lines["a"] * 0.6 * lines["rating"]).round(6)
    lines.loc[[cable[0] for cable in CABLES], "alpha"] = [cable[4] for cable in CABLES]
    tables["lines"] = lines

    sizes = clone.matrix("RG_FBMC.m", "mpc.load")[:, 1]
    shares = clone.matrix("NE_TimeSeriesParameters.m", "TSP.FBMC.Load")
    exports = {cable[0]: (sizes[at] * shares[at]).round(2) for at, cable in enumerate(BORDER_CABLES)}
    tables["exports"] = hourly(exports | {"DK1-DE": load["DE"], "FI-RU": load["RU"]})
    borders = [
        (name, zone, neighbour, "dc", size, *curves.loc[theirs, ["a", "b", "c"]])
        for (name, theirs, zone, neighbour), size in zip(BORDER_CABLES, sizes, strict=True)
    ]
    for zone, neighbour in (("DK1", "DE"), ("FI", "RU")):
        rating = np.abs(load[neighbour]).max()
        borders.append((f"{zone}-{neighbour}", zone, neighbour, "ac", rating, 0.0, 0.0, 0.0))
    columns = ["border", "zone", "neighbour", "kind", "rating", "a", "b", "c"]
    tables["borders"] = pd.DataFrame(borders, columns=columns).set_index("border")

    # The last row and column are Russia's, whose exchange is fixed.
    ptdf = clone.matrix("NE_estimatedPTDF.m", "PTDF.Nordic")[:-1, :-1]
    tables["ptdf"] = pd.DataFrame(ptdf, lines.index[: len(inner)], ZONES[1:])
    return tables


def main(arguments: list[str]) -> None:
    if len(arguments) != 2:
        sys.exit(__doc__)
    tables, out = make(Clone(Path(arguments[0]))), Path(arguments[1])
    out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", float_format="%.12g")
    print(f"wrote {len(tables)} tables to {out}")


if __name__ == "__main__":
    main(sys.argv[1:])
