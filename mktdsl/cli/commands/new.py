"""mktdsl new"""

from __future__ import annotations

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Kind(StrEnum):
    NTC = "ntc"
    FBMC = "fbmc"
    NODAL = "nodal"
    LOSSES = "losses"


def command(
    kind: Annotated[
        Kind,
        typer.Argument(metavar="KIND", help="The market design to start from: ntc, fbmc, nodal or losses."),
    ] = Kind.NTC,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to put it. [default: here]", show_default=False)
    ] = Path(),
) -> None:
    """Start a project that is ready to solve.

    It is a small model.mkt with its data files. Nothing is overwritten.
    """
    from mktdsl.editor.projects import start_project

    files = start_project(kind.value, folder)
    for path in files:
        print(f"wrote {path}")
    print(f"\nNext: mktdsl solve {shlex.quote(files[0].as_posix())}")
