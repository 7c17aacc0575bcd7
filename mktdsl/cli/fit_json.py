"""What `mktdsl fit --json` prints. Powers are in MW and factors are fractions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from mktdsl.cli.fit_text import attributes, statement, use_statement
from mktdsl.grid.fitting.borders import BorderLosses, Correction
from mktdsl.grid.fitting.curves import Quadratic
from mktdsl.grid.fitting.factors import Update
from mktdsl.grid.fitting.study import Study


def line_json(
    name: str, found: Study, groups: Mapping[str, Study | None], update: Update | None
) -> dict[str, Any]:
    references = [
        {"statistic": statistic, "hours": hours, "flow": flow}
        for (statistic, hours), flow in found.references().items()
    ]
    return _study(name, found) | {
        "references": references,
        "periods": {period: each and _study(name, each) for period, each in groups.items()},
        "update": update and asdict(update),
    }


def zones_json(fitted: Mapping[str, tuple[BorderLosses, Study]], correction: Correction) -> dict[str, Any]:
    borders = {
        name: _study(name, found)
        | {
            "zones": [losses.border.start, losses.border.end],
            "kind": "dc" if losses.border.terminals else "ac",
            "own": _coefficients(losses.own),
            "inside": _coefficients(losses.inside),
            "samples": len(losses.flow),
            "rmse": losses.rmse(correction.factor),
        }
        for name, (losses, found) in fitted.items()
    }
    return {"correction": asdict(correction), "borders": borders}


def _study(name: str, found: Study) -> dict[str, Any]:
    fit, last = found.regression, found.curve.pieces[-1]
    methods = {
        method: (asdict(found.factors[method]) if method in found.factors else {}) | asdict(off)
        for method, off in found.deviations.items()
    }
    return {
        "line": name,
        "method": found.choices.method,
        "use": use_statement(found),
        "mkt": statement(name, found),
        "values": attributes(found),
        "curve": [_coefficients(p) | {"up_to": None if p is last else p.end} for p in found.curve.pieces],
        "regression": fit and {"readings": fit.readings, "rmse": fit.rmse, "r_squared": fit.r_squared},
        "reference_flow": found.reference,
        "rating": found.rating,
        "hours": None if found.record is None else float(found.counted.hours.sum()),
        "mean_loss": found.physical_loss,
        "methods": methods,
        "segments": [asdict(each) for each in found.segments],
    }


def _coefficients(piece: Quadratic) -> dict[str, float | None]:
    return {"a": piece.a, "b": piece.b, "c": piece.c}
