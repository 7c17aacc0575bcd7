"""Values over one run of periods, restated over another so that no energy is made or lost."""

from __future__ import annotations

import numpy as np

from mktdsl.data.files.columns import Floats, Rows
from mktdsl.data.files.contract import Field, Request, Timeline
from mktdsl.data.files.options import refuse_option
from mktdsl.data.files.spacing import Periods, changes_resolution, gaps_to_next, regular_lengths
from mktdsl.data.files.times import Seconds
from mktdsl.data.files.zones import HOUR
from mktdsl.diagnostics import warning
from mktdsl.semantics.units import CURRENCIES


def source_lengths(periods: Periods) -> Seconds:
    """How long a file's periods last, also where some are lacking."""
    if periods.lengths is not None:
        return periods.lengths
    gaps = periods.until_next()
    return gaps if changes_resolution(periods.starts) else np.full(len(gaps), gaps.min())


def target_lengths(timeline: Timeline) -> Seconds:
    """A timeline's lengths, with a last month or day as long as the calendar has it."""
    assert timeline.seconds is not None
    lengths = np.round(timeline.hours * HOUR).astype(np.int64)
    regular = regular_lengths(timeline.seconds)
    repeated = np.array_equal(lengths, gaps_to_next(timeline.seconds))
    return regular if regular is not None and repeated else lengths


def choose_method(asked: str | int, value: Field, request: Request) -> str:
    """`sum` for an amount, such as MWh or EUR; `mean` for a rate or a price."""
    if value.kind != "number":
        refuse_option(request, "resample", f"is for numbers, which `{value.name}` is not")
    powers = dict(value.unit.dimension) if value.unit else {}
    amounts = [{"MW": 1, "h": 1}, {"h": 1}, {"t": 1}, *({currency: 1} for currency in CURRENCIES)]
    natural = None if value.unit is None else "sum" if powers in amounts else "mean"
    if asked == "true" or isinstance(asked, int):
        if natural is None:
            hint = "give it a unit, or write `resample = mean` for a rate or `resample = sum` for an amount"
            refuse_option(request, "resample", f"cannot tell what `{value.name}` measures", hint)
        return natural
    if asked == "sum" and natural == "mean" and powers:
        cause = f"cannot be `sum`: `{value.name}` is in {value.unit}, which does not add up over time"
        refuse_option(request, "resample", cause, "write `resample = mean`, which keeps the energy")
    if asked == "mean" and natural == "sum":
        message = f"`{value.name}` is in {value.unit}, so `mean` changes its total"
        hint = "write `resample = sum` for an amount per period; `mean` is right for a level or a limit"
        request.findings.add(
            warning("resample-changes-total", message, request.options["resample"].span, hint)
        )
    return asked


class Overlaps:
    """The stretches of time that lie in one source period and one target period."""

    def __init__(self, starts: Seconds, lengths: Seconds, targets: Seconds, target_lengths: Seconds) -> None:
        edges = np.unique(np.concatenate([starts, starts + lengths, targets, targets + target_lengths]))
        left, self.lengths, self.target_lengths = edges[:-1], lengths, target_lengths
        source, target = (np.searchsorted(side, left, "right") - 1 for side in (starts, targets))
        inside = (source >= 0) & (left < (starts + lengths)[source])
        inside &= (target >= 0) & (left < (targets + target_lengths)[target])
        self.source: Rows = source[inside]
        self.target: Rows = target[inside]
        self.seconds = np.diff(edges)[inside]
        self.covered = np.bincount(self.target, self.seconds, len(targets)) == target_lengths
        self.used = np.bincount(self.source, self.seconds, len(starts))

    def restate(self, values: Floats, method: str) -> Floats:
        """`values` has a row per series and a column per source period. NaN where a target is not covered."""
        result = np.full((len(values), len(self.covered)), np.nan)
        targets, first = np.unique(self.target, return_index=True)
        if len(targets):
            pieces = values[:, self.source]
            if method in ("sum", "mean"):
                whole = self.lengths[self.source] if method == "sum" else self.target_lengths[self.target]
                pieces = pieces * (self.seconds / whole)
            combine = {"min": np.minimum, "max": np.maximum}.get(method, np.add)
            with np.errstate(invalid="ignore", over="ignore"):
                result[:, targets] = combine.reduceat(pieces, first, axis=1)
        result[:, ~self.covered] = np.nan
        return result
