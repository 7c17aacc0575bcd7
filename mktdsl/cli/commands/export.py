"""mktdsl export"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from mktdsl.cli import flags
from mktdsl.cli.reporting import warnings_shown


def command(
    model: flags.ModelFile,
    to: Annotated[
        Path,
        Option(
            "--to", metavar="FILE", help="A .lp or .mps file for a solver; a .tex or .md file of equations."
        ),
    ],
    scenario: flags.Scenario = None,
    settings: flags.Settings = None,
    data: flags.Data = None,
    periods: flags.Periods = None,
) -> None:
    """Write a model for another solver, or as equations for a paper."""
    from mktdsl.api import arguments
    from mktdsl.api.exporting import export
    from mktdsl.api.session import Session
    from mktdsl.solver.options import Options

    session = Session.open(model, data, settings or ())
    with warnings_shown(session.findings):
        options = Options(periods=arguments.periods(periods))
        summary = export(
            session, scenario or "base", to, f"Equations of {model.name}", options, settings or ()
        )
    print(f"wrote {to}: {summary}")
