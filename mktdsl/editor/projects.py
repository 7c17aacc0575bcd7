"""Files that give a user a start: a small project, or a copy of a library template."""

from __future__ import annotations

import os
from pathlib import Path

from mktdsl.diagnostics import UsageError, error, listing
from mktdsl.editor import library
from mktdsl.syntax import tree as t

STARTERS = Path(__file__).with_name("starters")


def start_project(kind: str, folder: Path) -> list[Path]:
    sources = sorted((STARTERS / kind).iterdir(), key=lambda path: (path.suffix != ".mkt", path.name))
    return _create({folder / path.name: path.read_text(encoding="utf-8") for path in sources})


def copy_template(template: t.Template, folder: Path) -> list[Path]:
    """The copy imports copies of its private parents. One that an earlier copy left in the folder is shared."""
    files = {}
    for part in reversed(library.with_private_parents(template)):
        path = folder / f"{part.name.text}.mkt"
        imports = "".join(f'import "{parent.name.text}.mkt";\n' for parent in library.private_parents(part))
        if part is template or not os.path.isfile(path):
            files[path] = imports + "\n" * bool(imports) + part.span.source.text
    return _create(files)


def _create(files: dict[Path, str]) -> list[Path]:
    """Writes all of the files or none, and never over an existing one."""
    if taken := [f"`{path}`" for path in files if os.path.lexists(path)]:
        message = f"{listing(taken)} already exist{'s' * (len(taken) == 1)}, so nothing was written"
        raise UsageError(error("would-overwrite", message, hint="name another folder"))
    written: list[Path] = []
    try:
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8", newline="\n") as file:
                written.append(path)
                file.write(text)
    except OSError as failure:
        for created in written:
            created.unlink(missing_ok=True)
        cause = f"`{path.parent}` is not a folder" if os.path.isfile(path.parent) else failure.strerror
        raise UsageError(error("cannot-create", f"`{path}` cannot be written: {cause}")) from None
    return written
