"""mktdsl fmt"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mktdsl.diagnostics import Findings, UsageError, error


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Model files, or folders to search for .mkt files."),
    ],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing, and exit with 1 if a file would change.")
    ] = False,
) -> None:
    """Rewrite models in the one standard layout.

    Comments are kept and tables are aligned. A file with a syntax error is left as it is.
    """
    from mktdsl.syntax.format.files import format_file, model_files

    paths = list(dict.fromkeys(path for given in files for path in model_files(given)))
    if not paths:
        raise UsageError(
            error("format-no-files", f"there is no .mkt file in `{'`, `'.join(map(str, files))}`")
        )
    findings, changed = Findings(), 0
    for path in paths:
        with findings.collecting():
            if format_file(path, write=not check):
                changed += 1
                print(f"{path}: {'would be reformatted' if check else 'reformatted'}")
    findings.raise_errors()
    if not changed:
        print(
            f"{paths[0]}: already formatted" if len(paths) == 1 else f"{len(paths)} files already formatted"
        )
    elif check:
        raise typer.Exit(1)
