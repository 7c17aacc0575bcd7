"""The network diagram: nodes coloured by price, and lines by how often they are congested."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mktdsl.results.report import layout
from mktdsl.results.report.lines import LineUse, Nodes
from mktdsl.results.report.parts import Card, figure, sentences, share, short
from mktdsl.results.report.scene import Scene
from mktdsl.results.report.spool import Floats

MOST_NODES = 400
_MOST_LINES = 1200
_WIDTH, _HEIGHT = 640, 600
PRICE_COLOURS = ["#9cc7e8", "#dcebf3", "#fdf0c4", "#f8bf74"]
LINE_COLOURS = ["#9aa7b5", "#dd9a3c", "#c62f2f"]


@dataclass(frozen=True)
class Mark:
    """A node or a line. `at` is where its text stands, and `hint` what pointing at it shows."""

    at: tuple[float, float]
    colour: str
    size: float
    hint: str
    texts: tuple[str, ...] = ()
    path: str = ""
    arrow: str = ""
    dashed: bool = False


@dataclass
class Diagram:
    box: str
    nodes: list[Mark] = field(default_factory=list)
    lines: list[Mark] = field(default_factory=list)
    # The ends and the title of each colour scale.
    scales: list[tuple[str, str, str, list[str]]] = field(default_factory=list)


def _blend(colours: list[str], part: float) -> str:
    if np.isnan(part):
        return "#eceff3"
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    stops = np.linspace(0, 1, len(colours))
    return "#" + bytes(round(np.interp(part, stops, channel)) for channel in channels).hex()


def network_card(scene: Scene, nodes: Nodes, use: LineUse | None) -> Card | None:
    labels, drawn = scene.labels(nodes.kind), np.flatnonzero(nodes.starts != nodes.ends)
    title = "Zones and lines" if nodes.kind == "zone" else "Buses and lines"
    if len(labels) < 2 or (use is None and nodes.price is None):
        return None
    if len(labels) > MOST_NODES or len(drawn) > _MOST_LINES:
        return Card(title, f"{len(labels):,} nodes and {len(drawn):,} lines are too many to draw.", wide=True)
    radius = float(np.clip(120 / np.sqrt(len(labels)), 5, 24))
    places, mapped = _places(scene, nodes, radius)
    low, high = places.min(axis=0) - radius - 22, places.max(axis=0) + radius + 22
    size = np.maximum(high - low, [_WIDTH, 200])
    diagram = Diagram(" ".join(f"{value:.0f}" for value in (*(low + high - size) / 2, *size)))
    many = len(scene.periods(scene.clock)) > 1
    _add_nodes(diagram, labels, nodes, places, radius, many)
    if use is not None and len(drawn):
        _add_lines(diagram, scene, nodes, use, places, radius)
        ends = ("never", "always") if many else ("no", "yes")
        diagram.scales.append((*ends, "line congested", LINE_COLOURS))
    flows = f"Arrows show the {'mean ' * many}flow" + (
        f" in {use.flow.unit}." if use and use.flow.unit else "."
    )
    note = sentences(
        flows * (use is not None and len(drawn) > 0),
        "Dashed lines are dc." * any(line.dashed for line in diagram.lines),
        "Placed by their connections, not on a map." * (not mapped and len(labels) > 3),
    )
    return Card(title, note, diagram=diagram)


def _places(scene: Scene, nodes: Nodes, radius: float) -> tuple[Floats, bool]:
    count = len(scene.labels(nodes.kind))
    east, north = (
        scene.datum(f"{nodes.kind}.{name}", (nodes.kind, np.arange(count)))
        for name in ("longitude", "latitude")
    )
    found = (
        None
        if east is None or north is None
        else layout.by_coordinates(east, north, nodes.starts, nodes.ends)
    )
    places = layout.by_distances(count, nodes.starts, nodes.ends) if found is None else found
    room = min(1, 0.2 * np.sqrt(count) + 0.25)
    apart = radius * (4.3 if count <= 20 else 2.8)
    return layout.fitted(places, (_WIDTH - 92) * room, (_HEIGHT - 92) * room, apart), found is not None


def _add_nodes(
    diagram: Diagram, labels: list[str], nodes: Nodes, places: Floats, radius: float, many: bool
) -> None:
    price = nodes.price
    prices = price.by_member(price.profile.mean) if price else np.full(len(labels), np.nan)
    known = prices[np.isfinite(prices)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    parts = (prices - low) / (high - low) if figure(high) != figure(low) else prices * 0 + 0.33
    for label, place, value, part in zip(labels, places.round(1).tolist(), prices, parts, strict=True):
        hint = short(label) + (f": {figure(value)} {price.unit}" if price and figure(value) else "")
        texts = (
            (short(label, 14), figure(value)) if radius >= 18 else (short(label, 6),) if radius >= 10 else ()
        )
        diagram.nodes.append(Mark(tuple(place), _blend(PRICE_COLOURS, part), radius, hint, texts))
    if price and figure(high) != figure(low):
        diagram.scales.append(
            (figure(low), figure(high), f"{'mean ' * many}price {price.unit}", PRICE_COLOURS)
        )


def _add_lines(
    diagram: Diagram, scene: Scene, nodes: Nodes, use: LineUse, places: Floats, radius: float
) -> None:
    labels, kinds = scene.labels("line"), scene.members_of("line", "kind", "line_kind")
    pairs: dict[tuple[int, ...], list[int]] = {}
    for line in np.flatnonzero((nodes.starts != nodes.ends) & np.isfinite(use.mean)).tolist():
        pairs.setdefault(tuple(sorted((nodes.starts[line], nodes.ends[line]))), []).append(line)
    busiest = max((use.traffic[line] for lines in pairs.values() for line in lines), default=0) or 1
    for (first, second), lines in pairs.items():
        start, end = places[first], places[second]
        along = (end - start) / max(float(np.linalg.norm(end - start)), 1e-9)
        across = np.array([-along[1], along[0]])
        for at, line in enumerate(lines):
            # Lines between the same two nodes bow away from each other.
            bow = across * (at - (len(lines) - 1) / 2) * min(1.5 * radius, 150 / len(lines))
            middle, flow = (start + end) / 2 + bow, use.mean[line]
            width = (1.5 + 6 * np.sqrt(use.traffic[line] / busiest)) * min(1, radius / 22 + 0.15)
            heading = (
                along
                * np.sign(flow)
                * (1 if nodes.starts[line] == first else -1)
                * (width * 0.6 + radius / 6)
            )
            side = np.array([-heading[1], heading[0]])
            arrow = _points(middle + 1.2 * heading, middle - heading + side, middle - heading - side)
            hint = f"{short(labels[line])}: {figure(abs(flow))} {use.flow.unit}"
            hint += f", congested {share(use.congested[line])} of the time"
            beside = across * (-1 if across[1] > 0 else 1) * (10 + width / 2 + 12 * abs(across[0]))
            diagram.lines.append(
                Mark(
                    tuple((middle + beside).round(1).tolist()),
                    _blend(LINE_COLOURS, use.congested[line]),
                    round(width, 1),
                    hint,
                    (f"{abs(flow):,.0f}" if abs(flow) >= 10 else figure(abs(flow)),)
                    * (radius >= 18 and len(lines) < 5),
                    f"M{_points(start)} Q{_points(middle + bow, end)}",
                    arrow if abs(flow) > 1e-6 else "",
                    kinds is not None and scene.labels("line_kind")[kinds[line]] == "dc",
                )
            )


def _points(*places: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
