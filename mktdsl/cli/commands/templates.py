"""mktdsl templates"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def _names(incomplete: str) -> list[str]:
    from mktdsl.semantics.program import library_names

    return [name for name in library_names() if name.startswith(incomplete) and not name.startswith("_")]


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The template to show.", autocompletion=_names)
    ] = None,
    copy: Annotated[bool, typer.Option("--copy", help="Copy it to NAME.mkt for editing.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Copy it into this folder.")
    ] = None,
) -> None:
    """List the library, show a template, or copy it out.

    A template is shown with its inputs, units and source. A model that imports a copy uses it in place of the
    library's.
    """
    from mktdsl.editor import catalogue, library, projects

    if name is None:
        if copy or out:
            raise typer.BadParameter("name the template to copy, as in `mktdsl templates ntc --copy`")
        print(catalogue.overview())
    elif copy or out:
        files = projects.copy_template(library.find_template(name), out or Path())
        for path in files:
            print(f"wrote {path}")
        print(f'\nWith `import "{files[0].as_posix()}";` in a model, the copy takes the place of `{name}`.')
    else:
        print(catalogue.description(library.find_template(name)))
