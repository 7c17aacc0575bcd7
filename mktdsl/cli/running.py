"""The flags that say how `solve` and `compare` run."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mktdsl.api import arguments
from mktdsl.api.resuming import resumable
from mktdsl.api.session import Session
from mktdsl.cli import tuning
from mktdsl.cli.reporting import progress_bar
from mktdsl.results.terminal import table
from mktdsl.solver.options import Options

_STEPS = {
    "check": "check the model",
    "data": "read and check the data",
    "import": "import linopy",
    "build": "build the arrays *",
    "linopy": "pass them through linopy *",
    "solve": "solve *",
    "report": "work out the reports *",
    "keep": "keep batches for --resume",
    "write": "write the reports",
}


@contextmanager
def running(
    session: Session,
    jobs: int | None,
    periods: str | None,
    window: str | None,
    time_limit: float | None,
    keep_going: bool,
    scheduler: str | None,
    out: Path | None,
    resume: bool,
    timings: bool,
) -> Iterator[Options]:
    """Solve, and write the results, inside this."""
    chosen, length = arguments.periods(periods), arguments.window(window)
    start = time.perf_counter()
    with progress_bar() as progress:
        options = Options(
            jobs, time_limit, keep_going, length, chosen, progress, scheduler, out, resume, _notify
        )
        if tuning.is_tuned() and scheduler is None:
            options = replace(options, before_solving=tuning.before_solving)
        with resumable(options):
            yield options
    if timings:
        print(_timings(session, time.perf_counter() - start + session.seconds["check"]), file=sys.stderr)


def _notify(line: str) -> None:
    print(line, file=sys.stderr)


def _timings(session: Session, elapsed: float) -> str:
    rows = [
        [title, f"{session.seconds[step]:.2f}"] for step, title in _STEPS.items() if step in session.seconds
    ]
    counts = [[name, f"{count:,}"] for name, count in sorted(session.counts.items()) if count]
    lines = table(
        ["timings (* summed over workers)", "seconds"], [*rows, ["elapsed", f"{elapsed:.2f}"], *counts]
    )
    return "\n".join(lines) + "\n"
