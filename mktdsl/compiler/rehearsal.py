"""Everything short of a solve: each batch's arrays are worked out, for the mistakes that only that shows."""

from __future__ import annotations

import numpy as np

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.frame import Frame
from mktdsl.compiler.plan import make_plan
from mktdsl.diagnostics import Findings
from mktdsl.semantics import ir


def rehearse(data: Dataset) -> None:
    """Follows `validate`. It ends after the first batch with a mistake, as later ones would repeat it."""
    model, found = data.model, Findings()
    failed_check = any(item.code == "check" for item in data.findings.errors)
    reports = [key for key in model.reports.values() if key not in model.solved | data.broken]
    with found.collecting():
        parts: list[Part | None] = [None]
        by_batch = reports
        if not model.broken:
            plan = make_plan(data, reports)
            parts, by_batch = plan.parts, plan.streamed
        for part in parts:
            build_batch(data, part, found)
            evaluator = Evaluator(data, found, part=part)
            for key in reports if part is parts[0] else by_batch:
                with evaluator.task(model.quantities[key].span):
                    evaluator.whole(model.quantities[key])
            if found.errors or data.findings.errors:
                break
    if found.errors or data.findings.errors:
        _absent_attributes(data, found)
    # After a failed check, a value that cannot be worked out is its consequence. A missing one is not.
    data.findings.add(*(item for item in found if not (failed_check and item.code == "no-value")))


def _absent_attributes(data: Dataset, found: Findings) -> None:
    """Another mistake can stop the work before it needs a value that every member of a library's set has."""
    evaluator = Evaluator(data, found)
    for quantity in data.model.having("param"):
        owner = data.model.sets.get(quantity.owner or "")
        if owner is None or not owner.span.source.library or owner.span.source is not quantity.span.source:
            continue
        lenient = quantity.optional or quantity.default or quantity.rules or quantity.arguments is not None
        if lenient or quantity.key in data.broken or owner.key != owner.root:
            continue
        with evaluator.task(quantity.span):
            absent = np.ones(len(data.members(owner.root)), bool)
            for table in (table for level in data.levels(quantity) for table in data.given(quantity, level)):
                absent[table.columns[0][~np.isnan(table.values)] if 0 in table.axes else ...] = False
            first, *rest = quantity.domain.indices
            if absent.any() and all(index.set and len(data.members(index.set)) for index in rest):
                rows = np.flatnonzero(absent)
                frame = Frame(len(rows), {first: rows, **dict.fromkeys(rest, np.zeros_like(rows))})
                keys = tuple(ir.IndexRef(quantity.span, index) for index in quantity.domain.indices)
                evaluator.value(ir.Ref(quantity.span, quantity.key, keys), frame)
