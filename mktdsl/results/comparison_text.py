"""A comparison as tables for the terminal: the base's figures, and each scenario's difference from them."""

from __future__ import annotations

from collections.abc import Iterator

from mktdsl.results.comparison import Comparison, Row
from mktdsl.results.terminal import number, table, zeros_note

MOST_ENTRIES = 30
_WIDTH = 120
# A difference this small beside its figure is the solver's rounding.
_NOISE = 1e-11

# For each row's labels, each scenario's cell.
_Block = dict[tuple[str, ...], dict[str, str]]


def comparison_text(comparison: Comparison, every_report: bool = False) -> str:
    """A report that is the same in all scenarios is only named, unless `every_report`."""
    blocks: dict[tuple[str, tuple[str, ...]], _Block] = {("", ("", "")): {}}
    changed, reports, with_zeros = {""}, {}, {}
    for name in comparison.names:
        for row in comparison.rows(name):
            title, sets, labels = _place(row)
            cell = number(row.value) if name == comparison.base else _difference(row)
            blocks.setdefault((title, sets), {}).setdefault(labels, {})[name] = cell
            reports[title] = row.report
            if row.table.omits_zeros and row.table.statistic == "mean":
                with_zeros[row.report] = title
            if every_report or (name != comparison.base and cell not in ("0", "=0")):
                changed.add(title)
    lines = [f"differences from {comparison.base}", *_remarks(comparison)]
    long = []
    for (title, sets), block in blocks.items():
        missing = any(len(cells) < len(comparison.names) for cells in block.values())
        if title and len(block) > MOST_ENTRIES and not every_report:
            long.append(reports.pop(title, title))
        elif title in changed or (missing and _any_figure(block)):
            changed.add(title)
            lines += _block(title, sets, block, comparison.names) if block else []
    notes = [f"too long to show (use --only): {', '.join(long)}"] if long else []
    if same := [report for title, report in reports.items() if title not in changed]:
        notes.append(f"no difference: {', '.join(same)}")
    if filled := [report for report, title in with_zeros.items() if title in changed and report not in long]:
        notes.append(zeros_note(filled))
    if any(" =" in line for line in lines):
        notes.append(f"= marks a scenario's own value, where {comparison.base} has none")
    return "\n".join([*lines, *([""] if notes else []), *notes]) + "\n"


def _any_figure(block: _Block) -> bool:
    return any(cell not in ("0", "=0") for cells in block.values() for cell in cells.values())


def _place(row: Row) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """The title of a figure's table, its label columns and its row. Figures without labels share the first."""
    unit = "" if row.table.unit == "1" else row.table.unit
    over_time = "" if row.table.statistic == "value" else f", {row.table.statistic}"
    if not row.labels:
        return "", ("", ""), (row.report + over_time, unit)
    return row.report + (f" [{unit}]" if unit else "") + over_time, row.table.sets, row.labels


def _difference(row: Row) -> str:
    if row.difference is None:
        return "=" + number(row.value)
    text = "0" if abs(row.difference) < _NOISE * abs(row.value) else number(row.difference)
    return text if text == "0" or row.difference < 0 else "+" + text


def _remarks(comparison: Comparison) -> Iterator[str]:
    base = comparison.summaries[comparison.base]
    for summary in (comparison.summaries[name] for name in comparison.names):
        if summary.status != "optimal":
            failed = f" in {len(summary.failed_periods):,} of its periods" if summary.failed_periods else ""
            yield f"{summary.scenario}: {summary.status.replace('_', ' ')}{failed}"
        elif summary.periods and base.periods and summary.periods != base.periods:
            yield f"{summary.scenario} has {summary.periods:,} periods, and {base.scenario} has {base.periods:,}"


def _block(title: str, sets: tuple[str, ...], block: _Block, names: list[str]) -> list[str]:
    """Scenarios that do not fit beside each other go on in a further table."""
    indent = sum(max(map(len, column)) + 2 for column in zip(sets, *block, strict=True))
    pages: list[list[str]] = [[]]
    used = indent
    for name in names:
        width = max(len(name), *(len(cells.get(name, "")) for cells in block.values())) + 2
        if used + width > _WIDTH and pages[-1]:
            pages.append([])
            used = indent
        pages[-1].append(name)
        used += width
    lines = []
    for page in pages:
        rows = [[*labels, *(cells.get(name, "") for name in page)] for labels, cells in block.items()]
        lines += ["", *([title] if title else []), *table([*sets, *page], rows, len(sets))]
    return lines
