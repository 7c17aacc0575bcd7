"""Writes results into a folder: all of them, or nothing. docs/results.md describes what it holds."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mktdsl.data.labelled import Heading, Values
from mktdsl.diagnostics import Findings, UsageError, error, listing, warning
from mktdsl.results import formats
from mktdsl.results.naming import Names
from mktdsl.results.ownership import SUMMARY, Ownership, fingerprint
from mktdsl.results.schema import Description
from mktdsl.results.staging import Busy, Staging
from mktdsl.results.summary import FORMAT_VERSION, json_text

# Ctrl-C waits for a library's call to end.
_ROWS_AT_ONCE = 1_000_000
_INTACT = "what was there before is as it was"


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turns the system's refusals into diagnostics."""
    try:
        yield
    except Busy:
        hint = "wait for it to end, or write into another folder"
        raise UsageError(error("output-busy", f"another run is writing into `{place}`", hint=hint)) from None
    except OSError as failure:
        cause = os.strerror(failure.errno) if failure.errno and "errno" in str(failure.strerror) else None
        cause = cause or failure.strerror or re.sub(r" \(os error \d+\)", "", str(failure))
        message = f"`{place}` cannot be written: {cause[:1].lower()}{cause[1:]}"
        raise UsageError(error("cannot-write", message, hint=_INTACT if place.exists() else None)) from None


class Tables:
    """A sink: the reports that share a summary.json. `prefix` is its subfolder with a `/`, or nothing."""

    def __init__(self, folder: Folder, prefix: str, only: Sequence[str] | None) -> None:
        self.prefix = prefix
        self._folder = folder
        self._only = only
        self._place = folder.staging.new / prefix
        self._names = Names()
        self._files: dict[str, str] = {}
        self._descriptions: dict[str, Description] = {}
        self._begun: set[str] = set()
        self._plain: dict[str, dict[str, Any]] = {}
        # Each file that is complete, with its size and hash.
        self.written: dict[str, dict[str, Any]] = {}
        with writing(folder.path):
            folder.ownership.require_free(prefix + SUMMARY)
            for path in (self._place, folder.staging.scratch / prefix):
                path.mkdir(exist_ok=True)
        self.writer: formats.BaseWriter = folder.writer(self._place, folder.staging.scratch / prefix)

    def wants(self, heading: Heading) -> bool:
        if heading.axes and self._only is not None and heading.name not in self._only:
            # Its name is taken all the same, so that `--only` does not rename another report's file.
            self._names.take(heading.name)
        elif heading.axes:
            self._announce(heading)
        return heading.name in self._files

    def _announce(self, heading: Heading) -> None:
        if heading.name not in self._files:
            self._files[heading.name] = self.writer.file_name(self._names.take(heading.name))
            self._descriptions[heading.name] = Description(heading)
            with writing(self._folder.path):
                self._folder.ownership.require_free(self.prefix + self._files[heading.name])

    def add(self, heading: Heading, values: Values) -> None:
        self._announce(heading)
        self._begun.add(heading.name)
        self._descriptions[heading.name].add(values)
        with writing(self._folder.path):
            for start in range(0, len(values.values) or 1, _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                piece = Values(tuple(column[rows] for column in values.columns), values.values[rows])
                self.writer.add(self._files[heading.name], heading, piece)

    def add_plain(self, name: str, columns: formats.Plain) -> None:
        file = self.writer.file_name(self._names.take(name))
        kinds = {title: "text" if cells.dtype == object else "number" for title, cells in columns.items()}
        self._plain[name] = {"file": file, "columns": kinds, "rows": len(next(iter(columns.values())))}
        with writing(self._folder.path):
            self.writer.add_plain(file, name, columns)

    def finish(
        self, summary: dict[str, Any], below: dict[str, dict[str, Any]] | None = None
    ) -> dict[str, Any]:
        """Completes the files, and gives the summary as it is stored. `below` are the files in subfolders."""
        failed = summary.get("failed_periods", [])
        # With periods that failed, a total over all of them has no value, and gets no file.
        for description in () if failed else self._descriptions.values():
            if (heading := description.heading).name not in self._begun:
                self.add(heading, Values(tuple(np.zeros(0, np.intp) for _ in heading.axes), np.zeros(0)))
        with writing(self._folder.path):
            places = self.writer.finish(summary, failed)
            names = sorted(path.name for path in self._place.iterdir() if path.is_file())
            self.written = {name: fingerprint(self._place / name) for name in names} | (below or {})
            reports = {
                name: {"file": self._files[name], **places.get(name, {}), **description.to_json()}
                for name, description in self._descriptions.items()
                if name in self._begun
            }
            stored = {**summary, "format_version": FORMAT_VERSION, "written_by": "mktdsl"}
            plain = {name: entry | places.get(name, {}) for name, entry in self._plain.items()}
            stored |= {
                "format": self._folder.format,
                "reports": reports,
                **({"tables": plain} if plain else {}),
            }
            stored["files"] = dict(self.written)
            (self._place / SUMMARY).write_bytes(json_text(stored).encode())
            self.written[SUMMARY] = fingerprint(self._place / SUMMARY)
        return stored


class Folder:
    """Nothing shows in the folder until `commit`. Leaving the `with` block without one leaves it as it was."""

    def __init__(
        self, path: Path, form: str = "csv", only: Sequence[str] | None = None, inputs: Iterable[Path] = ()
    ) -> None:
        """`inputs` are the files that the model reads."""
        self.path = path
        self.format = formats.format_name(form)
        self.writer = formats.module_of(self.format).Writer
        self.writer.check()
        self.staging = Staging(Path(os.path.abspath(path)))
        self._only = only
        self._inputs = list(inputs)
        self._names = Names(120)
        self._parts: dict[str | None, Tables] = {}

    def __enter__(self) -> Folder:
        try:
            with writing(self.path):
                self.staging.open()
                self.ownership = Ownership(self.path, self._inputs)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for part in self._parts.values():
            part.writer.abandon()
        with writing(self.path):
            self.staging.close()

    def tables(self, name: str | None = None, subfolder: str = "") -> Tables:
        """The folder's own tables, or those of a scenario in a subfolder."""
        if name not in self._parts:
            self._parts[name] = Tables(
                self, "" if name is None else f"{self._names.take(subfolder or name)}/", self._only
            )
        return self._parts[name]

    def subfolders(self) -> dict[str, str]:
        """Of each scenario that has been finished. The others are left out."""
        return {name: part.prefix[:-1] for name, part in self._parts.items() if name and part.written}

    def commit(self, summary: dict[str, Any], findings: Findings) -> dict[str, Any]:
        """Gives the summary as it is stored."""
        folders = self.subfolders()
        below = {
            f"{folder}/{file}": entry
            for name, folder in folders.items()
            for file, entry in self._parts[name].written.items()
        }
        stored = self.tables().finish(summary | ({"folders": folders} if folders else {}), below)
        new = list(self.tables().written)
        with writing(self.path):
            # The solve may have been long, and the folder is anyone's to write in meanwhile.
            self.ownership.refresh()
            for name in new:
                self.ownership.require_free(name)
            kept = self.ownership.kept()
            self.staging.commit(new, self.ownership.ours())
        if kept:
            message = f"{listing(f'`{self.path / name}`' for name in kept)} did not come from this run"
            hint = (
                "a table that was changed after it was written, or that the model reads, is left where it is"
            )
            findings.add(warning("output-kept", message, hint=hint))
        return stored
