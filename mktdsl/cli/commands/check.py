"""mktdsl check"""

from __future__ import annotations

import json

from mktdsl.cli import flags
from mktdsl.cli.reporting import failures_as_json, warnings_shown


def command(
    model: flags.ModelFile,
    scenario: flags.Scenario = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    as_json: flags.Json = False,
) -> None:
    """Check a model and its data, in every scenario, without solving."""
    from mktdsl.api.session import Session

    with failures_as_json(as_json):
        session = Session.open(model, data, settings or ())
        with warnings_shown(session.findings):
            session.check(None if scenario is None else [scenario])
    if as_json:
        print(
            json.dumps(
                {"status": "ok", "diagnostics": [item.to_json() for item in session.findings]}, indent=2
            )
        )
    else:
        print(f"{model}: no mistakes found")
