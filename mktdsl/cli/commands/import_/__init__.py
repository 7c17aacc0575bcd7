"""`mktdsl import`: each module here is one format, with a function `command`."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mktdsl.importers.writing import Imported

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for model.mkt and its tables.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that were edited, or no import wrote.")]


def deliver(imported: Imported, out: Path, force: bool) -> None:
    """Write the files, and say what they hold and what they leave out."""
    from mktdsl.importers.writing import write_folder

    write_folder(imported, out, force)
    for note in imported.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"wrote {out / 'model.mkt'}" + (f": {imported.summary}" if imported.summary else ""))


app = typer.Typer(
    help="Write another tool's data as a .mkt model and its tables.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for _found in pkgutil.iter_modules(__path__):
    app.command(_found.name.replace("_", "-"))(importlib.import_module(f"{__name__}.{_found.name}").command)
