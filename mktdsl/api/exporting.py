"""Writes a scenario to a file for another solver, or as equations."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from mktdsl.api.session import Session, within_limits
from mktdsl.compiler.batch import build_batch
from mktdsl.diagnostics import ModelError, UsageError, error
from mktdsl.results.export.appendix import write_appendix
from mktdsl.results.export.document import Latex, Markdown
from mktdsl.solver.options import Options

_COMMENT_SIGNS = {".lp": "\\", ".mps": "*"}


def export(
    session: Session, scenario: str, path: Path, title: str, options: Options, settings: Sequence[str] = ()
) -> str:
    """Says what was written. A file that is there stays as it is unless the new one is whole."""
    suffix = path.suffix.lower()
    if suffix not in (*_COMMENT_SIGNS, ".tex", ".md"):
        hint = "end it in .lp or .mps for a solver, or in .tex or .md for the equations"
        raise UsageError(
            error("export-format", f"the name `{path.name}` gives no format to export to", hint=hint)
        )
    session.checked([scenario])
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-") as staging, within_limits():
            staged = Path(staging, "model" + suffix)
            if suffix in _COMMENT_SIGNS:
                summary = _write_problem(session, scenario, staged, options)
            else:
                page = Latex() if suffix == ".tex" else Markdown()
                write_appendix(page, session.checker.symbols(scenario), title, settings)
                staged.write_text(page.text(), encoding="utf-8")
                summary = "the model's equations"
            os.replace(staged, path)
    except OSError as failure:
        raise UsageError(error("export-unwritable", f"cannot write {path}: {failure.strerror}")) from None
    return summary


def _write_problem(session: Session, scenario: str, path: Path, options: Options) -> str:
    from mktdsl.results.export.solver_files import write_problem

    batch = build_batch(session.prepare(scenario, options), None, session.findings)
    session.findings.raise_errors()
    if not batch.column_count:
        hint = "export its equations to .tex or .md, or work out its reports with `mktdsl solve`"
        raise ModelError(error("export-no-variables", "the model has no variables to solve for", hint=hint))
    body = path.with_stem("body")
    written = write_problem(batch, body)
    session.findings.add(*written.warnings)
    with open(path, "wb") as file, open(body, "rb") as rest:
        for item in written.warnings:
            file.write(f"{_COMMENT_SIGNS[path.suffix]} Note: {item.message}\n".encode("ascii", "replace"))
        shutil.copyfileobj(rest, file)
    return written.summary
