"""mktdsl explain"""

from __future__ import annotations

import json
from typing import Annotated

from typer import Argument

from mktdsl.cli import flags
from mktdsl.cli.reporting import failures_as_json, progress_bar, warnings_shown

Entry = Annotated[
    str,
    Argument(
        metavar="WHAT",
        help="An entry of a report, variable, constraint or parameter, such as 'price[NO1, 5]'.",
        show_default=False,
    ),
]


def command(
    model: flags.ModelFile,
    entry: Entry,
    scenario: flags.Scenario = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    periods: flags.Periods = None,
    window: flags.Window = None,
    as_json: flags.Json = False,
) -> None:
    """Say what sets a price, or list a constraint, a variable or a parameter with its numbers."""
    from mktdsl.api import arguments
    from mktdsl.api.explaining import explain
    from mktdsl.api.session import Session
    from mktdsl.solver.options import Options

    with failures_as_json(as_json):
        session = Session.open(model, data, settings or ())
        with warnings_shown(session.findings), progress_bar() as progress:
            options = Options(
                window=arguments.window(window), periods=arguments.periods(periods), progress=progress
            )
            found = explain(session, scenario or "base", entry, options)
    if as_json:
        facts = {"status": found.failure.status if found.failure else "ok", **found.page.to_json()}
        if found.failure:
            facts["diagnostics"] = [item.to_json() for item in found.failure.diagnostics]
        print(json.dumps(facts, indent=2))
    else:
        print(found.page.text(), end="\n" if found.failure else "")
    if found.failure:
        raise found.failure
