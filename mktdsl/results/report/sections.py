"""The sections of one scenario. Each is there only if the model has what it shows."""

from __future__ import annotations

import numpy as np

from mktdsl.results.report import charts, general, lines
from mktdsl.results.report.domain import domain_card
from mktdsl.results.report.lines import LineUse, Nodes
from mktdsl.results.report.network import network_card
from mktdsl.results.report.parts import Card, Grid, Section, figure, of_many, sentences, share, short, titled
from mktdsl.results.report.scene import Scene
from mktdsl.results.report.spool import Report

_MOST_BINDING = 15
_MOST_REPORTS = 120
_MOST_LINE_BARS = 30


def sections(scene: Scene, points: int) -> list[Section]:
    """`points` is about how many values all of its time series may hold."""
    zones = lines.zones(scene)
    nodes = lines.buses(scene) or zones
    use = lines.line_use(scene, nodes) if nodes else None
    prices, others = _prices(scene, points // 3), _others(scene, points // 2)
    maps = [
        network_card(scene, item, use) for item in ([zones] if nodes is zones else [nodes, zones]) if item
    ]
    binding = [_binding_cnecs(scene), _binding_lines(scene, nodes, use) if nodes and use else None]
    found: dict[str, list[Card | None]] = {
        "Network": [*maps, *binding, domain_card(scene)],
        "Prices": prices,
        "Welfare": _welfare(scene),
        "Losses": _losses(scene),
    }
    known = [Section(title, list(filter(None, cards))) for title, cards in found.items() if any(cards)]
    for section in others:
        section.folded = bool(known) or len(others) > 8
    return known + others


def _prices(scene: Scene, points: int) -> list[Card | None]:
    found = {"zone": scene.report("price", "zone"), "bus": scene.report("bus_price", "bus")}
    prices = {kind: price for kind, price in found.items() if price is not None}
    cards: list[Card | None] = []
    for kind, price in prices.items():
        cards.append(general.chart_card(scene, price, points // len(prices), f"Price by {kind}"))
        if len(scene.periods(price.clock)) > 1:
            title = "Price duration curves" + (" by bus" if kind == "bus" else "")
            cards.append(general.duration_card(scene, price, title))
    return cards


def _binding_lines(scene: Scene, nodes: Nodes, use: LineUse) -> Card:
    labels, unit = scene.labels("line"), nodes.price.unit if nodes.price else ""
    full = np.flatnonzero(use.full > 0)
    order = full[np.lexsort((-use.full[full], -np.nan_to_num(use.spread[full]), -use.congested[full]))]
    rows = [
        [
            short(labels[line]),
            share(use.congested[line]),
            share(use.full[line]),
            figure(use.spread[line]),
            figure(use.mean[line]),
        ]
        for line in order[:_MOST_BINDING]
    ]
    header = ["line", "congested", "at its limit", titled("spread", unit), titled("mean flow", use.flow.unit)]
    note = "Congested is the share of the time at a limit with different prices at the ends;"
    note += " spread is their mean difference then."
    if not rows:
        return Card("Most congested lines", "No line reaches its capacity.")
    return Card(
        "Most congested lines",
        sentences(of_many(rows, len(full), "most congested"), note),
        table=Grid(header, rows),
    )


def _binding_cnecs(scene: Scene) -> Card | None:
    if (shadow := scene.report("shadow_price", "cnec")) is None:
        return None
    profile = shadow.profile
    binding = np.flatnonzero(profile.active)
    rows = [
        [
            short(shadow.label(entry)),
            f"{profile.active[entry]:,.0f}",
            figure(profile.total[entry] / profile.active[entry]),
            figure(profile.most[entry]),
        ]
        for entry in binding[np.argsort(-profile.summed[binding], kind="stable")][:_MOST_BINDING]
    ]
    if not rows:
        return Card("Most binding elements", "No critical element binds.")
    header = ["cnec", "periods binding", titled("mean", shadow.unit), titled("max", shadow.unit)]
    note = "Shadow prices while each binds, ranked by their sum over time."
    return Card(
        "Most binding elements",
        sentences(of_many(rows, len(binding), "most binding"), note),
        table=Grid(header, rows),
    )


def _welfare(scene: Scene) -> list[Card | None]:
    names = {"producers": "producer_surplus", "consumers": "consumer_surplus"}
    reports = {word: found for word, name in names.items() if (found := scene.report(name, "zone"))}
    if not reports:
        return []
    unit, labels = next(iter(reports.values())).unit, scene.labels("zone")
    totals = {word: item.by_member(item.profile.total) for word, item in reports.items() if item.unit == unit}
    sums = np.nansum(list(totals.values()), axis=0)
    shown = np.sort(np.argsort(-np.abs(sums), kind="stable")[: general.MOST_BARS])
    chart = charts.bars(
        [labels[zone] for zone in shown], {word: cells[shown] for word, cells in totals.items()}, unit, True
    )
    negative = np.nanmin(totals.get("consumers", np.zeros(1))) < -1e-6
    note = (
        "Demand that is served at any price has no stated value, so it counts only as what it pays."
        * bool(negative)
    )
    rows = [[word, figure(np.nansum(cells))] for word, cells in totals.items()]
    whole = sums.sum()
    if (rent := scene.report("congestion_rent")) and rent.unit == unit:
        rows.append(["congestion rent", figure(rent.profile.total[0])])
        whole += rent.profile.total[0]
    grid = Grid(["", titled("total", unit)], [*rows, ["sum", figure(whole)]])
    return [
        Card("Surplus by zone", sentences(of_many(shown, len(labels)), note), chart),
        Card("All zones", table=grid),
    ]


def _losses(scene: Scene) -> list[Card | None]:
    modelled, physical, flow = (scene.report(name, "line") for name in ("loss", "physical_loss", "flow"))
    if modelled is None or physical is None or (general.is_zero(modelled) and general.is_zero(physical)):
        return []
    labels = scene.labels("line")
    energy = {
        word: np.nan_to_num(item.by_member(item.profile.summed)) * item.heading.scale
        for word, item in (("modelled", modelled), ("physical", physical))
    }
    sizes = np.abs(list(energy.values())).max(axis=0)
    shown = np.argsort(-sizes, kind="stable")[: min(_MOST_LINE_BARS, int((sizes > 0).sum()))]
    chart = charts.bars(
        [labels[line] for line in shown], {word: cells[shown] for word, cells in energy.items()}, "MWh"
    )
    totals = {word: figure(cells.sum()) for word, cells in energy.items()}
    note = f"The market covers {totals['modelled']} MWh, and the loss curves give {totals['physical']} MWh."
    cards: list[Card | None] = [
        Card(
            "Modelled against physical losses", sentences(note, of_many(shown, int((sizes > 0).sum()))), chart
        )
    ]
    periods = scene.periods(scene.clock)
    if flow is not None and len(periods) > 1 and not general.is_zero(modelled):
        cards.append(_loss_curve(scene, int(np.abs(energy["modelled"]).argmax()), flow, modelled, physical))
    return cards


def _loss_curve(scene: Scene, line: int, flow: Report, modelled: Report, physical: Report) -> Card:
    periods = scene.periods(scene.clock)
    periods = periods[np.unique(np.linspace(0, len(periods) - 1, 1500).astype(int))]
    flows, market, curve = (
        item.grid(np.flatnonzero(item.profile.keys[0] == line), periods).ravel() * item.heading.scale
        for item in (flow, modelled, physical)
    )
    order = np.argsort(flows, kind="stable")
    across = charts.packed(flows[order])
    data = [
        {
            "name": "modelled",
            "x": across,
            "y": charts.packed(market[order]),
            "mode": "markers",
            "marker": {"size": 7},
        },
        {
            "name": "physical",
            "x": across,
            "y": charts.packed(curve[order]),
            "mode": "markers",
            "marker": {"size": 3},
        },
    ]
    axes = {"xaxis": charts.axis("flow [MW]"), "yaxis": charts.axis("loss [MW]")}
    note = "The line with the largest modelled loss; a point is a period."
    return Card(f"Losses on {short(scene.labels('line')[line])}", note, {"data": data, "layout": axes})


def _others(scene: Scene, points: int) -> list[Section]:
    """Every report, the library's too, as a chart and a table."""
    reports = [report for report in scene.reports.values() if not general.is_zero(report)]
    shown, found = reports[:_MOST_REPORTS], []
    timed = sum(report.clock is not None for report in shown)
    for report in shown:
        cards = [
            general.chart_card(scene, report, points // max(timed, 1), ""),
            general.table_card(scene, report, ""),
        ]
        found.append(
            Section(titled(report.name, report.unit), cards, short(report.heading.doc, 600), own=True)
        )
    return found


def left_out(scene: Scene) -> str:
    zero = [name for name, report in scene.reports.items() if general.is_zero(report)]
    rest = [name for name in scene.reports if name not in zero][_MOST_REPORTS:]
    return sentences(
        f"Zero throughout: {', '.join(zero)}." * bool(zero), f"Not shown: {', '.join(rest)}." * bool(rest)
    )
