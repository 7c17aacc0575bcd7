"""A slice of the flow-based domain through the market point, in the period whose elements bind the hardest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mktdsl.data.keyed import Codes
from mktdsl.results.report import charts
from mktdsl.results.report.parts import Card, figure, sentences, short
from mktdsl.results.report.scene import Scene
from mktdsl.results.report.spool import NOTHING, Floats, Report

_MOST_EDGES_NAMED = 12
_FRAME = -1


@dataclass(frozen=True)
class Limits:
    """One period's rows: `ptdf . shift <= slack` for a shift of the zones' positions from the market point."""

    names: list[str]
    ptdf: Floats
    slack: Floats
    worth: Floats


def clip(
    corners: list[tuple[Floats, int]], normal: Floats, bound: float, row: int
) -> list[tuple[Floats, int]]:
    """The part of a convex polygon with `normal . x <= bound`. Each corner has the row of the edge that follows it."""
    kept = []
    for (start, edge), (end, _) in zip(corners, [*corners[1:], *corners[:1]], strict=True):
        before, after = normal @ start - bound, normal @ end - bound
        if before <= 0:
            kept.append((start, edge))
        if (before <= 0) != (after <= 0):
            kept.append((start + (end - start) * before / (before - after), row if before <= 0 else edge))
    return kept


def polygon(normals: Floats, slack: Floats, reach: float) -> list[tuple[Floats, int]]:
    """Around the origin, within a square. The nearest rows go first, so that most others need no work."""
    corners = [(reach * np.array(corner, float), _FRAME) for corner in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    lengths = np.linalg.norm(normals, axis=1)
    rows = np.flatnonzero(lengths > 1e-9)
    for row in rows[np.argsort(slack[rows] / lengths[rows], kind="stable")]:
        if corners and (np.array([place for place, _ in corners]) @ normals[row] > slack[row] + 1e-9).any():
            corners = clip(corners, normals[row], slack[row], int(row))
    return corners


def _hardest_period(shadow: Report) -> int:
    totals = np.full(len(shadow.clock or ()), -1.0)
    for piece in shadow.pieces():
        periods, rows = np.unique(piece.columns[1], return_inverse=True)
        totals[periods] = np.bincount(rows, np.abs(piece.values))
    return int(totals.argmax())


def _in_period(report: Report | None, period: int, members: Codes) -> Floats | None:
    """In base units."""
    if report is None:
        return None
    rows, found = report.at(period), np.full(len(report.heading.axes[0].members or ()), np.nan)
    found[rows.columns[0]] = rows.values * report.heading.scale
    return found[members]


def _cnec_limits(scene: Scene, period: int, zones: Codes) -> Limits | None:
    flow, time = scene.report("cnec_flow", "cnec"), (scene.data.clock or "", period)
    if flow is None or not len(rows := flow.at(period).columns[0]):
        return None
    ram = scene.datum("cnec.ram", ("cnec", rows), time)
    ptdf = scene.datum("cnec.ptdf", ("cnec", rows[:, None]), ("zone", zones), time)
    worth = _in_period(scene.report("shadow_price", "cnec"), period, rows)
    carried = _in_period(flow, period, rows)
    if ram is None or ptdf is None or worth is None or carried is None:
        return None
    names = [scene.labels("cnec")[row] for row in rows]
    return Limits(names, ptdf.reshape(len(rows), len(zones)), ram - carried, worth)


def _line_limits(scene: Scene, period: int, zones: Codes) -> Limits | None:
    """An ac line with a PTDF limits the domain too, in both directions."""
    lines, time = np.arange(len(scene.labels("line"))), (scene.data.clock or "", period)
    ptdf = scene.datum("line.ptdf", ("line", lines[:, None]), ("zone", zones))
    follows = scene.datum("fbmc._follows", ("line", lines), time)
    flow = _in_period(scene.report("flow", "line"), period, lines)
    forward, back = (
        scene.datum(f"line.{name}", ("line", lines), time) for name in ("capacity", "capacity_back")
    )
    if ptdf is None or flow is None or forward is None or back is None:
        return None
    ptdf = ptdf.reshape(len(lines), len(zones)) * (1 if follows is None else follows[:, None])
    allowance = scene.datum("capacity_allowance", ("line", lines))
    stretch = 1 if allowance is None else 1 + allowance
    slack = np.append(forward * stretch - flow, back * stretch + flow)
    names = [*scene.labels("line"), *(f"{label} (back)" for label in scene.labels("line"))]
    return Limits(names, np.vstack([ptdf, -ptdf]), slack, np.where(slack < 1e-4, 2 * NOTHING, 0))


def _period(scene: Scene, position: Report) -> tuple[int, str]:
    """Without a cnec that binds, it is the period with the widest prices."""
    shadow, price = scene.report("shadow_price", "cnec"), scene.report("price", "zone")
    if shadow is not None and (price is None or shadow.profile.active.any()):
        return _hardest_period(shadow), "the highest shadow prices"
    report = price or position
    most, least = np.full((2, len(report.clock or ())), np.nan)
    for piece in report.pieces():
        np.fmax.at(most, piece.columns[1], piece.values)
        np.fmin.at(least, piece.columns[1], piece.values)
    return int(np.nan_to_num(most - least, nan=-1).argmax()), f"the widest spread of {report.name}"


def _axes(limits: Limits, regions: Codes, positions: Floats) -> list[int]:
    """Three zones of one region: the two that the hardest row tells apart the most, and one to balance them."""
    reach = np.array([np.ptp(limits.ptdf[:, regions == region], axis=1) for region in np.unique(regions)])
    tightness = np.maximum(limits.slack, 0) / np.maximum(reach.max(axis=0), 1e-12)
    order = np.lexsort((tightness, -limits.worth, reach.max(axis=0) < 1e-9))
    zones = np.flatnonzero(regions == np.unique(regions)[reach[:, order[0]].argmax()])
    hardest = limits.ptdf[order[0], zones]
    zones = zones[np.lexsort((-np.abs(positions[zones]), -hardest))]
    if len(zones) < 3:
        return zones.tolist()
    # The third differs the most from both, over all rows, so that the slice is not a thin strip.
    first, second = (limits.ptdf[:, [zone]] - limits.ptdf[:, zones[1:-1]] for zone in (zones[0], zones[-1]))
    areas = (first**2).sum(0) * (second**2).sum(0) - (first * second).sum(0) ** 2
    return [int(zones[0]), int(zones[-1]), int(zones[1:-1][areas.argmax()])]


def domain_card(scene: Scene) -> Card | None:
    position = scene.report("ac_position", "zone")
    if position is None or scene.clock is None:
        return None
    (period, why), zones = _period(scene, position), np.arange(len(scene.labels("zone")))
    parts = [
        part for part in (_cnec_limits(scene, period, zones), _line_limits(scene, period, zones)) if part
    ]
    regions, positions = scene.members_of("zone", "region", "region"), _in_period(position, period, zones)
    if not parts or regions is None or positions is None:
        return None
    ptdf, slack, worth = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("ptdf", "slack", "worth")
    )
    # A row that the market point breaks was not in force, as in a period that fell back on NTC.
    rows = np.flatnonzero(np.isfinite(slack) & (slack > -1e-3) & ptdf.any(axis=1))
    names = [name for part in parts for name in part.names]
    limits = Limits([names[row] for row in rows], ptdf[rows], np.maximum(slack[rows], 0), worth[rows])
    if not len(rows) or len(axes := _axes(limits, regions, positions)) < 2:
        return None
    labels = [short(scene.labels("zone")[zone], 30) for zone in axes]
    held = " and the other zones stay as cleared" * (len(zones) > 3)
    note = sentences(
        f"Period {scene.clock.labels[period]}, which has {why}." * (len(scene.periods(scene.clock)) > 1),
        f"{labels[2]} balances the two{held}."
        if len(axes) == 3
        else "The two must balance, along the dotted line.",
        "Red edges bind at the market point.",
    )
    return Card("Flow-based domain", note, _chart(limits, axes, labels, positions[axes[:2]]))


def _chart(limits: Limits, axes: list[int], labels: list[str], point: Floats) -> charts.Chart:
    normals = limits.ptdf[:, axes[:2]] - limits.ptdf[:, axes[2:]].sum(axis=1, keepdims=True)
    lengths = np.linalg.norm(normals, axis=1)
    gaps = limits.slack[lengths > 1e-9] / lengths[lengths > 1e-9]
    reach = 3 * max(float(np.abs(point).max()), float(np.median(gaps)) if len(gaps) else 0, 1)
    corners = polygon(normals, limits.slack, reach) or [(np.zeros(2), _FRAME)]
    places = (np.array([place for place, _ in corners] + [corners[0][0]]) + point).round(6)

    def trace(points: Floats, **style: Any) -> dict[str, Any]:
        return {
            "x": points[:, 0].tolist(),
            "y": points[:, 1].tolist(),
            "mode": "lines",
            "showlegend": False,
            **style,
        }

    data = [
        trace(
            places, name="domain", fill="toself", fillcolor="#2563a81f", line={"width": 0}, hoverinfo="skip"
        )
    ]
    notes: list[dict[str, Any]] = []
    sides = np.linalg.norm(np.diff(places, axis=0), axis=1)
    for at in (at for at in np.argsort(-sides, kind="stable") if corners[at][1] != _FRAME):
        row, edge = corners[at][1], np.linspace(places[at], places[at + 1], 9).round(6)
        colour = "#c62f2f" if limits.slack[row] < 1e-4 else "#2563a8"
        name = charts.plain(limits.names[row])
        text = f"{name}: {figure(limits.slack[row])} MW left"
        data.append(
            trace(edge, name=name, line={"color": colour, "width": 2.5}, hoverinfo="text", hovertext=text)
        )
        if len(notes) < _MOST_EDGES_NAMED and sides[at] > 0.12 * sides.max():
            out = normals[row] / lengths[row]
            anchors = {"xanchor": "left" if out[0] > 0.3 else "right" if out[0] < -0.3 else "center"}
            anchors["yanchor"] = "bottom" if out[1] > 0.3 else "top" if out[1] < -0.3 else "middle"
            words = {
                "text": charts.plain(short(limits.names[row], 24)),
                "font": {"color": colour, "size": 11},
            }
            notes.append({"x": edge[4, 0], "y": edge[4, 1], "showarrow": False, **anchors, **words})
    if len(axes) == 2:
        diagonal = point + np.array([[-reach, reach], [reach, -reach]])
        data.append(trace(diagonal, line={"color": "#5f6b7a", "dash": "dot", "width": 1}, hoverinfo="skip"))
    marker = {"size": 12, "color": "#16202c", "line": {"color": "white", "width": 2}}
    data.append(trace(point[None], name="market point", mode="markers", marker=marker, showlegend=True))
    across, up = (charts.axis(f"AC net position of {label} [MW]") for label in labels[:2])
    return {"data": data, "layout": {"xaxis": across, "yaxis": up, "annotations": notes, "showlegend": True}}
