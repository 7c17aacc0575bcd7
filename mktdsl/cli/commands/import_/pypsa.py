"""`mktdsl import pypsa`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mktdsl.cli.commands.import_ import Force, Out, deliver


def command(
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="A .nc file, or a folder of CSV files.")],
    out: Out,
    force: Force = False,
) -> None:
    """Write a PyPSA network's buses, lines, transformers, links, generators and loads as a nodal model."""
    from mktdsl.importers.pypsa import import_pypsa

    deliver(import_pypsa(network), out, force)
