"""`mktdsl import matpower`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mktdsl.cli.commands.import_ import Force, Out, deliver


class Rule(StrEnum):
    reactance = "reactance"
    series = "series"


def command(
    case: Annotated[Path, typer.Argument(metavar="CASE.m", help="A MATPOWER case file.")],
    out: Out,
    susceptance: Annotated[
        Rule,
        typer.Option(help="1 / (x tap) with phase shifts, as in MATPOWER; or x / (r^2 + x^2), as in PGLib."),
    ] = Rule.reactance,
    force: Force = False,
) -> None:
    """Write a MATPOWER case as a nodal model."""
    from mktdsl.importers.matpower import import_matpower

    deliver(import_matpower(case, susceptance.value), out, force)
