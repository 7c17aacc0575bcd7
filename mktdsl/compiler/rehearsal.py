"""Everything short of a solve: each batch's arrays are worked out, for the mistakes that only that shows."""

from __future__ import annotations

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator, Part
from mktdsl.compiler.plan import make_plan
from mktdsl.diagnostics import Findings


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
    # After a failed check, a value that cannot be worked out is its consequence. A missing one is not.
    data.findings.add(*(item for item in found if not (failed_check and item.code == "no-value")))
