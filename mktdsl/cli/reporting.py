"""What a command says on standard error while it works, and as JSON when it fails."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mktdsl.diagnostics import Findings, MktError, ModelError, render_all


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """A bar for each scenario of several batches, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    tasks: dict[str, TaskID] = {}
    with Progress(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    ) as bar:

        def advance(scenario: str, done: int, total: int) -> None:
            if total > 1:
                if scenario not in tasks:
                    tasks[scenario] = bar.add_task(f"solving {scenario}", total=total)
                bar.update(tasks[scenario], completed=done, refresh=True)

        yield advance


@contextmanager
def failures_as_json(wanted: bool) -> Iterator[None]:
    try:
        yield
    except MktError as failure:
        if wanted:
            found = [item.to_json() for item in failure.diagnostics]
            print(json.dumps({"status": getattr(failure, "status", "error"), "diagnostics": found}, indent=2))
        raise


@contextmanager
def warnings_shown(findings: Findings) -> Iterator[None]:
    """Prints the warnings once the work is over. A model's mistakes already carry them."""
    try:
        yield
    except ModelError:
        raise
    except MktError:
        _print_warnings(findings)
        raise
    _print_warnings(findings)


def _print_warnings(findings: Findings) -> None:
    if findings.warnings:
        print(render_all(findings.warnings), end="\n\n", file=sys.stderr)
