"""Nord Pool's system price curves, as a model of one zone that clears at the system price."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from mktdsl.diagnostics import ModelError, Note, error, listing
from mktdsl.importers.nordpool_report import Hour, read_report
from mktdsl.importers.writing import Imported, comment, table

_MODEL = """\
{about}
use ntc;
use bid_curves;
{settings}
zone SYS;
read "curves.csv" into curve_point;

## Block orders that the auction accepted. They count at any price.
param period.blocks_bought : MW;
param period.blocks_sold : MW;
## What flows in from markets outside the system price area, less what flows out.
param period.net_import : MW;
read "periods.csv" into period;

# The curves have no zone. To split them, list zones with a `sell_weight` and a `buy_weight`, and share this out.
zone.demand[z in zone, t in period] = t.blocks_bought - t.blocks_sold - t.net_import;
"""


def import_curves(paths: Sequence[Path]) -> Imported:
    notes: list[str] = []
    hours = sorted((hour for path in paths for hour in read_report(path, notes)), key=lambda hour: hour.start)
    _check_together(hours)
    steps = {later.start - earlier.start for earlier, later in pairwise(hours)}
    settings = f"currency {hours[0].currency};\n" * (hours[0].currency != "EUR")
    if steps - {(length := min([*steps, timedelta(hours=1)]))} or length.seconds < 3600:
        settings += f"period.duration = {length.seconds // 60} min;\n"
    notes.append(
        "block orders are left out but for their accepted volumes, which are fixed, as are the net flows"
    )
    about = comment(f"Nord Pool's system price curves, from {listing(path.name for path in paths)}.")
    points = [
        (_label(hour), side, price, volume)
        for hour in hours
        for side, curve in hour.curves.items()
        for price, volume in curve
    ]
    periods = [(_label(hour), hour.blocks_bought, hour.blocks_sold, hour.net_import) for hour in hours]
    files = {
        "model.mkt": _MODEL.format(about=about, settings=settings),
        "curves.csv": table(["period", "side", "price", "volume"], points),
        "periods.csv": table(["period", "blocks_bought", "blocks_sold", "net_import"], periods),
    }
    return Imported(files, f"{len(hours):,} periods, {len(points):,} curve points", notes)


def _label(hour: Hour) -> str:
    return hour.start.strftime("%Y-%m-%dT%H:%M:%SZ")


def _check_together(hours: list[Hour]) -> None:
    for earlier, later in pairwise(hours):
        if earlier.start == later.start:
            cause = f"the curves of {_label(later)} are given twice"
        elif earlier.currency != later.currency:
            cause = f"these curves are in {later.currency}, and others in {earlier.currency}"
        else:
            continue
        hint = "import each day once, and all in one currency"
        raise ModelError(
            error("nordpool-mismatch", cause, later.place, hint, [Note(earlier.place, "the others")])
        )
