"""Writes the tables of model.mkt from GME's order book: python make_tables.py SOURCE OUT"""

import argparse
import csv
import gzip
from pathlib import Path

DAYS = ("2025-04-01", "2025-04-02", "2025-04-03")
SIDES = {"demand": "buy", "supply": "sell"}
OUTCOMES = {"ACC": "accepted", "REJ": "rejected", "PREJ": "paradoxically_rejected"}
BY_PERIOD = ("capacity", "capacity_back", "import_max", "import_min", "border_price", "published_price")


def read(path: Path, time: str | None = None) -> list[dict[str, str]]:
    """A table's rows; with `time`, those whose local time in that column is on one of the days."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if time is None or row[time].startswith(DAYS)]


def order(row: dict[str, str]) -> dict[str, str]:
    return {"zone": row["zone"], "side": SIDES[row["side"]], "price": row["price_eur_per_mwh"]}


def tables(source: Path) -> dict[str, list[dict[str, str]]]:
    steps = read(source / "simple-bid-curves_2025-04-01_to_03.csv.gz", "timestamp")
    hours = read(source / "block-orders.csv.gz", "timestamp")
    blocks = {row["block_id"]: row for row in hours}
    return {
        "bids": [
            {"period": row["timestamp"], **order(row), "quantity": row["quantity_mwh"]} for row in steps
        ],
        "blocks": [
            {"block": name, **order(row), "published": OUTCOMES[row["published_status"]]}
            for name, row in blocks.items()
        ],
        "block_quantity": [
            {"block": row["block_id"], "period": row["timestamp"], "value": row["quantity_mwh"]}
            for row in hours
        ],
        **{name: read(source / f"{name}.csv") for name in ("lines", "borders")},
        **{name: read(source / f"{name}.csv", "period") for name in BY_PERIOD},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the folder with the order book; README.md lists its files")
    parser.add_argument("out", type=Path, help="the folder to write the tables into")
    arguments = parser.parse_args()
    try:
        made = tables(arguments.source)
    except FileNotFoundError as failure:
        parser.error(f"{failure.filename} is missing")
    if arguments.out.resolve() == arguments.source.resolve():
        parser.error("the tables would replace the source's own; choose another folder")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, rows in made.items():
        with open(arguments.out / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main()
