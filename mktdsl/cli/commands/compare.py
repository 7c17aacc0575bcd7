"""mktdsl compare"""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from mktdsl.cli import flags, output_flags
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


def _not_a_flag(names: list[str] | None) -> None:
    if names:
        raise BadParameter(f"scenarios are arguments here, as in `mktdsl compare MODEL {' '.join(names)}`")


Misplaced = Annotated[list[str] | None, Option("--scenario", hidden=True, callback=_not_a_flag)]


def command(
    model: flags.ModelFile,
    scenarios: Scenarios = None,
    base: Base = None,
    sweeps: Sweeps = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    out: Out = None,
    form: output_flags.Format = None,
    report: output_flags.Report = None,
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
    misplaced: Misplaced = None,
) -> None:
    """Solve scenarios, and show how they differ from the base."""
    from mktdsl.api.comparing import choose, compare
    from mktdsl.api.outputs import Outputs, Wishes
    from mktdsl.api.session import Session
    from mktdsl.cli.running import running
    from mktdsl.results.comparison_text import MOST_ENTRIES, comparison_text
    from mktdsl.results.summary import json_text

    with failures_as_json(as_json), ExitStack() as stack:
        session = Session.open(model, data, settings or ())
        stack.enter_context(warnings_shown(session.findings))
        choice = choose(session, scenarios or (), base, sweeps or (), flags.names(only))
        wishes = Wishes(out, form, report, choice.only)
        outputs = stack.enter_context(Outputs(session, choice.scenarios, wishes, settings or ()))
        options = stack.enter_context(
            running(session, jobs, periods, window, time_limit, keep_going, scheduler, out, resume, timings)
        )
        outputs.require_same_call(options)
        most_entries = None if out or report else 0 if as_json else MOST_ENTRIES
        comparison = compare(
            session, choice, options, outputs.sinks, most_entries, lambda solved: outputs.add(solved, options)
        )
        document = outputs.finish(comparison)
    print(json_text(document) if as_json else comparison_text(comparison, choice.only is not None), end="")
    if comparison.failures:
        raise comparison.failure()
