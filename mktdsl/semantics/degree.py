"""Checks that data is data, constraints are linear and objectives at most quadratic."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from mktdsl.diagnostics import Diagnostic, Findings, ModelError, Span, error
from mktdsl.semantics import ir
from mktdsl.semantics.measure import quoted
from mktdsl.semantics.model import CheckedModel, Quantity

RUNNING_TOTAL = "a running total is a `sum` over the earlier members, or a `var` with a `constraint`"
_PIECEWISE = "`piecewise` stands alone on one side of a constraint with `==`"


@dataclass(frozen=True)
class Degree:
    """`power` in the unknowns, and the place that makes it so. `fault` says why it is no polynomial at all."""

    power: int = 0
    span: Span | None = None
    fault: Diagnostic | None = None


_CONSTANT = Degree()


def _worst(degrees: Iterable[Degree]) -> Degree:
    return max(degrees, key=lambda degree: (degree.fault is not None, degree.power), default=_CONSTANT)


def _nonlinear(expr: ir.Expr, why: str, hint: str | None = None) -> Degree:
    return Degree(
        1, expr.span, error("not-linear", f"{quoted(expr.span)} is not linear: {why}", expr.span, hint)
    )


def piecewise_sides(comparison: ir.Compare) -> tuple[ir.Expr, ir.Tabular, float] | None:
    """For `y == factor * piecewise(...)` either way round: y, the curve, and the factor that converts its unit."""
    for curve, other in ((comparison.right, comparison.left), (comparison.left, comparison.right)):
        factor = 1.0
        if isinstance(curve, ir.Binary) and curve.operator == "*" and isinstance(curve.left, ir.Const):
            factor, curve = curve.left.value, curve.right
        if isinstance(curve, ir.Tabular) and curve.name == "piecewise" and comparison.operator == "==":
            return other, curve, factor
    return None


class Degrees:
    """Degrees in the variables or, with `in_duals`, in the duals of a solved model."""

    def __init__(self, model: CheckedModel, in_duals: bool = False, in_rows: bool = False) -> None:
        """`in_rows` passes over the library's squares: whether the data gives any shows when rows are built."""
        self._in_rows = in_rows
        self._model = model
        self._in_duals = in_duals
        self._known: dict[str, Degree] = {}
        self._pending: list[str] = []

    def of(self, expr: ir.Expr) -> Degree:
        if isinstance(expr, ir.Ref):
            return self._of_reference(expr)
        if isinstance(expr, ir.Defined):
            return self._plain(expr, expr.ref.keys, "an index holds a variable")
        if isinstance(expr, ir.Add):
            return _worst(map(self.of, expr.terms))
        if isinstance(expr, ir.Binary):
            return self._of_binary(expr)
        if isinstance(expr, ir.If):
            condition = self._plain(expr.condition, [expr.condition], "a condition holds a variable")
            return _worst([condition, self.of(expr.then), self.of(expr.otherwise)])
        if isinstance(expr, ir.Aggregate) and expr.operator in ("sum", "mean"):
            return _worst([self.of(expr.domain), self.of(expr.term)])
        if isinstance(expr, ir.Tabular) and expr.name == "piecewise":
            raise ModelError(error("constraint-form", _PIECEWISE, expr.span, "for data, use `interpolate`"))
        if isinstance(expr, ir.Function | ir.Aggregate | ir.Tabular):
            name = expr.operator if isinstance(expr, ir.Aggregate) else expr.name
            hint = "for a curve, write `y == piecewise(x, k in points: x_k, y_k)`"
            if name == "abs":
                hint = f"a limit either way is written `-a <= x <= a`; {hint}"
            return self._plain(expr, expr.children, f"`{name}` is applied to a variable", hint)
        return self._plain(expr, expr.children, "a condition or an index holds a variable")

    def _plain(self, expr: ir.Expr, parts: Iterable[ir.Expr], why: str, hint: str | None = None) -> Degree:
        worst = _worst(map(self.of, parts))
        return _nonlinear(expr, why, hint) if worst.power and not worst.fault else worst

    def _of_binary(self, expr: ir.Binary) -> Degree:
        left, right = self.of(expr.left), self.of(expr.right)
        if left.fault or right.fault or not (left.power or right.power):
            return _worst([left, right])
        if expr.operator == "*":
            return (
                Degree(left.power + right.power, expr.span)
                if left.power and right.power
                else _worst([left, right])
            )
        if right.power:
            return _nonlinear(
                expr, "it divides by a variable" if expr.operator == "/" else "its exponent is a variable"
            )
        if expr.operator == "/" or (self._in_rows and expr.span.source.library):
            return left
        if isinstance(expr.right, ir.Const) and expr.right.value in (1, 2):
            return Degree(left.power * int(expr.right.value), expr.span)
        return _nonlinear(expr, "a variable can be raised only to a written 2")

    def _of_reference(self, ref: ir.Ref) -> Degree:
        inner = self._plain(ref, ref.keys, "an index holds a variable")
        if not inner.fault:
            hint = "for a curve, write `y == piecewise(x, k in points: x_k, y_k)`"
            inner = self._plain(ref, ref.arguments, "a function is applied to a variable", hint)
        if inner.fault or ref.scenario:
            return inner
        quantity = self._model.quantities[ref.key]
        if quantity.role == "constraint" and not self._in_duals:
            message = f"{quoted(ref.span)} is known only once the model is solved"
            hint = "use it in a report, or read it from another scenario"
            return Degree(1, ref.span, error("not-yet-solved", message, ref.span, hint))
        if quantity.role in ("var", "constraint"):
            return Degree(1, ref.span) if (quantity.role == "constraint") == self._in_duals else _CONSTANT
        degree = self.of_quantity(quantity)
        if degree.fault and degree.fault.span and degree.fault.span.via and not ref.span.via:
            message = f"{quoted(ref.span)} is known only once the model is solved"
            fault = error(
                "not-yet-solved", message, ref.span, "use it in a report, or read it from another scenario"
            )
            return Degree(1, ref.span, fault)
        return degree if degree.power != 1 or degree.fault else Degree(1, ref.span)

    def of_quantity(self, quantity: Quantity) -> Degree:
        if quantity.role == "param":
            return _CONSTANT
        if quantity.key in self._pending:
            loop = [self._model.quantities[key] for key in self._pending[self._pending.index(quantity.key) :]]
            self._model.broken.update(item.key for item in loop)
            self._known |= dict.fromkeys((item.key for item in loop), _CONSTANT)
            names = " -> ".join(item.name for item in [*loop, quantity])
            hint = RUNNING_TOTAL if len(loop) == 1 and quantity.domain.binders else None
            raise ModelError(
                error("cycle", f"`{quantity.name}` is defined by itself: {names}", quantity.span, hint)
            )
        if quantity.key not in self._known:
            self._pending.append(quantity.key)
            try:
                self._known[quantity.key] = _worst(map(self.of, quantity.expressions()))
            finally:
                self._pending.pop()
        return self._known[quantity.key]

    def need_data(self, expr: ir.Expr, what: str) -> None:
        degree = self.of(expr)
        if degree.power:
            unknowns = (part for part in ir.walk(expr) if isinstance(part, ir.Ref) and self._own(part).power)
            span = next(unknowns, expr).span
            message = f"{what} is fixed before solving, but {quoted(span)} is known only afterwards"
            hint = "relate variables in a `constraint`, name them with `expr`, and show them with `report`"
            raise ModelError(error("not-yet-solved", message, span, hint))

    def _own(self, ref: ir.Ref) -> Degree:
        return self.of(ir.Ref(ref.span, ref.key, scenario=ref.scenario))

    def need(self, expr: ir.Expr, most: int, at: Span) -> None:
        degree = self.of(expr)
        if degree.fault is None and degree.power <= most:
            return
        span = degree.span or at
        message = f"{quoted(span)} is not linear: it multiplies {'duals' if self._in_duals else 'variables'}"
        hint = "a constraint is linear, and an objective linear or convex quadratic"
        fault = degree.fault or error("not-linear", message, span, hint)
        inside = span.source is at.source and at.start <= span.start < at.end
        raise ModelError(fault if inside else fault.with_note(at, "used here"))


