"""A solved quantity of another scenario, read as data. Members are matched by label."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.compiler.family import Known
from mktdsl.compiler.frame import Frame
from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Heading, Members, Values
from mktdsl.semantics import ir
from mktdsl.semantics.model import Quantity

if TYPE_CHECKING:
    from mktdsl.compiler.evaluator import Evaluator


@dataclass(frozen=True)
class Foreign:
    quantity: Quantity
    heading: Heading
    values: Values
    # The set that the values are members of, if they are.
    members: Members | None = None

    @cached_property
    def _known(self) -> Known:
        return Known.of(self.values)

    def _keys(self, evaluator: Evaluator, ref: ir.Ref, frame: Frame) -> tuple[list[Codes], list[Any]]:
        """The keys as that scenario's codes, and for each index whether that scenario has the member."""
        keys, present = evaluator.keys(ref, frame, self.quantity), []
        for at, (index, axis) in enumerate(zip(self.quantity.domain.indices, self.heading.axes, strict=True)):
            if axis.members is not None:
                keys[at] = evaluator.data.recoding(evaluator.data.members(index.set or ""), axis.members)[
                    keys[at]
                ]
            present.append(keys[at] >= 0 if axis.members is not None else np.True_)
        return keys, present

    def has(self, evaluator: Evaluator, ref: ir.Ref, frame: Frame) -> Any:
        return self._known.has(self._keys(evaluator, ref, frame)[0], frame.size)

    def read(self, evaluator: Evaluator, ref: ir.Ref, frame: Frame) -> Any:
        keys, present = self._keys(evaluator, ref, frame)
        if self.quantity.role == "param":
            present.append(self._known.has(keys, frame.size))
        hint = f"`defined({ref.span.text})` tells where it has one"
        for good in present:
            evaluator.require(
                good, "no-value", ref, frame, lambda _: f"has no value in scenario `{ref.scenario}`", hint
            )
        values = self._known.read(keys, frame.size)
        if self.members is None:
            return values != 0 if self.quantity.type.kind == "truth" else values
        own = evaluator.data.members(self.quantity.type.set or "")
        codes = evaluator.data.recoding(self.members, own)[values.astype(np.intp)]
        evaluator.require(
            codes >= 0, "no-value", ref, frame, lambda _: f"is not a member of `{own.name}` here"
        )
        return codes
