"""Carry out a call of `mktdsl fit`."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rich.console import Console

from mktdsl.cli.fit_calls import LineCall, ZonesCall, share
from mktdsl.cli.fit_files import given_poles, given_record
from mktdsl.cli.fit_json import line_json, zones_json
from mktdsl.cli.fit_plot import check_plot, write_plot
from mktdsl.cli.fit_text import line_text, zones_text
from mktdsl.data.matpower import read_case
from mktdsl.diagnostics import Findings, listing, render_all
from mktdsl.grid.fitting.borders import fit_borders
from mktdsl.grid.fitting.choices import Loading, Method
from mktdsl.grid.fitting.curves import parse_curve
from mktdsl.grid.fitting.factors import Update, review
from mktdsl.grid.fitting.flows import Flows
from mktdsl.grid.fitting.poles import Pole, link_curve, pole_flows
from mktdsl.grid.fitting.study import Study, study, study_periods
from mktdsl.grid.fitting.zoning import Border, zoned


def fit_line(call: LineCall) -> None:
    choices, current, threshold = call.choices(), call.in_force(), share("--threshold", call.threshold)
    curve = None if call.curve is None else parse_curve(call.curve)
    loading, poles = call.loading or Loading.proportional, []
    with _reporting(call) as findings:
        if call.poles is not None:
            poles = given_poles(call, call.poles, findings)
            curve = link_curve(poles, loading)
            choices = replace(choices, rating=choices.rating or sum(pole.rating for pole in poles))
        record = given_record(call, findings)
        found = study(curve, record, choices, findings)
        groups = study_periods(found, call.by, findings) if call.by else {}
    update = None if current is None else _review(found, current, threshold)
    carried = pole_flows(poles, loading, found.reference) if poles else {}
    text = line_text(call.name, found, _origin(call, poles, carried), groups, update)
    summary = line_json(call.name, found, groups, update) | {"pole_flows": carried}
    _deliver(call, text, summary, {call.name: (found, found.counted)})


def fit_zones(call: ZonesCall) -> None:
    choices = call.choices()
    with _reporting(call) as findings:
        grid, borders = zoned(read_case(call.case), call.column)
        names = call.names(_border_names(borders))
        with Console(stderr=True).status("AC power flows") as status:
            losses, correction = fit_borders(grid, borders, call.samples, call.seed, findings, status.update)
        fitted = {
            name: (
                each,
                study(each.curve(correction.factor), None, replace(choices, rating=each.most), findings),
            )
            for name, each in zip(names, losses, strict=True)
        }
    origin = (
        f"Borders of {call.case.name} with the losses that they cause inside zones: "
        f"{call.samples:,} AC power flows each way, seed {call.seed}."
    )
    shown = {name: (found, each.samples(correction.factor)) for name, (each, found) in fitted.items()}
    _deliver(call, zones_text(origin, fitted, correction), zones_json(fitted, correction), shown)


@contextmanager
def _reporting(call: LineCall | ZonesCall) -> Iterator[Findings]:
    if call.plot is not None:
        check_plot(call.plot)
    findings = Findings()
    with findings.collecting():
        yield findings
    findings.raise_errors()
    if findings.warnings:
        print(render_all(findings.warnings), end="\n\n", file=sys.stderr)


def _review(found: Study, current: float, threshold: float) -> Update:
    line = found.factors[found.choices.method]
    return review(current, line.fixed if found.choices.method is Method.constant else line.slope, threshold)


def _origin(call: LineCall, poles: Sequence[Pole], carried: Mapping[str, float]) -> list[str]:
    if poles:
        how = "in order" if call.loading is Loading.ordered else "proportionally"
        split = listing((f"{name} carries {flow:.0f} MW" for name, flow in carried.items()), 12)
        return [f"{call.name}: losses bottom-up, the poles loaded {how}.", f"At the reference flow {split}."]
    if call.curve is not None:
        return [f"{call.name}: losses as given."]
    return [f"{call.name}: losses top-down from {listing(path.name for path in call.flows or ())}."]


def _border_names(borders: Sequence[Border]) -> list[str]:
    """`1-2` for the AC border between two zones; `1-2-dc`, `1-2-dc2`, ... for DC lines."""
    seen: Counter[str] = Counter()
    names = []
    for border in borders:
        name = f"{border.start}-{border.end}{'-dc' if border.terminals else ''}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}{seen[name]}")
    return names


def _deliver(
    call: LineCall | ZonesCall, text: str, summary: Any, shown: Mapping[str, tuple[Study, Flows | None]]
) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False) if call.as_json else text)
    if call.plot is not None:
        write_plot(call.plot, shown, text)
        print(f"wrote {call.plot}", file=sys.stderr)
