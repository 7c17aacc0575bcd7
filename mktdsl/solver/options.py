"""How a run is carried out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mktdsl.compiler.plan import Window

RESUME_FOLDER = ".mktdsl-resume"


@dataclass(frozen=True)
class Options:
    jobs: int | None = None
    # Seconds for each scenario's solve.
    time_limit: float | None = None
    keep_going: bool = False
    window: Window | None = None
    # The first and last period to solve, as the user wrote them.
    periods: tuple[str | None, str | None] | None = None
    # Called with the scenario, the batches that are done, and their number.
    progress: Callable[[str, int, int], None] | None = None
    # The address of a Dask scheduler, or a `distributed.Client`.
    scheduler: Any = None
    # The results folder, in which finished batches are kept until the run is over; and whether to go on from them.
    folder: Path | None = None
    resume: bool = False
    # Called with a line for the user while nothing else moves.
    notify: Callable[[str], None] | None = None
    # Called once the data is known to be sound, before linopy is imported.
    before_solving: Callable[[], None] = lambda: None
