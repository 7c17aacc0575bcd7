"""`mktdsl import nordpool-curves`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mktdsl.cli.commands.import_ import Force, Out, deliver


def command(
    reports: Annotated[
        list[Path],
        typer.Argument(metavar="REPORT...", help="Nord Pool's mcp_data_report files, .xlsx or .xls."),
    ],
    out: Out,
    force: Force = False,
) -> None:
    """Write Nord Pool's system price curves as a model that gives the system price."""
    from mktdsl.importers.nordpool import import_curves

    deliver(import_curves(reports), out, force)
