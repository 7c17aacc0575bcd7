"""A PyPSA network as a nodal model with a zone for each bus, whose `cost` is PyPSA's operating cost."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mktdsl.compiler.problem import Floats
from mktdsl.importers import pypsa_grid, pypsa_omissions
from mktdsl.importers.pypsa_files import Component, Network, read_network
from mktdsl.importers.pypsa_omissions import members
from mktdsl.importers.writing import Imported, comment, distinct, table

_WEIGHTS = """
## The hours that a snapshot stands for in `cost`. Other totals count a period's own length.
param period.weight : h;
override report cost : EUR = sum(z in zone, t in period) supply_cost[z, t] * t.weight / duration(t);
"""
_EFFICIENCY = """\
## What arrives at a link's end per MW that leaves its start. As in PyPSA, a flow backward gains instead.
param line.efficiency[period] : 1;
loss_at_to[l in line, t in period] += (1 - l.efficiency[t]) * flow[l, t];"""
_LINK_COST = """\
## A link's cost per MWh that leaves its start.
param line.cost[period] : EUR/MWh;
param line.cost_quadratic[period] : EUR/MWh/MW;
supply_cost[z in zone, t in period] += duration(t) * sum(l in line where l.from == z) (
  l.cost[t] * flow[l, t] + (if l.cost_quadratic[t] != 0 then l.cost_quadratic[t] * flow[l, t]^2 else 0)
);"""
_PORTS = """
## The further ends of links. Each feeds its zone with `efficiency` times the link's flow.
set port;
param port.line : line;
param port.zone : zone;
param port.efficiency[period] : 1;
injection[z in zone, t in period] += sum(p in port where p.zone == z) p.efficiency[t] * flow[p.line, t];"""
# The columns of a line that are written only if some line differs from these.
_PLAIN_LINE = {
    "phase_shift": 0.0,
    "phase_shift_range": 0.0,
    "angle_min": -np.inf,
    "angle_max": np.inf,
    "efficiency": 1.0,
    "cost": 0.0,
    "cost_quadratic": 0.0,
}


def import_pypsa(path: Path) -> Imported:
    with np.errstate(all="ignore"):
        return _Import(read_network(path)).run(path.resolve().name)


class _Import:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._made = Imported(notes=pypsa_omissions.other_components(network))
        self._text: list[str] = []
        self._zones = dict(zip(network["buses"].names, distinct(network["buses"].names), strict=True))
        self._periods: list[str] = []

    def run(self, name: str) -> Imported:
        self._snapshots()
        self._loads()
        counts = {"buses": len(self._zones), "generators": self._generators(), "branches": self._branches()}
        made = self._made
        about = f"The PyPSA network {name}, with a zone for each bus."
        about += "".join(f"\nNote: {note}." for note in made.notes)
        made.files["model.mkt"] = "\n".join([comment(about), "use nodal;", *self._text]) + "\n"
        made.summary = ", ".join(
            f"{kind} {count:,}" for kind, count in (counts | {"snapshots": len(self._periods)}).items()
        )
        return made

    def _note(self, part: Component, chosen: Any, what: str) -> None:
        if np.any(chosen):
            self._made.notes.append(f"{members(part, chosen)}: {what}")

    def _active(self, kind: str, *ends: str) -> Component:
        part = self._network[kind]
        self._note(part, ~part.truths("active", True), "not active, and left out")
        part = part.only(part.truths("active", True))
        for end in ends:
            self._zones_at(part, end)
        if len(ends) == 2:
            loop = np.array(part.texts(ends[0]), object) == np.array(part.texts(ends[1]), object)
            self._note(part, loop, "from a bus to itself, and left out")
            part = part.only(~loop)
        self._made.notes += pypsa_omissions.attributes(part)
        return part

    def _zones_at(self, part: Component, end: str) -> list[str]:
        for name, bus in zip(part.names, part.texts(end), strict=True):
            if bus not in self._zones:
                part.refuse(
                    name, f"has the `{end}` `{bus}`, which is not a bus" if bus else f"has no `{end}`"
                )
        return [self._zones[bus] for bus in part.texts(end)]

    def _size(self, part: Component, attribute: str) -> Floats:
        size, extendable = part.numbers(attribute, 0), part.truths(f"{attribute}_extendable", False)
        source = f"{attribute}_opt" if f"{attribute}_opt" in part.static else attribute
        self._note(part, extendable, f"investment is left out, and the size is fixed at `{source}`")
        return np.where(extendable, part.numbers(source, 0), size)

    def _range(self, part: Component) -> tuple[Floats, Floats]:
        """The least and most power of a generator or link. `p_set` fixes it."""
        size, fixed = self._size(part, "p_nom"), part.varying("p_set", np.nan)
        least, most = (_times(part.varying(*share), size) for share in (("p_min_pu", 0), ("p_max_pu", 1)))
        least = np.where(part.truths("committable", False), np.minimum(least, 0), least)
        return np.fmax(least, fixed), np.fmin(most, fixed)

    def _write(self, kind: str, labels: Sequence[str], columns: Mapping[str, Any]) -> None:
        """A row per member. A column with a row per snapshot gets a file of its own for the members that vary."""
        cells, reads = {}, [f'read "{kind}s.csv" into {kind};']
        for name, values in columns.items():
            if np.ndim(values) == 2:
                varies = (values != values[0]).any(axis=0)
                if varies.any():
                    rows = (
                        [period, *row]
                        for period, row in zip(self._periods, values[:, varies].tolist(), strict=True)
                    )
                    self._made.files[f"{kind}_{name}.csv"] = table(
                        ["period", *np.array(labels)[varies].tolist()], rows
                    )
                    reads.append(f'read "{kind}_{name}.csv" into {kind}.{name};')
                values = np.where(varies, None, values[0])
            if any(value is not None for value in values):
                cells[name] = values
        if labels:
            self._made.files[f"{kind}s.csv"] = table(
                [kind, *cells], zip(labels, *cells.values(), strict=True)
            )
            self._text += ["", *reads]

    def _snapshots(self) -> None:
        snapshots = Component("snapshots", self._network.snapshots)
        weights = snapshots.numbers("objective" if "objective" in snapshots.static else "weightings", 1)
        dated = all(re.match(r"\d{4}-\d\d-\d\d", name) for name in snapshots.names)
        times = (
            pd.to_datetime(snapshots.names, errors="coerce", utc=True, format="ISO8601") if dated else None
        )
        steps = set() if times is None else set((times[1:] - times[:-1]).total_seconds() / 3600)
        hours = 1.0
        if times is not None and not times.hasnans and len(steps) <= 1 and min(steps, default=1) > 0:
            self._periods, hours = list(times.strftime("%Y-%m-%dT%H:%M:%SZ")), min(steps, default=1.0)
        else:
            self._periods = [str(at + 1) for at in range(len(weights))]
            if snapshots.names not in (self._periods, ["now"]):
                self._made.notes.append("the snapshots are not evenly spaced times, and are numbered from 1")
        weighted = not np.allclose(weights, hours, rtol=1e-12, atol=0)
        if weighted:
            self._text.append(_WEIGHTS.rstrip())
            self._made.notes.append(
                "the snapshots' weightings are not their lengths, and count in `cost` alone"
            )
        self._write("period", self._periods, {"weight": weights} if weighted else {})

    def _loads(self) -> None:
        loads = self._active("loads", "bus")
        demand = np.zeros((len(self._zones), len(self._periods)))
        places = self._network["buses"].static.index.get_indexer(loads.texts("bus"))
        np.add.at(demand, places, (loads.varying("p_set", 0) * -loads.numbers("sign", -1)).T)
        self._write("zone", list(self._zones.values()), {"demand": demand.T})

    def _generators(self) -> int:
        """`dispatch` is what reaches the bus: PyPSA's `p` times its `sign`."""
        part = self._active("generators", "bus")
        sign, quadratic = part.numbers("sign", 1), part.varying("marginal_cost_quadratic", 0)
        for at in np.flatnonzero(sign == 0):
            part.refuse(part.names[at], "has the `sign` 0")
        self._note(
            part, (quadratic != quadratic[0]).any(axis=0), "the quadratic cost varies, and its mean is taken"
        )
        ends = [end * sign for end in self._range(part)]
        columns = {
            "zone": self._zones_at(part, "bus"),
            "minimum": np.where(sign > 0, *ends),
            "capacity": np.where(sign > 0, *ends[::-1]),
            "cost": part.varying("marginal_cost", 0) / sign,
        }
        if quadratic.any():
            steady = (quadratic == quadratic[0]).all(axis=0)
            columns["cost_quadratic"] = np.where(steady, quadratic[0], quadratic.mean(axis=0)) / sign**2
        if any(carriers := part.texts("carrier")):
            self._text.append("\nset carrier : open;\nparam generator.carrier : carrier optional;")
            columns["carrier"] = [carrier or None for carrier in carriers]
        self._write("generator", distinct(part.names), columns)
        return len(part.names)

    def _branches(self) -> int:
        parts = [self._active(kind, "bus0", "bus1") for kind in ("lines", "transformers", "links")]
        lines, transformers, links = parts[0], pypsa_grid.with_types(self._network, parts[1]), parts[2]
        own = [
            self._passive(lines, pypsa_grid.line_reactances(self._network, lines)),
            self._passive(transformers, pypsa_grid.transformer_reactances(transformers))
            | _shifts(transformers),
            self._links(links),
        ]
        columns: dict[str, Any] = {
            name: [zone for part in parts for zone in self._zones_at(part, end)]
            for name, end in (("from", "bus0"), ("to", "bus1"))
        }
        for name in ("kind", "reactance", "capacity", "capacity_back", *_PLAIN_LINE):
            shape = next(np.shape(given[name])[:-1] for given in own if name in given)
            plain = [np.full((*shape, len(part.names)), _PLAIN_LINE.get(name)) for part in parts]
            columns[name] = np.concatenate(
                [given.get(name, fill) for given, fill in zip(own, plain, strict=True)], -1
            )
        used = {name for name, plain in _PLAIN_LINE.items() if (columns[name] != plain).any()}
        used |= {"cost", "cost_quadratic"} if used & {"cost", "cost_quadratic"} else set()
        self._text += [
            f"\n{text}" for name, text in (("efficiency", _EFFICIENCY), ("cost", _LINK_COST)) if name in used
        ]
        labels = distinct(name for part in parts for name in part.names)
        self._write(
            "line",
            labels,
            {key: item for key, item in columns.items() if key in used or key not in _PLAIN_LINE},
        )
        self._ports(links, labels[len(labels) - len(links.names) :])
        return len(labels)

    def _passive(self, part: Component, reactance: Floats) -> dict[str, Any]:
        for at in np.flatnonzero(np.isnan(reactance)):
            part.refuse(part.names[at], "has data that give it no reactance")
        capacity = _times(part.varying("s_max_pu", 1), self._size(part, "s_nom"))
        angle = np.where(
            pypsa_grid.alternating(self._network, part), part.numbers("v_ang_max", np.inf), np.inf
        )
        return {
            "kind": np.full(len(part.names), "ac"),
            "reactance": reactance,
            "capacity": capacity,
            "capacity_back": capacity,
            "angle_min": -angle,
            "angle_max": angle,
        }

    def _links(self, links: Component) -> dict[str, Any]:
        least, most = self._range(links)
        return {
            "kind": np.full(len(links.names), "dc"),
            "capacity": most,
            "capacity_back": -least,
            "efficiency": links.varying("efficiency", 1),
            "cost": links.varying("marginal_cost", 0),
            "cost_quadratic": links.varying("marginal_cost_quadratic", 0),
        }

    def _ports(self, links: Component, labels: list[str]) -> None:
        names, lines, zones, efficiencies = [], [], [], []
        for end in (str(name) for name in links.static if re.fullmatch(r"bus([2-9]|[1-9]\d+)", str(name))):
            used = np.array(links.texts(end), object) != ""
            lines += (own := np.array(labels, object)[used].tolist())
            names += [f"{label} {end}" for label in own]
            zones += self._zones_at(links.only(used), end)
            efficiencies.append(links.only(used).varying(f"efficiency{end[3:]}", 1))
        if names:
            self._text.append(_PORTS)
            self._write("port", names, {"line": lines, "zone": zones, "efficiency": np.hstack(efficiencies)})


def _times(share: Floats, size: Floats) -> Floats:
    """No share of an infinite size is nothing."""
    return np.where((share == 0) | (size == 0), 0, share * size)


def _shifts(transformers: Component) -> dict[str, Floats]:
    least, most = transformers.numbers("phase_shift_min", 0), transformers.numbers("phase_shift_max", 0)
    free = least < most
    middle = np.where(np.isfinite(most - least), (least + most) / 2, 0)
    for at in np.flatnonzero(np.isinf(least) != np.isinf(most)):
        transformers.refuse(transformers.names[at], "has a range of phase shifts with only one end")
    return {
        "phase_shift": np.where(free, middle, transformers.varying("phase_shift", 0)),
        "phase_shift_range": np.where(free, (most - least) / 2, 0),
    }
