"""Everything that a run leaves on the disk: `--out`, `--format` and `--report`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mktdsl.api.provenance import Provenance
from mktdsl.api.resuming import require_same_batches, require_same_scenarios
from mktdsl.api.session import Session, Solved
from mktdsl.diagnostics import UsageError, error
from mktdsl.results.comparison import Comparison
from mktdsl.results.comparison_files import difference_tables, folder_names
from mktdsl.results.folder import Folder
from mktdsl.results.formats import Plain
from mktdsl.results.sinks import Sink
from mktdsl.solver.options import Options

if TYPE_CHECKING:
    from mktdsl.results.report.page import Page

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".nc": "netcdf", ".xlsx": "xlsx", ".xls": "xlsx"}
_OTHER_FILES = {".html": "--report FILE.html writes a page", ".json": "--json prints the summary"}


@dataclass(frozen=True)
class Wishes:
    out: Path | None = None
    format: str | None = None
    report: Path | None = None
    only: Sequence[str] | None = None


class Outputs:
    """Nothing appears until `finish`. Several scenarios are a comparison, in which each gets a subfolder."""

    def __init__(
        self, session: Session, scenarios: Sequence[str], wishes: Wishes, settings: Sequence[str] = ()
    ) -> None:
        if wishes.format is not None and wishes.out is None:
            hint = "name a folder with --out DIR"
            raise UsageError(
                error("format-without-out", "a format is given, but no folder to write", hint=hint)
            )
        if wishes.out is not None:
            _require_folder_name(wishes.out)
        self._session, self._scenarios = session, scenarios
        self._findings = session.findings
        self._wishes = wishes
        self._subfolders = folder_names(scenarios) if len(scenarios) > 1 else {}
        self._provenance = Provenance(session, scenarios, settings)
        self._options = Options()
        self._folder: Folder | None = None
        self._answered = False
        self._page: Page | None = None
        if wishes.report is not None:
            from mktdsl.results.report.page import Page

            self._page = Page(wishes.report, scenarios, wishes.only, self._provenance.paths)

    def __enter__(self) -> Outputs:
        wishes, inputs = self._wishes, self._provenance.paths
        with ExitStack() as stack:
            if wishes.out is not None:
                self._folder = stack.enter_context(
                    Folder(wishes.out, wishes.format or "csv", wishes.only, inputs)
                )
                self._folder.tables()
                for name, subfolder in self._subfolders.items():
                    self._folder.tables(name, subfolder)
            if self._page is not None:
                stack.enter_context(self._page)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def sinks(self, scenario: str) -> list[Sink]:
        sinks: list[Sink] = [*self._page.sinks(scenario)] if self._page else []
        if self._folder is not None:
            sinks.append(self._folder.tables(scenario if self._subfolders else None))
        return sinks

    def require_same_call(self, options: Options) -> None:
        require_same_scenarios(self._session, self._scenarios, options)

    def add(self, solved: Solved, options: Options) -> None:
        """A scenario is solved. Its summary is told what was run."""
        require_same_batches(solved, options)
        summary, self._options = solved.summary, options
        summary.run = self._provenance.record(options, summary.scenario)
        self._answered |= not summary.failed_periods or len(summary.failed_periods) < (summary.periods or 0)
        if self._folder is not None and self._subfolders:
            self._folder.tables(summary.scenario).finish(summary.to_json())
        if self._page is not None:
            self._page.add(solved.data, summary)

    def finish(self, solved: Solved | Comparison) -> dict[str, Any]:
        """Brings it all out, unless nothing had an answer. Gives the summary, as summary.json holds it."""
        if isinstance(solved, Comparison):
            document = {**solved.to_json(), "run": self._provenance.record(self._options)}
        else:
            document = solved.summary.to_json()
        if not self._answered:
            return document
        if self._page is not None:
            self._page.prepare(
                document, solved if isinstance(solved, Comparison) else None, self._findings.warnings
            )
        if self._folder is not None:
            if isinstance(solved, Comparison):
                folders = self._folder.subfolders()
                listed = plain(["scenario", "folder"], list(folders.items()))
                for name, columns in {**differences(solved), "scenarios": listed}.items():
                    self._folder.tables().add_plain(name, columns)
            document = self._folder.commit(document, self._findings)
        if self._page is not None:
            self._page.commit()
        return document


def _require_folder_name(out: Path) -> None:
    suffix = out.suffix.lower()
    if (suffix in _FORMATS or suffix in _OTHER_FILES) and not os.path.isdir(out):
        hint = _OTHER_FILES.get(suffix) or f"write --out {out.with_suffix('')} --format {_FORMATS[suffix]}"
        raise UsageError(
            error("out-is-a-folder", f"--out names a folder, but `{out}` is a file's name", hint=hint)
        )


def differences(comparison: Comparison) -> dict[str, Plain]:
    return {stem: plain(header, rows, 2) for stem, (header, rows) in difference_tables(comparison).items()}


def plain(header: list[str], rows: Sequence[Sequence[Any]], numbers: int = 0) -> Plain:
    """The last `numbers` columns are numbers. A set that is named like another column gets `_2`."""
    columns: Plain = {}
    for at, title in enumerate(header):
        cells = [row[at] for row in rows]
        if at and title in (header[0], *header[at + 1 :]):
            title += "_2"
        texts = at < len(header) - numbers
        columns[title] = np.array([cell or "" for cell in cells], object) if texts else np.array(cells, float)
    return columns
