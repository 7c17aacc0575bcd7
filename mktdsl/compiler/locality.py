"""Finds from a model's text which declarations keep to their own period, so that periods can go in batches.

A *local* quantity has one time index and reads solved values only at that period. An *additive* one has
no time index and is a constant plus sums over periods of local terms, so its batches add up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from mktdsl.compiler.dataset import Dataset
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity


class Locality:
    def __init__(self, data: Dataset, look_back: bool = False) -> None:
        """With `look_back`, a constraint or the objective may also read variables of earlier periods."""
        self._data = data
        self._model = data.model
        self._look_back = look_back
        self._verdicts: dict[tuple[str, str, bool], bool] = {}
        # The indices that run over one batch at a time.
        self.indices: set[ir.Index] = set()
        # The variables that are read at an earlier period, and how far back (None where the data decides).
        self.carried: dict[str, int | None] = {}
        # The indices of sums that run over periods up to a row's own.
        self._past: set[ir.Index] = set()
        # The first declaration that ties periods together.
        self.coupling = self._find_coupling()

    def _find_coupling(self) -> Quantity | None:
        for quantity in self._model.quantities.values():
            if quantity.role in ("var", "constraint", "require") and not self.is_local(
                quantity, self._look_back
            ):
                return quantity
            if quantity.role == "objective" and not self.is_additive(quantity, self._look_back):
                return quantity
        return None

    def time_axis(self, quantity: Quantity) -> int | None:
        binders = quantity.domain.binders
        axes = [
            at
            for at, binder in enumerate(binders)
            if binder.index.set and binder.index.set == self._data.clock
        ]
        return axes[0] if len(axes) == 1 and isinstance(binders[axes[0]].over, ir.Named) else None

    def is_local(self, quantity: Quantity, back: bool = False) -> bool:
        if (key := ("local", quantity.key, back)) not in self._verdicts:
            self._verdicts[key] = False
            if (axis := self.time_axis(quantity)) is not None:
                now = quantity.domain.indices[axis]
                own = [quantity.domain, *quantity.comparisons]
                self._verdicts[key] = self._all_local(own, now, back) and all(
                    self._all_local([rule.domain, rule.value], rule.domain.indices[axis], back)
                    for rule in quantity.rules
                )
                self.indices.add(now)
        return self._verdicts[key]

    def _all_local(self, exprs: Iterable[ir.Expr], now: ir.Index, back: bool) -> bool:
        return all(self._local(expr, now, back) for expr in exprs)

    def _local(self, expr: ir.Expr, now: ir.Index, back: bool) -> bool:
        if self._data.is_data(expr):
            return True
        if isinstance(expr, ir.Ref) and not expr.scenario and expr.key in self._model.solved:
            target = self._model.quantities[expr.key]
            axis = self.time_axis(target)
            if axis is None or not (target.role in ("var", "constraint") or self.is_local(target, back)):
                return False
            if not _is(expr.keys[axis], now) and not (back and self._carry(target, expr.keys[axis], now)):
                return False
        if back and isinstance(expr, ir.Aggregate):
            conditions = expr.domain.conditions
            self._past |= {
                index
                for index in expr.domain.indices
                if any(_not_after(item, index, now) for item in conditions)
            }
        return self._all_local(expr.children, now, back)

    def _carry(self, target: Quantity, key: ir.Expr, now: ir.Index) -> bool:
        if isinstance(key, ir.IndexRef) and key.index in self._past:
            self.carried |= dict.fromkeys(self._variables(target))
            return True
        if not (isinstance(key, ir.Shift) and _is(key.member, now)):
            return False
        steps = key.steps.value if isinstance(key.steps, ir.Const) else None
        if steps is not None and steps > 0:
            return False
        plain = steps is not None and key.set == self._data.clock and target.role == "var"
        for variable in self._variables(target):
            before = self.carried.get(variable, 0)
            self.carried[variable] = max(before, -int(steps or 0)) if plain and before is not None else None
        return True

    def _variables(self, quantity: Quantity) -> set[str]:
        if quantity.role == "var":
            return {quantity.key}
        return self._reached(quantity, lambda other: other.role == "var")

    def _reached(self, quantity: Quantity, wanted: Callable[[Quantity], bool]) -> set[str]:
        """The first `wanted` solved quantities on every way down from this one."""
        found, seen, waiting = set(), {quantity.key}, [quantity]
        while waiting:
            parts = (part for expr in waiting.pop().expressions() for part in ir.walk(expr))
            refs = {part.key for part in parts if isinstance(part, ir.Ref) and not part.scenario}
            for key in (refs & self._model.solved) - seen:
                seen.add(key)
                if wanted(other := self._model.quantities[key]):
                    found.add(key)
                else:
                    waiting.append(other)
        return found

    def is_additive(self, quantity: Quantity, back: bool = False) -> bool:
        if (key := ("additive", quantity.key, back)) not in self._verdicts:
            self._verdicts[key] = False
            timeless = all(
                index.set is None or index.set != self._data.clock for index in quantity.domain.indices
            )
            if timeless and quantity.role in ("expr", "objective") and quantity.type.kind == "number":
                self._verdicts[key] = self._data.is_data(quantity.domain) and all(
                    self._data.is_data(rule.domain) and self._additive(rule.value, back)
                    for rule in quantity.rules
                )
        return self._verdicts[key]

    def _additive(self, expr: ir.Expr, back: bool) -> bool:
        is_data = self._data.is_data
        if is_data(expr):
            return True
        if isinstance(expr, ir.Add):
            return all(self._additive(term, back) for term in expr.terms)
        if isinstance(expr, ir.Binary) and expr.operator != "^":
            if is_data(expr.right):
                return self._additive(expr.left, back)
            return expr.operator == "*" and is_data(expr.left) and self._additive(expr.right, back)
        if isinstance(expr, ir.If):
            return (
                is_data(expr.condition)
                and self._additive(expr.then, back)
                and self._additive(expr.otherwise, back)
            )
        if isinstance(expr, ir.Ref) and expr.key in self._model.solved:
            return all(map(is_data, expr.keys)) and self.is_additive(self._model.quantities[expr.key], back)
        if isinstance(expr, ir.Aggregate) and expr.operator in ("sum", "count"):
            for binder in expr.domain.binders:
                timed = (
                    binder.index.set
                    and binder.index.set == self._data.clock
                    and isinstance(binder.over, ir.Named)
                )
                if timed and self._all_local(expr.children, binder.index, back):
                    self.indices.add(binder.index)
                    return True
            return expr.operator == "sum" and is_data(expr.domain) and self._additive(expr.term, back)
        return False

    def sources(self, quantity: Quantity) -> set[str]:
        """The local and additive quantities that must be kept for the whole horizon to work this one out."""
        return self._reached(
            quantity,
            lambda other: (
                other.role in ("var", "constraint") or self.is_local(other) or self.is_additive(other)
            ),
        )


def _not_after(condition: ir.Expr, index: ir.Index, now: ir.Index) -> bool:
    """Whether a condition is `index <= now` or `index < now`, either way round."""
    if not isinstance(condition, ir.Compare) or condition.operator not in ("<", "<=", ">", ">="):
        return False
    earlier, later = (condition.left, condition.right)[:: 1 if "<" in condition.operator else -1]
    if isinstance(later, ir.Shift) and isinstance(later.steps, ir.Const) and later.steps.value <= 0:
        later = later.member
    return _is(earlier, index) and _is(later, now)


def _is(expr: ir.Expr, index: ir.Index) -> bool:
    return isinstance(expr, ir.IndexRef) and expr.index is index
