"""mktdsl solve"""

from __future__ import annotations

from contextlib import ExitStack

from mktdsl.cli import flags, output_flags
from mktdsl.cli.reporting import failures_as_json, warnings_shown


def command(
    model: flags.ModelFile,
    scenario: flags.Scenario = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    out: output_flags.Out = None,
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
) -> None:
    """Solve a model, and show or write its reports."""
    from mktdsl.api.outputs import Outputs, Wishes
    from mktdsl.api.session import Session
    from mktdsl.cli.running import running
    from mktdsl.results.summary import json_text
    from mktdsl.results.terminal import Terminal
    from mktdsl.results.zeros import left_out_zeros

    chosen, name, settings = flags.names(only), scenario or "base", settings or []
    terminal = Terminal([] if as_json or out or report else chosen)
    with failures_as_json(as_json), ExitStack() as stack:
        session = Session.open(model, data, settings)
        stack.enter_context(warnings_shown(session.findings))
        outputs = stack.enter_context(Outputs(session, [name], Wishes(out, form, report, chosen), settings))
        options = stack.enter_context(
            running(session, jobs, periods, window, time_limit, keep_going, scheduler, out, resume, timings)
        )
        outputs.require_same_call(options)
        solved = session.solve(name, options, [terminal, *outputs.sinks(name)], chosen)
        outputs.add(solved, options)
        document = outputs.finish(solved)
    if as_json:
        print(json_text(document), end="")
    else:
        print(terminal.text(solved.summary, left_out_zeros(solved.data, solved.summary)), end="")
    if solved.outcome.setbacks:
        raise solved.outcome.failure()
