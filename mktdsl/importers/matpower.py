"""A MATPOWER case as a nodal model: its DC optimal power flow, with areas as zones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from mktdsl.data.matpower import COLUMNS, Case, Matrix, read_case
from mktdsl.diagnostics import ModelError, Span, each, error, listing
from mktdsl.importers import writing
from mktdsl.importers.matpower_costs import Cost, read_cost
from mktdsl.importers.writing import Cell, Imported, number

Susceptance = Literal["reactance", "series"]

_ISOLATED, _SLACK = 4, 3
_RULES = {
    "reactance": "A line's `reactance` is x times its tap ratio, and phase shifts count, as in MATPOWER.",
    "series": "A line's `reactance` is (r^2 + x^2) / x, with no taps or phase shifts, as in PGLib's DC costs.",
}
_LINE_COLUMNS = (
    "line", "from_bus", "to_bus", "kind", "reactance", "resistance", "capacity", "capacity_back",
    "emergency_capacity", "phase_shift", "angle_min", "angle_max", "loss0", "loss1",
)  # fmt: skip


class _Row(dict[str, float]):
    """A row by MATPOWER's column names. `at` counts from 1."""

    def __init__(self, matrix: Matrix, at: int) -> None:
        super().__init__(zip(COLUMNS[matrix.name], matrix.values[at - 1].tolist(), strict=False))
        self.at, self.span = at, matrix.spans[at - 1]

    def finite(self, *names: str) -> None:
        for name in names:
            if not math.isfinite(self[name]):
                raise _refusal(f"`{name}` must be a finite number", self.span)


def import_matpower(path: Path, susceptance: Susceptance = "reactance") -> Imported:
    return _Importer(read_case(path), path.name, susceptance).imported()


def _refusal(message: str, span: Span | None) -> ModelError:
    return ModelError(error("import-matpower-value", message, span))


def _rows(matrix: Matrix) -> list[_Row]:
    return [_Row(matrix, at + 1) for at in range(len(matrix))]


