"""What `mktdsl fit` prints: .mkt to paste, with the evidence in comments."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence

from mktdsl.grid.fitting.borders import BorderLosses, Correction
from mktdsl.grid.fitting.choices import Method
from mktdsl.grid.fitting.curves import Curve, Quadratic
from mktdsl.grid.fitting.factors import Update, linearise
from mktdsl.grid.fitting.study import Study

_TEMPLATES = {
    Method.average: "proportional_losses",
    Method.marginal: "proportional_losses",
    Method.constant: "constant_losses",
}


def use_statement(found: Study) -> str:
    if found.choices.method is Method.piecewise:
        return f"use piecewise_losses(segment = {found.choices.segment:.10g} MW);"
    return f"use {_TEMPLATES.get(found.choices.method, 'linear_losses')};"


def attributes(found: Study, reference: float | None = None) -> dict[str, float]:
    """The values that the method's template reads, as fractions and MW."""
    method, reference = found.choices.method, reference or found.reference
    if method is Method.piecewise:
        return {}
    line = linearise(found.curve, method, reference, found.counted)
    if method in (Method.average, Method.marginal):
        return {"loss_factor": line.slope}
    slope = {} if method is Method.constant else {"loss_slope": line.slope}
    point = {} if method is Method.least_squares else {"reference_flow": reference}
    return slope | {"loss_fixed": line.fixed} | point


def statement(name: str, found: Study) -> str:
    label = name if name.isidentifier() else json.dumps(name, ensure_ascii=False)
    values = [f"{key} = {_value(key, value)}" for key, value in attributes(found).items()]
    parts = [f"loss(f) = {formula(found.curve)}", *values]
    if len(whole := f"line {label} {{ {', '.join(parts)} }};") <= 110:
        return whole
    return f"line {label} {{\n  " + ",\n  ".join(parts) + "\n};"


def formula(curve: Curve) -> str:
    branches = [f"if f <= {piece.end:.10g} MW then {_polynomial(piece)} else " for piece in curve.pieces[:-1]]
    return "".join(branches) + _polynomial(curve.pieces[-1])


def line_text(
    name: str, found: Study, origin: Sequence[str], groups: Mapping[str, Study | None], update: Update | None
) -> str:
    blocks = [
        [*origin, *_regression(found), _reference(found)],
        _references(found),
        _groups(groups),
        _errors(found),
        _segments(found),
        _verdict(found, update),
    ]
    evidence = "\n#\n".join(_comment(block) for block in blocks if block)
    return f"{evidence}\n\n{_comment(_lead_in(found))}\n{statement(name, found)}"


def zones_text(origin: str, fitted: Mapping[str, tuple[BorderLosses, Study]], correction: Correction) -> str:
    rows = [["border", "up to", "on the border", "inside, corrected", "RMSE of the curve", "of the factor"]]
    for name, (border, found) in fitted.items():
        own = float(Curve((border.own,))(found.reference))
        shares = [
            _percent(loss / found.reference) for loss in (own, float(found.curve(found.reference)) - own)
        ]
        errors = [_mw(border.rmse(correction.factor)), _mw(found.deviations[found.choices.method].rmse)]
        rows.append([name, f"{found.rating:.0f} MW", *shares, *errors])
    first = next(iter(fitted.values()))[1]
    evidence = [
        origin,
        f"Correction against double counting: {correction.factor:.3f}.",
        f"In {correction.samples:,} power flows on the whole system, the mean loss inside zones is "
        f"{_mw(correction.mean_loss)}.",
        f"The borders' curves miss it by an RMSE of {_mw(correction.rmse_after)} "
        f"({_mw(correction.rmse_before)} uncorrected).",
        "",
        f"Losses as a share of the flow at {first.reference / first.rating * 100:.0f} % loading, the curve "
        "against the samples, and the factor against the curve:",
        *_table(rows),
    ]
    statements = [statement(name, found) for name, (_, found) in fitted.items()]
    lead_in = _lead_in(first)[:1]
    if any(attributes(found).get("loss_fixed", 0) < 0 for _, found in fitted.values()):
        lead_in.append("Where loss_fixed is negative, so are the losses at low flows.")
    return "\n".join([_comment(evidence), "", _comment(lead_in), *statements])


def _lead_in(found: Study) -> list[str]:
    method, values = found.choices.method, attributes(found)
    lines = [f"By the {method} method, for a model with `{use_statement(found)}`"]
    if "loss_factor" in values:
        lines.append(
            f"To one decimal, as TSOs publish it, the factor is {values['loss_factor'] * 100:.1f} %."
        )
    if method is Method.marginal:
        lines.append(
            f"It leaves out the {_mw(float(found.curve(0)))} lost at no flow, which are bought apart."
        )
    if values.get("loss_fixed", 0) < 0 < values.get("loss_slope", 0):
        lines.append(
            f"Below {-values['loss_fixed'] / values['loss_slope']:.3g} MW these losses are negative."
        )
    return lines


