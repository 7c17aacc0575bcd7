"""Evaluates a checked expression for all rows of a frame at once.

A value is an array with an item per row, one scalar for all rows, or a `Polynomial`.
A member is its code in its root set.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler import aggregates, algebra, domains, memory, operations, ordering, parameters
from mktdsl.compiler.effort import Effort
from mktdsl.compiler.family import Known
from mktdsl.compiler.frame import Frame, pick, spread
from mktdsl.data.keyed import Codes, TooMany
from mktdsl.diagnostics import AlreadyReported, Findings, ModelError, Span, error
from mktdsl.semantics import ir
from mktdsl.semantics.measure import quoted
from mktdsl.semantics.model import CheckedModel, Quantity, Rule

if TYPE_CHECKING:
    from mktdsl.compiler.dataset import Dataset


@dataclass(frozen=True)
class Part:
    """The periods `start : stop` of the time set, less those `skipped`, for the indices that go by batch."""

    start: int
    stop: int
    indices: frozenset[ir.Index] = frozenset()
    skipped: tuple[int, ...] = ()


@dataclass(frozen=True)
class Datum:
    """A value that was looked up, and where it was given."""

    quantity: Quantity
    keys: tuple[int, ...]
    value: float
    span: Span


class Evaluator:
    def __init__(
        self,
        data: Dataset,
        findings: Findings,
        known: Mapping[str, Known] | None = None,
        part: Part | None = None,
    ) -> None:
        """`known` holds the variables, duals and stored reports."""
        self.data = data
        self.model: CheckedModel = data.model
        self.findings = findings
        self.known = known if known is not None else {}
        self.part = part
        # The scenario levels whose data is left out, and whether `--periods` applies.
        self.excluded: frozenset[int] = frozenset()
        self.within_horizon = True
        # When a list, it gains every datum that is looked up.
        self.trace: list[Datum] | None = None
        self.active_rules: list[tuple[ir.Expr, frozenset[int]]] = []
        self.effort = Effort(data.broken)
        self.gaps: list[str] = []
        # When a list, it gains the size of every index list that runs over the batch's periods.
        self.sizes: list[int] | None = None
        self._scalars: dict[tuple[str, frozenset[int], bool], Any] = {}
        self.boxes: dict[Hashable, memory.Box] = {}

    def changed(self, **changes: Any) -> Evaluator:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    @contextmanager
    def task(self, span: Span | None = None) -> Iterator[None]:
        """One independent piece of work.

        A missing number is reported and the work goes on with a stand-in, so that all are found in one run.
        Other mistakes after that may come from the stand-in, and are not reported.
        """
        self.gaps.clear()
        with (
            self.findings.collecting(),
            np.errstate(divide="raise", invalid="raise", over="raise", under="ignore"),
        ):
            try:
                yield
            except ModelError:
                if not self.gaps:
                    raise
            except FloatingPointError:
                if not self.gaps:
                    raise ModelError(error("no-value", "this adds infinities, or overflows", span)) from None
            except TooMany as refusal:
                message = f"this makes {refusal.args[0]:,.0f} terms, and the limit is {refusal.args[1]:,}"
                hint = "give a long sum that is used many times, or squared, a variable of its own"
                raise ModelError(error("too-large", message, span, hint)) from None
            except RecursionError:
                raise ModelError(
                    error("too-deep", "definitions refer to each other in too long a chain", span)
                ) from None

    def value(self, expr: ir.Expr, frame: Frame) -> Any:
        if frame.size == 0:
            return np.zeros(0, np.intp)
        return _HANDLERS[type(expr)](self, expr, frame)

    def array(self, expr: ir.Expr, frame: Frame) -> Any:
        return spread(self.value(expr, frame), frame.size)

    def key(self, expr: ir.Expr, frame: Frame, root: str | None) -> Codes:
        """A member of `root`, or with none a whole number, as an index."""
        value = self.array(expr, frame)
        if root is None and value.dtype.kind == "f":
            whole = np.rint(np.clip(value, -1e15, 1e15))
            bad = np.abs(value - whole) > 1e-9
            self.require(
                ~bad, "no-value", expr, frame, lambda row: f"is {value[row]:g}, but must be a whole number"
            )
            return whole.astype(np.intp)
        return value

    def comparable(self, expr: ir.Expr, frame: Frame, absent: int) -> Any:
        """As `value`, but an optional member that is not given is equal to no other."""
        quantity = self.model.quantities[expr.key] if isinstance(expr, ir.Ref) and not expr.scenario else None
        if isinstance(expr, ir.Ref) and quantity and quantity.optional and quantity.type.set and frame.size:
            values = parameters.find(self, expr, frame)[0]
            return np.where(np.isnan(values), absent - 2**40, values).astype(np.intp)
        return self.value(expr, frame)

    def members(self, over: ir.Named) -> Codes:
        codes = self.data.codes(over)
        if self.within_horizon and (horizon := self.data.horizon(over.root)):
            return codes[(codes >= horizon.start) & (codes < horizon.stop)]
        return codes

    def candidates(self, binder: ir.Binder) -> Codes:
        assert isinstance(binder.over, ir.Named)
        codes, part = self.members(binder.over), self.part
        if part is not None and binder.index in part.indices:
            codes = codes[(codes >= part.start) & (codes < part.stop)]
            return codes[~np.isin(codes, part.skipped)] if part.skipped else codes
        return codes

    def numbers(self, codes: Any, root: str, frame: Frame, at: ir.Expr) -> Any:
        members = self.data.members(root)
        numbers = members.numbers[codes]
        hint = "`position(t)` is a member's place in its set, counted from 1"
        why = f"needs a number, but `{members.name}` has the member "
        self.require(
            ~np.isnan(numbers), "type", at, frame, lambda row: why + members.labels[pick(codes, row)], hint
        )
        return numbers

    def numbered(self, numbers: Codes, root: str, frame: Frame, at: ir.Expr) -> Codes:
        members = self.data.members(root)
        codes = members.numbered(numbers)
        if codes.min(initial=0) < 0:
            raise ModelError(members.unknown(str(numbers[np.argmin(codes)]), at.span))
        return codes

    def where(self, frame: Frame, row: int, indices: frozenset[ir.Index] | None = None) -> str:
        """A row in the user's words: ` for l = AB, t = 3`."""
        shown = [index for index in dict.fromkeys(frame.indices) if indices is None or index in indices]
        words = [f"{index.name} = {self.label(index.set, frame[index][row])}" for index in shown]
        return f" for {', '.join(words)}" if words else ""

    def label(self, root: str | None, code: Any) -> str:
        return f"{code:g}" if root is None else self.data.members(root).labels[code]

    def require(
        self,
        good: Any,
        code: str,
        expr: ir.Expr,
        frame: Frame,
        why: Callable[[int], str],
        hint: str | None = None,
    ) -> None:
        """Report the first row where `good` is false, with the user's data that went into it."""
        if np.all(good):
            return
        row = int(np.argmin(good)) if np.ndim(good) else 0
        message = f"{quoted(expr.span)} {why(row)}{self.where(frame, row, expr.free)}"
        mistake = error(code, message, expr.span, hint)
        for datum in self.data_behind(expr.children, frame, row)[:3]:
            mistake = mistake.with_note(datum.span, f"`{datum.quantity.name}` is given here")
        raise ModelError(mistake)

    def data_behind(self, exprs: tuple[ir.Expr, ...], frame: Frame, row: int) -> list[Datum]:
        """The data outside the library that some expressions use in one row."""
        if self.trace is not None:
            return []
        tracer = self.changed(trace=[], findings=Findings(), gaps=[], _scalars={})
        for expr in exprs:
            curve = any(isinstance(part, ir.Tabular) and part.name == "piecewise" for part in ir.walk(expr))
            if type(expr) in _HANDLERS and expr.free <= set(frame.indices) and not curve:
                with tracer.task():
                    tracer.value(expr, frame.take(np.array([row])))
        found = {str(datum.span): datum for datum in tracer.trace or () if not datum.span.source.library}
        return list(found.values())

    def rule(self, rule: Rule, frame: Frame) -> tuple[Codes | None, Any]:
        """The rows that a rule applies to (None for all) and its value there."""
        rows = domains.containing(self, frame, rule.domain)
        return rows, self.value(rule.value, frame if rows is None else frame.take(rows))

    def whole(self, quantity: Quantity) -> tuple[tuple[Codes, ...], Any]:
        """A quantity over its own domain: the columns of its indices, and its value.

        A parameter leaves out the entries that it lacks, unless it is reported and must have them.
        """
        frame, _ = domains.expand(self, Frame(1), quantity.domain)
        span = quantity.span
        ref = ir.Ref(span, quantity.key, tuple(ir.IndexRef(span, index) for index in quantity.domain.indices))
        if quantity.optional or (
            quantity.role == "param" and quantity.key not in self.model.reports.values()
        ):
            frame = frame.take(domains.holding(self, frame, [ir.Defined(span, ref)]))
        return tuple(frame[index] for index in quantity.domain.indices), self.value(ref, frame)

    def keys(self, ref: ir.Ref, frame: Frame, quantity: Quantity) -> list[Codes]:
        return [
            self.key(key, frame, index.set)
            for key, index in zip(ref.keys, quantity.domain.indices, strict=True)
        ]

    def _reference(self, ref: ir.Ref, frame: Frame) -> Any:
        if ref.scenario is not None:
            return self.data.foreign(ref).read(self, ref, frame)
        quantity = self.model.quantities[ref.key]
        if ref.key in self.data.broken:
            raise AlreadyReported
        if quantity.role == "param":
            return parameters.look_up(self, ref, frame)
        if ref.key in self.known:
            value = self.known[ref.key].read(self.keys(ref, frame, quantity), frame.size)
            return value != 0 if quantity.type.kind == "truth" else value
        if quantity.role in ("var", "constraint"):
            raise AlreadyReported
        if not ref.keys:
            memo = (ref.key, self.excluded, self.within_horizon)
            if memo not in self._scalars or self.gaps:
                self._scalars[memo] = self._expression(quantity, [], 1)
            value = self._scalars.pop(memo) if self.gaps else self._scalars[memo]
            return value if frame.size == 1 else algebra.take(value, np.zeros(frame.size, np.intp))
        keys = self.keys(ref, frame, quantity)
        return memory.recall(self, ref.key, keys, frame.size, partial(self._expression, quantity))

    def _expression(self, quantity: Quantity, keys: list[Codes], size: int) -> Any:
        """The sum of an expression's terms. Outside its own index list it is zero."""
        own = Frame(size, dict(zip(quantity.domain.indices, keys, strict=True)))
        inside = domains.containing(self, own, quantity.domain)
        keys, count = (keys, size) if inside is None else ([key[inside] for key in keys], len(inside))
        parts: list[Any] = [] if quantity.rules else [np.float64(0)]
        with self.effort.on(quantity):
            for rule in quantity.rules:
                rows, value = self.rule(rule, Frame(count, dict(zip(rule.domain.indices, keys, strict=True))))
                parts.append(value if rows is None else algebra.total(value, rows, count))
        value = algebra.add(parts, count)
        value = value if inside is None else algebra.total(value, inside, size)
        return value != 0 if quantity.type.kind == "truth" else value

    def _defined(self, expr: ir.Defined, frame: Frame) -> Any:
        ref = expr.ref
        if ref.scenario is not None:
            return self.data.foreign(ref).has(self, ref, frame)
        quantity = self.model.quantities[ref.key]
        if quantity.role == "param":
            return ~np.isnan(parameters.find(self, ref, frame)[0])
        own = Frame(
            frame.size, dict(zip(quantity.domain.indices, self.keys(ref, frame, quantity), strict=True))
        )
        return operations.mask(domains.containing(self, own, quantity.domain), frame.size)


_HANDLERS: dict[type, Callable[[Evaluator, Any, Frame], Any]] = {
    ir.Const: lambda _, expr, __: (
        np.bool_(expr.value) if isinstance(expr.value, bool) else np.float64(expr.value)
    ),
    ir.IndexRef: lambda _, expr, frame: (
        frame[expr.index] * 1.0 if expr.index.set is None else frame[expr.index]
    ),
    ir.Ref: Evaluator._reference,
    ir.Defined: Evaluator._defined,
    ir.Equated: lambda evaluator, expr, _: np.bool_(evaluator.model.equates(expr)),
    ir.Label: ordering.label,
    ir.Shift: ordering.shift,
    ir.Convert: ordering.convert,
    ir.OfSet: ordering.of_set,
    ir.Add: operations.add,
    ir.Binary: operations.binary,
    ir.Function: operations.function,
    ir.Compare: operations.compare,
    ir.Logic: operations.logic,
    ir.Not: operations.negation,
    ir.Within: operations.within,
    ir.If: operations.conditional,
    ir.Aggregate: aggregates.aggregate,
    ir.Tabular: aggregates.tabular,
}
