"""`mktdsl import jao`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mktdsl.cli.commands.import_ import Force, Out, deliver


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Core or Nordic domains, as JSON or CSV.")
    ],
    out: Out,
    presolved: Annotated[
        bool, typer.Option("--presolved", help="Leave out the rows that JAO marks as redundant.")
    ] = False,
    timezone: Annotated[
        str | None, typer.Option(help="The zone of times that name none. [default: UTC]")
    ] = None,
    date_format: Annotated[str | None, typer.Option(help="Such as DD/MM/YYYY.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    force: Force = False,
) -> None:
    """Write a flow-based domain that JAO published as an fbmc model."""
    from mktdsl.importers.jao import import_jao

    deliver(import_jao(files, presolved, timezone, date_format, decimal), out, force)