def _regression(found: Study) -> list[str]:
    if (fit := found.regression) is None:
        return []
    return [
        f"The curve fits {fit.readings:,} readings with an RMSE of {_mw(fit.rmse)} (R² {fit.r_squared:.4f})."
    ]


def _reference(found: Study) -> str:
    choices, start = found.choices, f"Reference flow: {found.reference:.5g} MW"
    if isinstance(choices.reference, float):
        return f"{start}, as given."
    if found.record is None or choices.loading is not None:
        return f"{start}, {found.reference / found.rating * 100:.4g} % of the rating."
    return f"{start}, the {choices.reference or 'median'} of {_hours(found)}."


def _duration(found: Study) -> str:
    return f"{round(found.counted.hours.sum(), 2):,.10g}"


def _hours(found: Study) -> str:
    hours = f"{_duration(found)} hours"
    return f"all {hours}" if found.choices.all_hours else f"the {hours} with a flow"


def _references(found: Study) -> list[str]:
    names = [name for name in attributes(found) if name != "reference_flow"]
    if found.record is None or found.choices.method in (Method.least_squares, Method.piecewise):
        return []
    rows = [["reference", "flow", *names]]
    for (statistic, hours), flow in found.references().items():
        values = attributes(found, flow) if flow > found.choices.idle else {}
        cells = [_value(name, values[name], 3) if values else "-" for name in names]
        rows.append([f"{statistic} of {hours} hours", f"{flow:.1f} MW", *cells])
    return _table(rows)


def _groups(groups: Mapping[str, Study | None]) -> list[str]:
    studies = [found for found in groups.values() if found]
    if not studies:
        return []
    names = [name for name in attributes(studies[0]) if name != "reference_flow"]
    rows = [["period", "hours", "reference flow", *names, *["loss(f)"] * bool(studies[0].regression)]]
    for period, found in groups.items():
        if found is None:
            rows.append([period, *"-" * (len(rows[0]) - 1)])
            continue
        cells = [_value(name, attributes(found)[name], 4) for name in names]
        cells += [formula(found.curve)] if found.regression else []
        rows.append([period, _duration(found), f"{found.reference:.1f} MW", *cells])
    return _table(rows)


def _errors(found: Study) -> list[str]:
    over = _hours(found) if found.record else f"flows spread evenly from 0 to {found.rating:.5g} MW"
    rows = [["method", "slope", "fixed", "RMSE", "largest", "covered"]]
    for method, off in found.deviations.items():
        line = found.factors.get(method)
        values = [_percent(line.slope), _mw(line.fixed)] if line else ["", ""]
        covered = f"{(1 + off.bias / found.physical_loss) * 100:.1f} %" if found.physical_loss else "-"
        name = str(method) if line else f"{method}, {found.choices.segment:.5g} MW"
        rows.append([name, *values, _mw(off.rmse), _mw(off.largest), covered])
    return [
        f"Error against the curve over {over}, and the share of its losses that is covered:",
        *_table(rows),
    ]


def _segments(found: Study) -> list[str]:
    if found.choices.method is not Method.piecewise:
        return []
    rows = [["segment", "count", "RMSE, least squares", "RMSE, chord"]]
    for each in found.segments:
        errors = [f"{off.rmse:.3g} MW" for off in (each.least_squares, each.chord)]
        rows.append([f"{each.length:.5g} MW", str(each.count), *errors])
    return _table(rows)


def _verdict(found: Study, update: Update | None) -> list[str]:
    if update is None:
        return []
    current = _mw(update.current) if found.choices.method is Method.constant else _percent(update.current)
    change = f"From the {current} in force this is {update.change * 100:+.1f} %"
    limit = f"{update.threshold * 100:.4g} %"
    if update.due:
        return [f"{change}, more than {limit}: an update is due if it is to last over a month."]
    return [f"{change}, within {limit}: no update is due before the yearly one."]


def _polynomial(piece: Quadratic) -> str:
    terms = [(piece.a, " * f^2"), (piece.b, " * f"), (piece.c, "")]
    text = " + ".join(_number(size, 6) + power for size, power in terms if size)
    return text.replace("+ -", "- ") or "0"


def _number(value: float, digits: int) -> str:
    return f"{value + 0.0:.{digits}g}".replace("e-0", "e-").replace("e+0", "e")


def _value(name: str, value: float, digits: int = 5) -> str:
    value = round(value, 12)
    if name == "loss_factor":
        return f"{_number(value * 100, digits)} %"
    return _number(value, digits) + ("" if name == "loss_slope" else " MW")


def _percent(share: float) -> str:
    return f"{round(share * 100, 2) + 0.0:.2f} %"


def _mw(power: float) -> str:
    return f"{round(power, 3) + 0.0:.3f} MW"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]


def _comment(lines: Sequence[str]) -> str:
    """A line break in a file's or a pole's name must not end the comment."""
    return "\n".join(f"# {' '.join(line.splitlines())}".rstrip() for line in lines)