class _Importer:
    def __init__(self, case: Case, name: str, susceptance: Susceptance) -> None:
        self.case, self.name, self.susceptance = case, name, susceptance
        self.notes: list[str] = []
        self.buses = [row for row in _rows(case.bus) if row["type"] != _ISOLATED]
        self.live = {row["bus_i"] for row in self.buses}

    def imported(self) -> Imported:
        if not self.buses:
            raise _refusal(f"{self.name} has no bus in service", None)
        isolated = [number(row["bus_i"]) for row in _rows(self.case.bus) if row["type"] == _ISOLATED]
        self._left_out("isolated buses (type 4), with their demand", isolated)
        buses = each(self.buses, _bus)
        generators, points = self._generators()
        branches = each(self._in_service(self.case.branch, "L", "branches"), self._branch)
        links = each(self._in_service(self.case.dcline, "DC", "dc lines"), _link)
        self._note_the_rest()
        areas = [number(area) for area in sorted({row["area"] for row in self.buses})]
        lossy = any(link["loss0"] or link["loss1"] for link in links)
        lines = [{**line, "loss0": None, "loss1": None} if not lossy else line for line in branches + links]
        generator_columns = (
            "generator",
            "bus",
            "minimum",
            "capacity",
            "cost",
            "cost_quadratic",
            "cost_fixed",
        )
        files = {
            "model.mkt": self._model(areas, bool(generators), bool(lines), bool(points), lossy),
            "buses.csv": writing.table(("bus", "zone", "demand", "slack"), buses),
        }
        if generators:
            files["generators.csv"] = writing.table(generator_columns, generators)
        if lines:
            used = [name for name in _LINE_COLUMNS if any(line.get(name) is not None for line in lines)]
            files["lines.csv"] = writing.table(used, ([line.get(name) for name in used] for line in lines))
        if points:
            files["cost_points.csv"] = writing.table(("generator", "output", "cost"), points)
        counts = {
            "zones": len(areas),
            "buses": len(buses),
            "lines": len(lines),
            "generators": len(generators),
        }
        return Imported(files, ", ".join(f"{what} {count:,}" for what, count in counts.items()), self.notes)

    def _left_out(self, what: str, names: list[str]) -> None:
        if names:
            self.notes.append(f"left out {what}: {listing(names)}")

    def _in_service(
        self, matrix: Matrix, prefix: str, what: str, names: list[str] | None = None
    ) -> list[_Row]:
        kept: list[_Row] = []
        reasons: dict[str, list[str]] = {}
        for row in _rows(matrix):
            ends = [row[column] for column in ("bus", "fbus", "tbus") if column in row]
            if row["status"] <= 0:
                reason = "out of service"
            elif not self.live.issuperset(ends):
                reason = "at isolated buses"
            elif len(set(ends)) < len(ends):
                reason = "from a bus to itself"
            else:
                kept.append(row)
                continue
            reasons.setdefault(reason, []).append(names[row.at - 1] if names else f"{prefix}{row.at}")
        for reason, found in reasons.items():
            self._left_out(f"{what} {reason}", found)
        return kept

    def _generator_names(self) -> list[str]:
        given = self.case.cells.get("gen_name")
        if given is None or len(given.rows) != len(self.case.gen):
            return [f"G{at + 1}" for at in range(len(self.case.gen))]
        return writing.distinct(row[0] if isinstance(row[0], str) else number(row[0]) for row in given.rows)

    def _generators(self) -> tuple[list[list[Cell]], list[list[Cell]]]:
        gen, gencost, names = self.case.gen, self.case.gencost, self._generator_names()
        if len(gencost) not in (0, len(gen), 2 * len(gen)):
            message = f"`gencost` has {len(gencost)} rows for {len(gen)} generators"
            raise ModelError(
                error("import-matpower-cost", message, gencost.spans[0], "give each generator one")
            )
        rows = self._in_service(gen, "G", "generators", names)
        if rows and not len(gencost):
            self.notes.append(
                "the case has no `gencost`: fill the `cost` column of generators.csv before solving"
            )
        costs = each(rows, lambda row: read_cost(gencost, row.at - 1) if len(gencost) else Cost(None))
        if any(cost.switching for cost in costs):
            self.notes.append("left out start-up and shut-down costs: every generator in service runs")
        generators: list[list[Cell]] = []
        points: list[list[Cell]] = []
        for row, cost in zip(rows, costs, strict=True):
            name = names[row.at - 1]
            generators.append(
                [name, row["bus"], row["Pmin"], row["Pmax"], cost.linear, cost.quadratic, cost.fixed]
            )
            points += [[name, *point] for point in cost.points]
        return generators, points

    def _branch(self, row: _Row) -> dict[str, Cell]:
        row.finite("r", "ratio", "angle")
        if row["rateA"] < 0:
            raise _refusal("`rateA` is negative; 0 stands for no limit", row.span)
        r, x = row["r"], row["x"]
        if self.susceptance == "reactance":
            reactance = x * (row["ratio"] or 1)
        else:
            reactance = x + r * r / x if x else math.inf if r else 0.0
        limited = bool(row["angmin"] or row["angmax"])
        return {
            "line": f"L{row.at}",
            "from_bus": row["fbus"],
            "to_bus": row["tbus"],
            "kind": "ac",
            "reactance": reactance,
            "resistance": r,
            "capacity": row["rateA"] or math.inf,
            "emergency_capacity": row["rateC"] if row["rateC"] > 0 else None,
            "phase_shift": (row["angle"] or None) if self.susceptance == "reactance" else None,
            "angle_min": row["angmin"] if limited and row["angmin"] > -360 else None,
            "angle_max": row["angmax"] if limited and row["angmax"] < 360 else None,
        }

    def _note_the_rest(self) -> None:
        self.notes.append(
            "left out what a DC power flow has no use for: reactive power, voltages and `rateB`"
        )
        branch = self.case.branch
        if self.susceptance == "series":
            changed = ~(
                ((branch.column("ratio") == 0) | (branch.column("ratio") == 1))
                & (branch.column("angle") == 0)
            )
            if count := int((changed & (branch.column("status") > 0)).sum()):
                self.notes.append(
                    f"left out taps and phase shifts, as `series` does; branches with one: {count}"
                )
        fields = {*self.case.others, *self.case.cells} - {"gen_name", "areas"}
        self._left_out("the fields", [f"`{name}`" for name in sorted(fields)])

    def _model(self, areas: list[str], generators: bool, lines: bool, curves: bool, lossy: bool) -> str:
        return "\n".join(self._statements(areas, generators, lines, curves, lossy)) + "\n"

    def _statements(
        self, areas: list[str], generators: bool, lines: bool, curves: bool, lossy: bool
    ) -> Iterator[str]:
        base = number(self.case.base_mva)
        about = (
            f"The DC optimal power flow of {self.name}. Its areas are the zones, a bus's demand is Pd + Gs, and money "
            f"is in the case's own currency. {_RULES[self.susceptance]}"
        )
        yield writing.comment(
            "\n".join([about, *(f"The import {n}." for n in self.notes if n.startswith("left"))])
        )
        yield from (
            "use buses;",
            "use nodal;",
            *["use cost_curves;"] * curves,
            "",
            f"base_power = {base} MW;",
        )
        yield f"zone {', '.join(map(writing.label, areas))};"
        yield 'read "buses.csv" into bus;'
        yield from ['read "generators.csv" into generator;'] * generators
        yield from ['read "cost_points.csv" into cost_point;'] * curves
        if lines:
            yield from ('read "lines.csv" into line;', "")
            yield "# The physical loss. The market takes it into account once a loss template is used."
            yield "param line.resistance : 1 default 0;"
            yield f"line.loss[l in line](f) = l.resistance * f^2 / {base} MW;"
        if lossy:
            yield from ("", "# A dc line loses `loss0 + loss1 * flow` at its `to` end, by MATPOWER's rule.")
            yield from ("param line.loss0 : MW default 0;", "param line.loss1 : 1 default 0;")
            yield "loss_at_to[l in line, t in period where l.kind == dc] += l.loss0 + l.loss1 * flow[l, t];"


def _bus(row: _Row) -> list[Cell]:
    row.finite("Pd", "Gs", "area")
    return [row["bus_i"], row["area"], row["Pd"] + row["Gs"], row["type"] == _SLACK]


def _link(row: _Row) -> dict[str, Cell]:
    row.finite("loss0", "loss1")
    return {
        "line": f"DC{row.at}",
        "from_bus": row["fbus"],
        "to_bus": row["tbus"],
        "kind": "dc",
        "capacity": row["Pmax"],
        "capacity_back": -row["Pmin"],
        "loss0": row["loss0"],
        "loss1": row["loss1"],
    }
