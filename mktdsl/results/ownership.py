"""Which files in a results folder are ours: those that its summary lists, for as long as they are unchanged."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mktdsl.diagnostics import UsageError, error
from mktdsl.results.staging import is_inside

SUMMARY = "summary.json"
_ELSEWHERE = "move it away, or write the results into another folder"


def sha256(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(path: Path) -> dict[str, Any]:
    return {"bytes": path.stat().st_size, "sha256": sha256(path)}


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if it has one that mktdsl wrote."""
    try:
        document = json.loads((folder / SUMMARY).read_bytes()) if (folder / SUMMARY).is_file() else None
    except (ValueError, RecursionError):
        return None
    if not isinstance(document, dict) or document.get("written_by") != "mktdsl":
        return None
    files = document.get("files")
    well_formed = isinstance(files, dict) and all(
        is_inside(name) and isinstance(entry, dict) for name, entry in files.items()
    )
    return document if well_formed and isinstance(document.get("format_version"), int) else None


class Ownership:
    def __init__(self, folder: Path, inputs: Iterable[Path] = ()) -> None:
        """`inputs` are the files that the model reads. They are never ours, whoever wrote them."""
        self._folder = folder
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._hashes: dict[tuple[int, ...], str] = {}
        self.refresh()

    def refresh(self) -> None:
        document = read_summary(self._folder)
        self._listed: dict[str, Any] = {**document["files"], SUMMARY: None} if document else {}

    def ours(self) -> list[str]:
        """The summary is last."""
        return [name for name in self._listed if self._is_ours(name)]

    def kept(self) -> list[str]:
        """Files of the earlier run that have been changed since, or that the model reads."""
        return [
            name for name in self._listed if os.path.lexists(self._folder / name) and not self._is_ours(name)
        ]

    def _is_ours(self, name: str) -> bool:
        path = self._folder / name
        if self._blocked(path) or path.is_symlink() or not path.is_file() or self._is_input(path):
            return False
        if name == SUMMARY:
            return True
        status, entry = path.stat(), self._listed[name]
        if status.st_size != entry.get("bytes"):
            return False
        key = (hash(name), status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
        if key not in self._hashes:
            self._hashes[key] = sha256(path)
        return self._hashes[key] == entry.get("sha256")

    def _is_input(self, path: Path) -> bool:
        return os.path.realpath(path) in self._inputs

    def _blocked(self, path: Path) -> bool:
        """Whether a subfolder's name is taken by a file, or by a link that leads elsewhere."""
        parents = [self._folder / parent for parent in path.relative_to(self._folder).parents[:-1]]
        return any(parent.is_symlink() or (parent.exists() and not parent.is_dir()) for parent in parents)

    def require_free(self, name: str) -> None:
        """Refuse to write a file that would take the place of one that is not ours."""
        path = self._folder / name
        if self._blocked(path):
            path = path.parent
        elif not os.path.lexists(path):
            return
        # Where letter case does not count, an earlier `Price.csv` is in the place of `price.csv`.
        listed = [
            other
            for other in self._listed
            if other == name or (other.casefold() == name.casefold() and _same(self._folder / other, path))
        ]
        if any(map(self._is_ours, listed)):
            return
        if self._is_input(path):
            message = f"the results would replace `{path}`, which the model reads"
            raise UsageError(error("output-is-input", message, hint="write them to another place"))
        cause = "has been changed since it was written" if listed else "is no part of earlier results there"
        raise UsageError(
            error("output-not-ours", f"the results would replace `{path}`, which {cause}", hint=_ELSEWHERE)
        )


def _same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)
