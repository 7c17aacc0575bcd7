"""The members of a time set."""

from __future__ import annotations

from datetime import UTC, datetime

import numpy as np

from mktdsl.data.files.contract import Cells, Field, Label, Labels, Request, Setting, Timeline
from mktdsl.diagnostics import ModelError, Span, error


def time_label(text: str, span: Span) -> Label:
    if text.lstrip("-").isdecimal():
        return str(int(text))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ModelError(error("not-a-time", f"`{text}` is not a time", span)) from None
    return f"{moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def settle_timeline(
    set_name: str,
    stated: list[tuple[Label, Span]] | None,
    step: Setting | None,
    series: list[tuple[Cells, int, Request]],
    mentioned: list[tuple[Labels, Request]],
    span: Span,
) -> Timeline:
    columns = [cells.keys[at] for cells, at, _ in series if at in cells.keys] + [m for m, _ in mentioned]
    found = {label for label, _ in stated} if stated else {name for c in columns for name in c.names}
    if not any(label.endswith("Z") for label in found):
        labels = sorted(found or {"1"}, key=int)
        return Timeline(labels, np.full(len(labels), float(step.value) if step else 1.0), None)
    labels = sorted(found)
    seconds = np.array([label[:-1] for label in labels], dtype="datetime64[s]").astype(np.int64)
    gaps = np.diff(seconds) / 3600 if len(labels) > 1 else np.ones(0)
    hours = np.append(gaps, gaps[-1] if len(gaps) else 1.0)
    return Timeline(labels, np.full(len(labels), float(step.value)) if step else hours, seconds)


def align(cells: Cells, position: int, timeline: Timeline, value: Field, request: Request) -> Cells:
    return cells
