"""A checked model with its data. Sets and parameters are loaded when first asked for, so their order is free."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mktdsl.compiler import domains, given, membership
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.foreign import Foreign
from mktdsl.compiler.frame import Frame
from mktdsl.compiler.problem import Bools
from mktdsl.data.files.timeline import time_label
from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Axis, Heading, Members
from mktdsl.data.reading import Inputs, Reader
from mktdsl.diagnostics import AlreadyReported, Findings, ModelError, Source, Span, UsageError, error
from mktdsl.semantics import ir
from mktdsl.semantics.model import CALLER_LEVEL, CheckedModel, MemberList, Quantity, Read, Set

T = TypeVar("T")
_FAILED = object()


class Dataset:
    def __init__(
        self,
        model: CheckedModel,
        inputs: Inputs,
        findings: Findings,
        others: Mapping[tuple[str, str], Foreign] | None = None,
        periods: tuple[str | None, str | None] | None = None,
    ) -> None:
        """`others` holds what is read from other scenarios, and `periods` the first and last period to solve."""
        self.model = model
        self.findings = findings
        self.broken = set(model.broken)
        self.reader = Reader(model, inputs, findings, self._labels_so_far)
        self.remembered: dict[Hashable, Any] = {}
        self.others = others or {}
        self._periods = periods
        self._done: dict[Hashable, Any] = {}
        self._pending: list[Hashable] = []
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def evaluator(self) -> Evaluator:
        return Evaluator(self, self.findings)

    def _once(self, key: Hashable, declared: Set | Quantity, work: Callable[[], T]) -> T:
        if key not in self._done:
            with self._lock:
                self._load(key, declared, work)
        if self._done[key] is _FAILED:
            raise AlreadyReported
        return self._done[key]

    def _load(self, key: Hashable, declared: Set | Quantity, work: Callable[[], Any]) -> None:
        if key in self._pending:
            raise ModelError(error("cycle", f"`{declared.name}` is defined by itself", declared.span))
        if key not in self._done:
            self._pending.append(key)
            try:
                result = _FAILED
                with self.findings.collecting():
                    result = _FAILED if declared.key in self.broken else work()
                self._done[key] = result
            finally:
                self._pending.pop()

    # Sets

    def _gathered(self, root: str) -> tuple[Members, dict[Read, Codes]]:
        declared = self.model.sets[root]
        return self._once(("members", root), declared, lambda: membership.gather(self, declared))

    def members(self, root: str) -> Members:
        return self._gathered(root)[0]

    def _labels_so_far(self, root: str) -> Collection[str]:
        declared = self.model.sets[root]
        if declared.kind == "plain" and ("members", root) not in self._pending:
            return self.members(root).codes
        lists = [source for source in declared.sources if isinstance(source, MemberList)]
        return {item.text for listed in lists for item in listed.items if isinstance(item, ir.Label)}

    def row_members(self, read: Read) -> Codes:
        """The member of each row of a table that is read into a set."""
        members, numbered = self._gathered(self.model.sets[read.target].root)
        labels = self.reader.rows(read).labels
        if labels is None and read not in numbered:
            message = f"the first column must name members of `{members.name}`"
            raise ModelError(error("missing-value", message, read.origin))
        codes = numbered[read] if labels is None else members.match(labels)
        if labels is not None and codes.min(initial=0) < 0:
            raise ModelError(
                error("missing-value", "this row has no label", labels.place(int(np.argmin(codes))))
            )
        return codes

    def codes(self, over: ir.Named) -> Codes:
        """A set's members in order, as members of `over.root`."""
        declared = self.model.sets[over.key]
        if declared.root == declared.key:
            codes = self._once(("codes", over.key), declared, lambda: np.arange(len(self.members(over.key))))
        else:
            codes = self._once(("codes", over.key), declared, lambda: self._part(declared))
        return (
            codes
            if declared.root == over.root
            else self.translation(declared.root, over.root, over.span, codes)[codes]
        )

    def _part(self, declared: Set) -> Codes:
        members, parts = self.members(declared.root), [np.zeros(0, np.intp)]
        if declared.definition is not None:
            evaluator = self.evaluator()
            parts.append(
                domains.expand(evaluator, Frame(1), declared.definition)[0][declared.definition.indices[0]]
            )
            if evaluator.gaps:
                raise AlreadyReported
        for source in () if declared.closed else declared.sources:
            if isinstance(source, Read):
                parts.append(self.row_members(source))
            else:
                stated = membership.stated_labels(self, source, False)
                parts.append(
                    np.array(
                        [members.code(label, span) for labels, span in stated for label in labels], np.intp
                    )
                )
        codes = np.unique(np.concatenate(parts))
        parent = self.model.sets[declared.parent or declared.root]
        if len(outside := codes[~self.mask(ir.Named(declared.span, parent.key, parent.root))[codes]]):
            message = f"`{members.labels[outside[0]]}` is not a member of `{parent.name}`"
            raise ModelError(error("unknown-label", message, (declared.definition or declared).span))
        return codes

    def label_ranks(self, root: str) -> Codes | None:
        """Each member's place by label, for a set whose order comes from that of several statements."""
        declared = self.model.sets[root]
        if declared.kind == "time" or (declared.kind == "plain" and len(declared.sources) < 2):
            return None
        return self._once(
            ("ranks", root), declared, lambda: np.argsort(np.argsort(self.members(root).labels))
        )

    def mask(self, over: ir.Named) -> Bools:
        found = np.zeros(len(self.members(over.root)), bool)
        found[self.codes(over)] = True
        return found

    def recoding(self, source: Members, target: Members) -> Codes:
        """For each member of one set, the member of another with its label, or -1."""
        if (source, target) not in self.remembered:
            self.remembered[source, target] = np.array(
                [target.codes.get(label, -1) for label in source.labels], np.intp
            )
        return self.remembered[source, target]

    def translation(self, source: str, target: str, span: Span, needed: Codes) -> Codes:
        """As `recoding`, where each of the `needed` members must have its like."""
        first, second = self.members(source), self.members(target)
        codes = self.recoding(first, second)
        for code in needed[codes[needed] < 0].tolist():
            try:
                codes[code] = second.code(first.labels[code], span)
            except ModelError as failure:
                raise ModelError(failure.diagnostics[0].with_note(first.place(code), "listed here")) from None
        return codes

    def evenly_spaced(self, root: str) -> bool:
        timeline = self.members(root).timeline
        return timeline is not None and self._once(
            ("even", root), self.model.sets[root], lambda: bool((timeline.hours == timeline.hours[0]).all())
        )

    @cached_property
    def clock(self) -> str | None:
        """The time set that periods are chosen from and batched along: the first declared."""
        clocks = [item for item in self.model.sets.values() if item.kind == "time"]
        return clocks[0].key if clocks else None

    def horizon(self, root: str) -> range | None:
        """The periods that the caller chose to solve."""
        if self._periods is None or root != self.clock:
            return None
        return self._once(("horizon", root), self.model.sets[root], lambda: self._chosen(self.members(root)))

    def _chosen(self, members: Members) -> range:
        assert self._periods is not None and members.timeline is not None
        instants = members.timeline.seconds is not None
        order = np.array(members.labels) if instants else members.numbers
        inside = np.ones(len(members), bool)
        for text, compare in zip(self._periods, (np.greater_equal, np.less_equal), strict=True):
            if text and instants and len(text) in (7, 10) and text[4] == "-":
                inside &= compare(order.astype(f"U{len(text)}"), text)
            elif text:
                try:
                    label = time_label(text, Span(Source("--periods", text), 0, len(text)))
                except ModelError as failure:
                    raise UsageError(*failure.diagnostics) from None
                inside &= ("T" in label) == instants and compare(order, label if instants else float(label))
        if not inside.any():
            hint = f"the model runs from {members.labels[0]} to {members.labels[-1]}"
            raise UsageError(error("no-periods", "no period lies in the chosen range", hint=hint))
        return range(int(inside.argmax()), len(inside) - int(inside[::-1].argmax()))

    # Parameters

    @cached_property
    def replaced_reads(self) -> frozenset[Read]:
        return membership.replaced_reads(self)

    @cached_property
    def scenario_levels(self) -> frozenset[int]:
        return frozenset(level for item in self.model.having("param") for level in self.levels(item)) - {
            CALLER_LEVEL
        }

    def levels(self, quantity: Quantity) -> list[int]:
        """The levels that give a parameter data, the latest first."""
        key = ("levels", quantity.key)
        if key not in self._done:
            found = {
                item.level for items in (quantity.entries, quantity.reads, quantity.rules) for item in items
            }
            self._done[key] = sorted(found, reverse=True)
        return self._done[key]

    def given(self, quantity: Quantity, level: int) -> list[given.Given]:
        return self._once(("given", quantity.key, level), quantity, lambda: given.load(self, quantity, level))

    def foreign(self, ref: ir.Ref) -> Foreign:
        """While a model is only checked, other scenarios have no values, and what depends on them is passed over."""
        if (ref.scenario, ref.key) not in self.others:
            raise AlreadyReported
        return self.others[ref.scenario or "", ref.key]

    def is_data(self, expr: ir.Expr) -> bool:
        """Whether an expression's value is known before the model is solved."""
        if (key := ("is data", expr)) not in self.remembered:
            own = isinstance(expr, ir.Ref) and not expr.scenario and expr.key in self.model.solved
            parts = expr.ref.children if isinstance(expr, ir.Defined) else expr.children
            self.remembered[key] = not own and all(map(self.is_data, parts))
        return self.remembered[key]

    # Names for people

    def heading(self, quantity: Quantity, name: str | None = None) -> Heading:
        """An index is called after its root set; a second one of the same set gets `_2`."""
        axes: list[Axis] = []
        for index in quantity.domain.indices:
            members = self.members(index.set) if index.set else None
            word = (
                members.name if members is not None and members.name.isidentifier() else index.name or "index"
            )
            taken = {"value", *(axis.name for axis in axes)}
            options = (word, *(f"{word}_{number}" for number in range(2, len(axes) + 4)))
            axes.append(Axis(next(option for option in options if option not in taken), members))
        return Heading(name or quantity.name, tuple(axes), quantity.shown_unit, quantity.doc)

    def entry_name(self, quantity: Quantity, codes: Sequence[int | None]) -> str:
        """`flow[AB, 3]`. An index whose code is None is left out."""
        pairs = zip(quantity.domain.indices, codes, strict=False)
        labels = [
            str(code) if index.set is None else self.members(index.set).labels[code]
            for index, code in pairs
            if code is not None
        ]
        return quantity.name + (f"[{', '.join(labels)}]" if labels else "")
