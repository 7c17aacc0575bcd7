"""The flags that say how `solve` and `compare` run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mktdsl.api import arguments
from mktdsl.api.session import Session
from mktdsl.cli.reporting import progress_bar
from mktdsl.solver.options import Options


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
    with progress_bar() as progress:
        yield Options(jobs, time_limit, keep_going, length, chosen, progress, scheduler, out, resume)
