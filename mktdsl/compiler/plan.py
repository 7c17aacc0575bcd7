"""Cuts the horizon into batches. The cut follows from the model and its data, never from the machine."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from mktdsl.compiler.batch import build_batch
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Part
from mktdsl.compiler.locality import Locality
from mktdsl.data.keyed import Codes
from mktdsl.diagnostics import Findings, ModelError, error

# About this many columns and matrix entries make a batch.
BATCH_SIZE = 600_000
_MOST_PERIODS = 4392


@dataclass(frozen=True)
class Window:
    """A window's length: a number of periods, or of hours."""

    periods: int | None = None
    hours: float | None = None


@dataclass
class Plan:
    """Each wanted quantity is worked out in one of three ways.

    `streamed` ones come with each batch, for its periods. `summed` ones are added up over the batches.
    `final` ones are worked out at the end, from the streamed and summed ones that are `kept`.
    """

    data: Dataset
    parts: list[Part | None]
    streamed: list[str] = field(default_factory=list)
    summed: list[str] = field(default_factory=list)
    final: list[str] = field(default_factory=list)
    kept: set[str] = field(default_factory=set)
    # With windows: each period's window, and for each variable how many periods back it is read (None for all).
    window_of: Codes | None = None
    carried: dict[str, int | None] = field(default_factory=dict)
    # True when a failure in one period leaves the other periods' answers standing.
    separable: bool = False


def make_plan(data: Dataset, wanted: Collection[str], window: Window | None = None) -> Plan:
    quantities = data.model.quantities
    locality = Locality(data, look_back=window is not None)
    if window is not None and (data.clock is None or locality.coupling is not None):
        cause = locality.coupling
        message = f"`{cause.name}` spans the horizon" if cause else "the model has no time set"
        hint = "with windows, every variable and constraint has a period `t`, and reads only that one, "
        hint += "`t - k`, or a sum over `u in period where u <= t`"
        raise ModelError(
            error(
                "window",
                f"{message}, so it cannot be cleared in windows",
                cause.span if cause else None,
                hint,
            )
        )
    if data.clock is None or locality.coupling is not None:
        return Plan(data, [None], streamed=list(wanted))
    plan = Plan(data, [], separable=window is None)
    for quantity in (quantities[key] for key in wanted):
        batched = quantity.role in ("var", "constraint") or locality.is_local(quantity)
        if not batched and not (quantity.key in data.model.solved and locality.is_additive(quantity)):
            plan.final.append(quantity.key)
            plan.kept |= locality.sources(quantity)
    for key in dict.fromkeys([*wanted, *sorted(plan.kept)]):
        if key not in plan.final:
            (plan.summed if locality.time_axis(quantities[key]) is None else plan.streamed).append(key)
    horizon = data.horizon(data.clock) or range(len(data.members(data.clock)))
    indices = frozenset(locality.indices)
    if window is not None:
        plan.window_of, plan.carried = _windows(data, horizon, window), locality.carried
    starts = _starts(horizon, _periods_per_batch(data, horizon, indices), plan.window_of)
    plan.parts = [
        Part(start, stop, indices) for start, stop in zip(starts, [*starts[1:], horizon.stop], strict=True)
    ]
    return plan


def _periods_per_batch(data: Dataset, horizon: range, indices: frozenset) -> int:
    """Goes by the size of a few periods from the middle of the horizon."""
    if len(horizon) == 1:
        return 1
    count = 1 + len(horizon) // 2000
    middle = horizon.start + len(horizon) // 2
    sizes = [0]
    sample = build_batch(data, Part(middle, middle + count, indices), Findings(), sizes=sizes)
    # A few rows may come from a large sum or minimum, which takes memory too.
    size = max(1, max(sample.column_count + sample.term_count, max(sizes) // 2) // count)
    return max(1, min(BATCH_SIZE // size, _MOST_PERIODS))


def _windows(data: Dataset, horizon: range, window: Window) -> Codes:
    timeline = data.members(data.clock or "").timeline
    assert timeline is not None
    if window.periods is not None:
        return (np.arange(len(timeline.labels)) - horizon.start) // window.periods
    begins = np.cumsum(timeline.hours) - timeline.hours
    return np.floor((begins - begins[horizon.start]) / (window.hours or 24) + 1e-9).astype(np.intp)


def _starts(horizon: range, length: int, window_of: Codes | None) -> list[int]:
    count = math.ceil(len(horizon) / length)
    starts = horizon.start + np.arange(count) * len(horizon) // count
    if window_of is not None:
        starts = np.unique(np.maximum(np.searchsorted(window_of, window_of[starts]), horizon.start))
    return starts.tolist()