def check_degrees(model: CheckedModel, findings: Findings) -> None:
    degrees, in_rows = Degrees(model), Degrees(model, in_rows=True)
    for declared in model.sets.values():
        with findings.collecting():
            parts = [item for source in declared.sources for item in getattr(source, "items", ())]
            for part in filter(None, (declared.definition, declared.step, *parts)):
                degrees.need_data(part, f"the set `{declared.name}`")
            continue
        model.broken.add(declared.key)
    for quantity in model.quantities.values():
        with findings.collecting():
            _check_quantity(quantity, degrees, in_rows, model)
            continue
        model.broken.add(quantity.key)


def _check_quantity(quantity: Quantity, degrees: Degrees, in_rows: Degrees, model: CheckedModel) -> None:
    name = f"`{quantity.name}`"
    if quantity.role in ("param", "var", "check"):
        what = {"param": f"the parameter {name}", "var": f"a bound or an index of {name}", "check": "a check"}
        for part in quantity.expressions():
            degrees.need_data(part, what[quantity.role])
    elif quantity.role == "require":
        _check_requirement(quantity, model)
    elif quantity.role == "constraint":
        degrees.need_data(quantity.domain, f"the index list of {name}")
        _check_constraint(quantity, degrees, in_rows)
    elif quantity.role == "objective":
        degrees.of_quantity(quantity)
        for rule in quantity.rules:
            degrees.need(rule.value, 2, rule.span)
    if quantity.role in ("var", "constraint") or (
        quantity.role != "require" and degrees.of_quantity(quantity).power
    ):
        model.solved.add(quantity.key)


def _check_constraint(quantity: Quantity, degrees: Degrees, in_rows: Degrees) -> None:
    for comparison in quantity.comparisons:
        sides = [comparison.left, comparison.right]
        if found := piecewise_sides(comparison):
            sides = [found[0], *found[1].arguments]
            for part in (found[1].domain, *found[1].columns):
                degrees.need_data(part, "each point of a `piecewise`")
        for side in sides:
            (degrees if quantity.span.source.library else in_rows).need(side, 1, comparison.span)


def _check_requirement(quantity: Quantity, model: CheckedModel) -> None:
    degrees = Degrees(model, in_duals=True)
    degrees.need(quantity.domain, 0, quantity.domain.span)
    for comparison in quantity.comparisons:
        degrees.need(comparison.left, 1, comparison.span)
        degrees.need(comparison.right, 1, comparison.span)
