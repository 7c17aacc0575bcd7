"""A solved scenario as the report's sections see it: its reports and data, by the library's names."""

from __future__ import annotations

from typing import Any

import numpy as np

from mktdsl.compiler import domains
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.compiler.frame import Frame, spread
from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Members
from mktdsl.diagnostics import Findings
from mktdsl.results.report.spool import Floats, Report
from mktdsl.results.summary import Summary
from mktdsl.results.zeros import left_out_zeros
from mktdsl.semantics import ir

# The reports that have a section of their own. `--only` does not take them out of the page.
KNOWN = {
    "price", "flow", "net_position", "loss", "physical_loss", "producer_surplus", "consumer_surplus",
    "congestion_rent", "shadow_price", "cnec_flow", "ac_position", "bus_price",
}  # fmt: skip


class Scene:
    """A model may use the library's names for other things, so whatever has another shape counts as absent."""

    def __init__(self, data: Dataset, summary: Summary, reports: dict[str, Report]) -> None:
        self.data = data
        self.summary = summary
        zeros = left_out_zeros(data, summary)
        for name, report in reports.items():
            report.zero_in = zeros.get(name)
        self.reports = {name: report for name, report in reports.items() if len(report)}
        self.clock = None if data.clock is None else data.members(data.clock)

    def periods(self, clock: Members | None) -> Codes:
        """Those that were to be solved."""
        horizon = self.data.horizon(self.data.clock or "") if clock is self.clock else None
        return np.arange(horizon.start, horizon.stop) if horizon else np.arange(len(clock or ()))

    def report(self, name: str, *sets: str) -> Report | None:
        """A report over these sets and then the period."""
        found = self.reports.get(name)
        if found is None or found.time != len(sets) or found.clock is not self.clock:
            return None
        axes = [found.heading.axes[at] for at in found.others]
        return found if [axis.members and axis.members.name for axis in axes] == list(sets) else None

    def labels(self, name: str) -> list[str]:
        return self.data.members(name).labels

    def datum(self, name: str, *keys: tuple[str, Any], member_of: str | None = None) -> Floats | None:
        """Data at some members, in base units, with NaN where an optional value is not given.

        Each key is a set's name and codes. None if the model has no such data, or lacks a value.
        """
        quantity = self.data.model.quantities.get(name)
        if (
            quantity is None
            or name in self.data.model.solved
            or quantity.arguments
            or quantity.type.set != member_of
        ):
            return None
        indices = quantity.domain.indices
        if [index.set for index in indices] != [root for root, _ in keys]:
            return None
        columns = [
            np.ravel(codes).astype(np.intp) for codes in np.broadcast_arrays(*(codes for _, codes in keys))
        ]
        frame = Frame(len(columns[0]), dict(zip(indices, columns, strict=True)))
        ref = ir.Ref(quantity.span, name, tuple(ir.IndexRef(quantity.span, index) for index in indices))
        evaluator, found = Evaluator(self.data, Findings()), np.full(frame.size, np.nan)
        with evaluator.task():
            rows = (
                domains.holding(evaluator, frame, [ir.Defined(ref.span, ref)]) if quantity.optional else None
            )
            given = frame if rows is None else frame.take(rows)
            found[slice(None) if rows is None else rows] = spread(evaluator.value(ref, given), given.size)
            return None if evaluator.gaps else found
        return None

    def members_of(self, owner: str, attribute: str, target: str) -> Codes | None:
        """An attribute whose values are members, such as `line.from`, with -1 where it is not given."""
        if owner not in self.data.model.sets:
            return None
        codes = np.arange(len(self.labels(owner)))
        found = self.datum(f"{owner}.{attribute}", (owner, codes), member_of=target)
        return None if found is None else np.nan_to_num(found, nan=-1).astype(np.intp)
