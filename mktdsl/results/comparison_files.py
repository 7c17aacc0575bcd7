"""A comparison as files: a folder for each scenario's reports, and tables of the differences."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence

from mktdsl.results.comparison import Comparison, Row

_UNSAFE = re.compile(r"[^\w=,+.\-]+")
_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)
_MOST_BYTES = 100


def folder_names(scenarios: Sequence[str]) -> dict[str, str]:
    """One plain name each, that any file system takes and that differs from the others in more than case."""
    found: dict[str, str] = {}
    taken: set[str] = set()
    for scenario in scenarios:
        name = _UNSAFE.sub("_", scenario).strip(".").encode()[:_MOST_BYTES].decode(errors="ignore")
        if not name or name.casefold() in taken or _DEVICE.fullmatch(name.partition(".")[0]):
            name = f"{hashlib.sha256(scenario.encode(errors='replace')).hexdigest()[:8]}-{name}"
        taken.add(name.casefold())
        found[scenario] = name
    return found


def difference_tables(comparison: Comparison) -> dict[str, tuple[list[str], list[list[object]]]]:
    """For each file's stem, its header and rows. Figures without labels share `differences`."""
    groups: dict[str, list[Row]] = {"differences": []}
    for scenario in comparison.names:
        for row in comparison.rows(scenario):
            groups.setdefault(f"differences_{row.report}" if row.labels else "differences", []).append(row)
    tables = {}
    for stem, rows in groups.items():
        sets = list(dict.fromkeys(name for row in rows for name in row.table.sets)) or ["report"]
        tables[stem] = (
            ["scenario", *sets, "statistic", "unit", "value", "difference"],
            [_cells(row, sets) for row in rows],
        )
    return tables


def _cells(row: Row, sets: list[str]) -> list[object]:
    labels = dict(zip(row.table.sets, row.labels, strict=True)) or {"report": row.report}
    figures = [row.table.statistic, row.table.unit, row.value, row.difference]
    return [row.scenario, *(labels.get(name) for name in sets), *figures]
