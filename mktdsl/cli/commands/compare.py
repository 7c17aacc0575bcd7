"""mktdsl compare"""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mktdsl.cli import flags
from mktdsl.cli.reporting import failures_as_json, warnings_shown

Scenarios = Annotated[
    list[str] | None, Argument(metavar="[SCENARIO]...", help="The scenarios to compare. [default: all]")
]
Base = Annotated[
    str | None, Option("--base", metavar="NAME", help="The scenario to subtract. [default: the model itself]")
]
Sweeps = Annotated[
    list[str] | None,
    Option(
        "--sweep", metavar="NAME=a,b,c", help="Make a scenario of each value. Several give every combination."
    ),
]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write the differences, and each scenario's reports.")
]


def command(
    model: flags.ModelFile,
    scenarios: Scenarios = None,
    base: Base = None,
    sweeps: Sweeps = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    out: Out = None,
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
    """Solve scenarios, and show how they differ from the base."""
    from mktdsl.api.comparing import choose, compare
    from mktdsl.api.session import Session
    from mktdsl.cli.running import running
    from mktdsl.results.comparison_text import MOST_ENTRIES, comparison_text

    with failures_as_json(as_json), ExitStack() as stack:
        session = Session.open(model, data, settings or ())
        stack.enter_context(warnings_shown(session.findings))
        choice = choose(session, scenarios or (), base, sweeps or (), flags.names(only))
        folders = {}
        if out is not None:
            from mktdsl.results.comparison_files import comparison_files, folder_names
            from mktdsl.results.folder import Folder

            for name, folder in folder_names(choice.scenarios).items():
                folders[name] = stack.enter_context(Folder(out / folder, choice.only))
        options = stack.enter_context(
            running(session, jobs, periods, window, time_limit, keep_going, scheduler, out, resume, timings)
        )
        most_entries = None if out else 0 if as_json else MOST_ENTRIES
        comparison = compare(
            session, choice, options, lambda name: [folders[name]] if out else [], most_entries
        )
        if out is not None:
            for name, written in folders.items():
                written.finish(comparison.summaries[name])
            for name, text in comparison_files(comparison).items():
                (out / name).write_text(text, encoding="utf-8")
    print(comparison.text() if as_json else comparison_text(comparison, choice.only is not None), end="")
    if comparison.failures:
        raise comparison.failure()
