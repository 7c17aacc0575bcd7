"""mktdsl solve"""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from mktdsl.cli import flags
from mktdsl.cli.reporting import failures_as_json, warnings_shown


def command(
    model: flags.ModelFile,
    scenario: flags.Scenario = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write the reports into this folder.")
    ] = None,
    only: flags.Only = None,
    as_json: flags.Json = False,
    jobs: flags.Jobs = None,
    periods: flags.Periods = None,
    window: flags.Window = None,
    time_limit: flags.TimeLimit = None,
    keep_going: flags.KeepGoing = False,
    scheduler: flags.Scheduler = None,
    resume: flags.Resume = False,
    timings: flags.Timings = False,
) -> None:
    """Solve a model, and show or write its reports."""
    from mktdsl.api.session import Session
    from mktdsl.cli.running import running
    from mktdsl.results.sinks import Sink
    from mktdsl.results.terminal import Terminal

    chosen = flags.names(only)
    terminal = Terminal([] if as_json or out else chosen)
    with failures_as_json(as_json), ExitStack() as stack:
        session = Session.open(model, data, settings or ())
        stack.enter_context(warnings_shown(session.findings))
        session.checked([scenario or "base"])
        sinks: list[Sink] = [terminal]
        if out is not None:
            from mktdsl.results.folder import Folder

            sinks.append(folder := stack.enter_context(Folder(out, chosen)))
        options = stack.enter_context(
            running(session, jobs, periods, window, time_limit, keep_going, scheduler, out, resume, timings)
        )
        solved = session.solve(scenario or "base", options, sinks, chosen)
        if out is not None:
            folder.finish(solved.summary)
    print(solved.summary.text() if as_json else terminal.text(solved.summary), end="")
    if solved.outcome.setbacks:
        raise solved.outcome.failure()
